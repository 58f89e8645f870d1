/* Validates the value of a field against the text of the specification. */
#ifndef CFATS_PROTOCOL_VALIDATE_H
#define CFATS_PROTOCOL_VALIDATE_H

#include "cfats/protocol/field.h"
#include "util/strlist.h"

/* Adds a fault if the text does not have the field's form or length. */
void cfats_validate_value(const struct cfats_field *field, const char *text,
                          struct strlist *faults);

/* Reads true, false, 1 or 0 in any case. Leaves `value` alone for anything else. */
bool cfats_validate_boolean(const char *text, bool *value);

#endif
