#include "cfats/client/alarm_file.h"

#include <iconv.h>
#include <string.h>

#include "cfats/protocol/frame.h"
#include "cfats/protocol/validate.h"
#include "util/charset.h"
#include "util/file.h"
#include "util/text.h"

#define BOM "\ufeff"
#define END_OF_FILE "\x1a" /* which DOS programs add */

enum {
    FILE_MAX_BYTES = 256 << 20,
    DECLARATION_MAX_BYTES = 200
};

/* A start or end tag. `at` and `end` are offsets in the text; `end` is past the '>'. */
struct tag {
    struct cfats_markup markup;
    size_t at, end;
    bool is_rest_hidden; /* by a comment or CDATA after it that has no end */
};

static size_t tag_end(const char *text, size_t len, size_t at)
{
    char quote = '\0';
    for (at++; at < len && text[at] != '<'; at++) {
        if (text[at] == '>' && !quote)
            return at + 1;
        if ((text[at] == '"' || text[at] == '\'') && (!quote || quote == text[at]))
            quote = (char)(quote ? '\0' : text[at]);
    }
    return at;
}

/* Advances to the next tag outside comments and CDATA. Pass a zeroed tag to find the first. */
static bool next_tag(const char *text, size_t len, struct tag *tag)
{
    for (const char *at = text + tag->end; at && (at = memchr(at, '<', len - (at - text)));) {
        size_t offset = (size_t)(at - text);
        struct cfats_markup markup = cfats_xml_scanner_read(at, len - offset);
        const char *closer = cfats_xml_scanner_closer(markup.kind);
        if (markup.kind == MARKUP_START || markup.kind == MARKUP_END) {
            *tag = (struct tag){markup, offset, tag_end(text, len, offset), false};
            return true;
        }
        at = closer ? memmem(at, len - offset, closer, strlen(closer)) : at + 1;
        tag->is_rest_hidden = !at;
    }
    return false;
}

/* The first start tag of a message. */
static bool find_root(const char *text, size_t len, struct tag *tag)
{
    for (*tag = (struct tag){0}; next_tag(text, len, tag);)
        if (tag->markup.kind == MARKUP_START && cfats_type_find(tag->markup.name))
            return true;
    return false;
}

static void splice(struct buf *text, size_t from, size_t to, const char *with)
{
    struct buf out = {0};
    buf_add(&out, text->data, from);
    buf_puts(&out, with);
    buf_add(&out, text->data + to, text->len - to);
    buf_free(text);
    *text = out;
}

static void set_id(struct buf *text, struct tag root, int id)
{
    const struct cfats_field *field = cfats_field_find("MessageId");
    struct tag tag = root;
    bool is_found = false;
    while (!is_found && next_tag(text->data, text->len, &tag))
        is_found = tag.markup.kind == MARKUP_START && cfats_field_find(tag.markup.name) == field;
    struct tag after = tag;
    struct buf with = {0};
    if (!is_found) {
        buf_printf(&with, "<MessageId>%d</MessageId>", id);
        splice(text, root.end, root.end, with.data);
    } else if (text->data[tag.end - 2] == '/') {
        buf_printf(&with, ">%d</%s>", id, tag.markup.name);
        splice(text, tag.end - 2, tag.end, with.data);
    } else if (next_tag(text->data, text->len, &after)) {
        buf_printf(&with, "%d", id);
        splice(text, tag.end, after.at, with.data);
    }
    buf_free(&with);
}

