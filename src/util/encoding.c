#include "util/encoding.h"

#include <openssl/evp.h>
#include <string.h>

#include "util/text.h"

void encoding_from_hex(void *bytes, size_t len, const char *digits)
{
    unsigned char *to = bytes;
    for (size_t i = 0; i < len; i++, digits += 2)
        to[i] = (unsigned char)(16 * OPENSSL_hexchar2int((unsigned char)digits[0]) +
                                OPENSSL_hexchar2int((unsigned char)digits[1]));
}

void encoding_hex(struct buf *out, const void *bytes, size_t len)
{
    static const char digits[] = "0123456789abcdef";
    const unsigned char *in = bytes;
    char *to = buf_grow(out, len * 2);
    for (size_t i = 0; i < len; i++) {
        *to++ = digits[in[i] >> 4];
        *to++ = digits[in[i] & 15];
    }
}

void encoding_base64(struct buf *out, const void *bytes, size_t len)
{
    EVP_EncodeBlock((unsigned char *)buf_grow(out, (len + 2) / 3 * 4), bytes, (int)len);
}

void encoding_base64url(struct buf *out, const void *bytes, size_t len)
{
    size_t start = out->len;
    encoding_base64(out, bytes, len);
    buf_truncate(out, start + (len * 4 + 2) / 3);
    for (char *at = out->data + start; *at; at++) {
        if (*at == '+')
            *at = '-';
        else if (*at == '/')
            *at = '_';
    }
}

/* The digits alone, in the standard alphabet. */
static struct buf plain_digits(const char *text, size_t len)
{
    struct buf digits = {0};
    char *to = buf_grow(&digits, len);
    for (size_t i = 0; i < len; i++) {
        if (text[i] == '-')
            *to++ = '+';
        else if (text[i] == '_')
            *to++ = '/';
        else if (text[i] > ' ' || !text[i] || !strchr(TEXT_SPACES, text[i]))
            *to++ = text[i];
    }
    buf_truncate(&digits, (size_t)(to - digits.data));
    while (digits.len && digits.data[digits.len - 1] == '=')
        buf_truncate(&digits, digits.len - 1);
    return digits;
}

bool encoding_from_base64(struct buf *out, const char *text, size_t len)
{
    struct buf digits = plain_digits(text, len);
    size_t start = out->len;
    size_t size = digits.len * 3 / 4;
    bool ok = digits.len % 4 != 1 && strcspn(buf_text(&digits), "=") == digits.len;
    buf_add(&digits, "==", (4 - digits.len % 4) % 4 % 3);
    unsigned char *to = (unsigned char *)buf_grow(out, size + 3);
    ok = ok && EVP_DecodeBlock(to, (unsigned char *)digits.data, (int)digits.len) >= 0;
    buf_truncate(out, ok ? start + size : start);
    buf_free(&digits);
    return ok;
}
