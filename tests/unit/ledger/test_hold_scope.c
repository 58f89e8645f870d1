/* Which calls and incidents the legal holds cover. */
#include "../unit.h"

#include "ledger/control/hold.h"
#include "ledger/control/hold_scope.h"

enum {
    IDS = 8,
    STEPS = 40
};

/* A slow, simple model of what holds cover, and the log that hold_scope reads. */
struct model {
    struct group log;
    bool merged[IDS][IDS], has_call[IDS][IDS];
    struct {
        const char *log_id;
        bool is_call, is_lifted;
        int id;
    } holds[STEPS];
    int hold_count;
};

static const char *const names[IDS] = {"a", "b", "c", "d", "e", "f", "g", "h"};

static int pick(unsigned *seed, int count)
{
    return rand_r(seed) % count;
}

static void add_step(struct model *model, const struct record_signer *signer, unsigned *seed)
{
    int kind = pick(seed, 6);
    int one = pick(seed, IDS);
    int other = pick(seed, IDS);
    if (kind == 0) {
        struct hold hold = {other % 2, names[one], "a case", "a clerk"};
        hold_write(signer, &hold, &model->log);
        model->holds[model->hold_count].log_id =
            model->log.entries[model->log.count - 1].record.log_id;
        model->holds[model->hold_count].is_call = hold.is_call;
        model->holds[model->hold_count++].id = one;
    } else if (kind == 1 && model->hold_count) {
        int lifted = pick(seed, model->hold_count);
        hold_write_lift(signer, model->holds[lifted].log_id, NULL, "a clerk", &model->log);
        model->holds[lifted].is_lifted = true;
    } else {
        struct entry entry = {.record.context.sender = SENDER_ANONYMOUS};
        entry.event.incident_id = mem_copy(names[one]);
        if (kind == 2) {
            entry.event.role = pick(seed, 2) ? ROLE_MERGE : ROLE_UNMERGE;
            entry.event.other_incident_id = mem_copy(names[other]);
            model->merged[one][other] = model->merged[other][one] = true;
        } else {
            entry.event.call_id = mem_copy(names[other]);
            model->has_call[one][other] = true;
        }
        group_add(&model->log, &entry);
    }
}

static void assert_agrees(const struct model *model, const struct hold_scope *scope)
{
    bool calls[IDS] = {0};
    bool incidents[IDS] = {0};
    for (int i = 0; i < model->hold_count; i++)
        (model->holds[i].is_call ? calls : incidents)[model->holds[i].id] |=
            !model->holds[i].is_lifted;
    for (int round = 0; round <= IDS; round++) {
        for (int i = 0; i < IDS * IDS; i++) {
            incidents[i % IDS] |= incidents[i / IDS] && model->merged[i / IDS][i % IDS];
            calls[i % IDS] |= incidents[i / IDS] && model->has_call[i / IDS][i % IDS];
        }
    }
    for (int i = 0; i < IDS; i++) {
        struct id_key key = id_key_of(names[i]);
        assert_int_equal(hold_scope_covers(scope, &key, NULL), calls[i]);
        assert_int_equal(hold_scope_covers(scope, NULL, &key), incidents[i]);
    }
}

TEST(holds_cover_what_the_rule_says_however_the_log_is_read)
{
    struct key *key = key_generate();
    struct record_signer signer = {"psap.example", "logger.psap.example", key};
    for (unsigned round = 0; round < 100; round++) {
        unsigned seed = round;
        struct model model = {0};
        struct hold_scope *scope = hold_scope_new();
        for (int step = 0; step < STEPS; step++) {
            add_step(&model, &signer, &seed);
            hold_scope_add_record(scope, &model.log.entries[step]);
            if (pick(&seed, 3))
                continue;
            while (!hold_scope_update(scope))
                for (int again = 0; again <= step; again++)
                    hold_scope_add_record(scope, &model.log.entries[again]);
            assert_agrees(&model, scope);
        }
        hold_scope_free(scope);
        group_free(&model.log);
    }
    key_free(key);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(holds_cover_what_the_rule_says_however_the_log_is_read),
    };
    xml_init();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
