#include "event/decode/formats/sms_alphabet.h"

#include <unistr.h>

#include "util/text.h"

enum {
    ESCAPE = 0x1b
};

/* An escape that starts no character is shown as a space. */
static const uint16_t basic[] =
    u"@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ ÆæßÉ"
    u" !\"#¤%&'()*+,-./0123456789:;<=>?"
    u"¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§"
    u"¿abcdefghijklmnopqrstuvwxyzäöñüà";

static const uint16_t extension[128] = {
    [0x0a] = '\n', [0x14] = '^', [0x28] = '{', [0x29] = '}', [0x2f] = '\\',
    [0x3c] = '[',  [0x3d] = '~', [0x3e] = ']', [0x40] = '|', [0x65] = 0x20ac,
};

static unsigned septet_at(struct span packed, size_t index)
{
    size_t at = index * 7 / 8;
    unsigned bits = (unsigned char)packed.at[at];
    if (at + 1 < mime_len(packed))
        bits |= (unsigned)(unsigned char)packed.at[at + 1] << 8;
    return bits >> index * 7 % 8 & 0x7f;
}

void sms_alphabet_from_septets(struct span packed, size_t first, size_t end, struct buf *out)
{
    if (end > mime_len(packed) * 8 / 7)
        end = mime_len(packed) * 8 / 7;
    for (size_t i = first; i < end; i++) {
        unsigned septet = septet_at(packed, i);
        bool is_extended = septet == ESCAPE && i + 1 < end;
        if (is_extended)
            septet = septet_at(packed, ++i);
        text_add_character(out,
                           is_extended && extension[septet] ? extension[septet] : basic[septet]);
    }
}

void sms_alphabet_from_ucs2(struct span bytes, struct buf *out)
{
    while (mime_len(bytes) >= 2) {
        const unsigned char *at = (const unsigned char *)bytes.at;
        size_t count = mime_len(bytes) >= 4 ? 2 : 1;
        uint16_t units[2] = {0};
        for (size_t i = 0; i < count; i++)
            units[i] = (uint16_t)(at[2 * i] << 8 | at[2 * i + 1]);
        ucs4_t character;
        bytes.at += u16_mbtoucr(&character, units, count) == 2 ? 4 : 2;
        if (character != 0xfeff)
            text_add_character(out, character ? character : 0xfffd);
    }
}
