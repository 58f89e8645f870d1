/* The HTTP server. A request that waits for its answer holds no thread. */
#ifndef HTTP_HTTP_H
#define HTTP_HTTP_H

#include "config/settings.h"
#include "store/query/access_log.h"
#include "store/users/cache.h"
#include "util/buf.h"
#include "util/hash.h"
#include "util/net.h"

struct http;
struct http_request;

/* Why the server itself turns a request away. */
struct http_refusal {
    unsigned status; /* 401, 403, 413 or 503 */
    const char *cause;
    uint64_t length;         /* of a body that is too large */
    const struct hash *hash; /* of that body; NULL if it was refused before it was read */
};

/* Whom a route is for. An admin may use every route. */
enum http_role {
    FOR_ADMIN,
    FOR_LOG,
    FOR_READ,
    FOR_LOG_OR_READ, /* the handler calls http_require, once it knows what is wanted */
    FOR_MONITOR,     /* as FOR_READ, but while the database is away the last known users count */
    FOR_ANYONE,
};

/*
 * A handler runs on one of the server's threads and must not block. It owns the request until it,
 * or any thread that it hands the request to, has called http_reply or http_stream_end.
 */
struct http_route {
    const char *method; /* GET takes HEAD too */
    const char *path;   /* a * stands for any text but none; the first route that fits is taken */
    enum http_role role;
    void (*handle)(void *arg, struct http_request *request);
    /* Answers in the route's own format. NULL gives JSON. */
    void (*refuse)(void *arg, struct http_request *request, const struct http_refusal *refusal);
};

/*
 * Binds service.listen and loads the certificates. Long replies spill into `spill_folder`. What is
 * given to any of these must outlive the server.
 */
struct http *http_open(const struct settings *settings, const char *spill_folder,
                       struct error *err);
void http_add_routes(struct http *http, const struct http_route *routes, size_t count, void *arg);
MUST_CHECK bool http_start(struct http *http, struct user_cache *lease,
                           const struct access_logger *access_logger, struct error *err);
struct net_text http_address(const struct http *http);

/* Loads the certificates again, if there are any, and logs how that went. */
void http_reload(struct http *http);

/* How many replies have had this status, from 400 to 599, since the start. For any thread. */
uint64_t http_refusal_count(const struct http *http, unsigned status);

/* Takes no more connections, and gives the requests under way until `deadline` to finish. */
void http_drain(struct http *http, int64_t deadline);

/* Every handler must have answered by now. Takes NULL. */
void http_free(struct http *http);

/* Only within the handler's own call. What is absent is NULL. */
const char *http_header(const struct http_request *request, const char *name);
const char *http_argument(const struct http_request *request, const char *name);
char *http_base_url(const struct http_request *request); /* as the client sees us; to be freed */

/* Until the request is answered. */
const char *http_path_part(const struct http_request *request); /* what the * stood for */
const char *http_peer(const struct http_request *request);
struct buf *http_body(struct http_request *request); /* the caller may take it */

/*
 * Also until the request is answered. An open service has one caller, an admin named "anonymous".
 * NULL on a route that is FOR_ANYONE, and for a request that is refused before its caller is known.
 */
const struct user *http_caller(const struct http_request *request);
bool http_caller_may(const struct http_request *request, enum http_role role);

/* The same for a known caller, but a no goes on record and sets the cause for a 403. */
MUST_CHECK bool http_require(const struct http_request *request, enum http_role role,
                             struct error *cause);

/*
 * Within the handler's own call, and before the reply. A browser keeps the request's Bearer token
 * in a cookie until it closes. False if the request has no user's token.
 */
MUST_CHECK bool http_set_cookie(struct http_request *request);
void http_clear_cookie(struct http_request *request);
bool http_has_cookie(const struct http_request *request);

/* Puts a refusal on record, at a rate that no caller can raise. The cause is kept, and no more. */
void http_note_failure(const struct http_request *request, unsigned status, const char *cause);

/* The caller, as the queries of the store want it. `means` names the operation or the route. */
struct viewer http_viewer(const struct http_request *request, const char *operation);

/* For a reply that goes on and on. Nothing should be sent unless the caller is current. */
enum http_caller_status {
    CALLER_CURRENT,
    CALLER_UNCONFIRMED, /* the database has not answered lately */
    CALLER_REMOVED
};
enum http_caller_status http_caller_status(const struct http_request *request);

/* Before the reply begins. It takes the place of the server's own header of that name. */
void http_add_header(struct http_request *request, const char *name, const char *value);

/* Takes `body`, leaving it empty. A 503 gets a Retry-After, and a 401 its challenges. */
void http_reply(struct http_request *request, unsigned status, const char *type, struct buf *body);
void http_reply_error(struct http_request *request, unsigned status, const char *cause); /* JSON */

/* A 200 whose body is the first `size` bytes of a file. Takes the file, leaving -1. */
void http_reply_file(struct http_request *request, const char *type, int *fd, uint64_t size);

/* A body that is made as the client takes it. */
struct http_source {
    uint64_t size;
    ssize_t (*read)(void *arg, uint64_t position, char *out, size_t max); /* 1 to `max`, or -1 */
    void (*close)(void *arg);
    void *arg;
};

/* A 200, or what the request's Range calls for. Only within the handler's own call. */
void http_reply_source(struct http_request *request, const char *type, struct http_source source);

/* A 200 whose body follows in pieces. */
void http_stream_begin(struct http_request *request, const char *type);

/* Never blocks: what the client is slow to read waits in a file. False once the reply is lost. */
bool http_stream_write(struct http_request *request, const void *bytes, size_t len);

/* How many bytes the client has yet to read, or -1 once the reply is lost. */
int64_t http_stream_backlog(struct http_request *request);
void http_stream_end(struct http_request *request);

/* In place of http_stream_end: breaks the connection, so that no client takes the reply as whole.
 */
void http_stream_abort(struct http_request *request);

#endif
