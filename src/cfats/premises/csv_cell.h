/*
 * Parses the headings and numbers of the premises file, in the forms that people and spreadsheets
 * write.
 */
#ifndef CFATS_PREMISES_CSV_CELL_H
#define CFATS_PREMISES_CSV_CELL_H

#include <stdbool.h>

#include "util/mem.h"

enum cfats_column {
    CFATS_COLUMN_NUMBER,
    CFATS_COLUMN_LATITUDE,
    CFATS_COLUMN_LONGITUDE,
    CFATS_COLUMN_COUNT
};

/* How well a heading matches this column: 0 not at all, 1 possibly, 2 certainly. */
int cfats_cell_heading_rank(const char *cell, enum cfats_column column);

/*
 * Reads decimal degrees, with a point or a comma. `compass` has the letters that may stand for the
 * sign, the positive one first: "NS" or "EW". The range is not checked.
 */
MUST_CHECK bool cfats_cell_degrees(const char *cell, const char *compass, double *degrees);

/* Reads an alarm number. Whichever of '.' and ',' is not `decimal_mark` separates thousands. */
MUST_CHECK bool cfats_cell_alarm_number(const char *cell, char decimal_mark, int *number);

#endif
