/*
 * Certain matches are made as events arrive: a record posted again, a SIP request seen again, and
 * the two events in which an element logs one hop. Matches based only on text and time wait until a
 * message leaves the window, when everything known about its sender has arrived.
 */
#include "render/message_dedup.h"

#include <string.h>

#include "event/signature_verdict.h"
#include "render/message_copy.h"
#include "render/resends.h"
#include "sip/message.h"
#include "util/hash.h"
#include "util/text.h"

#define WINDOW_TIME (60 * SECOND) /* SIP resends for 32 seconds */

enum {
    WINDOW_MESSAGES = 4096,
    WINDOW_BYTES = 16 * 1024 * 1024,
    COPIES_MAX = 32, /* kept for one message */
    CHUNKS_MAX = 64, /* joined in one line */
};

struct pending_message {
    struct conversation_line line; /* words == NULL: merged into an earlier message */
    struct hash words;
    struct message_copies copies; /* none, unless it is LINE_MESSAGE */
    uint64_t last_entry;          /* two parts of one event are never copies of each other */
    struct chunk chunk;
    size_t bytes;
};

struct message_dedup {
    message_dedup_sink *sink;
    void *arg;
    uint64_t entries;
    size_t bytes;
    size_t first, count;
    struct pending_message *window[WINDOW_MESSAGES]; /* a ring, oldest first */
};

struct message_dedup *message_dedup_begin(message_dedup_sink *sink, void *arg)
{
    struct message_dedup *dedup = mem_alloc(sizeof *dedup);
    dedup->sink = sink;
    dedup->arg = arg;
    return dedup;
}

static struct pending_message *window_at(const struct message_dedup *dedup, size_t index)
{
    return dedup->window[(dedup->first + index) % WINDOW_MESSAGES];
}

static size_t size_of(const struct pending_message *message)
{
    const struct conversation_line *line = &message->line;
    const char *texts[] = {line->words,         line->speaker,        line->agent,
                           line->position,      line->element,        line->other_address,
                           message->chunk.text, line->attachment_type};
    size_t bytes = line->log_ids.len + line->failed_ids.len;
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        bytes += texts[i] ? strlen(texts[i]) : 0;
    return bytes;
}

static void clear_message(struct message_dedup *dedup, struct pending_message *message)
{
    struct conversation_line *line = &message->line;
    char *texts[] = {line->words,   line->speaker,       line->agent,          line->position,
                     line->element, line->other_address, line->attachment_type};
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        free(texts[i]);
    buf_free(&line->log_ids);
    buf_free(&line->failed_ids);
    free(message->copies.items);
    free(message->chunk.text);
    dedup->bytes -= message->bytes;
    *message = (struct pending_message){0};
}

/* Returns the bytes that it moved. */
static size_t fill_in(char **field, char **from)
{
    if (*field || !*from)
        return 0;
    *field = *from;
    *from = NULL;
    return strlen(*field);
}

/* Past the limit, keeps the first copies to identify the request, and the last for pairing. */
static void add_copy(struct message_copies *all, struct message_copy copy)
{
    if (all->count < COPIES_MAX) {
        *MEM_PUSH(all->items, all->count) = copy;
        return;
    }
    for (size_t i = COPIES_MAX / 2; i + 1 < COPIES_MAX; i++)
        all->items[i] = all->items[i + 1];
    all->items[COPIES_MAX - 1] = copy;
}

static void join(struct message_dedup *dedup, struct pending_message *earlier,
                 struct pending_message *later)
{
    for (size_t i = 0; i < later->copies.count; i++)
        add_copy(&earlier->copies, later->copies.items[i]);
    buf_add(&earlier->line.log_ids, later->line.log_ids.data, later->line.log_ids.len);
    buf_add(&earlier->line.failed_ids, buf_text(&later->line.failed_ids),
            later->line.failed_ids.len);
    if (!earlier->line.signature_failure)
        earlier->line.signature_failure = later->line.signature_failure;
    size_t moved = later->line.log_ids.len + later->line.failed_ids.len +
                   fill_in(&earlier->line.speaker, &later->line.speaker) +
                   fill_in(&earlier->line.agent, &later->line.agent) +
                   fill_in(&earlier->line.position, &later->line.position);
    earlier->bytes += moved;
    later->bytes -= moved;
    if (later->last_entry > earlier->last_entry)
        earlier->last_entry = later->last_entry;
    clear_message(dedup, later);
}

