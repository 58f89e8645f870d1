#include "recorder/sip/server.h"

#define NTA_LEG_MAGIC_T void
#define NTA_INCOMING_MAGIC_T struct dialog
#define NTA_OUTGOING_MAGIC_T struct dialog
#define SU_ROOT_MAGIC_T struct sip_server

#include <sofia-sip/msg_addr.h>
#include <sofia-sip/nta.h>
#include <sofia-sip/nta_tport.h>
#include <sofia-sip/sip_header.h>
#include <sofia-sip/sip_status.h>
#include <sofia-sip/su_log.h>
#include <sofia-sip/tport.h>
#include <string.h>

#include "recorder/sip/transport.h"
#include "util/log.h"
#include "util/text.h"

#define METHODS "INVITE, ACK, BYE, CANCEL, OPTIONS, UPDATE, INFO"
#define BODIES                                                                                     \
    "application/sdp, application/rs-metadata+xml, application/rs-metadata, multipart/mixed"
#define BYE_TIME (2 * SECOND)
#define WARNING_TIME (60 * SECOND)

enum {
    MESSAGE_BYTES_MAX = 512 << 10,
    STEP_MILLISECONDS = 250
};

struct dialog {
    struct sip_server *server;
    struct dialog *next;
    struct session *session; /* NULL once it has ended, while our BYE is on its way */
    nta_leg_t *leg;
    nta_incoming_t *invite; /* until its ACK */
    nta_outgoing_t *bye;
    tport_t *connection; /* that the peer last used; NULL for UDP */
};

struct sip_server {
    const struct recorder_settings *settings;
    struct recorder_context *context;
    su_root_t *root;
    nta_agent_t *agent;
    nta_leg_t *leg; /* receives requests that belong to no dialog */
    char *addresses[2];
    struct dialog *dialogs;
    bool is_stopping;
    int64_t next_warning;
};

static void dialog_free(struct sip_server *server, struct dialog *dialog)
{
    struct dialog **link = &server->dialogs;
    while (*link != dialog)
        link = &(*link)->next;
    *link = dialog->next;
    if (dialog->invite)
        nta_incoming_destroy(dialog->invite);
    if (dialog->bye)
        nta_outgoing_destroy(dialog->bye);
    if (dialog->connection)
        tport_unref(dialog->connection);
    nta_leg_destroy(dialog->leg);
    free(dialog);
}

static int on_bye_answered(struct dialog *dialog, nta_outgoing_t *bye, const sip_t *sip)
{
    (void)sip;
    if (nta_outgoing_status(bye) >= 200)
        dialog_free(dialog->server, dialog);
    return 0;
}

static void hang_up(struct sip_server *server, struct dialog *dialog, const char *cause)
{
    if (!dialog->session)
        return;
    session_end(dialog->session, cause);
    dialog->session = NULL;
    bool is_connected = dialog->connection && !tport_is_closed(dialog->connection);
    dialog->bye =
        nta_outgoing_tcreate(dialog->leg, on_bye_answered, dialog, NULL, SIP_METHOD_BYE, NULL,
                             TAG_IF(is_connected, NTATAG_TPORT(dialog->connection)), TAG_END());
    if (!dialog->bye)
        dialog_free(server, dialog);
}

/* Recording continues even if the ACK never arrives. */
static int on_ack(struct dialog *dialog, nta_incoming_t *invite, const sip_t *sip)
{
    if (sip && sip->sip_request->rq_method == sip_method_cancel)
        return 0;
    nta_incoming_destroy(invite);
    dialog->invite = NULL;
    return 0;
}

static struct net_address peer_of(nta_incoming_t *incoming)
{
    msg_t *message = nta_incoming_getrequest(incoming);
    const su_addrinfo_t *info = msg_addrinfo(message);
    struct net_address peer = {.len = (socklen_t)info->ai_addrlen};
    memcpy(&peer.storage, info->ai_addr, info->ai_addrlen);
    msg_destroy(message);
    return peer;
}

