#include "rest/ingest.h"

#include <string.h>

#include "event/parse/jws_reader.h"
#include "http/ingest.h"
#include "rest/context.h"
#include "rest/jws_verifier.h"
#include "rest/response.h"
#include "rest/x5u_fetch.h"

/* An event on its way in. */
struct post {
    const struct rest *rest;
    struct http_request *request;
    struct entry entry; /* this and the JWS, until it goes to the writer */
    struct jws jws;
    char *log_id;
    unsigned status;
    struct error cause; /* of any status but 201 */
};

static struct post *post_new(const struct rest *rest, struct http_request *request)
{
    struct post *post = mem_alloc(sizeof *post);
    post->rest = rest;
    post->request = request;
    post->status = STATUS_CREATED;
    return post;
}

static void post_free(struct post *post)
{
    free(post->log_id);
    free(post);
}

static void on_written(void *arg, enum write_result result, const char *why)
{
    struct post *post = arg;
    if (result == WRITE_STORED) {
        json_t *body = mem_check(json_object());
        json_write_set(body, "logEventId", post->log_id);
        json_write_set(body, "error", post->status == STATUS_CREATED ? NULL : post->cause.text);
        rest_response_json(post->request, post->status, body);
    } else {
        error_set(&post->cause, "%s; the event %s", why,
                  result == WRITE_UNKNOWN ? "may or may not be stored" : "is not stored");
        http_reply_error(post->request,
                         result == WRITE_REJECTED ? STATUS_OTHER_ERROR : STATUS_TRY_AGAIN,
                         post->cause.text);
    }
    post_free(post);
}

static void store(struct post *post)
{
    struct group group = {0};
    post->log_id = id_for_rest(post->entry.record.log_id);
    jws_free(&post->jws);
    group_add(&group, &post->entry);
    writer_submit(post->rest->access_logger.writer, &group, on_written, post);
}

/* The verdict adds only a note to the event, and no note is stored, so it is not read again. */
static void seal_and_store(struct post *post, const struct jws_check_result *judgement)
{
    struct context context = post->entry.record.context;
    context.signature = signature_verdict_name(judgement->verdict);
    context.signer = *judgement->signer ? judgement->signer : NULL;
    record_set_context(&post->entry.record, &context);
    if (judgement->verdict != VERDICT_VALID) {
        post->status = STATUS_BAD_SIGNATURE;
        error_set(&post->cause, "the event is stored, but its signature did not verify: %s",
                  judgement->cause.text);
    }
    store(post);
}

static void judge(void *arg, const struct buf *fetched, const char *why_not)
{
    struct post *post = arg;
    struct jws_check_result judgement = {.verdict = VERDICT_NOT_FETCHED};
    if (why_not)
        error_set(&judgement.cause, "x5u was not fetched: %s", why_not);
    else
        jws_verifier_check(post->rest->trust, &post->jws, &post->entry, fetched, &judgement);
    seal_and_store(post, &judgement);
}

static void verify_and_store(struct post *post)
{
    const char *url = jws_verifier_url(&post->jws);
    if (!post->rest->trust || strcmp(jws_algorithm(&post->jws), "none") == 0)
        store(post);
    else if (url)
        x5u_fetch(post->rest->x5u, url, jws_verifier_thumbprint(&post->jws), judge, post);
    else
        judge(post, NULL, NULL);
}

static unsigned judge_breaches(const struct strlist *notes, size_t count, struct error *cause)
{
    for (size_t i = 0; i < count; i++)
        error_set(cause, "%s%s %s", i ? cause->text : "rest.validation is strict",
                  i ? ";" : ", and", notes->items[i]);
    return count ? INGEST_BAD_EVENT : 0;
}

/* Gives the status of a refusal, or 0. */
static unsigned read_event(struct post *post)
{
    const struct settings *settings = post->rest->settings;
    struct entry *entry = &post->entry;
    struct error *cause = &post->cause;
    size_t breaches;
    if (!jws_parse(&entry->record, &post->jws, cause)) {
        http_ingest_explain_encoding(post->request, cause);
        return INGEST_BAD_EVENT;
    }
    const char *algorithm = jws_algorithm(&post->jws);
    if (strcmp(algorithm, "EdDSA") != 0 && strcmp(algorithm, "none") != 0) {
        error_set(cause, "alg is \"%.40s\", and only EdDSA and none are accepted", algorithm);
        return STATUS_BAD_ALGORITHM;
    }
    if (!jws_reader_read_parsed(&entry->record, &post->jws, &entry->event, &breaches, cause) ||
        (http_ingest_assume_offset(settings, entry) &&
         !jws_reader_read_parsed(&entry->record, &post->jws, &entry->event, &breaches, cause)))
        return INGEST_BAD_EVENT;
    /* Policy comes first, since what it refuses must not be kept. */
    unsigned status = http_ingest_check_extensions(settings, &entry->event, cause);
    if (status || !settings->rest_is_strict)
        return status;
    return judge_breaches(&entry->event.notes, breaches, cause);
}

static void end_refusal(void *arg, const char *cause)
{
    struct post *post = arg;
    http_reply_error(post->request, post->status, cause);
    post_free(post);
}

void rest_ingest_event(void *rest, struct http_request *request)
{
    struct post *post = post_new(rest, request);
    http_ingest_record(request, post->rest->access_logger.author, FORMAT_JWS, &post->entry.record);
    unsigned status = read_event(post);
    if (!status) {
        verify_and_store(post);
        return;
    }
    /* The post may be gone before http_ingest_refuse returns. */
    struct entry entry = post->entry;
    struct error cause = post->cause;
    post->status = status;
    jws_free(&post->jws);
    http_ingest_refuse(request, post->rest->access_logger,
                       (struct http_ingest_refusal){status, cause.text, &entry.record, NULL},
                       end_refusal, post);
    entry_free(&entry);
}

void rest_ingest_refusal(void *rest, struct http_request *request,
                         const struct http_refusal *refusal)
{
    if (refusal->length == 0) {
        http_reply_error(request, refusal->status, refusal->cause);
        return;
    }
    struct post *post = post_new(rest, request);
    post->status = INGEST_TOO_BIG;
    http_ingest_refuse(request, post->rest->access_logger,
                       (struct http_ingest_refusal){INGEST_TOO_BIG, refusal->cause, NULL, refusal},
                       end_refusal, post);
}