static bool may_be_copies(const struct pending_message *a, const struct pending_message *b)
{
    return a->words.bytes[0] == b->words.bytes[0] && a->copies.count && b->copies.count &&
           a->last_entry != b->last_entry && hash_equal(&a->words, &b->words);
}

static bool is_continued_by(const struct pending_message *front, const struct pending_message *back)
{
    if (!front->chunk.next || front->chunk.next != back->chunk.first)
        return false;
    for (size_t i = 0; i < front->copies.count; i++)
        for (size_t j = 0; j < back->copies.count; j++)
            if (message_copy_same_stream(&front->copies.items[i], &back->copies.items[j]))
                return true;
    return false;
}

/* Merges `other` into `whole` if it is the chunk before or after it. Returns whether it did. */
static bool splice(struct message_dedup *dedup, struct pending_message *whole,
                   struct pending_message *other)
{
    bool is_after = is_continued_by(whole, other);
    if (!is_after && !is_continued_by(other, whole))
        return false;
    const struct chunk *front = is_after ? &whole->chunk : &other->chunk;
    const struct chunk *back = is_after ? &other->chunk : &whole->chunk;
    struct chunk both = {front->first, back->next, mem_format("%s%s", front->text, back->text)};
    free(whole->chunk.text);
    whole->chunk = both;
    other->copies.count = 0; /* a chunk is not a copy */
    join(dedup, whole, other);
    return true;
}

/* Chunks may be logged in any order. One that is missing leaves a line on each side of it. */
static void join_chunks(struct message_dedup *dedup, struct pending_message *oldest)
{
    size_t count = 1;
    for (size_t i = 1; i < dedup->count && count < CHUNKS_MAX; i++) {
        if (splice(dedup, oldest, window_at(dedup, i))) {
            count++;
            i = 0;
        }
    }
    free(oldest->line.words);
    oldest->line.words = text_trim(mem_copy(oldest->chunk.text));
    oldest->words = hash_sha256(oldest->line.words, strlen(oldest->line.words));
}

static void emit_oldest(struct message_dedup *dedup)
{
    struct pending_message *oldest = window_at(dedup, 0);
    if (oldest->chunk.text)
        join_chunks(dedup, oldest);
    for (size_t i = 1; oldest->copies.count && i < dedup->count; i++) {
        struct pending_message *other = window_at(dedup, i);
        if (may_be_copies(oldest, other) &&
            oldest->copies.count + other->copies.count < COPIES_MAX &&
            message_copy_same_route(oldest->copies, other->copies))
            join(dedup, oldest, other);
    }
    if (oldest->line.words)
        dedup->sink(dedup->arg, &oldest->line);
    clear_message(dedup, oldest);
    free(oldest);
    dedup->first = (dedup->first + 1) % WINDOW_MESSAGES;
    dedup->count--;
}

/* A message's place in the window, and which of its copies matched. */
struct copy_match {
    size_t index;
    struct pending_message *message; /* NULL: there is no match */
    struct message_copy *copy;
};

static struct copy_match find_request(const struct message_dedup *dedup,
                                      struct pending_message *message)
{
    struct message_copy *seen = message->copies.items;
    struct copy_match match = {0};
    for (size_t i = 0; seen->sip_sequence && !match.message && i < dedup->count; i++) {
        struct pending_message *other = window_at(dedup, i);
        size_t count = may_be_copies(message, other) ? other->copies.count : 0;
        for (size_t j = 0; j < count; j++) {
            struct message_copy *before = &other->copies.items[j];
            if (!message_copy_same_request(before, seen))
                continue;
            match = (struct copy_match){i, other, before};
            seen->is_resent |= before->role == seen->role && message_copy_same_place(before, seen);
        }
    }
    return match;
}

static bool has_request(const struct pending_message *message)
{
    for (size_t i = 0; i < message->copies.count; i++)
        if (message->copies.items[i].sip_sequence)
            return true;
    return false;
}

/* Finds the nearest copy in time, the first on a tie. A pair never joins two different requests. */
static struct copy_match find_pair(const struct message_dedup *dedup,
                                   const struct pending_message *message,
                                   const struct pending_message *same_request)
{
    const struct message_copy *seen = message->copies.items;
    struct copy_match match = {0};
    for (size_t i = 0; i < dedup->count; i++) {
        struct pending_message *other = window_at(dedup, i);
        size_t count = may_be_copies(message, other) ? other->copies.count : 0;
        for (size_t j = 0; j < count; j++) {
            struct message_copy *pair = &other->copies.items[j];
            if ((!match.message || pair->instant > match.copy->instant) &&
                message_copy_may_be_paired(pair, seen) &&
                (!seen->sip_sequence || other == same_request || !has_request(other)))
                match = (struct copy_match){i, other, pair};
        }
    }
    return match;
}

