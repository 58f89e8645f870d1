/* The alarm-link report as the first page of a trail's bundle. */
#ifndef EVIDENCE_LINK_REPORT_HTML_H
#define EVIDENCE_LINK_REPORT_HTML_H

#include "linkreport/link_report.h"
#include "util/time_zone.h"

#define LINK_REPORT_STYLE                                                                          \
    ".link{break-after:page}.link table{table-layout:auto}.link table th{width:auto}\n"            \
    ".link td:last-child{font-size:inherit}.link th,.link .n{overflow-wrap:normal}\n"              \
    ".link .n{text-align:right;white-space:nowrap}.link svg{width:22rem;height:.8rem}\n"

void link_report_html(const struct link_report *report, const struct time_zone *zone,
                      struct buf *html);

#endif
