/* Reads one page of a list of ids, and the total length of the list. */
#ifndef STORE_PAGING_H
#define STORE_PAGING_H

#include "store/query/query.h"

/* Caches where the long lists were last read. It is thread-safe. */
struct paging;

NEVER_NULL struct paging *paging_new(void);
void paging_free(struct paging *paging);

#define PAGING_NO_LIMIT (INT64_MAX / 2)

struct paging_request {
    enum list list;
    const struct query_terms *terms;
    int64_t skip, limit;
    query_sink *sink; /* receives the ids of the page */
    void *arg;
};

enum query_result paging_read(struct paging *paging, struct db *db, const struct viewer *viewer,
                              const struct paging_request *request, int64_t *total,
                              struct error *err);

#endif
