#include "event/keywords/party_uri.h"

#include <ctype.h>
#include <string.h>

#include "util/text.h"

#define URI_ENDS TEXT_SPACES "<>\",?"

/* Returns the start of the scheme that ends at `colon`, or NULL if it is not one of ours. */
static const char *scheme_before(const char *text, const char *colon)
{
    const char *start = colon;
    while (start > text && isalnum((unsigned char)start[-1]))
        start--;
    bool is_known =
        text_starts(start, "sip:") || text_starts(start, "sips:") || text_starts(start, "tel:");
    return is_known ? start : NULL;
}

static struct span span_until(const char *at, const char *ends)
{
    return mime_span(at, strcspn(at, ends));
}

bool party_uri_find(const char *text, struct party_uri *uri)
{
    const char *colon = strchr(text, ':');
    while (colon && !scheme_before(text, colon))
        colon = strchr(colon + 1, ':');
    if (!colon)
        return false;
    const char *start = scheme_before(text, colon);
    const char *user = colon + 1;
    const char *end = user + strcspn(user, URI_ENDS);
    const char *sign = memchr(user, '@', (size_t)(end - user));
    struct span none = {end, end};
    *uri = (struct party_uri){{start, end}, none, none, none};
    /* Gateways write "sip:+15550100", with no host. */
    if (!sign && !text_starts(start, "tel:") && *user != '+' &&
        user + strspn(user, "0123456789") != end) {
        uri->host = span_until(user, URI_ENDS ":;");
        return true;
    }
    uri->user = span_until(user, URI_ENDS "@;");
    uri->user_parameters = span_until(uri->user.end, URI_ENDS "@");
    if (sign)
        uri->host = span_until(sign + 1, URI_ENDS ":;");
    return true;
}
