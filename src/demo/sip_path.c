#include "demo/sip_path.h"

#include <string.h>

#include "demo/steps.h"

enum hop {
    CARRIER, /* logs nothing */
    BORDER,
    ROUTER,
    CENTRE
};

struct message {
    const char *method;
    const char *status; /* NULL for a request */
    const char *body;   /* a PIDF-LO, or NULL */
};

struct sip_path sip_path_new(struct senders *senders, const struct demo_call *call,
                             const struct call_taker *taker, bool is_traced)
{
    return (struct sip_path){
        senders, call, taker, {taker->agency, taker->element, NULL, NULL}, is_traced};
}

static const struct call_taker *element_at(const struct sip_path *path, int hop)
{
    static const struct call_taker carrier = {.element = "sbc.carrier.example"};
    const struct call_taker *elements[] = {&carrier, &step_border, &step_router, &path->centre};
    return elements[hop];
}

/* The message as it is between the hop `near` and the next one towards the centre. */
static const char *message_text(const struct sip_path *path, struct message message, int near)
{
    bool is_bye = strcmp(message.method, "BYE") == 0;
    bool is_ack = strcmp(message.method, "ACK") == 0;
    const char *sip_id = path->call->sip_id;
    struct buf text = {0};
    if (message.status)
        buf_printf(&text, "SIP/2.0 %s\r\n", message.status);
    else if (is_bye || is_ack)
        buf_printf(&text, "%s sip:sos@%s SIP/2.0\r\n", message.method, path->centre.element);
    else
        buf_printf(&text, "%s urn:service:sos SIP/2.0\r\n", message.method);
    for (int hop = near; hop >= CARRIER; hop--)
        buf_printf(&text, "Via: SIP/2.0/TLS %s;branch=z9hG4bK%.12s%d%s\r\n",
                   element_at(path, hop)->element, sip_id, hop,
                   is_bye || is_ack ? message.method : "");
    buf_printf(&text, "From: <tel:%s>;tag=1\r\nTo: <urn:service:sos>%s\r\n", path->call->number,
               message.status || is_bye || is_ack ? ";tag=2" : "");
    buf_printf(&text, "Call-ID: %s\r\nCSeq: %d %s\r\n", sip_id, is_bye ? 2 : 1, message.method);
    if (message.body)
        buf_puts(&text, "Content-Type: application/pidf+xml\r\n");
    buf_printf(&text, "Content-Length: %zu\r\n\r\n%s", message.body ? strlen(message.body) : 0,
               message.body ? message.body : "");
    const char *kept = senders_text(path->senders, "%s", text.data);
    buf_free(&text);
    return kept;
}

static void log_message(const struct sip_path *path, struct message message, int hop, int peer)
{
    struct demo_call call = *path->call;
    bool is_incoming = (peer < hop) == !message.status;
    call.other_address = element_at(path, peer)->element;
    step_signal(path->senders, element_at(path, hop), &call,
                message_text(path, message, peer < hop ? peer : hop), is_incoming);
}

/* Each element logs the message as it arrives, and again as it sends it on. */
static void pass_along(const struct sip_path *path, struct message message)
{
    int step = message.status ? -1 : 1;
    int last = message.status ? CARRIER : CENTRE;
    for (int hop = CARRIER + CENTRE - last; path->is_traced && hop != last; hop += step) {
        if (hop != CARRIER)
            log_message(path, message, hop, hop + step);
        if (hop + step != CARRIER)
            log_message(path, message, hop + step, hop);
    }
}

void sip_path_invite(const struct sip_path *path, const char *location)
{
    struct message invite = {"INVITE", .body = step_presence(path->senders, location)};
    if (path->is_traced)
        step_start_call(path->senders, &step_border, path->call);
    else
        log_message(path, invite, CENTRE, ROUTER);
    pass_along(path, invite);
    step_start_call(path->senders, path->taker, path->call);
    pass_along(path, (struct message){"INVITE", .status = "180 Ringing"});
}

void sip_path_answer(const struct sip_path *path)
{
    step_answer(path->senders, path->taker, path->call);
    pass_along(path, (struct message){"INVITE", .status = "200 OK"});
    pass_along(path, (struct message){.method = "ACK"});
}

void sip_path_cancel(const struct sip_path *path)
{
    pass_along(path, (struct message){.method = "CANCEL"});
    pass_along(path, (struct message){"CANCEL", .status = "200 OK"});
    pass_along(path, (struct message){"INVITE", .status = "487 Request Terminated"});
    step_hang_up(path->senders, &path->centre, path->call, 0);
}

void sip_path_bye(const struct sip_path *path)
{
    pass_along(path, (struct message){.method = "BYE"});
    pass_along(path, (struct message){"BYE", .status = "200 OK"});
    step_hang_up(path->senders, path->taker, path->call, 0);
}