static void set_test(struct buf *text, struct tag root)
{
    size_t name_end = root.at + root.markup.size;
    for (size_t at = name_end; at < root.end;) {
        const char *name = text->data + at + strspn(text->data + at, TEXT_SPACES);
        const char *quote = name + strcspn(name, "\"'>");
        const char *end = *quote && *quote != '>' ? strchr(quote + 1, *quote) : NULL;
        if (!end)
            break;
        at = (size_t)(end + 1 - text->data);
        if (strncmp(name, "Test", 4) != 0 || !strchr("=" TEXT_SPACES, name[4]))
            continue;
        char *value = text_trim(mem_copy_n(quote + 1, (size_t)(end - quote - 1)));
        bool is_test = true;
        if (cfats_validate_boolean(value, &is_test) && !is_test)
            splice(text, (size_t)(quote + 1 - text->data), at - 1, "true");
        free(value);
        return;
    }
    splice(text, name_end, name_end, " Test=\"true\"");
}

/* It cannot fail: the text came from this encoding. */
static void encode_wide(const struct buf *text, const char *encoding, struct buf *out)
{
    iconv_t converter = iconv_open(encoding, "UTF-8");
    char *in = text->data;
    size_t left = text->len;
    size_t room = 4 * left;
    char *to = buf_grow(out, room);
    iconv(converter, &in, &left, &to, &room);
    iconv_close(converter);
    buf_truncate(out, out->len - room);
}

void cfats_alarm_file_write_alarm(const struct cfats_file_alarm *alarm, int id, bool is_test,
                                  struct buf *out)
{
    struct buf text = {0};
    struct tag root;
    buf_add(&text, alarm->text.data, alarm->text.len);
    if (find_root(text.data, text.len, &root)) {
        set_id(&text, root, id);
        if (is_test)
            set_test(&text, root);
    }
    if (alarm->wide)
        encode_wide(&text, alarm->wide, out);
    else
        buf_add(out, text.data, text.len);
    buf_free(&text);
}

struct alarm_file_parser {
    struct cfats_alarm_file *alarms;
    const char *path;
    const char *wide;
    size_t line;
    char last_byte;
    bool has_bom;
    struct buf declaration; /* the last one, if it names an encoding other than UTF-8 */
};

static void count_lines(struct alarm_file_parser *parser, const char *bytes, size_t len)
{
    for (size_t i = 0; i < len; i++) {
        parser->line += bytes[i] == '\r' || (bytes[i] == '\n' && parser->last_byte != '\r');
        parser->last_byte = bytes[i];
    }
}

/* Whether the bytes are only the wrapper of a list of alarms, such as <Alarms> or </Alarms>. */
static bool is_wrapper(const char *bytes, size_t len)
{
    struct tag tag = {0};
    while (next_tag(bytes, len, &tag)) {
        const char *after = bytes + tag.end;
        while (after < bytes + len && strchr(TEXT_SPACES END_OF_FILE, *after))
            after++;
        if (cfats_type_find(tag.markup.name) || cfats_field_find(tag.markup.name) ||
            bytes[tag.end - 1] != '>' || (after < bytes + len && *after != '<'))
            return false;
    }
    return tag.end > 0 && !tag.is_rest_hidden;
}

static char *fault_of(const struct cfats_frame *frame)
{
    struct tag root = {0};
    if (frame->kind == CFATS_FRAME_OVERSIZE)
        return mem_copy("it is longer than the limit of 256 KiB");
    if (frame->kind == CFATS_FRAME_GARBAGE || !next_tag(frame->bytes, frame->len, &root))
        return mem_copy("it is not an XML message");
    if (cfats_type_find(root.markup.name) != CFATS_ALARM)
        return mem_format("it is <%s>, not <Alarm>", root.markup.name);
    return frame->kind == CFATS_FRAME_DOCUMENT ? NULL : mem_copy("it has no </Alarm>");
}

/* Returns whether the frame has a declaration of its own. */
static bool note_declaration(struct alarm_file_parser *parser, const char *bytes, size_t len)
{
    char *head = mem_copy_n(bytes, len < DECLARATION_MAX_BYTES ? len : DECLARATION_MAX_BYTES);
    bool has_one =
        cfats_xml_scanner_read(bytes, len).kind == MARKUP_DECLARATION && strchr(head, '>');
    if (has_one) {
        strchr(head, '>')[1] = '\0';
        buf_free(&parser->declaration);
        if (strstr(head, "encoding") && !strcasestr(head, "UTF-8"))
            buf_puts(&parser->declaration, head);
    }
    free(head);
    return has_one;
}