/* Uses the raw headers, since Sofia-SIP sets aside any that it finds malformed. */
static void read_request(const sip_t *sip, struct siprec_request *request)
{
    struct buf head = {0};
    for (const msg_header_t *at = (const msg_header_t *)sip->sip_request;
         at && at != (const msg_header_t *)sip->sip_separator; at = at->sh_succ)
        if (at->sh_data)
            buf_add(&head, at->sh_data, at->sh_len);
    struct buf body = {0};
    for (const sip_payload_t *part = sip->sip_payload; part; part = part->pl_next)
        buf_add(&body, part->pl_data, part->pl_len);
    siprec_request_read(request, buf_text(&head), buf_text(&body), body.len);
    buf_free(&body);
    buf_free(&head);
}

static int refuse(nta_incoming_t *incoming, int status, const char *cause)
{
    char *warning = mem_format("399 i3recorder \"%.200s\"", cause);
    for (char *at = strchr(warning, '"') + 1; at[1]; at++)
        if (*at < ' ' || *at == '"' || *at == '\\')
            *at = '?';
    nta_incoming_treply(incoming, status, sip_status_phrase(status), SIPTAG_WARNING_STR(warning),
                        SIPTAG_ALLOW_STR(METHODS), TAG_END());
    free(warning);
    return status;
}

static char *contact_for(const struct sip_server *server, const tport_t *transport)
{
    const tp_name_t *name =
        tport_name(tport_is_secondary(transport) ? tport_parent(transport) : transport);
    const char *host = server->context->media_host;
    bool is_v6 = strchr(host, ':') != NULL;
    return mem_format("<sip:i3recorder@%s%s%s:%s;transport=%s>;+sip.srs", is_v6 ? "[" : "", host,
                      is_v6 ? "]" : "", name->tpn_port, name->tpn_proto);
}

/* We never refresh a session, so a timer is agreed only if the client will. */
static char *timer_for(const sip_t *sip)
{
    const sip_session_expires_t *timer = sip->sip_session_expires;
    if (!timer || text_same(timer->x_refresher, "uas") ||
        !(sip_has_feature(sip->sip_supported, "timer") ||
          sip_has_feature(sip->sip_require, "timer")))
        return NULL;
    return mem_format("%lu;refresher=uac", timer->x_delta);
}

static void accept_request(struct dialog *dialog, nta_incoming_t *incoming, const sip_t *sip,
                           bool has_offer)
{
    bool is_invite = sip->sip_request->rq_method == sip_method_invite;
    const char *sdp = is_invite || has_offer ? session_sdp(dialog->session) : NULL;
    tport_t *transport = nta_incoming_transport(dialog->server->agent, incoming, NULL);
    char *contact = contact_for(dialog->server, transport);
    char *timer = timer_for(sip);
    nta_leg_server_route(dialog->leg, sip->sip_record_route, sip->sip_contact);
    nta_incoming_treply(incoming, SIP_200_OK, SIPTAG_CONTACT_STR(contact),
                        SIPTAG_ALLOW_STR(METHODS), TAG_IF(timer, SIPTAG_SESSION_EXPIRES_STR(timer)),
                        TAG_IF(timer, SIPTAG_REQUIRE_STR("timer")),
                        TAG_IF(sdp, SIPTAG_CONTENT_TYPE_STR("application/sdp")),
                        TAG_IF(sdp, SIPTAG_PAYLOAD_STR(sdp)), TAG_END());
    if (dialog->connection)
        tport_unref(dialog->connection);
    dialog->connection = tport_is_reliable(transport) ? tport_ref(transport) : NULL;
    tport_unref(transport);
    free(timer);
    free(contact);
    if (!is_invite)
        return;
    if (dialog->invite)
        nta_incoming_destroy(dialog->invite);
    dialog->invite = incoming;
    nta_incoming_bind(incoming, on_ack, dialog);
}

/* Returns what a leg callback must: 0 if the transaction is kept, or else the status. */
static int handle_offer(struct dialog *dialog, nta_incoming_t *incoming, const sip_t *sip,
                        const struct siprec_request *request, struct error *err)
{
    enum offer_result result = session_handle_request(dialog->session, request, err);
    if (result != OFFER_ACCEPTED)
        return refuse(incoming, result == OFFER_INVALID ? 488 : 503, err->text);
    accept_request(dialog, incoming, sip, request->sdp_count != 0);
    return dialog->invite == incoming ? 0 : 200;
}

