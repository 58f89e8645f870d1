/* The transports of the SIP server. Each gives HOST:PORT as bound, to be freed, or NULL. */
#ifndef RECORDER_SIP_TRANSPORT_H
#define RECORDER_SIP_TRANSPORT_H

#include "config/settings.h"

struct nta_agent_s;

/* UDP and TCP, on one port. */
char *sip_transport_plain(struct nta_agent_s *agent, const struct settings *settings,
                          struct error *err);

/* TLS, with the certificate of the [tls] section. `scratch` is a private folder. */
char *sip_transport_secure(struct nta_agent_s *agent, const struct settings *settings,
                           const char *scratch, struct error *err);

#endif
