/* Parses the shape elements of GML and of PIDF-LO (RFC 5491). */
#ifndef GEO_GML_H
#define GEO_GML_H

#include "geo/shape.h"
#include "util/xml.h"

/* Reads one shape element. Leaves nothing on failure. */
MUST_CHECK bool gml_read_shape(const xmlNode *element, struct shape *out, struct error *err);

/*
 * Adds every shape at or below `top` that the list does not have yet, but service boundaries. One
 * that is bad, or past the list's limits, costs only a note.
 */
void gml_collect_shapes(const xmlNode *top, struct shape_list *out, struct strlist *notes);

#endif
