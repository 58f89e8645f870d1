/* A timeline as a file to take away. docs/formats/evidence-bundle.md describes both kinds. */
#ifndef EVIDENCE_EXPORT_H
#define EVIDENCE_EXPORT_H

#include "evidence/tempfile.h"
#include "store/query/timeline.h"
#include "store/write/ledger_store.h"
#include "util/time_zone.h"

struct export_job {
    struct db *db; /* a pool's */
    struct ledger_store *ledger;
    const struct time_zone *zone; /* of the report's times */
    struct viewer viewer;
    struct timeline_terms terms;
    const char *data_dir; /* that has the recordings */
};

/*
 * Each puts the read on record and fills the empty `out`, whose folder it also works in. Only
 * QUERY_DONE leaves a file, and that file is whole.
 */
typedef enum query_result export_function(const struct export_job *job, struct tempfile *out,
                                          struct error *err);
export_function export_bundle;
export_function export_csv;

#endif
