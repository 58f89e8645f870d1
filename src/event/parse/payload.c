#include "event/parse/payload.h"

#include <string.h>

#include "event/decode/numbers.h"
#include "event/decode/walk.h"
#include "event/parse/failure_fields.h"
#include "sip/message.h"
#include "sip/msrp.h"
#include "util/text.h"

enum {
    CUT_BYTES_MAX = 3 /* of a character that a chunk's edge divides */
};

/*
 * A person may type a request line, so a real request must also have a sender and a body. Its
 * Call-ID may differ from the event's, as it does behind a B2BUA.
 */
static bool is_whole_message_request(const struct event *event)
{
    if (event->role != ROLE_MESSAGE || sip_kind_of(event->text) != SIP_MESSAGE_REQUEST)
        return false;
    struct sip sip;
    sip_read(&sip, event->text, NULL);
    char *sender = sip_sender(&sip.entity);
    bool whole = sender && mime_len(sip.entity.body);
    free(sender);
    sip_free(&sip);
    return whole;
}

static void read_message(struct body top, struct span text)
{
    top.scope.is_user_text = !is_whole_message_request(top.event);
    if (!top.scope.is_user_text)
        strlist_note(&top.event->notes, "the text is a whole MESSAGE request, not only its words");
    walk_text(&top, text);
}

/* A sender that logs half of a character writes U+FFFD for each byte of it. */
static struct span without_cut_characters(struct span text)
{
    const size_t len = strlen("\ufffd");
    for (int i = 0; i < CUT_BYTES_MAX; i++) {
        if (mime_len(text) >= len && memcmp(text.at, "\ufffd", len) == 0)
            text.at += len;
        if (mime_len(text) >= len && memcmp(text.end - len, "\ufffd", len) == 0)
            text.end -= len;
    }
    return text;
}

/* A later chunk has no CPIM or part headers, so only its content shows whether it is text. */
static void read_later_chunk(const struct body *top, const struct mime_entity *chunk)
{
    char *type = mime_type(chunk);
    bool is_wrapped = text_same(type, "message/cpim") || text_starts(type, "multipart/");
    struct span body = chunk->body;
    if (mime_is_text(type) || (is_wrapped && text_fits_xml(body.at, mime_len(body)) &&
                               !mime_contains(without_cut_characters(body), "\ufffd")))
        body_add_words(top, body);
    free(type);
}

static void read_msrp(struct body top, struct span text)
{
    struct event *event = top.event;
    struct msrp msrp;
    if (!msrp_read(&msrp, event->text, &event->notes)) {
        strlist_note(&event->notes, "the text does not start as an MSRP message does");
        read_message(top, text);
        return;
    }
    top.scope.is_user_text = top.scope.is_from_party = true;
    top.scope.sip_call_id = msrp.message_id;
    top.scope.sip_sequence = msrp.first_byte;
    top.scope.is_chunk = msrp.message_id && (msrp.next_byte || !msrp.is_first_chunk);
    if (msrp.has_content && msrp.is_first_chunk)
        body_walk_entity(&top, &msrp.entity);
    else if (msrp.has_content)
        read_later_chunk(&top, &msrp.entity);
    /* Text is certain to continue in the next chunk only if it is the whole content. */
    if (top.scope.is_chunk && top.walk->texts == 1 && top.walk->parts == 0) {
        event->utterances->chunk.first = strtoull(msrp.first_byte, NULL, 10);
        event->utterances->chunk.next = msrp.next_byte;
    }
    msrp_free(&msrp);
}

static void read_text(struct body top, const struct payload_source *source)
{
    struct event *event = top.event;
    if (!event->text)
        return;
    struct span text = mime_span(event->text, strlen(event->text));
    top.scope.source = binary_source_of(text, source->exact);
    top.scope.source.is_utf8 = source->is_from_bytes;
    if (event->role == ROLE_SIGNALING && sip_kind_of_span(text) == SIP_NONE)
        strlist_note(&event->notes, "the text does not start as a SIP message does");
    if (event->role == ROLE_MSRP)
        read_msrp(top, text);
    else if (event->role != ROLE_MESSAGE)
        walk_text(&top, text);
    else if (!event->utterance_count) /* real-time text has its own */
        read_message(top, text);
}

/* The text may also be the address of a document that was sent by reference. */
static void note_unread_incident(struct event *event)
{
    if (text_same(event->type, "EIDD") && event->text && !event_count_findings(event) &&
        !text_starts(event->text, "http"))
        strlist_note(&event->notes, "no incident data can be read from the text");
}

void payload_read(struct event *event)
{
    struct walk walk;
    struct body top = walk_start(&walk, event);
    read_text(top, &(struct payload_source){0});
}

void payload_read_xml(struct event *event, const xmlNode *body, const struct payload_source *source)
{
    struct walk walk;
    struct body top = walk_start(&walk, event);
    struct body in_body = top;
    walk.text_source = source->node;
    if (event->role == ROLE_SIGNALING)
        in_body.scope.locations = LOCATIONS_ALL;
    /* Markup in a message is what a person typed, if the sender did not escape it. */
    if (body && event->role != ROLE_MESSAGE && event->role != ROLE_MSRP)
        walk_xml(&in_body, body);
    read_text(top, source);
    numbers_add_xml(event, body);
    note_unread_incident(event);
    failure_fields_read(event);
}

void payload_read_json(struct event *event, json_t *json, const struct payload_source *source,
                       bool (*is_content)(const char *member))
{
    struct walk walk;
    struct body top = walk_start(&walk, event);
    walk.text_source = source->node;
    read_text(top, source);
    top.scope.may_be_typed = event->role == ROLE_MESSAGE || event->role == ROLE_MSRP;
    for (void *at = json_object_iter(json); at; at = json_object_iter_next(json, at)) {
        if (!is_content(json_object_iter_key(at)))
            continue;
        walk_json(&top, json_object_iter_key(at), json_object_iter_value(at));
        numbers_add_json(event, json_object_iter_key(at), json_object_iter_value(at));
    }
    note_unread_incident(event);
    failure_fields_read(event);
}
