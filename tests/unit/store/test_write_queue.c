/* Which jobs the writer's queue admits, and how it divides them into commits. */
#include "../unit.h"

#include "event/keyed_state.h"
#include "store/write/write_queue.h"

enum {
    KIB = 1 << 10,
    MIB = 1 << 20,
    SENDERS = 4
};

static struct state_txn any_txn;

static struct write_job *new_job(enum write_class class, const char *sender, size_t cost)
{
    static int64_t submitted;
    struct write_job *job = mem_alloc(sizeof *job);
    *job = (struct write_job){.since = ++submitted,
                              .sender = mem_copy(sender),
                              .class = class,
                              .cost = cost,
                              .commit_cost = cost};
    return job;
}

static void free_job(struct write_job *job)
{
    job->group.txn = NULL;
    write_job_free(job);
}

static bool admit(struct write_queue *queue, struct write_job *job)
{
    bool is_admitted = write_queue_admit(queue, job);
    if (!is_admitted)
        free_job(job);
    return is_admitted;
}

static size_t flood(struct write_queue *queue, enum write_class class, const char *sender,
                    size_t cost)
{
    size_t count = 0;
    while (admit(queue, new_job(class, sender, cost)))
        count++;
    return count;
}

/* Returns how many of the jobs are the sender's. */
static int finish(struct write_queue *queue, struct write_jobs jobs, const char *sender)
{
    int count = 0;
    for (struct write_job *job; (job = write_jobs_pop(&jobs));) {
        count += strcmp(job->sender, sender) == 0;
        write_queue_release(queue, job);
        free_job(job);
    }
    return count;
}

static void drain(struct write_queue *queue)
{
    finish(queue, write_queue_take_all(queue), "");
    assert_int_equal(write_queue_cost(queue), 0);
}

static bool always(void *arg, struct db *db, const char *checkpoint)
{
    (void)arg;
    (void)db;
    (void)checkpoint;
    return true;
}

static struct write_job *event_job(size_t len)
{
    struct context context = {.sender = SENDER_ANONYMOUS, .format = FORMAT_XML};
    struct group group = {0};
    struct buf bytes = {0};
    struct entry *entry = MEM_PUSH(group.entries, group.count);
    buf_printf(&bytes, "%*s", (int)len, "");
    record_make(&entry->record, id_new(), "logger.example", &context, &bytes);
    entry->has_keywords = true;
    return write_job_new(&group, "one address");
}

TEST(an_ordinary_event_passes_a_flood_of_larger_ones_from_its_own_address)
{
    struct write_queue queue;
    write_queue_init(&queue);
    for (size_t len = 40 * (size_t)KIB; len < MIB; len *= 2) {
        while (admit(&queue, event_job(len)))
            continue;
        assert_true(admit(&queue, event_job(8 * (size_t)KIB)));
    }
    drain(&queue);
}

TEST(only_the_flooder_is_refused)
{
    const size_t costs[] = {[CLASS_OWN] = KIB,
                            [CLASS_TINY] = 8 * (size_t)KIB,
                            [CLASS_SMALL] = 64 * (size_t)KIB,
                            [CLASS_MEDIUM] = 300 * (size_t)KIB,
                            [CLASS_LARGE] = 64 * (size_t)MIB};
    struct write_queue queue;
    write_queue_init(&queue);
    for (int class = CLASS_LARGE; class > CLASS_CFATS; class --) {
        assert_true(flood(&queue, class, "flooder", costs[class]) > 0);
        assert_true(admit(&queue, new_job(class, "other", costs[class])));
        assert_false(admit(&queue, new_job(class, "flooder", costs[class])));
    }
    assert_true(admit(&queue, new_job(CLASS_CFATS, "", KIB)));
    assert_true(admit(&queue, new_job(CLASS_OWN, "flooder", 0)));
    drain(&queue);
}

TEST(many_senders_cannot_pass_the_bound_on_memory)
{
    struct write_queue queue;
    write_queue_init(&queue);
    for (int i = 0; i < 1000; i++) {
        char *sender = mem_format("%d", i);
        flood(&queue, CLASS_MEDIUM, sender, MIB);
        free(sender);
    }
    assert_int_equal(write_queue_cost(&queue), 48 * MIB);
    drain(&queue);
}

