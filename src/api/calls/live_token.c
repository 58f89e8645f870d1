#include "api/calls/live_token.h"

#include <inttypes.h>
#include <string.h>

#include "util/encoding.h"
#include "util/strlist.h"
#include "util/text.h"
#include "util/timestamp.h"

/* So a list that stays open has an access record for each shift. */
#define LIFETIME (DAY / 3)

static void add_numbers(struct buf *out, struct live_token token)
{
    buf_printf(out, "%" PRId64 ",%" PRId64 ",%d,", token.recorded, token.last_seq, token.was_stale);
}

/* Nothing else that the key signs starts like this. */
static struct buf signed_text(const char *user, const char *terms, struct live_token token)
{
    struct buf text = {0};
    buf_puts(&text, "i3logger live calls ");
    add_numbers(&text, token);
    buf_printf(&text, "%zu,%s,%s", strlen(user), user, terms);
    return text;
}

char *live_token_write(const struct key *key, const char *user, const char *terms,
                       struct live_token token)
{
    struct buf text = signed_text(user, terms, token);
    struct buf signature = {0};
    struct buf out = {0};
    key_sign(key, text.data, text.len, &signature);
    add_numbers(&out, token);
    encoding_base64url(&out, signature.data, signature.len);
    buf_free(&signature);
    buf_free(&text);
    return buf_take(&out);
}

bool live_token_read(const struct key *key, const char *user, const char *terms, const char *text,
                     struct live_token *out)
{
    struct strlist parts = {0};
    struct buf signature = {0};
    uint64_t recorded, last_seq, was_stale;
    strlist_add_words(&parts, text);
    bool ok = parts.count == 4 && text_to_number(parts.items[0], INT64_MAX, &recorded) &&
              text_to_number(parts.items[1], INT64_MAX, &last_seq) &&
              text_to_number(parts.items[2], 1, &was_stale) &&
              encoding_from_base64(&signature, parts.items[3], strlen(parts.items[3]));
    if (ok) {
        *out = (struct live_token){(int64_t)recorded, (int64_t)last_seq, was_stale == 1};
        struct buf expected = signed_text(user, terms, *out);
        ok = timestamp_now() - out->recorded < LIFETIME &&
             key_verify(key, expected.data, expected.len, buf_text(&signature), signature.len);
        buf_free(&expected);
    }
    buf_free(&signature);
    strlist_free(&parts);
    return ok;
}
