#include "store/retention/scan.h"

#include <inttypes.h>

void retention_scan_init(struct retention_scan *survey, int64_t accepted_seq, const char *data_dir)
{
    *survey = (struct retention_scan){
        .accepted_seq = accepted_seq, .holdings = hold_scope_new(), .purge.data_dir = data_dir};
}

void retention_scan_free(struct retention_scan *survey)
{
    epochs_free(&survey->epochs);
    hold_scope_free(survey->holdings);
    delete_media_free(&survey->purge);
    free(survey->spans);
}

static bool stop_at(const struct retention_scan *survey, int64_t seq, const char *fault)
{
    struct error why;
    error_set(&why,
              "a legal hold may have been lost: %.400s; run i3logger verify, and to go on all the "
              "same, set retention.accept_faults_to = %" PRId64,
              fault, seq);
    return db_reject(survey->db, why.text);
}

bool retention_scan_bind(struct retention_scan *survey, struct db *db, const struct keyring *keys,
                         const char *checkpoint)
{
    struct error fault;
    survey->db = db;
    survey->keys = keys;
    epochs_free(&survey->epochs);
    if (!epochs_read(db, &survey->epochs))
        return false;
    epochs_end_with(&survey->epochs, checkpoint);
    int64_t break_seq = survey->epochs.items[survey->epochs.count - 1].first_seq;
    error_set(&fault, "the log has a break at record %" PRId64, break_seq);
    return break_seq == 1 || break_seq <= survey->accepted_seq ||
           stop_at(survey, break_seq, fault.text);
}

/* An accepted fault that spoils a page's proof must not drag later records with it. */
bool retention_scan_choose(struct retention_scan *survey, struct range wanted, int max,
                           struct log_page *out)
{
    if (wanted.first <= survey->accepted_seq && survey->accepted_seq < wanted.last)
        wanted.last = survey->accepted_seq;
    return log_scanner_choose_page(survey->db, &survey->epochs, wanted, max, out);
}

struct page_scan {
    const struct retention_scan *survey;
    void (*on_entry)(void *arg, int64_t seq, const struct entry *entry);
    void *arg;
    int64_t fault_seq; /* the end of the last fault that is not accepted, or 0 */
    struct error fault;
};

static void pass_entry(void *arg, int64_t seq, const struct entry *entry)
{
    struct page_scan *reading = arg;
    reading->on_entry(reading->arg, seq, entry);
}

static void on_fault(void *arg, const struct log_page_fault *fault)
{
    struct page_scan *reading = arg;
    if (fault->numbers.last <= reading->survey->accepted_seq ||
        fault->numbers.last <= reading->fault_seq)
        return;
    reading->fault_seq = fault->numbers.last;
    log_page_fault_describe(fault, &reading->fault);
}

bool retention_scan_read(struct retention_scan *survey, struct log_page *page,
                         void (*on_entry)(void *arg, int64_t seq, const struct entry *entry),
                         void *arg, bool *is_sealed)
{
    struct page_scan reading = {.survey = survey, .on_entry = on_entry, .arg = arg};
    struct log_page_visitor visitor = {survey->keys, pass_entry, on_fault, &reading};
    struct checkpoint unused;
    if (!log_scanner_read_page(survey->db, page, &visitor) ||
        !log_page_is_sealed(survey->db, page, is_sealed))
        return false;
    *is_sealed = *is_sealed && checkpoint_signer(page->epoch->note, survey->keys, &unused);
    if (!*is_sealed && page->epoch && !reading.fault_seq)
        on_fault(&reading, &(struct log_page_fault){page->numbers, NULL,
                                                    "not what the checkpoint seals", false});
    return !reading.fault_seq || stop_at(survey, reading.fault_seq, reading.fault.text);
}

struct glance {
    struct hold_scope *holdings;
    int64_t oldest;
    struct id_set expired_recordings;
};

/* It may see a page that proves false. That can add a hold, but only a signed record lifts one. */
static void see_entry(void *arg, int64_t seq, const struct entry *entry)
{
    struct glance *seen = arg;
    const struct context *context = &entry->record.context;
    struct expiry expiry;
    (void)seq;
    hold_scope_add_record(seen->holdings, entry);
    if (expiry_read(entry, &expiry)) {
        for (size_t i = 0; i < expiry.recordings.count; i++)
            id_set_add(&seen->expired_recordings, expiry.recordings.keys[i]);
        expiry_free(&expiry);
    }
    if (!control_sent(context) && context->arrived < seen->oldest)
        seen->oldest = context->arrived;
}

static void add_span(struct retention_scan *survey, struct range numbers, int64_t oldest)
{
    if (numbers.last <= survey->spanned_seq)
        return;
    struct scanned_range *span = survey->span_count ? &survey->spans[survey->span_count - 1] : NULL;
    if (!span || numbers.last - span->numbers.first >= LOG_PAGE_RECORDS_MAX) {
        span = MEM_PUSH(survey->spans, survey->span_count);
        *span = (struct scanned_range){{survey->spanned_seq + 1, 0}, INT64_MAX};
    }
    survey->spanned_seq = span->numbers.last = numbers.last;
    if (oldest < span->oldest)
        span->oldest = oldest;
}

static bool see_page(struct retention_scan *survey, struct range rest)
{
    struct glance seen = {.holdings = survey->holdings, .oldest = INT64_MAX};
    struct log_page page;
    bool is_sealed;
    bool ok = retention_scan_choose(survey, rest, LOG_PAGE_RECORDS_MAX, &page) &&
              retention_scan_read(survey, &page, see_entry, &seen, &is_sealed);
    if (ok) {
        add_span(survey, page.numbers, seen.oldest);
        survey->seen_seq = page.numbers.last;
    }
    if (ok && is_sealed)
        delete_media_add(&survey->purge, &seen.expired_recordings);
    id_set_free(&seen.expired_recordings);
    log_page_free(&page);
    return ok;
}

bool retention_scan_catch_up(struct retention_scan *survey, int64_t page_limit, bool *is_current)
{
    int64_t last_seq = epochs_last_seq(&survey->epochs);
    *is_current = false;
    for (;; page_limit--) {
        if (survey->seen_seq >= last_seq) {
            if ((*is_current = hold_scope_update(survey->holdings)))
                return true;
            survey->seen_seq = 0;
        }
        if (page_limit == 0)
            return true;
        if (!see_page(survey, (struct range){survey->seen_seq + 1, last_seq}))
            return false;
    }
}
