/* A SIP or HTTP message, and the same without its start line. */
#include <string.h>

#include "event/decode/decoder.h"
#include "event/decode/sip_call_info.h"
#include "sip/message.h"

/* A message that is only quoted, as in a discrepancy report, adds nothing to the conversation. */
static bool is_part_of_call(const struct body *body)
{
    enum event_role role = body->event->role;
    return body->scope.depth == 0 && (role == ROLE_SIGNALING || role == ROLE_MESSAGE);
}

static void read_message_request(struct body body, const struct sip *sip)
{
    struct event *event = body.event;
    char *sender = sip_sender(&sip->entity);
    char *call_id = sip_call_id(&sip->entity);
    char *sequence = sip_sequence(&sip->entity);
    if (!sender || !call_id || !sequence)
        strlist_note(&event->notes, "the MESSAGE request lacks From, Call-ID or CSeq");
    body.scope.is_user_text = body.scope.is_message_request = true;
    body.scope.speaker = body.scope.sender = sender;
    body.scope.sip_call_id = call_id;
    body.scope.sip_sequence = sequence;
    body_walk_entity(&body, &sip->entity);
    if (event->mcptt.document_count) {
        event->mcptt.from = mime_header(&sip->entity, "From");
        event->mcptt.to = mime_header(&sip->entity, "To");
        event->mcptt.asserted = mime_header(&sip->entity, "P-Asserted-Identity");
    }
    free(sender);
    free(call_id);
    free(sequence);
}

static bool read_sip(struct body *body)
{
    struct sip sip;
    sip_read_span(&sip, body->text, &body->event->notes);
    sip_call_info_read(&sip, body->event);
    if (sip.kind == SIP_MESSAGE_REQUEST && is_part_of_call(body))
        read_message_request(*body, &sip);
    else
        body_walk_entity(body, &sip.entity);
    sip_free(&sip);
    return true;
}

static bool has_start_line(const struct body *body)
{
    return !body->scope.is_user_text && sip_kind_of_span(body->text) != SIP_NONE;
}

/* Any headers count where a message is expected. Elsewhere they must name a media type. */
static bool has_headers(const struct body *body)
{
    enum event_role role = body->event->role;
    if (*body->type || mime_len(body->headers) || !memchr(body->text.at, ':', mime_len(body->text)))
        return false;
    if (body->scope.depth > 0 ||
        (role != ROLE_SIGNALING && role != ROLE_LOCATION && role != ROLE_ROUTING))
        return mime_starts(body->text, "Content-") || mime_starts(body->text, "MIME-Version");
    return mime_len(mime_split_message(body->text, NULL).headers) > 0;
}

const struct decoder sip_decoder = {.is_text = has_start_line, .read = read_sip};
const struct decoder headers_decoder = {.is_text = has_headers, .read = read_sip};
