/* The alarm-link report as JSON. */
#ifndef LINKREPORT_REPORT_JSON_H
#define LINKREPORT_REPORT_JSON_H

#include <jansson.h>

#include "linkreport/link_report.h"

NEVER_NULL json_t *link_report_json(const struct link_report *report);

#endif
