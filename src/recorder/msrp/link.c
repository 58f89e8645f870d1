#include "recorder/msrp/link.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "util/strlist.h"
#include "util/text.h"
#include "util/timestamp.h"

#define SETUP_TIME (10 * SECOND)

enum {
    READ_BYTES = 16384, /* a whole TLS record, so that OpenSSL keeps none back from poll */
    READS_MAX = 16
};

/* MSRP's certificates are often self-signed. The SDP names the right one: see link_contradicts. */
static int accept_any_chain(X509_STORE_CTX *store, void *arg)
{
    (void)store;
    (void)arg;
    return 1;
}

static bool load_pair(SSL_CTX *context, const char *certificate, const char *key, struct error *err)
{
    SSL_CTX_set_default_passwd_cb_userdata(context, "");
    return (SSL_CTX_use_certificate_chain_file(context, certificate) == 1 &&
            SSL_CTX_use_PrivateKey_file(context, key, SSL_FILETYPE_PEM) == 1 &&
            SSL_CTX_check_private_key(context) == 1) ||
           FAIL(err, "%s and %s are not a certificate and its key", certificate, key);
}

static bool choose_peers(SSL_CTX *context, const char *authority, struct error *err)
{
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER | (authority ? SSL_VERIFY_FAIL_IF_NO_PEER_CERT : 0),
                       NULL);
    if (!authority)
        SSL_CTX_set_cert_verify_callback(context, accept_any_chain, NULL);
    return !authority || SSL_CTX_load_verify_file(context, authority) == 1 ||
           FAIL(err, "%s holds no certificate", authority);
}

SSL_CTX *link_context_new(const char *certificate, const char *key, const char *authority,
                          struct error *err)
{
    SSL_CTX *context = mem_check(SSL_CTX_new(TLS_method()));
    SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_TICKET);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_num_tickets(context, 0);
    SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
    if (load_pair(context, certificate, key ? key : certificate, err) &&
        choose_peers(context, authority, err))
        return context;
    ERR_clear_error();
    SSL_CTX_free(context);
    return NULL;
}

void link_context_free(SSL_CTX *context)
{
    SSL_CTX_free(context);
}

static void add_digest(const X509 *certificate, const EVP_MD *algorithm, struct buf *out)
{
    unsigned char digest[EVP_MAX_MD_SIZE];
    unsigned len = 0;
    X509_digest(certificate, algorithm, digest, &len);
    for (unsigned i = 0; i < len; i++)
        buf_printf(out, "%s%02X", i ? ":" : "", digest[i]);
}

void link_add_fingerprint(SSL_CTX *context, struct buf *out)
{
    buf_puts(out, "SHA-256 ");
    add_digest(SSL_CTX_get0_certificate(context), EVP_sha256(), out);
}

bool link_contradicts(const struct link *link, const char *fingerprint)
{
    const X509 *certificate = link->tls ? SSL_get0_peer_certificate(link->tls) : NULL;
    struct strlist words = {0};
    struct buf digest = {0};
    strlist_add_words(&words, certificate && fingerprint ? fingerprint : "");
    EVP_MD *algorithm = words.count == 2 ? EVP_MD_fetch(NULL, words.items[0], NULL) : NULL;
    if (algorithm)
        add_digest(certificate, algorithm, &digest);
    bool differs = algorithm && !text_same(buf_text(&digest), words.items[1]);
    EVP_MD_free(algorithm);
    buf_free(&digest);
    strlist_free(&words);
    return differs;
}

static bool wait_for(const struct link *link, short events, int64_t deadline)
{
    int64_t left = (deadline - timestamp_monotonic()) / MILLISECOND;
    return left > 0 && poll(&(struct pollfd){link->fd, events, 0}, 1, (int)left) > 0;
}

bool link_connect(struct link *link, const struct net_address *peer, struct error *err)
{
    int cause = connect(link->fd, (const struct sockaddr *)&peer->storage, peer->len) ? errno : 0;
    if (cause == EINPROGRESS) {
        cause = ETIMEDOUT;
        if (wait_for(link, POLLOUT, timestamp_monotonic() + SETUP_TIME))
            getsockopt(link->fd, SOL_SOCKET, SO_ERROR, &cause, &(socklen_t){sizeof cause});
    }
    return !cause || FAIL(err, "cannot connect to %s: %s", net_format(peer).text, strerror(cause));
}

bool link_start_tls(struct link *link, SSL_CTX *context, bool is_client, struct error *err)
{
    int64_t deadline = timestamp_monotonic() + SETUP_TIME;
    link->tls = mem_check(SSL_new(context));
    SSL_set_fd(link->tls, link->fd);
    for (int result; (result = is_client ? SSL_connect(link->tls) : SSL_accept(link->tls)) != 1;) {
        int need = SSL_get_error(link->tls, result);
        if (need != SSL_ERROR_WANT_READ && need != SSL_ERROR_WANT_WRITE) {
            const char *cause = ERR_reason_error_string(ERR_get_error());
            return FAIL(err, "the TLS handshake failed: %s", cause ? cause : "the peer hung up");
        }
        if (!wait_for(link, need == SSL_ERROR_WANT_READ ? POLLIN : POLLOUT, deadline))
            return FAIL(err, "the TLS handshake took too long");
    }
    return true;
}

/* Whether a read or a write that moved nothing only has to wait. */
static bool must_wait(const struct link *link, ssize_t result)
{
    if (!link->tls)
        return result < 0 && (errno == EAGAIN || errno == EINTR);
    int need = SSL_get_error(link->tls, (int)result);
    return need == SSL_ERROR_WANT_READ || need == SSL_ERROR_WANT_WRITE;
}

bool link_read(struct link *link, struct buf *in)
{
    char bytes[READ_BYTES];
    for (int i = 0; i < READS_MAX; i++) {
        ERR_clear_error();
        ssize_t got = link->tls ? SSL_read(link->tls, bytes, sizeof bytes)
                                : recv(link->fd, bytes, sizeof bytes, 0);
        if (got <= 0)
            return must_wait(link, got);
        buf_add(in, bytes, (size_t)got);
    }
    return true;
}

bool link_write(struct link *link, struct buf *out)
{
    size_t sent = 0;
    ssize_t put = 1;
    ERR_clear_error();
    while (sent < out->len && put > 0) {
        put = link->tls ? SSL_write(link->tls, out->data + sent, (int)(out->len - sent))
                        : send(link->fd, out->data + sent, out->len - sent, MSG_NOSIGNAL);
        sent += put > 0 ? (size_t)put : 0;
    }
    bool ok = put > 0 || must_wait(link, put);
    if (sent)
        buf_drop_front(out, sent);
    return ok;
}

void link_free(struct link *link)
{
    SSL_free(link->tls);
    close(link->fd);
}
