/* The only JSON parser. It checks the depth and the size of a document before building it. */
#ifndef UTIL_JSON_PARSE_H
#define UTIL_JSON_PARSE_H

#include <jansson.h>

#include "util/error.h"
#include "util/strlist.h"

enum {
    JSON_PARSE_VALUES_MAX = 100000,
    JSON_PARSE_DEPTH_MAX = 100,
};

/*
 * Parses one value, for json_decref, or returns NULL. Each string in it is UTF-8 with no NUL:
 * anything else, such as half of a surrogate pair, becomes U+FFFD. That adds a note, as do a raw
 * control character and a repeated member, of which the last counts. `notes` may be NULL.
 */
json_t *json_parse(const char *bytes, size_t len, struct strlist *notes, struct error *err);

/* The same, but a NUL or a byte that is not UTF-8 becomes TEXT_BYTE_MARK plus that byte. */
json_t *json_parse_marking(const char *bytes, size_t len);

/* Parses an object or an array, and repairs nothing: any deviation is an error. */
json_t *json_parse_strict(const char *bytes, size_t len, size_t max_values, struct error *err);

/* The same for JSON that i3logger wrote, whose size the caller has bounded. NULL if it is bad. */
json_t *json_parse_own(const char *bytes, size_t len);

#endif
