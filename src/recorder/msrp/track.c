#include "recorder/msrp/track.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "util/timestamp.h"

struct msrp_track msrp_track_new(int fd, int64_t began)
{
    return (struct msrp_track){.writer.fd = fd, .began = began};
}

void msrp_track_lose(struct msrp_track *track, const char *reason)
{
    strlist_note(&track->missing, "%s", reason);
}

static void refuse_for_size(struct msrp_track *track)
{
    track->is_refused = true;
    strlist_note(&track->missing, "a message over the limit of %d MiB was refused",
                 MSRP_MESSAGE_BYTES_MAX >> 20);
}

/* What arrives of a message that is too large is kept, as far as the limit. */
struct msrp_message *msrp_track_add(struct msrp_track *track, enum msrp_part part,
                                    struct span bytes)
{
    struct msrp_assembly *assembly = &track->assembly;
    if (part == MSRP_HEAD) {
        track->is_refused = track->is_skipping = false;
        track->requests++;
    } else if (part == MSRP_BODY && mime_len(bytes) > msrp_assembly_room(assembly)) {
        bytes.end = bytes.at + msrp_assembly_room(assembly);
        refuse_for_size(track);
    }
    if (track->is_skipping || !mime_len(bytes))
        return NULL;
    struct msrp_entry entry = {part, bytes, .arrival = timestamp_monotonic() - track->began};
    if (!message_file_add(&track->writer, &entry)) {
        strlist_note(&track->missing, "some could not be written: %s", strerror(errno));
        track->has_failed = track->is_refused = track->is_skipping = true;
        return NULL;
    }
    struct msrp_message *closed = msrp_assembly_add(assembly, &entry);
    track->has_media |= part == MSRP_BODY && assembly->current;
    if (assembly->current && assembly->current->stated_bytes > MSRP_MESSAGE_BYTES_MAX)
        refuse_for_size(track);
    return closed;
}

static bool is_of_open_message(const struct msrp_track *track, const struct msrp_entry *entry)
{
    struct msrp_head head;
    msrp_head_read(&head, entry->bytes);
    const struct msrp_message *message = msrp_assembly_find(&track->assembly, head.message_id);
    msrp_head_free(&head);
    return message && message->offset <= entry->offset;
}

struct msrp_track msrp_track_continue(const struct msrp_track *track, int fd, int64_t began)
{
    struct msrp_track next = msrp_track_new(fd, began);
    struct packet_reader reader = {.fd = track->writer.fd};
    struct msrp_entry entry;
    bool is_copied = false;
    if (track->assembly.open_count)
        packet_reader_seek(&reader, track->assembly.open[0]->arrival - MILLISECOND);
    while (track->assembly.open_count && message_file_next_entry(&reader, &entry) == PACKET_READ) {
        if (entry.part == MSRP_HEAD)
            is_copied = is_of_open_message(track, &entry);
        if (is_copied)
            msrp_message_free(msrp_track_add(&next, entry.part, entry.bytes));
    }
    packet_reader_free(&reader);
    next.is_refused |= track->is_refused;
    next.is_skipping |= track->is_skipping;
    return next;
}

char *msrp_track_end(struct msrp_track *track, struct recording *recording)
{
    struct buf missing = {0};
    for (size_t i = 0; i < track->missing.count; i++)
        buf_printf(&missing, "%s%s", i ? "; " : "", track->missing.items[i]);
    recording->counts[COUNT_PACKETS] = track->requests;
    recording->counts[COUNT_DISCARDED] = track->discarded;
    recording->has_counts = true;
    recording->milliseconds = (timestamp_monotonic() - track->began) / MILLISECOND;
    recording->outcome = mem_copy(track->has_failed  ? OUTCOME_FAILED
                                  : missing.len      ? OUTCOME_INCOMPLETE
                                  : track->has_media ? OUTCOME_RECORDED
                                                     : OUTCOME_NO_MEDIA);
    close(track->writer.fd);
    packet_writer_free(&track->writer);
    msrp_assembly_free(&track->assembly);
    strlist_free(&track->missing);
    return missing.data;
}
