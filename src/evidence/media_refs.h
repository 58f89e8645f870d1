/* The references to recorded files in a bundle's records. Export and verification both use this. */
#ifndef EVIDENCE_MEDIA_REFS_H
#define EVIDENCE_MEDIA_REFS_H

#include "event/event.h"

struct media_ref {
    int64_t seq;
    struct media_name name;
    enum media_kind kind;
    struct hash sender; /* the hash of the sender's name */
    int64_t start;
    char *speaker, *outcome; /* each may be NULL */
    bool is_end, has_digest;
    struct hash sha256;
};

/* A zeroed struct has none. */
struct media_refs {
    struct media_ref *items;
    size_t count;
    int64_t left_out; /* records past the limit */
};

/* Returns whether the record names a file and there was room for it. */
bool media_refs_add(struct media_refs *refs, int64_t seq, const struct entry *entry);
void media_refs_free(struct media_refs *refs);

/* Whether no earlier item names the same file. */
bool media_refs_is_new(const struct media_refs *refs, size_t index);

/*
 * These return the authoritative start and end among the references, or NULL.
 * docs/formats/recordings.md has the rule.
 */
const struct media_ref *media_refs_start(const struct media_refs *refs,
                                         const struct media_name *name);
const struct media_ref *media_refs_end(const struct media_refs *refs,
                                       const struct media_ref *start);

#endif
