#include "recorder/sip/transport.h"

#include <errno.h>
#include <openssl/ssl.h>
#include <sofia-sip/nta.h>
#include <sofia-sip/tport.h>
#include <string.h>
#include <unistd.h>

#include "util/file.h"
#include "util/net.h"

enum {
    PEM_BYTES_MAX = 1 << 20,
    UDP_BYTES = 4 << 20 /* a burst of INVITEs waits there while we write to disk */
};

/* One at a time: Debian's Sofia-SIP crashes on a list of transports. */
static bool bind_one(nta_agent_t *agent, const char *scheme, const char *address,
                     const char *transport, const char *certificates)
{
    char *url = mem_format("%s:%s;transport=%s", scheme, address, transport);
    int result =
        nta_agent_add_tport(agent, URL_STRING_MAKE(url), TPTAG_UDP_RMEM(UDP_BYTES),
                            TAG_IF(certificates, TPTAG_CERTIFICATE(certificates)), TAG_END());
    free(url);
    return result == 0;
}

static char *add_transport(nta_agent_t *agent, const struct settings *settings, const char *given,
                           const char *certificates, struct error *err)
{
    struct net_address address;
    if (!net_parse(given, &address, err))
        return NULL;
    if (!net_is_loopback(&address) && !settings->recorder.peers.count) {
        error_set(err, "to listen on %s, name the recording clients in recorder.peers", given);
        return NULL;
    }
    /* A trial bind resolves a port of 0, and reports the cause if the address is in use. */
    int trial = net_listen(&address, err);
    if (trial < 0)
        return NULL;
    close(trial);
    struct net_text text = net_format(&address);
    bool ok = certificates ? bind_one(agent, "sips", text.text, "tls", certificates)
                           : bind_one(agent, "sip", text.text, "udp", NULL) &&
                                 bind_one(agent, "sip", text.text, "tcp", NULL);
    if (!ok)
        error_set(err, "cannot listen for SIP on %s: %s", text.text, strerror(errno));
    return ok ? mem_copy(text.text) : NULL;
}

char *sip_transport_plain(nta_agent_t *agent, const struct settings *settings, struct error *err)
{
    return add_transport(agent, settings, settings->recorder.sip_listen, NULL, err);
}

/* Sofia-SIP would listen with no certificate, and fail each handshake. */
static bool check_pair(const char *certificate, const char *key, struct error *err)
{
    SSL_CTX *context = mem_check(SSL_CTX_new(TLS_server_method()));
    SSL_CTX_set_default_passwd_cb_userdata(context, "");
    bool ok = SSL_CTX_use_certificate_chain_file(context, certificate) == 1 &&
              SSL_CTX_use_PrivateKey_file(context, key, SSL_FILETYPE_PEM) == 1 &&
              SSL_CTX_check_private_key(context) == 1;
    SSL_CTX_free(context);
    return ok || FAIL(err, "%s and %s are not a certificate and its key", certificate, key);
}

/* Sofia-SIP reads the certificate and key only under these two names, in one folder. */
char *sip_transport_secure(nta_agent_t *agent, const struct settings *settings,
                           const char *temp_dir, struct error *err)
{
    const char *certificate = settings->tls_certificate;
    const char *key = settings->tls_key ? settings->tls_key : certificate;
    char *pair_path = file_path(temp_dir, "agent.pem");
    char *chain_path = file_path(temp_dir, "cafile.pem");
    struct buf pem = {0};
    bool ok = (certificate || FAIL(err, "recorder.sips_listen needs tls.certificate")) &&
              file_read(certificate, PEM_BYTES_MAX, &pem, err) &&
              file_replace(chain_path, pem.data, pem.len, err);
    buf_putc(&pem, '\n');
    ok = ok && file_read(key, PEM_BYTES_MAX, &pem, err) && check_pair(certificate, key, err) &&
         file_replace(pair_path, pem.data, pem.len, err);
    char *address =
        ok ? add_transport(agent, settings, settings->recorder.sips_listen, temp_dir, err) : NULL;
    unlink(pair_path);
    unlink(chain_path);
    buf_free(&pem);
    free(pair_path);
    free(chain_path);
    return address;
}