/* Handles ACK, OPTIONS, unknown peers and Require. Returns the status if it is done, or else 0. */
static int handle_common(struct sip_server *server, nta_incoming_t *incoming, const sip_t *sip)
{
    struct net_address peer = peer_of(incoming);
    sip_method_t method = sip->sip_request->rq_method;
    if (method == sip_method_ack)
        return 200;
    if (!rtp_receiver_admits(server->context->receiver, &peer)) {
        if (timestamp_monotonic() >= server->next_warning) {
            log_warning("%s is not in recorder.peers, so it is refused", net_format(&peer).text);
            server->next_warning = timestamp_monotonic() + WARNING_TIME;
        }
        return refuse(incoming, 403, "this address is not in recorder.peers");
    }
    sip_supported_t supported;
    sip_supported_init(&supported)->k_items = (msg_param_t[]){"siprec", "timer", NULL};
    int status = nta_check_required(incoming, sip, &supported, TAG_END());
    if (status || method != sip_method_options)
        return status;
    if (server->is_stopping)
        return refuse(incoming, 503, "the recorder is stopping");
    nta_incoming_treply(incoming, SIP_200_OK, SIPTAG_ALLOW_STR(METHODS), SIPTAG_ACCEPT_STR(BODIES),
                        SIPTAG_SUPPORTED(&supported), TAG_END());
    return 200;
}

static int on_dialog_request(void *arg, nta_leg_t *leg, nta_incoming_t *incoming, const sip_t *sip)
{
    (void)leg;
    struct dialog *dialog = arg;
    sip_method_t method = sip->sip_request->rq_method;
    int status = handle_common(dialog->server, incoming, sip);
    if (status == 200 && dialog->session && method == sip_method_options)
        session_handle_metadata(dialog->session, &(struct siprec_request){0}); /* a keep-alive */
    if (status || !dialog->session)
        return status ? status : method == sip_method_bye ? 200 : 481;
    struct siprec_request request;
    struct error err;
    read_request(sip, &request);
    if (method == sip_method_invite || method == sip_method_update) {
        status = handle_offer(dialog, incoming, sip, &request, &err);
    } else if (method == sip_method_bye || method == sip_method_info) {
        session_handle_metadata(dialog->session, &request);
        status = 200;
    } else {
        status = refuse(incoming, 405, "this is a recording server");
    }
    siprec_request_free(&request);
    if (method == sip_method_bye) {
        session_end(dialog->session, "the client ended the session");
        dialog_free(dialog->server, dialog);
    }
    return status;
}

static int begin_dialog(struct sip_server *server, nta_incoming_t *incoming, const sip_t *sip,
                        const struct siprec_request *request)
{
    struct net_address peer = peer_of(incoming);
    struct error err;
    struct session *session = session_begin(server->context, request, sip->sip_call_id->i_id,
                                            net_format(&peer).text, &err);
    if (!session) {
        log_error("a call cannot be recorded: %s", err.text);
        return refuse(incoming, 503, err.text);
    }
    struct dialog *dialog = mem_alloc(sizeof *dialog);
    *dialog = (struct dialog){server, server->dialogs, session, .leg = NULL};
    server->dialogs = dialog;
    dialog->leg =
        nta_leg_tcreate(server->agent, on_dialog_request, dialog, SIPTAG_CALL_ID(sip->sip_call_id),
                        SIPTAG_FROM(sip->sip_to), SIPTAG_TO(sip->sip_from),
                        NTATAG_REMOTE_CSEQ(sip->sip_cseq->cs_seq), TAG_END());
    int status = 500;
    error_set(&err, "its dialog cannot be made");
    if (dialog->leg && nta_incoming_tag(incoming, nta_leg_tag(dialog->leg, NULL)))
        status = handle_offer(dialog, incoming, sip, request, &err);
    if (status) {
        error_set(&err, "the session was refused: %s", err.text);
        session_end(session, err.text);
        dialog_free(server, dialog);
    }
    return status;
}

