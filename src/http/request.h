/* What the parts of src/http share about a request. */
#ifndef HTTP_REQUEST_H
#define HTTP_REQUEST_H

#include <microhttpd.h>
#include <pthread.h>
#include <stdatomic.h>

#include "http/http.h"
#include "http/output_buffer.h"

struct http_request {
    /* These are the server thread's, and the handler's while it owns the request. */
    struct MHD_Connection *connection;
    const struct http_route *route;
    void *route_arg;
    char *path_part;
    struct net_text peer;
    const struct auth *gate;
    struct tls_link *tls; /* NULL without TLS */
    struct users *users;  /* that hold the caller */
    const struct user *caller;
    int64_t waited_from; /* when it began to wait for the lease on the users, or 0 */
    char *lease_failure; /* why that wait was in vain */
    bool is_past_headers;
    struct buf body;
    uint64_t received;
    size_t charged;               /* to the server's budget for bodies */
    struct hash_stream *overflow; /* hashes a body that has passed the limit */
    bool is_over_budget;
    bool is_handed_over;
    bool must_close;
    struct strlist headers;    /* of the reply: a name, then its value */
    char allowed_methods[48];  /* for a 405 */
    struct http_source source; /* of the reply, if it has a `read` */
    uint64_t source_first, source_length;

    atomic_int owners; /* libmicrohttpd, and a handler that has not finished its answer */

    pthread_mutex_t lock; /* guards the rest */
    bool is_suspended;
    bool is_lost;
    unsigned status; /* 0 until there is an answer */
    char *type;
    struct buf reply;
    bool is_stream, has_ended;
    struct output_buffer backlog;
};

NEVER_NULL struct http_request *request_new(struct MHD_Connection *connection, struct net_text peer,
                                            const char *spill_folder);

/* Gives libmicrohttpd the answer, or suspends the connection until there is one. */
enum MHD_Result request_answer(struct http_request *request);

/* Suspends the connection, within a call from libmicrohttpd, until any thread wakes it. */
void request_sleep(struct http_request *request);
void request_wake(struct http_request *request);

/* For when libmicrohttpd has finished with it. Gives the status of its answer, or 0. */
unsigned request_complete(struct http_request *request);

#endif