/* Returns whether the new message was merged into one that is in the window. */
static bool join_certain_copy(struct message_dedup *dedup, struct pending_message *message)
{
    struct copy_match request = find_request(dedup, message);
    struct copy_match pair = find_pair(dedup, message, request.message);
    if (pair.message)
        pair.copy->is_paired = message->copies.items[0].is_paired = true;
    bool pair_first = pair.message && (!request.message || pair.index < request.index);
    struct pending_message *first = pair_first ? pair.message : request.message;
    struct pending_message *second = pair_first ? request.message : pair.message;
    if (!first)
        return false;
    if (second && second != first)
        join(dedup, first, second);
    join(dedup, first, message);
    return true;
}

static struct pending_message *find_original(const struct message_dedup *dedup,
                                             const struct pending_message *message)
{
    for (size_t i = 0; i < dedup->count; i++) {
        struct pending_message *other = window_at(dedup, i);
        size_t count = may_be_copies(message, other) ? other->copies.count : 0;
        for (size_t j = 0; j < count; j++)
            if (message_copy_same_record(&other->copies.items[j], message->copies.items))
                return other;
    }
    return NULL;
}

/* A resend adds only its log id, so that every other match is made as it would be without it. */
static bool join_resend(struct message_dedup *dedup, struct pending_message *message)
{
    struct pending_message *original = find_original(dedup, message);
    if (!original)
        return false;
    message->copies.count = 0;
    message->last_entry = 0;
    join(dedup, original, message);
    return true;
}

/* Takes ownership of the message. */
static void add(struct message_dedup *dedup, struct pending_message *message)
{
    message->bytes = size_of(message);
    dedup->bytes += message->bytes;
    if (message->copies.count && (join_resend(dedup, message) || join_certain_copy(dedup, message)))
        free(message);
    else
        dedup->window[(dedup->first + dedup->count++) % WINDOW_MESSAGES] = message;
    while (dedup->count == WINDOW_MESSAGES || dedup->bytes > WINDOW_BYTES)
        emit_oldest(dedup);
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
        .attachment_type = mem_copy(event->attachment ? event->attachment->type : NULL),
    };
    const char *verdict = entry->record.context.signature;
    line.signature_failure = verdict ? signature_verdict_failure(verdict) : NULL;
    buf_printf(&line.log_ids, "%s ", entry->record.log_id);
    if (line.signature_failure)
        buf_printf(&line.failed_ids, "%s ", entry->record.log_id);
    return line;
}

static bool is_due(const struct pending_message *message, int64_t now)
{
    return !message->copies.count || now - message->line.time.instant > WINDOW_TIME;
}

void message_dedup_add(struct message_dedup *dedup, const struct entry *entry)
{
    const struct event *event = &entry->event;
    while (dedup->count && is_due(window_at(dedup, 0), event->time.instant))
        emit_oldest(dedup);
    dedup->entries++;
    struct hash record = resends_digest(&entry->record);
    for (size_t i = 0; i < event->utterance_count; i++) {
        const struct utterance *utterance = &event->utterances[i];
        struct pending_message *message = mem_alloc(sizeof *message);
        message->line = line_of(entry, utterance);
        message->last_entry = dedup->entries;
        if (message->line.kind == LINE_MESSAGE) {
            message->chunk = utterance->chunk;
            message->chunk.text = mem_copy(utterance->chunk.text);
            message->words = hash_sha256(utterance->words, strlen(utterance->words));
            *MEM_PUSH(message->copies.items, message->copies.count) =
                message_copy_of(event, utterance);
            message->copies.items->record = record;
            message->copies.items->part = i;
        }
        add(dedup, message);
    }
}

void message_dedup_add_gap(struct message_dedup *dedup, const char *why)
{
    struct pending_message *message = mem_alloc(sizeof *message);
    message->line = (struct conversation_line){.kind = LINE_GAP, .words = mem_copy(why)};
    add(dedup, message);
}

void message_dedup_end(struct message_dedup *dedup)
{
    while (dedup->count)
        emit_oldest(dedup);
    free(dedup);
}
