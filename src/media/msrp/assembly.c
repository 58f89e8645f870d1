#include "media/msrp/assembly.h"

#include <string.h>

#include "util/text.h"

/* A message that reaches either limit is closed as it is, and its other chunks start another. */
enum {
    RANGES_MAX = 4096,
    PIECES_MAX = 1 << 17,
    MISCOUNT_BYTES = 2 /* some senders count the line break before the end line */
};

uint64_t msrp_message_bytes(const struct msrp_message *message)
{
    uint64_t bytes = 0;
    for (size_t i = 0; i < message->range_count; i++)
        bytes += message->ranges[i].end - message->ranges[i].first;
    return bytes;
}

/* Some senders count from 0. */
static bool has_no_gap(const struct msrp_message *message)
{
    if (!message->range_count)
        return message->last_end <= 1;
    return message->range_count == 1 && message->ranges->first <= 1 &&
           message->ranges->end >= message->last_end;
}

bool msrp_message_is_whole(const struct msrp_message *message)
{
    uint64_t bytes = msrp_message_bytes(message);
    return !message->is_abandoned && has_no_gap(message) &&
           (message->last_end ? bytes + MISCOUNT_BYTES >= message->stated_bytes
                              : bytes == message->stated_bytes);
}

void msrp_message_free(struct msrp_message *message)
{
    if (!message)
        return;
    free(message->id);
    buf_free(&message->head);
    free(message->pieces);
    free(message->ranges);
    free(message);
}

struct msrp_message *msrp_assembly_find(const struct msrp_assembly *assembly, const char *id)
{
    for (size_t i = 0; i < assembly->open_count; i++)
        if (strcmp(assembly->open[i]->id, id ? id : "") == 0)
            return assembly->open[i];
    return NULL;
}

static struct msrp_message *close_message(struct msrp_assembly *assembly,
                                          struct msrp_message *message)
{
    size_t kept = 0;
    for (size_t i = 0; i < assembly->open_count; i++)
        if (assembly->open[i] != message)
            assembly->open[kept++] = assembly->open[i];
    assembly->open_count = kept;
    if (assembly->current == message)
        assembly->current = NULL;
    return message;
}

struct msrp_message *msrp_assembly_close_oldest(struct msrp_assembly *assembly)
{
    return assembly->open_count ? close_message(assembly, assembly->open[0]) : NULL;
}

static struct msrp_message *begin_chunk(struct msrp_assembly *assembly,
                                        const struct msrp_head *head,
                                        const struct msrp_entry *entry)
{
    struct msrp_message *message = msrp_assembly_find(assembly, head->message_id), *closed = NULL;
    if (message && (message->range_count >= RANGES_MAX || message->piece_count >= PIECES_MAX))
        closed = close_message(assembly, message);
    else if (!message && assembly->open_count == MSRP_OPEN_MESSAGES_MAX)
        closed = msrp_assembly_close_oldest(assembly);
    if (!message || closed) {
        message = assembly->open[assembly->open_count++] = mem_alloc(sizeof *message);
        *message = (struct msrp_message){mem_copy(head->message_id ? head->message_id : ""),
                                         entry->offset, .arrival = entry->arrival};
    }
    if (head->total)
        message->stated_bytes = head->total;
    assembly->current = message;
    assembly->position = head->has_range        ? head->first
                         : message->range_count ? message->ranges[message->range_count - 1].end
                                                : 1;
    buf_truncate(&assembly->head, 0);
    buf_add(&assembly->head, entry->bytes.at, mime_len(entry->bytes));
    return closed;
}

/* Merges the range with those that it touches. It looks from the end, where most belong. */
static void add_range(struct msrp_message *message, struct msrp_range range)
{
    size_t count = message->range_count, after = count;
    while (after && message->ranges[after - 1].first > range.end)
        after--;
    size_t at = after;
    for (; at && message->ranges[at - 1].end >= range.first; at--) {
        struct msrp_range other = message->ranges[at - 1];
        range.first = other.first < range.first ? other.first : range.first;
        range.end = other.end > range.end ? other.end : range.end;
    }
    if (at == after)
        message->ranges = mem_resize(message->ranges, (count + 1) * sizeof range);
    memmove(message->ranges + at + 1, message->ranges + after, (count - after) * sizeof range);
    message->ranges[at] = range;
    message->range_count = at + 1 + count - after;
}

size_t msrp_assembly_room(const struct msrp_assembly *assembly)
{
    return assembly->position > MSRP_MESSAGE_BYTES_MAX
               ? 0
               : MSRP_MESSAGE_BYTES_MAX + 1 - assembly->position;
}

static void add_body(struct msrp_assembly *assembly, const struct msrp_entry *entry)
{
    struct msrp_message *message = assembly->current;
    size_t room = msrp_assembly_room(assembly), len = mime_len(entry->bytes);
    struct msrp_range range = {assembly->position, assembly->position + (len < room ? len : room)};
    if (range.first == range.end)
        return;
    if (assembly->head.len && (!message->head.len || range.first <= 1)) {
        buf_free(&message->head);
        message->head = buf_move(&assembly->head);
    }
    *MEM_PUSH(message->pieces, message->piece_count) = (struct msrp_piece){range, entry->offset};
    add_range(message, range);
    assembly->position = range.end;
}

static struct msrp_message *end_chunk(struct msrp_assembly *assembly, char flag)
{
    struct msrp_message *message = assembly->current;
    assembly->current = NULL;
    message->is_abandoned = flag == '#';
    if (flag == '$')
        message->last_end = assembly->position ? assembly->position : 1;
    bool is_over = message->is_abandoned || (message->last_end && has_no_gap(message));
    return is_over ? close_message(assembly, message) : NULL;
}

struct msrp_message *msrp_assembly_add(struct msrp_assembly *assembly,
                                       const struct msrp_entry *entry)
{
    struct msrp_message *closed = NULL;
    if (entry->part == MSRP_HEAD) {
        struct msrp_head head;
        msrp_head_read(&head, entry->bytes);
        assembly->current = NULL;
        assembly->position = 1;
        if (text_same(head.method, "SEND"))
            closed = begin_chunk(assembly, &head, entry);
        msrp_head_free(&head);
    } else if (assembly->current && entry->part == MSRP_BODY) {
        add_body(assembly, entry);
    } else if (assembly->current && entry->part == MSRP_END) {
        closed = end_chunk(assembly, msrp_end_flag(entry->bytes));
    }
    return closed;
}

void msrp_assembly_free(struct msrp_assembly *assembly)
{
    for (size_t i = 0; i < assembly->open_count; i++)
        msrp_message_free(assembly->open[i]);
    buf_free(&assembly->head);
    *assembly = (struct msrp_assembly){0};
}
