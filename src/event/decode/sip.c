/* A SIP or HTTP message, and the same without its start line. */
#include <string.h>

#include "event/decode/decoder.h"
#include "event/decode/sip_call_info.h"
#include "event/decode/sip_identity.h"
#include "sip/message.h"
#include "util/text.h"

enum {
    NESTED_HEADERS_MAX = 16 /* messages in one event */
};

/* A message that is only quoted, as in a discrepancy report, adds nothing to the conversation. */
static bool is_part_of_call(const struct body *body)
{
    enum event_role role = body->event->role;
    return !body->scope.has_start_line && !*body->name &&
           (role == ROLE_SIGNALING || role == ROLE_MESSAGE);
}

/* A chat may start with text in its INVITE, and some devices send later text in these too. */
static bool may_carry_words(struct span text)
{
    return mime_starts(text, "INVITE ") || mime_starts(text, "INFO ") ||
           mime_starts(text, "UPDATE ");
}

static void read_request(struct body body, const struct sip *sip)
{
    struct event *event = body.event;
    bool is_message = sip->kind == SIP_MESSAGE_REQUEST;
    char *sender = sip_sender(&sip->entity);
    char *call_id = sip_call_id(&sip->entity);
    char *sequence = sip_sequence(&sip->entity);
    if (is_message && (!sender || !call_id || !sequence))
        strlist_note(&event->notes, "the MESSAGE request lacks From, Call-ID or CSeq");
    body.scope.is_user_text = true;
    body.scope.is_message_request = is_message;
    body.scope.needs_text_type = !is_message;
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

/* The quoted text of the first header that explains an error, or all of that header. */
static char *explanation_of(const struct mime_entity *entity)
{
    static const char *const names[] = {"Geolocation-Error", "AlertMsg-Error", "Reason", "Warning"};
    char *value = NULL;
    for (size_t i = 0; !value && i < COUNT_OF(names); i++)
        value = mime_header(entity, names[i]);
    const char *quote = value ? strchr(value, '"') : NULL;
    if (!quote)
        return value;
    char *words = mem_copy_n(quote + 1, strcspn(quote + 1, "\""));
    free(value);
    return words;
}

static void read_status(const struct body *body, const struct sip *sip)
{
    struct span rest = body->text;
    struct span line = mime_take_line(&rest);
    if (!mime_starts(line, "SIP/") && !mime_starts(line, "HTTP/"))
        return;
    char *text = text_trim(mem_copy_n(line.at, mime_len(line)));
    const char *status = text + strcspn(text, " \t");
    status += strspn(status, " \t");
    if (*status >= '4' && *status <= '6' && strspn(status, "0123456789") == 3) {
        char *explanation = explanation_of(&sip->entity);
        body_add_error(body, status, explanation);
        free(explanation);
    }
    free(text);
}

static void keep_headers(struct event *event, struct span headers)
{
    if (event->nested_headers.count < NESTED_HEADERS_MAX && mime_len(headers))
        *MEM_PUSH(event->nested_headers.items, event->nested_headers.count) =
            mem_copy_n(headers.at, mime_len(headers));
}

static bool read_sip(struct body *body)
{
    struct sip sip;
    struct body outer = *body;
    sip_read_span(&sip, body->text, &body->event->notes);
    if (!body->scope.may_be_typed && !body->scope.has_start_line)
        sip_call_info_read(&sip, body->event);
    sip_identity_read(&sip, body->event);
    if (body->scope.depth > 0)
        keep_headers(body->event, sip.entity.headers);
    read_status(body, &sip);
    outer.scope.has_start_line = true;
    outer.scope.is_user_text = false;
    bool has_words = sip.kind == SIP_MESSAGE_REQUEST || may_carry_words(body->text);
    outer.scope.is_from_party |= has_words;
    if (has_words && is_part_of_call(body))
        read_request(outer, &sip);
    else
        body_walk_entity(&outer, &sip.entity);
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
    if (body->scope.is_user_text || *body->type || mime_len(body->headers) ||
        !memchr(body->text.at, ':', mime_len(body->text)))
        return false;
    if (body->scope.depth > 0 ||
        (role != ROLE_SIGNALING && role != ROLE_LOCATION && role != ROLE_ROUTING))
        return mime_starts(body->text, "Content-") || mime_starts(body->text, "MIME-Version");
    return mime_len(mime_split_message(body->text, NULL).headers) > 0;
}

const struct decoder sip_decoder = {.is_text = has_start_line, .read = read_sip};
const struct decoder headers_decoder = {.is_text = has_headers, .read = read_sip};
