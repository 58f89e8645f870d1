#include "http/gate.h"

#include "event/record.h"
#include "http/site.h"

static const struct user anonymous = {.name = SENDER_ANONYMOUS, .role = USER_ADMIN};

const struct user *http_caller(const struct http_request *request)
{
    return request->caller;
}

bool http_caller_may(const struct http_request *request, enum http_role role)
{
    const struct user *user = request->caller;
    if (role == FOR_ANYONE || !user)
        return role == FOR_ANYONE;
    return user->role == USER_ADMIN || role == FOR_LOG_OR_READ ||
           role == (user->role == USER_LOG ? FOR_LOG : FOR_READ);
}

unsigned gate_judge(const struct settings *settings, struct http_request *request,
                    struct error *cause)
{
    bool is_public = request->route->role == FOR_ANYONE;
    if (!site_is_local(request, settings->listen)) {
        error_set(cause, "the service has no users, so the Host header must name loopback");
        return MHD_HTTP_FORBIDDEN;
    }
    if (site_is_crossed(request, false) && !(is_public && site_is_visit(request))) {
        error_set(cause, "a page of another site made this request");
        return MHD_HTTP_FORBIDDEN;
    }
    request->caller = is_public ? NULL : &anonymous;
    return 0;
}
