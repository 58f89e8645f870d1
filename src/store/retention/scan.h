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
struct scanned_range {
    struct range numbers;
    int64_t oldest; /* no record in it that may yet expire arrived before this */
};

struct retention_scan {
    struct db *db;
    const struct keyring *keys;
    int64_t accepted_seq; /* a fault up to this record is known, and does not stop expiry */
    struct epochs epochs;
    struct hold_scope *holdings;
    struct media_deletions
        purge; /* gains the files of each expiry that is proved, whichever node wrote it */
    struct scanned_range *spans;
    size_t span_count;
    int64_t seen_seq;    /* the holdings have seen the records up to here */
    int64_t spanned_seq; /* and the spans have them up to here */
};

void retention_scan_init(struct retention_scan *survey, int64_t accepted_seq, const char *data_dir);
void retention_scan_free(struct retention_scan *survey);

/* Sets the connection and the keys for the calls that follow, and the checkpoint to prove by. */
MUST_CHECK bool retention_scan_bind(struct retention_scan *survey, struct db *db,
                                    const struct keyring *keys, const char *checkpoint);

/* Reads at most `page_limit` pages. Gives whether the holdings are then true at the checkpoint. */
MUST_CHECK bool retention_scan_catch_up(struct retention_scan *survey, int64_t page_limit,
                                        bool *is_current);

/* As log_scanner_choose_page. */
MUST_CHECK bool retention_scan_choose(struct retention_scan *survey, struct range wanted, int max,
                                      struct log_page *out);

/*
 * Reads a page. A fault that is not accepted fails it. What `on_entry` got is proved only if
 * `is_sealed` is true afterwards.
 */
MUST_CHECK bool retention_scan_read(struct retention_scan *survey, struct log_page *page,
                                    void (*on_entry)(void *arg, int64_t seq,
                                                     const struct entry *entry),
                                    void *arg, bool *is_sealed);

#endif
