/*
 * Reads the log a page at a time, and checks each record against its leaf. Verification, reindexing
 * and expiry all see the log through this. For src/store alone.
 */
#ifndef STORE_SCAN_LOG_SCANNER_H
#define STORE_SCAN_LOG_SCANNER_H

#include "ledger/control/expiry.h"
#include "store/scan/epochs.h"

enum {
    LOG_PAGE_RECORDS_MAX = 1024
};

/* A run of numbers, all in one epoch or all in none. */
struct log_page {
    struct range numbers;
    const struct epoch *epoch; /* or NULL */

    /* log_scanner_read_page sets the rest. */
    int64_t record_count, expired_count;
    struct range *unread; /* the records that are missing or damaged */
    size_t unread_count;
    struct merkle_tree tree; /* to the end of the page, if `has_tree` */
    bool has_tree;
};

struct log_page_fault {
    struct range numbers;
    const char *log_id; /* or NULL */
    const char *text;   /* what is wrong, to follow "record N: " */
    bool is_unread;
};

/* The functions must not use the connection. */
struct log_page_visitor {
    const struct keyring *keys; /* that may sign the logger's records; NULL not to judge that */
    void (*on_entry)(void *arg, int64_t seq, const struct entry *entry);
    void (*on_fault)(void *arg, const struct log_page_fault *fault);
    void *arg;
};

/* Chooses the start of `wanted` that has at most `max` records and a few megabytes. */
MUST_CHECK bool log_scanner_choose_page(struct db *db, const struct epochs *epochs,
                                        struct range wanted, int max, struct log_page *out);

/* Gives each sound record that has its content, and each fault. Call log_page_free in any case. */
MUST_CHECK bool log_scanner_read_page(struct db *db, struct log_page *page,
                                      const struct log_page_visitor *visitor);

/* Whether the leaves that were read are those of the epoch's checkpoint. */
MUST_CHECK bool log_page_is_sealed(struct db *db, const struct log_page *page, bool *answer);

/* An SQL condition that holds for each `seq` of the page but the unread. The caller frees it. */
NEVER_NULL char *log_page_condition(const struct log_page *page);

/* Names the records of a fault, and says what is wrong. */
void log_page_fault_describe(const struct log_page_fault *fault, struct error *out);
void log_page_free(struct log_page *page);

#endif
