/* Where each alarm is, from the file that cfats.premises names. docs/reference/cfats-tools.md
 * describes it.
 */
#ifndef CFATS_PREMISES_PREMISES_H
#define CFATS_PREMISES_PREMISES_H

#include "geo/shape.h"

struct cfats_premises;

/* NULL if any row is bad or there is none. The error names the first bad rows by line. */
struct cfats_premises *cfats_premises_load(const char *path, struct error *err);
struct cfats_premises *cfats_premises_read(const char *bytes, size_t len, struct error *err);

/* NULL if the alarm is not listed. Like cfats_premises_free, it accepts NULL premises. */
const struct position *cfats_premises_find(const struct cfats_premises *premises, int alarm_number);
void cfats_premises_free(struct cfats_premises *premises);

#endif
