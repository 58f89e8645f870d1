/* The state that authentication shares between all requests. Internal to src/http. */
#ifndef HTTP_AUTH_CONTEXT_H
#define HTTP_AUTH_CONTEXT_H

#include "http/http.h"

struct auth {
    const struct settings *settings;
    bool is_exposed; /* other machines can reach the service, so it is never open */
    struct user_cache *lease;
    const struct access_logger *access_logger;
    struct auth_failure_log *failures;
};

#endif