static int on_request(void *arg, nta_leg_t *leg, nta_incoming_t *incoming, const sip_t *sip)
{
    (void)leg;
    struct sip_server *server = arg;
    sip_method_t method = sip->sip_request->rq_method;
    int status = handle_common(server, incoming, sip);
    if (status)
        return status;
    if (sip->sip_to->a_tag || method == sip_method_bye || method == sip_method_cancel ||
        method == sip_method_update || method == sip_method_info)
        return 481;
    if (method != sip_method_invite)
        return refuse(incoming, 405, "this is a recording server");
    if (server->is_stopping)
        return refuse(incoming, 503, "the recorder is stopping");
    struct siprec_request request;
    read_request(sip, &request);
    status = begin_dialog(server, incoming, sip, &request);
    siprec_request_free(&request);
    return status;
}

struct sip_server *sip_server_open(const struct settings *settings,
                                   struct recorder_context *context, const char *temp_dir,
                                   struct error *err)
{
    struct sip_server *server = mem_alloc(sizeof *server);
    server->settings = &settings->recorder;
    server->context = context;
    su_init();
    su_log_soft_set_level(su_log_default, 0); /* it would log every stray packet */
    server->root = mem_check(su_root_create(server));
    server->agent = mem_check(
        nta_agent_create(server->root, (const url_string_t *)SIP_NONE, NULL, NULL, NTATAG_UA(1),
                         NTATAG_SIPFLAGS(MSG_DO_EXTRACT_COPY),
                         NTATAG_BAD_REQ_MASK(sip_mask_request), NTATAG_MAXSIZE(MESSAGE_BYTES_MAX),
                         NTATAG_SERVER_RPORT(2), NTATAG_CANCEL_487(0), TAG_END()));
    server->leg = mem_check(
        nta_leg_tcreate(server->agent, on_request, server, NTATAG_NO_DIALOG(1), TAG_END()));
    if ((server->addresses[0] = sip_transport_plain(server->agent, settings, err)) &&
        (!settings->recorder.sips_listen ||
         (server->addresses[1] = sip_transport_secure(server->agent, settings, temp_dir, err))))
        return server;
    sip_server_free(server);
    return NULL;
}

const char *sip_server_address(const struct sip_server *server, bool is_secure)
{
    return server->addresses[is_secure];
}

static int on_stop(struct sip_server *server, su_wait_t *wait, su_wakeup_arg_t *arg)
{
    (void)wait;
    (void)arg;
    server->is_stopping = true;
    return 0;
}

/* A client that has vanished must not hold its ports, or delay its end events, for ever. */
static void end_silent_sessions(struct sip_server *server)
{
    for (struct dialog *dialog = server->dialogs, *next; dialog; dialog = next) {
        next = dialog->next;
        if (dialog->session && timestamp_monotonic() - session_last_activity(dialog->session) >
                                   server->settings->silence)
            hang_up(server, dialog, "nothing came for recorder.silence_seconds");
    }
}

void sip_server_run(struct sip_server *server, int stop_fd)
{
    su_wait_t wait = SU_WAIT_INIT;
    su_wait_create(&wait, stop_fd, SU_WAIT_IN);
    int index = su_root_register(server->root, &wait, on_stop, NULL, 0);
    for (int64_t next_check = 0; !server->is_stopping;) {
        su_root_step(server->root, STEP_MILLISECONDS);
        if (timestamp_monotonic() >= next_check) {
            end_silent_sessions(server);
            next_check = timestamp_monotonic() + SECOND;
        }
    }
    su_root_deregister(server->root, index);
}

void sip_server_hang_up(struct sip_server *server)
{
    for (struct dialog *dialog = server->dialogs, *next; dialog; dialog = next) {
        next = dialog->next;
        hang_up(server, dialog, "the recorder was stopped");
    }
    for (int64_t until = timestamp_monotonic() + BYE_TIME;
         server->dialogs && timestamp_monotonic() < until;)
        su_root_step(server->root, STEP_MILLISECONDS);
}

void sip_server_free(struct sip_server *server)
{
    if (!server)
        return;
    while (server->dialogs)
        dialog_free(server, server->dialogs);
    nta_leg_destroy(server->leg);
    nta_agent_destroy(server->agent);
    su_root_destroy(server->root);
    su_deinit();
    free(server->addresses[0]);
    free(server->addresses[1]);
    free(server);
}
