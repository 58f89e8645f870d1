/* The shape elements of GML and RFC 5491. */
#ifndef GEO_GML_H
#define GEO_GML_H

#include "geo/tessellate.h"

/* Whether the element is meant as a location, and is not something else of the same name. */
bool gml_is_shape(const xmlNode *element);

/*
 * Reads a shape into an outline that has only its limit set. `srs_name` is the one in force round
 * the element; it and `notes` may be NULL. The caller frees the shape, also on failure.
 */
MUST_CHECK bool gml_read(const xmlNode *element, const char *srs_name, struct tessellation *out,
                         struct strlist *notes, struct error *err);

#endif
