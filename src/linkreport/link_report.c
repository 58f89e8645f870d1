#include "linkreport/link_report.h"

#include <inttypes.h>
#include <string.h>

#include "util/text.h"

enum {
    DEVIATION_KINDS_MAX = 50,
    SESSIONS_MAX = 100000
};

/* From the step that closes a link to its EndCall, beyond the wait for an Acknowledge. */
#define CLOSING_TIME (60 * SECOND)

int64_t link_report_max_silence(const struct settings *settings)
{
    return 2 * (settings->cfats_alive + settings->cfats_operator_timeout);
}

static void count_alarm(struct link_report *report, const struct trail_record *record)
{
    enum alarm_kind kind;
    enum alarm_outcome outcome;
    if (!findings_alarm(record, &kind, &outcome))
        return;
    report->is_known = true;
    report->alarms[kind][outcome]++;
    report->repeats += record->is_repeat;
    ack_waits_add_alarm(&report->waits, record);
}

static struct link_deviation *find_deviation(struct link_report *report, const char *text)
{
    char *kind = findings_deviation_kind(text);
    for (size_t i = 0; i < report->deviation_count; i++) {
        if (!report->deviations[i].kind || strcmp(report->deviations[i].kind, kind) == 0) {
            free(kind);
            return &report->deviations[i];
        }
    }
    struct link_deviation *added = MEM_PUSH(report->deviations, report->deviation_count);
    *added = (struct link_deviation){.kind = kind, .first = INT64_MAX, .last = INT64_MIN};
    if (report->deviation_count > DEVIATION_KINDS_MAX) {
        free(kind);
        added->kind = NULL;
        added->example = mem_copy("Deviations of other kinds");
    }
    return added;
}

static void count_deviations(struct link_report *report, const struct timeline_item *item)
{
    struct strlist texts = {0};
    findings_deviations(&item->entry->event, &texts);
    for (size_t i = 0; i < texts.count; i++) {
        struct link_deviation *deviation = find_deviation(report, texts.items[i]);
        deviation->count++;
        if (item->time < deviation->first && deviation->kind) {
            free(deviation->example);
            deviation->example = mem_copy(texts.items[i]);
        }
        deviation->first = item->time < deviation->first ? item->time : deviation->first;
        deviation->last = item->time > deviation->last ? item->time : deviation->last;
    }
    strlist_free(&texts);
}

static bool take_record(void *arg, const struct trail_record *record)
{
    struct link_report *report = arg;
    const struct timeline_item *item = &record->item;
    /* Failing the query would count as a fault of the database. */
    report->is_too_long |= report->sessions.count >= SESSIONS_MAX;
    if (report->is_too_long)
        return true;
    link_sessions_add(&report->sessions, record);
    if (item->entry)
        ack_waits_add_measures(&report->waits, &item->entry->event);
    if (item->time < report->terms->start || item->time > report->terms->end)
        return true;
    report->damaged += item->fault != NULL;
    if (item->entry) {
        count_alarm(report, record);
        count_deviations(report, item);
    }
    return true;
}

static int compare_deviations(const void *left, const void *right)
{
    const struct link_deviation *a = left;
    const struct link_deviation *b = right;
    if (!a->kind || !b->kind)
        return !a->kind - !b->kind;
    if (a->count != b->count)
        return a->count > b->count ? -1 : 1;
    return strcmp(a->kind, b->kind);
}

static bool begins_late(const struct link_uptimes *uptimes)
{
    for (size_t i = 0; i < uptimes->count; i++)
        if (uptimes->items[i].start > uptimes->start)
            return true;
    return uptimes->count == 0 && uptimes->start < uptimes->end;
}

/* A link that was up when the last expired record arrived shows that by its next record. */
static void measure(struct link_report *report, const struct trail_extent *extent)
{
    const struct timeline_terms *terms = report->terms;
    const struct link_sessions *sessions = &report->sessions;
    int64_t known_from = extent->expired_until + sessions->max_silence;
    report->has_expired = extent->has_expired && known_from > terms->start;
    report->uptimes =
        (struct link_uptimes){.start = report->has_expired ? known_from : terms->start,
                              .end = terms->end < sessions->now ? terms->end : sessions->now};
    link_uptimes_measure(&report->uptimes, sessions);
    report->may_miss_outage = extent->has_expired && begins_late(&report->uptimes);
}

bool link_report_read(struct link_report *report, struct db *db, const struct settings *settings,
                      struct error *err)
{
    struct trail_extent extent;
    report->sessions.now = timestamp_now();
    report->sessions.max_silence = link_report_max_silence(settings);
    int64_t margin = report->sessions.max_silence + settings->cfats_ack + CLOSING_TIME;
    if (!cfats_trail_by_connection(db, report->user, report->terms, margin, take_record, report,
                                   err) ||
        !cfats_trail_extent(db, report->user, report->terms->id, &extent, err))
        return false;
    if (report->is_too_long)
        return FAIL(err, "the period has more than %d connections; choose a shorter one",
                    SESSIONS_MAX);
    link_sessions_end_connection(&report->sessions);
    report->is_known |= extent.has_link || !report->terms->id;
    measure(report, &extent);
    ack_waits_finish(&report->waits);
    if (report->deviation_count)
        qsort(report->deviations, report->deviation_count, sizeof *report->deviations,
              compare_deviations);
    return true;
}

void link_report_free(struct link_report *report)
{
    for (size_t i = 0; i < report->deviation_count; i++) {
        free(report->deviations[i].kind);
        free(report->deviations[i].example);
    }
    free(report->deviations);
    ack_waits_free(&report->waits);
    link_uptimes_free(&report->uptimes);
    link_sessions_free(&report->sessions);
}

int64_t link_report_count(const struct link_report *report, enum alarm_kind kind)
{
    int64_t count = 0;
    for (size_t outcome = 0; outcome < ALARM_OUTCOMES; outcome++)
        count += report->alarms[kind][outcome];
    return count;
}

int64_t link_report_refused(const struct link_report *report)
{
    int64_t count = 0;
    for (size_t kind = 0; kind < ALARM_KINDS; kind++)
        count += report->alarms[kind][ALARM_REFUSED];
    return count;
}

void link_report_cautions(const struct link_report *report, struct strlist *sentences)
{
    size_t outages = 0;
    for (size_t i = 0; i < report->uptimes.count; i++)
        outages += report->uptimes.items[i].outage_count;
    if (report->user->agencies.count)
        strlist_add(sentences, "The figures leave out any records that their reader may not see.");
    if (report->has_expired)
        strlist_add(sentences,
                    "Records of this period may have expired. Uptime is measured after the last of "
                    "them, and the counts leave them out.");
    if (report->may_miss_outage)
        strlist_add(sentences,
                    "Time before a link's earliest known connection is not measured. The link was "
                    "either new, or down since records that have expired.");
    if (report->damaged)
        strlist_note(sentences, "The figures leave out damaged records: %" PRId64 ".",
                     report->damaged);
    if (outages > report->uptimes.listed_count)
        strlist_note(sentences,
                     "Only %zu of %zu outages are listed, but all are in the totals. A shorter "
                     "period lists the rest.",
                     report->uptimes.listed_count, outages);
}
