/* Reads an MTOM request: a multipart body with a SOAP envelope, and the parts that it includes. */
#ifndef EVENT_PARSE_MTOM_H
#define EVENT_PARSE_MTOM_H

#include <libxml/tree.h>

#include "sip/mime.h"

enum {
    MTOM_PARTS_MAX = 100
};

enum mtom_encoding {
    MTOM_BINARY,
    MTOM_BASE64,
    MTOM_QUOTED_PRINTABLE
};

struct mtom_part {
    char *id;      /* its Content-ID with no brackets or escapes; "" if it has none */
    char *charset; /* or NULL */
    enum mtom_encoding encoding;
    struct span body; /* as it was sent */
};

/* A zeroed struct has no parts. */
struct mtom {
    struct mtom_part *parts;
    size_t count;
    const struct mtom_part *root;
    size_t size; /* of the whole body */
};

/*
 * `start` names the root part; without it, the first is the root. Fails, with nothing to free, if
 * `boundary` is NULL or the body has no part. The result points into `body`.
 */
MUST_CHECK bool mtom_open(struct mtom *mtom, struct span body, const char *boundary,
                          const char *start, struct strlist *notes);

/* Finds a part by its Content-ID or its cid: URL. Returns NULL if there is none. */
const struct mtom_part *mtom_find(const struct mtom *mtom, const char *reference);

/* Adds the part's bytes, with no transfer encoding. */
void mtom_decode(const struct mtom_part *part, struct buf *out);

/*
 * Replaces each xop:Include with its part in base64, and gives the parent element that xsi:type. An
 * Include that names no part stays, with a note: nothing is ever fetched.
 */
void mtom_resolve(const struct mtom *mtom, xmlDoc *doc, struct strlist *notes);

void mtom_close(struct mtom *mtom);

#endif
