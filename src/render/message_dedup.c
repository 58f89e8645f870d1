/*
 * Sure matches are made as events come: one SIP request seen again, and the two events in which an
 * element logs one passage. Matches that rest on words and time alone wait until a message leaves
 * the window, when all that is known about its sender has come in.
 */
#include "render/message_dedup.h"

#include <string.h>

#include "render/message_copy.h"
#include "sip/message.h"
#include "util/hash.h"
#include "util/text.h"

#define HOLD (60 * SECOND) /* SIP resends for 32 seconds */

enum {
    WINDOW_MESSAGES = 4096,
    WINDOW_BYTES = 16 * 1024 * 1024,
    SIGHTINGS_MAX = 32, /* kept for one message */
    CHUNKS_MAX = 64,    /* joined in one line */
};

struct message {
    struct conversation_line line; /* no words: it has been joined to an earlier message */
    struct hash words;
    struct message_copies sightings; /* none, unless it is LINE_MESSAGE */
    uint64_t last_entry;             /* two parts of one event are never copies of each other */
    struct chunk chunk;
    size_t bytes;
};

struct message_dedup {
    message_dedup_sink *sink;
    void *arg;
    uint64_t entries;
    size_t bytes;
    size_t first, count;
    struct message *window[WINDOW_MESSAGES]; /* a ring, oldest first */
};

struct message_dedup *message_dedup_begin(message_dedup_sink *sink, void *arg)
{
    struct message_dedup *copies = mem_alloc(sizeof *copies);
    copies->sink = sink;
    copies->arg = arg;
    return copies;
}

static struct message *held(const struct message_dedup *copies, size_t index)
{
    return copies->window[(copies->first + index) % WINDOW_MESSAGES];
}

static size_t size_of(const struct message *message)
{
    const struct conversation_line *line = &message->line;
    const char *texts[] = {line->words,   line->speaker,       line->agent,        line->position,
                           line->element, line->other_address, message->chunk.text};
    size_t bytes = line->log_ids.len;
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        bytes += texts[i] ? strlen(texts[i]) : 0;
    return bytes;
}

static void empty(struct message_dedup *copies, struct message *message)
{
    struct conversation_line *line = &message->line;
    char *texts[] = {line->words,    line->speaker, line->agent,
                     line->position, line->element, line->other_address};
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        free(texts[i]);
    buf_free(&line->log_ids);
    free(message->sightings.items);
    free(message->chunk.text);
    copies->bytes -= message->bytes;
    *message = (struct message){0};
}

/* Gives the bytes that it moved. */
static size_t fill_in(char **field, char **from)
{
    if (*field || !*from)
        return 0;
    *field = *from;
    *from = NULL;
    return strlen(*field);
}

/* When there are too many, the first stay to name the request, and the last to find their twins. */
static void keep_sighting(struct message_copies *all, struct message_copy sighting)
{
    if (all->count < SIGHTINGS_MAX) {
        *MEM_PUSH(all->items, all->count) = sighting;
        return;
    }
    for (size_t i = SIGHTINGS_MAX / 2; i + 1 < SIGHTINGS_MAX; i++)
        all->items[i] = all->items[i + 1];
    all->items[SIGHTINGS_MAX - 1] = sighting;
}

static void join(struct message_dedup *copies, struct message *earlier, struct message *later)
{
    for (size_t i = 0; i < later->sightings.count; i++)
        keep_sighting(&earlier->sightings, later->sightings.items[i]);
    buf_add(&earlier->line.log_ids, later->line.log_ids.data, later->line.log_ids.len);
    size_t moved = later->line.log_ids.len + fill_in(&earlier->line.speaker, &later->line.speaker) +
                   fill_in(&earlier->line.agent, &later->line.agent) +
                   fill_in(&earlier->line.position, &later->line.position);
    earlier->bytes += moved;
    later->bytes -= moved;
    if (later->last_entry > earlier->last_entry)
        earlier->last_entry = later->last_entry;
    empty(copies, later);
}

