#include "cfats/protocol/charset.h"

#include <errno.h>
#include <iconv.h>
#include <string.h>

#include "cfats/protocol/xml_scanner.h"
#include "util/charset.h"
#include "util/text.h"

#define FALLBACK "BIG5-HKSCS"
#define REPLACEMENT "\ufffd"

/* Converts what it can. Returns the number of invalid sequences. */
static size_t convert_lossy(const char *bytes, size_t len, const char *name, struct buf *out)
{
    iconv_t converter = iconv_open("UTF-8", name);
    if ((intptr_t)converter == -1)
        return SIZE_MAX;
    size_t unit = text_starts(name, "UTF-16") ? 2 : 1;
    size_t errors = 0;
    char *in = (char *)bytes;
    while (len > 0) {
        char chunk[1024];
        char *to = chunk;
        size_t room = sizeof chunk;
        bool stuck = iconv(converter, &in, &len, &to, &room) == (size_t)-1 && errno != E2BIG;
        buf_add(out, chunk, sizeof chunk - room);
        if (stuck) {
            size_t skipped = len < unit ? len : unit;
            in += skipped;
            len -= skipped;
            errors++;
            buf_puts(out, REPLACEMENT);
        }
    }
    iconv_close(converter);
    return errors;
}

/* Decodes with the encoding that causes the fewest errors. Returns its name. */
static const char *decode_lossy(const char *bytes, size_t len, struct buf *out, size_t *errors)
{
    const char *name = "UTF-8";
    if (len >= 4 && (memcmp(bytes, "\xff\xfe", 2) == 0 || (bytes[0] && !bytes[1] && !bytes[3])))
        name = "UTF-16LE";
    else if (len >= 4 && (memcmp(bytes, "\xfe\xff", 2) == 0 || (!bytes[0] && !bytes[2])))
        name = "UTF-16BE";
    *errors = convert_lossy(bytes, len, name, out);
    struct buf other = {0};
    size_t other_errors = convert_lossy(bytes, len, FALLBACK, &other);
    if (text_same(name, "UTF-8") && other_errors < *errors) {
        buf_free(out);
        *out = buf_move(&other);
        *errors = other_errors;
        name = FALLBACK;
    }
    buf_free(&other);
    return name;
}

static size_t count_end_tags(const char *bytes, size_t len, const char opening[4])
{
    size_t count = 0;
    for (size_t at = 0; at + 4 <= len; at += 2)
        count += memcmp(bytes + at, opening, 4) == 0;
    return count;
}

/*
 * Little-endian UTF-16 with no byte-order mark, after an odd number of NULs, is framed as
 * big-endian and one byte early. Read that way, it loses the end tag after each Chinese text, so
 * counting end tags detects the mistake.
 */
static void realign(struct buf *bytes)
{
    if (bytes->len < 4 || bytes->data[0] || bytes->data[1] != '<')
        return;
    if (count_end_tags(bytes->data + 1, bytes->len - 1, "<\0/\0") >
        count_end_tags(bytes->data, bytes->len, "\0<\0/")) {
        buf_drop_front(bytes, 1);
        buf_putc(bytes, '\0');
    }
}

/* Adds a fault that names the element containing offset `at`. */
static void add_fault_at(const struct buf *text, size_t at, const char *what,
                         struct strlist *faults)
{
    const char *tag = memrchr(text->data, '<', at);
    struct cfats_markup markup = {0};
    if (tag)
        markup = cfats_xml_scanner_read(tag, text->len - (size_t)(tag - text->data));
    strlist_note(faults, "%s holds %s", markup.kind == MARKUP_START ? markup.name : "the message",
                 what);
}

static void blank_controls(struct buf *text, struct strlist *faults)
{
    bool found = false;
    while (text->len > 0 && !text->data[text->len - 1])
        buf_truncate(text, text->len - 1);
    for (size_t at = 0, size; at < text->len; at += size) {
        uint32_t character;
        size = text_next(text->data + at, text->len - at, &character);
        if (size && text_fits_xml(text->data + at, size))
            continue;
        if (!found)
            add_fault_at(text, at, "a character that XML does not allow", faults);
        found = true;
        size += size == 0;
        memset(text->data + at, ' ', size);
    }
}

char *cfats_decode(const char *bytes, size_t len, struct strlist *notes, struct strlist *faults)
{
    struct buf raw = {0};
    struct buf text = {0};
    struct error err;
    buf_add(&raw, bytes, len);
    realign(&raw);
    struct charset_hints hints = {.fallback = FALLBACK};
    if (!charset_decode(raw.data, raw.len, hints, &text, notes, &err)) {
        size_t errors;
        strlist_note(notes, "the text was read as %s",
                     decode_lossy(raw.data, raw.len, &text, &errors));
        const char *replaced = errors ? memmem(buf_text(&text), text.len, REPLACEMENT, 3) : NULL;
        if (replaced)
            add_fault_at(&text, (size_t)(replaced - text.data), "bytes that are no character",
                         faults);
    }
    blank_controls(&text, faults);
    buf_free(&raw);
    return text_trim(buf_take(&text));
}