TEST(a_quiet_sender_is_in_the_next_commit_and_flooders_share_the_work)
{
    struct write_queue queue;
    write_queue_init(&queue);
    flood(&queue, CLASS_SMALL, "first", 64 * (size_t)KIB);
    flood(&queue, CLASS_SMALL, "second", 64 * (size_t)KIB);
    for (int i = 0; i < 4; i++)
        assert_int_equal(finish(&queue, write_queue_take(&queue), "second"), 8);
    assert_true(admit(&queue, new_job(CLASS_SMALL, "quiet", KIB)));
    assert_int_equal(finish(&queue, write_queue_take(&queue), "quiet"), 1);
    drain(&queue);
}

TEST(steady_alarms_do_not_keep_a_condition_waiting_for_ever)
{
    struct write_queue queue;
    write_queue_init(&queue);
    struct write_job *hold = new_job(CLASS_OWN, "hold", KIB);
    hold->condition.check = always;
    assert_true(admit(&queue, hold));
    for (int commit = 1; commit <= 4; commit++) {
        assert_true(admit(&queue, new_job(CLASS_CFATS, "", KIB)));
        assert_int_equal(finish(&queue, write_queue_take(&queue), "hold"), commit == 4);
    }
    drain(&queue);
}

static void admit_any(struct write_queue *queue, uint64_t *seed)
{
    char sender[] = {(char)('a' + unit_random(seed, SENDERS)), '\0'};
    enum write_class class = unit_random(seed, CLASS_LARGE);
    size_t cost = 1 + unit_random(seed, class == CLASS_MEDIUM ? 2 * MIB : 64 * KIB);
    struct write_job *job = new_job(class, sender, cost);
    if (class == CLASS_OWN && unit_random(seed, 4) == 0)
        job->condition.check = always;
    if (class > CLASS_OWN && unit_random(seed, 4) == 0)
        job->group.txn = &any_txn;
    admit(queue, job);
}

/* The `since` of the job that each flow had last. */
struct progress {
    int64_t cfats, txn, others[CLASS_COUNT][SENDERS];
};

static void check_commit(struct write_jobs jobs, struct progress *progress)
{
    size_t others_cost = 0;
    for (const struct write_job *job = jobs.first; job; job = job->next) {
        int64_t *last = job->class == CLASS_CFATS ? &progress->cfats
                        : job->group.txn          ? &progress->txn
                                         : &progress->others[job->class][job->sender[0] - 'a'];
        assert_true(*last < job->since);
        *last = job->since;
        assert_true(job->class != CLASS_CFATS || others_cost == 0);
        assert_true(!job->condition.check || jobs.first == jobs.last);
        others_cost += job->class == CLASS_CFATS ? 0 : job->cost;
    }
    if (jobs.first && jobs.first != jobs.last)
        assert_true(others_cost <= (jobs.first->class == CLASS_CFATS ? WRITE_QUEUE_BESIDE_CFATS_COST
                                                                     : WRITE_QUEUE_COMMIT_COST));
}

TEST(commits_are_bounded_and_keep_each_order_and_alarms_wait_for_one_at_most)
{
    struct write_queue queue;
    struct progress progress = {0};
    uint64_t seed = 1;
    int commits_waited = 0;
    write_queue_init(&queue);
    for (int commit = 0; commit < 5000; commit++) {
        for (uint64_t count = unit_random(&seed, 8); count > 0; count--)
            admit_any(&queue, &seed);
        bool has_alarm = queue.cfats.first != NULL;
        bool is_ready = write_queue_is_ready(&queue);
        struct write_jobs jobs = write_queue_take(&queue);
        assert_int_equal(jobs.first != NULL, is_ready);
        bool took_alarm = jobs.first && jobs.first->class == CLASS_CFATS;
        commits_waited = has_alarm && !took_alarm ? commits_waited + 1 : 0;
        assert_true(commits_waited <= 1);
        check_commit(jobs, &progress);
        finish(&queue, jobs, "");
    }
    drain(&queue);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_the_flooder_is_refused),
        cmocka_unit_test(an_ordinary_event_passes_a_flood_of_larger_ones_from_its_own_address),
        cmocka_unit_test(many_senders_cannot_pass_the_bound_on_memory),
        cmocka_unit_test(a_quiet_sender_is_in_the_next_commit_and_flooders_share_the_work),
        cmocka_unit_test(steady_alarms_do_not_keep_a_condition_waiting_for_ever),
        cmocka_unit_test(commits_are_bounded_and_keep_each_order_and_alarms_wait_for_one_at_most),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
