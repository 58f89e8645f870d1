/*
 * What expiry knows of the log. It comes from the sealed records alone, each proved against our
 * checkpoint, so nothing that is edited in the database can make a record look old or unheld. The
 * whole log is read once, and after that only what is new. For src/store alone.
 */
#ifndef STORE_RETENTION_SCAN_H
#define STORE_RETENTION_SCAN_H

#include "ledger/control/hold_scope.h"
#include "store/retention/delete_media.h"
#include "store/scan/log_scanner.h"

/* About a page of records. */
struct span {
    struct range numbers;
    int64_t oldest; /* no record in it that may yet expire arrived before this */
};

struct survey {
    struct db *db;
    const struct keyring *keys;
    int64_t accepted_seq; /* a fault up to this record is known, and does not stop expiry */
    struct epochs epochs;
    struct holdings *holdings;
    struct purge purge; /* gains the files of each expiry that is proved, whichever node wrote it */
    struct span *spans;
    size_t span_count;
    int64_t seen_seq;    /* the holdings have seen the records up to here */
    int64_t spanned_seq; /* and the spans have them up to here */
};

void survey_init(struct survey *survey, int64_t accepted_seq, const char *data_dir);
void survey_free(struct survey *survey);

/* Sets the connection and the keys for the calls that follow, and the checkpoint to prove by. */
MUST_CHECK bool survey_aim(struct survey *survey, struct db *db, const struct keyring *keys,
                           const char *checkpoint);

/* Reads at most `page_limit` pages. Gives whether the holdings are then true at the checkpoint. */
MUST_CHECK bool survey_catch_up(struct survey *survey, int64_t page_limit, bool *is_current);

/* As page_choose. */
MUST_CHECK bool survey_choose(struct survey *survey, struct range wanted, int max,
                              struct page *out);

/*
 * Reads a page. A fault that is not accepted fails it. What `on_entry` got is proved only if
 * `is_sealed` is true afterwards.
 */
MUST_CHECK bool survey_read(struct survey *survey, struct page *page,
                            void (*on_entry)(void *arg, int64_t seq, const struct entry *entry),
                            void *arg, bool *is_sealed);

#endif
