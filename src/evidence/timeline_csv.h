/* Writes a timeline as CSV that is safe to open in a spreadsheet. See docs/reference/exports.md. */
#ifndef EVIDENCE_TIMELINE_CSV_H
#define EVIDENCE_TIMELINE_CSV_H

#include "store/query/timeline.h"

/* The byte-order mark, the header, and a row that says so if records have expired. */
void timeline_csv_begin(struct buf *out, bool has_expired);
/* A row that says that the exporter may not see every record. */
void timeline_csv_add_limit(struct buf *out);
void timeline_csv_add_row(struct buf *out, const struct timeline_item *item);

/* Adds one quoted cell that every spreadsheet will treat as text. NULL adds nothing. */
void timeline_csv_add_text(struct buf *out, const char *text);

#endif
