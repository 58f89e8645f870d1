/* What a bundle's records say of recorded files. Its maker and its checker both go by this. */
#ifndef EVIDENCE_MEDIA_REFS_H
#define EVIDENCE_MEDIA_REFS_H

#include "event/event.h"

struct claim {
    int64_t seq;
    struct media_name name;
    enum media_kind kind;
    struct hash sender; /* of its name */
    int64_t start;
    char *speaker, *outcome; /* each may be NULL */
    bool is_end, has_digest;
    struct hash sha256;
};

/* A zeroed struct has none. */
struct claims {
    struct claim *items;
    size_t count;
    int64_t left_out; /* records past the limit */
};

/* Gives whether the record names a file, and there was room for it. */
bool claims_add(struct claims *claims, int64_t seq, const struct entry *entry);
void claims_free(struct claims *claims);

/* Whether no earlier item names the same file. */
bool claims_is_new(const struct claims *claims, size_t place);

/* Those that count, of the ones here, or NULL. docs/formats/recordings.md has the rule. */
const struct claim *claims_start(const struct claims *claims, const struct media_name *name);
const struct claim *claims_end(const struct claims *claims, const struct claim *start);

#endif