/* Each alarm is sent alone, so it needs its own copy of the file's BOM and encoding declaration. */
static void add_frame(struct alarm_file_parser *parser, const struct cfats_frame *frame)
{
    size_t bom_len = frame->len >= 3 && memcmp(frame->bytes, BOM, 3) == 0 ? 3 : 0;
    const char *bytes = frame->bytes + bom_len;
    size_t len = frame->len - bom_len;
    if (frame->kind == CFATS_FRAME_PADDING || frame->kind == CFATS_FRAME_REST)
        return;
    bool has_declaration = note_declaration(parser, bytes, len);
    if (frame->kind != CFATS_FRAME_OVERSIZE && is_wrapper(bytes, len))
        return;
    struct cfats_file_alarm *alarm = MEM_PUSH(parser->alarms->items, parser->alarms->count);
    *alarm =
        (struct cfats_file_alarm){.path = parser->path, .line = parser->line, .wide = parser->wide};
    if ((alarm->fault = fault_of(frame)))
        return;
    if (bom_len || parser->has_bom)
        buf_puts(&alarm->text, BOM);
    if (!has_declaration)
        buf_puts(&alarm->text, buf_text(&parser->declaration));
    buf_add(&alarm->text, bytes, len);
}

static void add_frames(struct alarm_file_parser *parser, const struct buf *text)
{
    struct cfats_framer framer = {0};
    struct cfats_frame frame;
    cfats_framer_feed(&framer, text->data, text->len - (text->data[text->len - 1] == *END_OF_FILE));
    while (cfats_framer_next(&framer, &frame) || cfats_framer_give_up(&framer, &frame)) {
        size_t blank = 0;
        while (blank < frame.len && strchr(TEXT_SPACES, frame.bytes[blank]))
            blank++;
        count_lines(parser, frame.bytes, blank);
        add_frame(parser, &frame);
        count_lines(parser, frame.bytes + blank, frame.len - blank);
    }
    cfats_framer_free(&framer);
}

/* UTF-16 is edited as UTF-8, which loses nothing. In other encodings, markup is plain ASCII. */
static bool decode_wide(struct alarm_file_parser *parser, struct buf *text, struct error *err)
{
    size_t bom_len;
    const char *encoding = charset_detect(text->data, text->len, &bom_len);
    if (!encoding || text_same(encoding, "UTF-8"))
        return true;
    parser->wide = encoding;
    parser->has_bom = bom_len > 0;
    struct buf bytes = buf_move(text);
    bool ok = charset_decode(bytes.data, bytes.len, (struct charset_hints){0}, text, NULL, err);
    buf_free(&bytes);
    return ok || FAIL(err, "%s: %s", parser->path, err->text);
}

bool cfats_alarm_file_load(struct cfats_alarm_file *alarms, const char *path, struct error *err)
{
    struct alarm_file_parser parser = {.alarms = alarms, .path = path, .line = 1};
    struct buf text = {0};
    size_t before = alarms->count;
    bool ok = file_read(path, FILE_MAX_BYTES, &text, err) && decode_wide(&parser, &text, err);
    if (ok && text.len > 0)
        add_frames(&parser, &text);
    buf_free(&text);
    buf_free(&parser.declaration);
    return ok && (alarms->count > before || FAIL(err, "%s holds no Alarm", path));
}

void cfats_alarm_file_free(struct cfats_alarm_file *alarms)
{
    for (size_t i = 0; i < alarms->count; i++) {
        free(alarms->items[i].fault);
        buf_free(&alarms->items[i].text);
    }
    free(alarms->items);
    *alarms = (struct cfats_alarm_file){0};
}
