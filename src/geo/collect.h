/* Adds shapes to an event's list, within its limits. A shape that is left out gets a note. */
#ifndef GEO_COLLECT_H
#define GEO_COLLECT_H

#include "geo/tessellate.h"
#include "util/error.h"
#include "util/strlist.h"

/* Starts a shape, with the vertex limit that the list leaves it. False if the list is full. */
MUST_CHECK bool collect_begin(struct shape_list *list, struct tessellation *out,
                              struct strlist *notes);

/* Ends a shape, and takes it over. `fault` is NULL if it is valid. A duplicate is dropped. */
void collect_end(struct shape_list *list, struct tessellation *tess, const char *fault,
                 struct strlist *notes);

/* Fails if the shape went past its vertex limit. */
MUST_CHECK bool collect_check_vertices(const struct tessellation *tess, struct error *err);

/* A radius of 0 gives a point. */
void collect_circle(struct shape_list *list, struct position centre, double radius,
                    struct strlist *notes);

void collect_polygon(struct shape_list *list, const struct ring *corners, struct strlist *notes);

/* Notes why a location was left out. */
void collect_note_fault(struct strlist *notes, const char *fault);

#endif