static bool may_be_copies(const struct message *a, const struct message *b)
{
    return a->words.bytes[0] == b->words.bytes[0] && a->sightings.count && b->sightings.count &&
           a->last_entry != b->last_entry && hash_equal(&a->words, &b->words);
}

static bool is_continued_by(const struct message *front, const struct message *back)
{
    if (!front->chunk.next || front->chunk.next != back->chunk.first)
        return false;
    for (size_t i = 0; i < front->sightings.count; i++)
        for (size_t j = 0; j < back->sightings.count; j++)
            if (message_copy_same_stream(&front->sightings.items[i], &back->sightings.items[j]))
                return true;
    return false;
}

/* Says whether `other` is the chunk before or after `whole`, and has gone into it. */
static bool splice(struct message_dedup *copies, struct message *whole, struct message *other)
{
    bool is_after = is_continued_by(whole, other);
    if (!is_after && !is_continued_by(other, whole))
        return false;
    const struct chunk *front = is_after ? &whole->chunk : &other->chunk;
    const struct chunk *back = is_after ? &other->chunk : &whole->chunk;
    struct chunk both = {front->first, back->next, mem_format("%s%s", front->text, back->text)};
    free(whole->chunk.text);
    whole->chunk = both;
    other->sightings.count = 0; /* it is no copy */
    join(copies, whole, other);
    return true;
}

/* Chunks may be logged in any order. One that is missing leaves a line on each side of it. */
static void gather_chunks(struct message_dedup *copies, struct message *oldest)
{
    size_t count = 1;
    for (size_t i = 1; i < copies->count && count < CHUNKS_MAX; i++) {
        if (splice(copies, oldest, held(copies, i))) {
            count++;
            i = 0;
        }
    }
    free(oldest->line.words);
    oldest->line.words = text_trim(mem_copy(oldest->chunk.text));
    oldest->words = hash_sha256(oldest->line.words, strlen(oldest->line.words));
}

static void release_oldest(struct message_dedup *copies)
{
    struct message *oldest = held(copies, 0);
    if (oldest->chunk.text)
        gather_chunks(copies, oldest);
    for (size_t i = 1; oldest->sightings.count && i < copies->count; i++) {
        struct message *other = held(copies, i);
        if (may_be_copies(oldest, other) &&
            oldest->sightings.count + other->sightings.count < SIGHTINGS_MAX &&
            message_copy_same_route(oldest->sightings, other->sightings))
            join(copies, oldest, other);
    }
    if (oldest->line.words)
        copies->sink(copies->arg, &oldest->line);
    empty(copies, oldest);
    free(oldest);
    copies->first = (copies->first + 1) % WINDOW_MESSAGES;
    copies->count--;
}

/* Where a held message is in the window, and which of its sightings matched. */
struct match {
    size_t index;
    struct message *message; /* NULL: there is no match */
    struct message_copy *sighting;
};

static struct match find_request(const struct message_dedup *copies, struct message *message)
{
    struct message_copy *seen = message->sightings.items;
    struct match match = {0};
    for (size_t i = 0; seen->sip_sequence && !match.message && i < copies->count; i++) {
        struct message *other = held(copies, i);
        size_t count = may_be_copies(message, other) ? other->sightings.count : 0;
        for (size_t j = 0; j < count; j++) {
            struct message_copy *before = &other->sightings.items[j];
            if (!message_copy_same_request(before, seen))
                continue;
            match = (struct match){i, other, before};
            seen->is_resent |= before->role == seen->role && message_copy_same_place(before, seen);
        }
    }
    return match;
}

static bool has_request(const struct message *message)
{
    for (size_t i = 0; i < message->sightings.count; i++)
        if (message->sightings.items[i].sip_sequence)
            return true;
    return false;
}

