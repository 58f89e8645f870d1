/* The names and limits of a bundle. docs/evidence.md states its format. */
#ifndef EVIDENCE_FORMAT_H
#define EVIDENCE_FORMAT_H

#define BUNDLE_FORMAT "i3logger-bundle"
#define BUNDLE_MANIFEST "manifest.json"
#define BUNDLE_SIGNATURE "manifest.sig"
#define BUNDLE_INDEX "records.jsonl"
#define BUNDLE_REPORT "report.html"
#define BUNDLE_TABLE "timeline.csv"
#define BUNDLE_ROTATION "keys/rotation-%zu.xml" /* from 1 */

/* The status of a record. Only a proved one has content in the bundle. */
#define BUNDLE_PROVED "proved"
#define BUNDLE_EXPIRED "expired"
#define BUNDLE_DAMAGED "damaged"

enum {
    BUNDLE_VERSION = 1,

    /* A ZIP's directory is held in memory, so any more records share one file. */
    BUNDLE_RECORD_FILES_MAX = 10000,
    BUNDLE_ROTATIONS_MAX = 1000,
};

#endif
