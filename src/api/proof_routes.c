#include "api/proof_routes.h"

#include "store/query/proof.h"

#define PEM_TYPE "application/x-pem-file"

/* A request that waits for the writer or the pool. */
struct proof_request {
    const struct api *api;
    struct http_request *request;
    bool wants_all_keys;
};

static struct proof_request *proof_request_new(const struct api *api, struct http_request *request,
                                               bool wants_all_keys)
{
    struct proof_request *pending = mem_alloc(sizeof *pending);
    *pending = (struct proof_request){api, request, wants_all_keys};
    return pending;
}

/* While the database is unavailable, the keys that this node knows are still valid. */
static void answer_keys(void *arg, enum write_result result, const char *why)
{
    struct proof_request *pending = arg;
    const struct keyring *ring = ledger_store_keys(pending->api->ledger);
    const char *id = http_path_part(pending->request);
    const struct key *key = id && *id ? keyring_find(ring, id) : ring->keys[0];
    struct buf pem = {0};
    (void)result;
    (void)why;
    if (pending->wants_all_keys)
        keyring_public_pem(ring, &pem);
    else if (key)
        key_public_pem(key, &pem);
    if (pem.len)
        http_reply(pending->request, 200, PEM_TYPE, &pem);
    else
        http_reply_error(pending->request, 404, "no such key");
    free(pending);
}

/* The empty group makes this node learn of a rotation that a command has just committed. */
static void fetch_keys(const struct api *api, struct http_request *request, bool wants_all)
{
    writer_submit(api->writer, &(struct group){0}, answer_keys,
                  proof_request_new(api, request, wants_all));
}

static void on_key(void *api, struct http_request *request)
{
    fetch_keys(api, request, false);
}

static void on_keys(void *api, struct http_request *request)
{
    fetch_keys(api, request, true);
}

/* While the database is unavailable, the last checkpoint that this node saw is still valid. */
static void answer_checkpoint(void *arg, enum write_result result, const char *why)
{
    struct proof_request *pending = arg;
    struct buf body = {0};
    char *note = ledger_store_checkpoint(pending->api->ledger);
    (void)result;
    (void)why;
    buf_puts(&body, note);
    http_reply(pending->request, 200, "text/plain; charset=utf-8", &body);
    free(note);
    free(pending);
}

static void on_checkpoint(void *api, struct http_request *request)
{
    writer_submit(((struct api *)api)->writer, &(struct group){0}, answer_checkpoint,
                  proof_request_new(api, request, false));
}

static void answer_proof(void *arg, struct db *db)
{
    struct proof_request *pending = arg;
    struct http_request *request = pending->request;
    struct proof proof;
    struct error err;
    enum query_result result = proof_find(db, pending->api->ledger, http_caller(request),
                                          http_path_part(request), &proof, &err);
    if (result == QUERY_DONE)
        api_reply_json(request, 200, proof_describe(&proof));
    else if (result == QUERY_UNKNOWN_ID)
        http_reply_error(request, 404, "no such log id");
    else
        http_reply_error(request, result == QUERY_UNAVAILABLE ? 503 : 500, err.text);
    proof_free(&proof);
    free(pending);
}

static void find_proof(void *arg, enum write_result result, const char *why)
{
    struct proof_request *pending = arg;
    struct error err;
    (void)result;
    (void)why;
    if (pool_submit(pending->api->pool, answer_proof, pending, &err))
        return;
    http_reply_error(pending->request, 503, err.text);
    free(pending);
}

/* The empty group brings this node's checkpoint and keys up to date. */
static void on_proof(void *arg, struct http_request *request)
{
    const struct api *api = arg;
    writer_submit(api->writer, &(struct group){0}, find_proof,
                  proof_request_new(api, request, false));
}

void proof_routes_add(struct api *api, struct http *http)
{
    static const struct http_route routes[] = {
        {"GET", "/api/checkpoint", FOR_ANYONE, on_checkpoint, NULL},
        {"GET", "/api/key", FOR_ANYONE, on_key, NULL},
        {"GET", "/api/keys", FOR_ANYONE, on_keys, NULL},
        {"GET", "/api/keys/*", FOR_ANYONE, on_key, NULL},
        {"GET", "/api/events/*/proof", FOR_READ, on_proof, NULL},
    };
    http_add_routes(http, routes, COUNT_OF(routes), api);
}
