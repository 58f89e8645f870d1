/* The alarm-link report as CSV that is safe to open in a spreadsheet. */
#ifndef EVIDENCE_LINK_REPORT_CSV_H
#define EVIDENCE_LINK_REPORT_CSV_H

#include "linkreport/link_report.h"

void link_report_csv(const struct link_report *report, struct buf *out);

#endif
