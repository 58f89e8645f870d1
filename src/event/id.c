#include "event/id.h"

#include <string.h>
#include <uuid/uuid.h>

#include "util/encoding.h"
#include "util/hash.h"
#include "util/text.h"
#include "util/timestamp.h"

#define NENA_PREFIX "urn:nena:uid:"
#define EMERGENCY_PREFIX "urn:emergency:uid:"

static int different_digits(const struct id_key *key)
{
    unsigned seen = 0;
    for (size_t i = 0; i < sizeof key->bytes; i++)
        seen |= 1U << (key->bytes[i] >> 4) | 1U << (key->bytes[i] & 15);
    return __builtin_popcount(seen);
}

/* A random UUID costs libuuid eight system calls, so each is reused for a second as a namespace. */
static struct id_key unguessable_key(int64_t now)
{
    static _Thread_local uuid_t space;
    static _Thread_local int64_t second;
    static _Thread_local uint64_t count;
    if (second != now / SECOND || count == 0)
        uuid_generate_random(space);
    second = now / SECOND;
    count++;
    struct id_key key;
    uuid_generate_sha1(key.bytes, space, (const char *)&count, sizeof count);
    return key;
}

struct id_key id_new(void)
{
    /* A version 7 UUID: the time comes first, so new ids land together at the end of an index. */
    int64_t now = timestamp_now();
    uint64_t millis = (uint64_t)(now / MILLISECOND);
    struct id_key key;
    do {
        key = unguessable_key(now);
        for (int i = 0; i < 6; i++)
            key.bytes[i] = (unsigned char)(millis >> (40 - 8 * i));
        key.bytes[6] = 0x70 | (key.bytes[6] & 15);
    } while (different_digits(&key) < 10);
    return key;
}

char *id_format(const char *kind, struct id_key unique, const char *domain)
{
    struct buf id = {0};
    buf_puts(&id, NENA_PREFIX);
    buf_puts(&id, kind);
    buf_putc(&id, ':');
    encoding_hex(&id, unique.bytes, sizeof unique.bytes);
    buf_putc(&id, ':');
    buf_puts(&id, domain);
    return buf_take(&id);
}

/* What follows either prefix, or NULL. */
static const char *after_prefix(const char *id)
{
    if (text_starts(id, NENA_PREFIX))
        return id + strlen(NENA_PREFIX);
    return text_starts(id, EMERGENCY_PREFIX) ? id + strlen(EMERGENCY_PREFIX) : NULL;
}

const char *id_after_kind(const char *text, const char *kind)
{
    const char *rest = after_prefix(text);
    return text_starts(rest, kind) && rest[strlen(kind)] == ':' ? rest + strlen(kind) + 1 : NULL;
}

bool id_same(const char *a, const char *b)
{
    return text_same(a, b) || text_same(after_prefix(a), after_prefix(b));
}

bool id_is(const char *text, const char *kind)
{
    const char *rest = id_after_kind(text, kind);
    return rest && *rest;
}

bool id_parse_log(const char *id, struct id_key *unique, const char **domain)
{
    const char *hex = id_after_kind(id, "logid");
    size_t len = 2 * sizeof unique->bytes;
    if (!hex || strspn(hex, "0123456789abcdefABCDEF") != len || hex[len] != ':')
        return false;
    encoding_from_hex(unique->bytes, sizeof unique->bytes, hex);
    *domain = hex + len + 1;
    return true;
}

char *id_for_rest(const char *log_id)
{
    const char *rest = id_after_kind(log_id, "logid");
    return text_lower(rest ? mem_format("urn:emergency:uid:logid:%s", rest)
                           : mem_format("%s", log_id));
}

char *id_of_day_call(int64_t instant, const char *agency_id)
{
    struct timestamp_text day = timestamp_format(instant, 0);
    return mem_format("urn:nena:uid:callid:logger%.4s%.2s%.2s:%s", day.text, day.text + 5,
                      day.text + 8, agency_id);
}

struct id_key id_key_as_spelled(const char *id)
{
    char *folded = text_lower(mem_copy(id));
    struct hash hash = hash_sha256(folded, strlen(folded));
    free(folded);
    struct id_key key;
    memcpy(key.bytes, hash.bytes, sizeof key.bytes);
    return key;
}

struct id_key id_key_of(const char *id)
{
    if (!text_starts(id, EMERGENCY_PREFIX))
        return id_key_as_spelled(id);
    struct buf respelled = {0};
    buf_puts(&respelled, NENA_PREFIX);
    buf_puts(&respelled, after_prefix(id));
    struct id_key key = id_key_as_spelled(respelled.data);
    buf_free(&respelled);
    return key;
}

bool id_unwrap(char *id)
{
    const char *close = text_starts(id, "<urn:") ? strchr(id, '>') : NULL;
    if (!close)
        return false;
    size_t len = (size_t)(close - id) - 1;
    memmove(id, id + 1, len);
    id[len] = '\0';
    return true;
}
