/*
 * The position of each alarm, loaded from the CSV file that cfats.premises names. See
 * docs/reference/cfats-tools.md.
 */
#ifndef CFATS_PREMISES_PREMISES_H
#define CFATS_PREMISES_PREMISES_H

#include "geo/shape.h"
#include "util/error.h"

struct cfats_premises;

/*
 * Return NULL if any row is bad or there are no rows. The error names the first bad rows by line.
 */
struct cfats_premises *cfats_premises_load(const char *path, struct error *err);
struct cfats_premises *cfats_premises_read(const char *bytes, size_t len, struct error *err);

/* Returns NULL if the alarm is not listed. This and cfats_premises_free accept NULL premises. */
const struct position *cfats_premises_find(const struct cfats_premises *premises, int alarm_number);
void cfats_premises_free(struct cfats_premises *premises);

#endif
