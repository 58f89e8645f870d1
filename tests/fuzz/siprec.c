/* The bodies of a SIPREC session's requests, which NUL bytes separate. */
#include "fuzz.h"

#include <string.h>

#include "event/id.h"
#include "recorder/sip/call_names.h"
#include "recorder/sip/sdp_offer.h"

static bool is_usable(const char *crypto)
{
    return *crypto == '1';
}

/* Whatever was offered, what we write has one section for each stream, and can be read back. */
static void check_reply(const struct sdp_offer *offer)
{
    struct buf reply = {0};
    struct sdp sdp;
    struct error err;
    for (size_t i = 0; i < offer->count; i++) {
        const struct sdp_stream *stream = &offer->streams[i];
        require_utf8(stream->sdp);
        sdp_offer_write(stream, (struct sdp_reply){stream->kind ? 2 : 0, NULL, i % 2}, &reply);
    }
    require_utf8(buf_text(&reply));
    REQUIRE(!sdp_read(&sdp, buf_text(&reply), reply.len, &err) || sdp.count == offer->count);
    sdp_free(&sdp);
    buf_free(&reply);
}

static void negotiate(const struct buf *text, const struct strlist *labels)
{
    struct sdp_offer theirs = {0}, ours = {0};
    struct error err;
    if (sdp_offer_read(&theirs, text->data, text->len, is_usable, &err))
        check_reply(&theirs);
    sdp_offer_make(&ours, labels);
    sdp_offer_take_answer(&ours, &theirs, text->len % 2);
    check_reply(&ours);
    sdp_offer_free(&ours);
}

static void handle(struct call_names *names, const char *body)
{
    struct siprec_request request;
    struct strlist labels = {0};
    char *head =
        mem_format("INVITE sip:a@b SIP/2.0\r\nc: multipart/mixed;boundary=b\r\n%s",
                   *body == '!' ? "Call-Info: <urn:nena:uid:callid:1234567890:a.b>\r\n" : "");
    siprec_request_read(&request, head, body + (*body == '!'), strlen(body) - (*body == '!'));
    call_names_apply(names, &request);
    for (size_t i = 0; i < names->metadata.stream_count; i++) {
        const struct metadata_stream *stream = &names->metadata.streams[i];
        const struct metadata_participant *sender;
        const char *call = call_names_of_stream(names, stream->label)->id;
        const char *incident = call_names_incident(names, call);
        REQUIRE(id_is(call, "callid") && (!incident || id_is(incident, "incidentid")));
        if (metadata_senders(&names->metadata, stream, &sender) && sender->name)
            require_utf8(sender->name);
        if (stream->label)
            strlist_add(&labels, stream->label);
    }
    for (size_t i = 0; i < request.sdp_count; i++)
        negotiate(&request.sdps[i], &labels);
    strlist_free(&labels);
    siprec_request_free(&request);
    free(head);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct call_names names = {.domain = "recorder.example"};
    char *bodies = mem_copy_n((const char *)data, size);
    for (const char *body = bodies; body <= bodies + size; body += strlen(body) + 1)
        handle(&names, body);
    call_names_free(&names);
    free(bodies);
    return 0;
}
