/*
 * Builds the Open, Alive, Close and Acknowledge messages of either side, in UTF-8. Texts are
 * truncated or padded to the lengths that their fields allow, so the result is always valid against
 * schemas/cfats.xsd.
 */
#ifndef CFATS_PROTOCOL_COMPOSE_H
#define CFATS_PROTOCOL_COMPOSE_H

#include <stdbool.h>

#include "util/buf.h"

struct cfats_provider {
    const char *id;
    const char *name;
    bool is_test;
};

/* `reply` is true from an operator, and false from the server. */
void cfats_compose_open(struct buf *out, int id, const struct cfats_provider *provider, bool reply);
void cfats_compose_alive(struct buf *out, int id);
void cfats_compose_close(struct buf *out, int id, const char *provider_id);

/* OK if `fault` is NULL. The id may be CFATS_NO_NUMBER only with a fault. */
void cfats_compose_acknowledge(struct buf *out, int acknowledged_id, const char *fault);

/* The MessageId that comes after `id`. */
int cfats_next_id(int id);

#endif
