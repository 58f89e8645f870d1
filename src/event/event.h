/* An event: all that is derived from a record. It is never the evidence, and can be made again. */
#ifndef EVENT_EVENT_H
#define EVENT_EVENT_H

#include "event/record.h"
#include "event/recording_info.h"
#include "event/type.h"
#include "geo/shape.h"
#include "util/timestamp.h"
#include "util/xml.h"

enum direction {
    DIRECTION_UNKNOWN,
    DIRECTION_INCOMING,
    DIRECTION_OUTGOING
};

/* The place of some words in an MSRP message that came in several chunks. */
struct chunk {
    uint64_t first, next; /* its first byte and the next chunk's, from 1; 0 joins nothing */
    char *text;           /* the words with the space around them; NULL if they are no chunk */
};

/* Something that a party to the call said. Members that the event does not give are NULL. */
struct utterance {
    char *words;
    char *speaker;     /* as it should be shown */
    char *sip_call_id; /* with sip_sequence, tells a copy of a message from a repeat */
    char *sip_sequence;
    struct chunk chunk;
};

/* A named value: a child of the body, or of i3l:Record, that holds only text. */
struct detail {
    char *name;
    char *value;
};

/* What a SIP MESSAGE request holds for MCPTT. The headers are NULL unless there is a document. */
struct mcptt_parts {
    struct buf *documents; /* location-info, in UTF-8 */
    size_t document_count;
    struct buf info; /* the mcptt-info part */
    char *from, *to, *asserted;
};

/* Strings that the record does not give are NULL; `type` is always there. */
struct event {
    char *type;
    enum event_role role;
    struct timestamp time; /* the assumed offset is applied; has_offset tells if it was needed */
    char *agency_id;
    char *element_id;
    char *agent_id;
    char *position_id;
    char *call_id;
    char *incident_id;
    char *sip_call_id;
    char *other_address;
    enum direction direction;
    char *text; /* trimmed */
    char *other_incident_id;
    struct strlist added_agencies;
    struct strlist extensions; /* their namespaces; "" for one that has none */
    struct shape_list shapes;
    struct strlist addresses; /* each civic address, as one line */
    struct utterance *utterances;
    size_t utterance_count;
    struct mcptt_parts mcptt;
    struct recording *recording; /* of a StartRecMedia or EndRecMedia; may be NULL */
    struct detail *fields; /* the body's short values but its text, as the sender named them */
    size_t field_count;
    struct detail *details; /* only for the logger's own records, so they can be trusted */
    size_t detail_count;
    struct strlist notes; /* one for each deviation */
};

/* What a record can be found by. A zeroed struct is an empty set. */
struct keywords {
    struct strlist list; /* distinct; none has a space, a quote, an @ or a backslash */
    bool is_cut;         /* a limit was reached */
};

/* A record with its event, on the way to the store. */
struct entry {
    struct record record;
    struct event event;
    bool has_keywords; /* they are cut before it is queued, to spare the writer */
    struct keywords keywords;
};

/* Entries that are stored whole or not at all. A zeroed struct is an empty group. */
struct group {
    struct entry *entries;
    size_t count;
    struct state_txn *txn; /* adds the entries that depend on earlier records; may be NULL */
};

/* The value of the first detail of that name, or NULL. */
const char *event_detail(const struct event *event, const char *name);

/* Keeps a short value of the body, for showing. The first 32 count, and 1,000 bytes of each. */
void event_add_field(struct event *event, const char *name, const char *value);

/* Whether it is a MergeIncident or UnMergeIncident that names both incidents. */
bool event_is_merge(const struct event *event);

/* Whether it is a StartRecMedia of audio, and so gets a playback address. */
bool event_is_playable(const struct event *event);

/* "incoming", "outgoing" or NULL. */
const char *event_direction_name(enum direction direction);

/* Takes an id that the body names, if the header gave none. `source` is for the note. */
void event_adopt_id(struct event *event, char **field, const char *id, const char *source);

/* Takes the ids from XML at or below `top`, and the locations too if `with_shapes`. */
void event_search_xml(struct event *event, const xmlNode *top, bool with_shapes);

void event_free(struct event *event);
void entry_free(struct entry *entry);

void group_add(struct group *group, struct entry *entry); /* takes the entry, leaving it empty */
void group_truncate(struct group *group, size_t count);
void group_free(struct group *group);

#endif
