#include "recorder/sip/invite_watch.h"

#include <sofia-sip/msg_mclass.h>
#include <sofia-sip/sip_header.h>
#include <sofia-sip/sip_parser.h>
#include <sofia-sip/sip_util.h>
#include <string.h>

#include "recorder/sip/message.h"
#include "util/text.h"

#define BODY_TIME (32 * SECOND) /* after which the client has given up: RFC 3261's timer B */

enum {
    RECENT_MAX = 8192 /* more INVITEs than come in the time for which one is retransmitted */
};

struct watched_invite {
    msg_t *message;
    int64_t arrival;
};

struct invite_watch {
    const struct recorder_context *context;
    msg_mclass_t *parser;
    struct watched_invite *invites;
    size_t count;
    struct hash recent[RECENT_MAX]; /* the transactions that are accounted for, in a ring */
    size_t recent_count;
};

static struct invite_watch *the_watch; /* the parser's callback has no argument for it */

static struct watched_invite *find(struct invite_watch *watch, const sip_t *sip)
{
    for (size_t i = 0; i < watch->count; i++)
        if (sip_object(watch->invites[i].message) == sip)
            return &watch->invites[i];
    return NULL;
}

/* The parser calls it once the headers are read, and again as more of the body arrives. */
static issize_t extract_body(msg_t *message, msg_pub_t *object, char bytes[], isize_t len,
                             int is_end)
{
    struct invite_watch *watch = the_watch;
    const sip_t *sip = sip_object(message);
    struct net_address peer = sip_message_peer(message);
    if (sip->sip_request && sip->sip_request->rq_method == sip_method_invite &&
        rtp_receiver_admits(watch->context->receiver, &peer) && !find(watch, sip))
        *MEM_PUSH(watch->invites, watch->count) =
            (struct watched_invite){msg_ref_create(message), timestamp_monotonic()};
    return sip_default_mclass()->mc_extract_body(message, object, bytes, len, is_end);
}

struct invite_watch *invite_watch_new(const struct recorder_context *context)
{
    struct invite_watch *watch = the_watch = mem_alloc(sizeof *watch);
    watch->context = context;
    watch->parser = mem_check(msg_mclass_clone(sip_default_mclass(), 0, msg_mclass_copy));
    watch->parser->mc_extract_body = extract_body;
    return watch;
}

void invite_watch_free(struct invite_watch *watch)
{
    for (size_t i = 0; i < watch->count; i++)
        msg_destroy(watch->invites[i].message);
    free(watch->invites);
    free(watch->parser);
    free(watch);
    the_watch = NULL;
}

const msg_mclass_t *invite_watch_parser(const struct invite_watch *watch)
{
    return watch->parser;
}

static struct hash transaction_of(const sip_t *sip)
{
    const char *branch = sip->sip_via ? sip->sip_via->v_branch : NULL;
    char *text = mem_format("%s %u %s", sip->sip_call_id ? sip->sip_call_id->i_id : "",
                            sip->sip_cseq ? sip->sip_cseq->cs_seq : 0, branch ? branch : "");
    struct hash hash = hash_sha256(text, strlen(text));
    free(text);
    return hash;
}

static bool is_recent(const struct invite_watch *watch, struct hash transaction)
{
    for (size_t i = 0; i < watch->recent_count && i < RECENT_MAX; i++)
        if (memcmp(&watch->recent[i], &transaction, sizeof transaction) == 0)
            return true;
    return false;
}

static msg_t *take(struct invite_watch *watch, struct watched_invite *invite)
{
    msg_t *message = invite->message;
    memmove(invite, invite + 1,
            (size_t)(watch->invites + --watch->count - invite) * sizeof *invite);
    return message;
}

void invite_watch_handled(struct invite_watch *watch, const sip_t *sip)
{
    struct watched_invite *invite = find(watch, sip);
    if (!invite)
        return;
    watch->recent[watch->recent_count++ % RECENT_MAX] = transaction_of(sip);
    msg_destroy(take(watch, invite));
}

static const char *missing_header(const sip_t *sip)
{
    return !sip->sip_via       ? "Via"
           : !sip->sip_from    ? "From"
           : !sip->sip_to      ? "To"
           : !sip->sip_call_id ? "Call-ID"
           : !sip->sip_cseq    ? "CSeq"
                               : NULL;
}

/* Repeats the checks of Sofia-SIP's transaction layer, in its order. */
static void explain(msg_t *message, struct error *reason)
{
    const sip_t *sip = sip_object(message);
    const char *header = missing_header(sip);
    bool is_malformed = (msg_extract_errors(message) & sip_mask_request) || msg_has_error(message);
    if (!header && is_malformed && sip->sip_error)
        header = sip->sip_error->er_name ? sip->sip_error->er_name
                                         : sip->sip_error->er_common->h_class->hc_name;
    if (sip->sip_flags & MSG_FLG_TOOLARGE)
        error_set(reason, "the INVITE was refused with 413: it is too large");
    else if (header)
        error_set(reason,
                  "the INVITE was refused with 400: its %.40s header is missing or malformed",
                  header);
    else if (!msg_is_complete(message) || sip->sip_flags & MSG_FLG_TRUNC)
        error_set(reason, "the INVITE was not taken: its body is shorter than its Content-Length");
    else if (is_malformed || sip_sanity_check(sip) < 0)
        error_set(reason, "the INVITE was refused with 400: it is malformed");
    else if (!text_same(sip->sip_request->rq_version, "SIP/2.0"))
        error_set(reason, "the INVITE was refused with 505: it is not SIP/2.0");
    else
        error_set(reason,
                  "the INVITE was not taken: its CSeq is out of order, or its Via names another "
                  "transport");
}

static bool is_finished(const struct watched_invite *invite)
{
    return sip_object(invite->message)->sip_flags &
               (MSG_FLG_COMPLETE | MSG_FLG_ERROR | MSG_FLG_TOOLARGE) ||
           timestamp_monotonic() - invite->arrival > BODY_TIME;
}

msg_t *invite_watch_next(struct invite_watch *watch, struct error *reason)
{
    for (size_t i = 0; i < watch->count;) {
        if (!is_finished(&watch->invites[i])) {
            i++;
            continue;
        }
        msg_t *message = take(watch, &watch->invites[i]);
        struct hash transaction = transaction_of(sip_object(message));
        if (!is_recent(watch, transaction)) {
            watch->recent[watch->recent_count++ % RECENT_MAX] = transaction;
            explain(message, reason);
            return message;
        }
        msg_destroy(message);
    }
    return NULL;
}