/* The nearest in time, and of those the first. A twin never joins two different requests. */
static struct match find_twin(const struct message_dedup *copies, const struct message *message,
                              const struct message *same_request)
{
    const struct message_copy *seen = message->sightings.items;
    struct match match = {0};
    for (size_t i = 0; i < copies->count; i++) {
        struct message *other = held(copies, i);
        size_t count = may_be_copies(message, other) ? other->sightings.count : 0;
        for (size_t j = 0; j < count; j++) {
            struct message_copy *twin = &other->sightings.items[j];
            if ((!match.message || twin->instant > match.sighting->instant) &&
                message_copy_may_be_paired(twin, seen) &&
                (!seen->sip_sequence || other == same_request || !has_request(other)))
                match = (struct match){i, other, twin};
        }
    }
    return match;
}

/* Says whether the message, which is not yet in the window, went into one that is. */
static bool join_sure_copy(struct message_dedup *copies, struct message *message)
{
    struct match request = find_request(copies, message);
    struct match twin = find_twin(copies, message, request.message);
    if (twin.message)
        twin.sighting->has_twin = message->sightings.items[0].has_twin = true;
    bool twin_first = twin.message && (!request.message || twin.index < request.index);
    struct message *first = twin_first ? twin.message : request.message;
    struct message *second = twin_first ? request.message : twin.message;
    if (!first)
        return false;
    if (second && second != first)
        join(copies, first, second);
    join(copies, first, message);
    return true;
}

/* Takes the message. */
static void add(struct message_dedup *copies, struct message *message)
{
    message->bytes = size_of(message);
    copies->bytes += message->bytes;
    if (message->sightings.count && join_sure_copy(copies, message))
        free(message);
    else
        copies->window[(copies->first + copies->count++) % WINDOW_MESSAGES] = message;
    while (copies->count == WINDOW_MESSAGES || copies->bytes > WINDOW_BYTES)
        release_oldest(copies);
}

static struct conversation_line line_of(const struct entry *entry,
                                        const struct utterance *utterance)
{
    const struct event *event = &entry->event;
    bool is_sent = event->direction == DIRECTION_OUTGOING;
    struct conversation_line line = {
        .kind = record_is_own(&entry->record) ? LINE_OWN : LINE_MESSAGE,
        .words = mem_copy(utterance->words),
        .speaker = mem_copy(utterance->speaker),
        .agent = text_clip(is_sent ? event->agent_id : NULL),
        .position = text_clip(is_sent ? event->position_id : NULL),
        .time = event->time,
        .direction = event->direction,
        .element = text_clip(event->element_id ? event->element_id : event->agency_id),
        .other_address = text_clip(event->other_address),
    };
    buf_printf(&line.log_ids, "%s ", entry->record.log_id);
    return line;
}

static bool is_due(const struct message *message, int64_t now)
{
    return !message->sightings.count || now - message->line.time.instant > HOLD;
}

void message_dedup_add(struct message_dedup *copies, const struct entry *entry)
{
    const struct event *event = &entry->event;
    while (copies->count && is_due(held(copies, 0), event->time.instant))
        release_oldest(copies);
    copies->entries++;
    for (size_t i = 0; i < event->utterance_count; i++) {
        const struct utterance *utterance = &event->utterances[i];
        struct message *message = mem_alloc(sizeof *message);
        message->line = line_of(entry, utterance);
        message->last_entry = copies->entries;
        if (message->line.kind == LINE_MESSAGE) {
            message->chunk = utterance->chunk;
            message->chunk.text = mem_copy(utterance->chunk.text);
            message->words = hash_sha256(utterance->words, strlen(utterance->words));
            *MEM_PUSH(message->sightings.items, message->sightings.count) =
                message_copy_of(event, utterance);
        }
        add(copies, message);
    }
}

void message_dedup_add_gap(struct message_dedup *copies, const char *why)
{
    struct message *message = mem_alloc(sizeof *message);
    message->line = (struct conversation_line){.kind = LINE_GAP, .words = mem_copy(why)};
    add(copies, message);
}

void message_dedup_end(struct message_dedup *copies)
{
    while (copies->count)
        release_oldest(copies);
    free(copies);
}
