/* An SMS over IP (3GPP TS 24.341). Its text goes back to the walk. */
#include <string.h>

#include "event/decode/decoder.h"
#include "event/decode/formats/sms_alphabet.h"
#include "event/decode/formats/sms_pdu.h"
#include "sip/message.h"
#include "util/text.h"

#define AML_START "A\"ML="

/* The common ones of TS 24.011, table 8.4. */
static const char *const causes[] = {
    [1] = "unassigned number",
    [8] = "operator determined barring",
    [10] = "call barred",
    [21] = "short message transfer rejected",
    [22] = "memory capacity exceeded",
    [27] = "destination out of order",
    [28] = "unidentified subscriber",
    [29] = "facility rejected",
    [30] = "unknown subscriber",
    [38] = "network out of order",
    [41] = "temporary failure",
    [42] = "congestion",
    [47] = "resources unavailable",
    [50] = "facility not subscribed",
    [69] = "facility not implemented",
    [95] = "semantically incorrect message",
    [96] = "invalid mandatory information",
    [111] = "protocol error",
};

static void add_error(const struct body *body, unsigned cause)
{
    const char *words = cause < COUNT_OF(causes) ? causes[cause] : NULL;
    char *code = mem_format("SMS cause %u", cause);
    body_add_error(body, code, words);
    free(code);
}

/* A DELIVER comes from a service centre, and names the person inside. */
static char *speaker_of(const struct sms_pdu *pdu, const char *sender)
{
    if (pdu->kind != SMS_DELIVER || text_is_blank(pdu->address.data))
        return mem_copy(sender);
    char *author = sip_sender_identity(pdu->address.data);
    char *carrier = sender ? sip_sender_identity(sender) : NULL;
    char *speaker =
        text_same(author, carrier) ? mem_copy(sender) : sip_sender_via(pdu->address.data, sender);
    free(author);
    free(carrier);
    return speaker;
}

/* A handset sends AML as data for a port, in packed septets (ETSI TS 103 625) or in ASCII. */
static bool read_data(const struct body *body, const struct sms_pdu *pdu)
{
    struct span data = mime_span(buf_text(&pdu->data), pdu->data.len);
    struct buf unpacked = {0};
    sms_alphabet_from_septets(data, 0, SIZE_MAX, &unpacked);
    /* Seven spare bits at the end read as an @. */
    if (pdu->data.len % 7 == 0 && text_ends(unpacked.data, "@"))
        buf_truncate(&unpacked, unpacked.len - 1);
    bool is_packed = text_starts(unpacked.data, AML_START);
    bool is_text =
        (!pdu->has_port || mime_starts(data, AML_START)) && text_fits_xml(data.at, mime_len(data));
    if (is_packed || is_text)
        body_walk_text(body, "text/plain",
                       is_packed ? mime_span(unpacked.data, unpacked.len) : data);
    buf_free(&unpacked);
    return is_packed || is_text;
}

static void read_content(const struct body *body, const struct sms_pdu *pdu)
{
    struct strlist *notes = &body->event->notes;
    if (pdu->content == SMS_TEXT) {
        if (pdu->has_national_table)
            strlist_note(notes, "an SMS uses a national alphabet, so some letters may be wrong");
        body_walk_text(body, "text/plain", mime_span(buf_text(&pdu->data), pdu->data.len));
    } else if (pdu->content == SMS_UNREADABLE) {
        strlist_note(notes, "an SMS is compressed or uses a national alphabet, and is not read");
        body_add_placeholder(body, "unreadable SMS");
    } else if (!read_data(body, pdu)) {
        body_add_placeholder(body, "data SMS");
    }
}

/* Each part comes in a request of its own, so the parts are joined by their reference. */
static void read_part(struct body body, const struct sms_pdu *pdu)
{
    struct event *event = body.event;
    char *sender = sip_sender_identity(body.scope.speaker ? body.scope.speaker : "");
    char *message =
        mem_format("SMS %u %u %s %s", pdu->reference, pdu->parts, buf_text(&pdu->address), sender);
    char *part = mem_format("%u of %u", pdu->part, pdu->parts);
    size_t texts_before = body.walk->texts;
    event_add_fact(event, "SMS part", part);
    body.scope.is_chunk = true;
    body.scope.sip_call_id = message;
    body.scope.sip_sequence = part;
    read_content(&body, pdu);
    if (body.walk->texts > texts_before) {
        struct chunk *chunk = &event->utterances[event->utterance_count - 1].chunk;
        chunk->first = pdu->part;
        chunk->next = pdu->part < pdu->parts ? pdu->part + 1 : 0;
    }
    free(sender);
    free(message);
    free(part);
}

static void read_message(struct body body, const struct sms_pdu *pdu)
{
    char *speaker = speaker_of(pdu, body.scope.speaker);
    event_add_fact(body.event, pdu->kind == SMS_SUBMIT ? "SMS recipient" : "SMS sender",
                   pdu->address.data);
    body.scope.speaker = speaker;
    body.scope.needs_text_type = false;
    if (pdu->parts)
        read_part(body, pdu);
    else
        read_content(&body, pdu);
    free(speaker);
}

static bool read_sms(struct body *body)
{
    struct sms_pdu pdu;
    struct error err;
    if (!sms_pdu_parse(body->text, &pdu, &err)) {
        strlist_note(&body->event->notes, "an SMS cannot be read: %s", err.text);
        body_add_placeholder(body, "unreadable SMS");
    } else if (pdu.kind == SMS_ERROR) {
        add_error(body, pdu.cause);
    } else if (pdu.kind != SMS_NOTICE) {
        read_message(*body, &pdu);
    }
    sms_pdu_free(&pdu);
    return true;
}

const struct decoder sms_decoder = {
    .types = {"application/vnd.3gpp.sms"}, .wants_bytes = true, .read = read_sms};
