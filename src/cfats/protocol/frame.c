/*
 * A document ends at the end tag that has its root's name, whatever is wrong inside it, or where
 * the next message clearly starts. Comments and CDATA sections hide their content, so an
 * unterminated one would hide the messages after it. The first apparent message start inside one is
 * kept as a candidate, and the scan backtracks to it if the same kind of section opens again or the
 * caller gives up. No byte is rescanned more than once for each kind of section.
 *
 * If the root's end tag is the last thing before the candidate or the pause, nothing was truncated:
 * a field's text only looked like the start of a section. The scan then backtracks to that tag.
 */
#include "cfats/protocol/frame.h"

#include <string.h>

#include "cfats/protocol/field.h"
#include "util/text.h"

enum {
    LINE_END_MAX = 4
};

enum progress {
    CONTINUE,
    WAIT,
    FOUND
};

static const char *front(const struct cfats_framer *framer)
{
    return framer->bytes.data + framer->start;
}

static size_t buffered(const struct cfats_framer *framer)
{
    return framer->bytes.len - framer->start;
}

static const char *cursor(const struct cfats_framer *framer)
{
    return front(framer) + framer->scan.at;
}

static size_t remaining(const struct cfats_framer *framer)
{
    return buffered(framer) - framer->scan.at;
}

static bool is_padding(char byte)
{
    return !byte || strchr(TEXT_SPACES, byte);
}

static enum progress advance(struct cfats_framer *framer, size_t len)
{
    framer->scan.at += len;
    return CONTINUE;
}

/* Emits the first `len` bytes as a frame, and restarts the scan after them. */
static enum progress emit(struct cfats_framer *framer, enum cfats_frame_kind kind, size_t len,
                          struct cfats_frame *out)
{
    *out = (struct cfats_frame){framer->scan.is_oversize ? CFATS_FRAME_REST : kind, front(framer),
                                len, framer->offset};
    framer->start += len;
    framer->offset += len;
    framer->scan = (struct cfats_scan){0};
    return len ? FOUND : CONTINUE;
}

static bool follows(const struct cfats_framer *framer, size_t at, const char *mark, size_t len)
{
    return at >= len && memcmp(front(framer) + at - len, mark, len) == 0;
}

/*
 * Without a byte-order mark, a zero before the '<' is either its first half or padding. If unsure,
 * assume the first half: that never waits for a byte that will not come, and cfats_decode corrects
 * a wrong guess.
 */
static bool is_big_endian(const struct cfats_framer *framer, size_t at)
{
    return follows(framer, at, "\xfe\xff\0", 3) ||
           (follows(framer, at, "\0", 1) && (at % 2 || !framer->was_little_endian));
}

/* The first byte of the document whose first '<' is at `at`. */
static size_t document_start(const struct cfats_framer *framer, size_t at)
{
    if (front(framer)[at + 1])
        return follows(framer, at, "\xef\xbb\xbf", 3) ? at - 3 : at;
    if (is_big_endian(framer, at))
        return follows(framer, at, "\xfe\xff\0", 3) ? at - 3 : at - 1;
    return follows(framer, at, "\xff\xfe", 2) ? at - 2 : at;
}

/* The kind of frame that the scanned bytes form if it ends here. */
static enum cfats_frame_kind kind_so_far(const struct cfats_scan *scan)
{
    if (scan->part == SCAN_GARBAGE)
        return CFATS_FRAME_GARBAGE;
    bool has_begun = scan->part == SCAN_BODY || scan->has_declaration || scan->has_doctype;
    return has_begun || scan->closer ? CFATS_FRAME_UNFINISHED : CFATS_FRAME_PADDING;
}

static enum progress emit_before(struct cfats_framer *framer, size_t at, struct cfats_frame *out)
{
    return emit(framer, kind_so_far(&framer->scan), document_start(framer, at), out);
}

static enum progress become_garbage(struct cfats_scan *scan)
{
    scan->part = SCAN_GARBAGE;
    return CONTINUE;
}

static enum progress enter(struct cfats_framer *framer, const struct cfats_markup *markup)
{
    struct cfats_scan *scan = &framer->scan;
    scan->inside = markup->kind;
    scan->closer = cfats_xml_scanner_closer(markup->kind);
    scan->in_tag = !scan->closer;
    scan->quote = scan->previous = '\0';
    return advance(framer, markup->size);
}

/* A field's tag is not a root: it is the remainder of a message whose start was lost. */
static bool is_root(const struct cfats_markup *markup)
{
    return markup->kind == MARKUP_START && !cfats_field_find(markup->name);
}

static bool can_come_first(const struct cfats_markup *markup)
{
    return is_root(markup) || markup->kind == MARKUP_DECLARATION ||
           markup->kind == MARKUP_DOCTYPE || markup->kind == MARKUP_COMMENT ||
           markup->kind == MARKUP_INSTRUCTION;
}

static enum progress scan_between(struct cfats_framer *framer, struct cfats_frame *out)
{
    static const char *const marks[] = {"\xef\xbb\xbf", "\xff\xfe", "\xfe\xff"};
    struct cfats_scan *scan = &framer->scan;
    if (is_padding(*cursor(framer)))
        return advance(framer, 1);
    for (size_t i = 0; i < COUNT_OF(marks); i++) {
        enum cfats_match match =
            cfats_xml_scanner_match(cursor(framer), remaining(framer), false, marks[i]);
        if (match != CFATS_NO)
            return match == CFATS_YES ? advance(framer, strlen(marks[i])) : WAIT;
    }
    if (*cursor(framer) != '<')
        return become_garbage(scan);
    struct cfats_markup markup = cfats_xml_scanner_read(cursor(framer), remaining(framer));
    if (markup.kind == MARKUP_NEED_MORE)
        return WAIT;
    if (!can_come_first(&markup))
        return become_garbage(scan);
    if (document_start(framer, scan->at) > 0)
        return emit_before(framer, scan->at, out);
    scan->part = SCAN_PROLOG;
    scan->wide = markup.wide;
    scan->big_endian = markup.wide && is_big_endian(framer, scan->at);
    framer->was_little_endian = scan->wide && !scan->big_endian;
    return CONTINUE;
}

/* Whether this prolog markup must belong to a new document and not the current one. */
static bool starts_new_document(const struct cfats_scan *scan, const struct cfats_markup *markup)
{
    bool is_out_of_step = scan->wide && scan->at % 2 != scan->big_endian;
    bool cuts_doctype = scan->previous && !strchr(">[;", scan->previous);
    return markup->wide != scan->wide || is_out_of_step || cuts_doctype ||
           markup->kind == MARKUP_DECLARATION ||
           (markup->kind == MARKUP_DOCTYPE && scan->has_doctype);
}

static enum progress scan_prolog(struct cfats_framer *framer, const struct cfats_markup *markup,
                                 struct cfats_frame *out)
{
    struct cfats_scan *scan = &framer->scan;
    bool is_first = document_start(framer, scan->at) == 0;
    bool is_another = starts_new_document(scan, markup);
    scan->previous = '<';
    if (!can_come_first(markup) && scan->has_doctype && markup->kind != MARKUP_START)
        return markup->kind == MARKUP_ENTITY ? enter(framer, markup) : advance(framer, 1);
    if (!can_come_first(markup))
        return become_garbage(scan);
    if (is_another && (!is_first || scan->is_oversize))
        return emit_before(framer, scan->at, out);
    if (markup->kind == MARKUP_DOCTYPE) {
        scan->has_doctype = true;
        return advance(framer, markup->size);
    }
    scan->has_declaration |= markup->kind == MARKUP_DECLARATION;
    if (markup->kind == MARKUP_START) {
        scan->part = SCAN_BODY;
        memcpy(scan->root, markup->name, sizeof scan->root);
    }
    return enter(framer, markup);
}

static bool is_roots_end(const struct cfats_scan *scan, const struct cfats_markup *markup)
{
    return scan->part == SCAN_BODY && markup->kind == MARKUP_END && markup->wide == scan->wide &&
           text_same(markup->name, scan->root);
}

static enum progress scan_body(struct cfats_framer *framer, const struct cfats_markup *markup,
                               struct cfats_frame *out)
{
    struct cfats_scan *scan = &framer->scan;
    bool is_garbage = scan->part == SCAN_GARBAGE;
    enum cfats_match another =
        is_garbage && markup->kind == MARKUP_START && cfats_type_find(markup->name)
            ? CFATS_YES
            : cfats_xml_scanner_interrupts(markup, cursor(framer), remaining(framer));
    if (another != CFATS_NO)
        return another == CFATS_YES ? emit_before(framer, scan->at, out) : WAIT;
    if (is_garbage)
        scan->wide = markup->wide;
    if (is_roots_end(scan, markup) ||
        (markup->wide == scan->wide && cfats_xml_scanner_closer(markup->kind)))
        return enter(framer, markup);
    return advance(framer, 1);
}

static enum progress scan_text(struct cfats_framer *framer, struct cfats_frame *out)
{
    struct cfats_scan *scan = &framer->scan;
    bool in_prolog = scan->part == SCAN_PROLOG;
    if (*cursor(framer) != '<') {
        if (!is_padding(*cursor(framer)))
            scan->previous = *cursor(framer);
        bool fits = !in_prolog || scan->has_doctype || is_padding(*cursor(framer));
        return fits ? advance(framer, 1) : become_garbage(scan);
    }
    struct cfats_markup markup = cfats_xml_scanner_read(cursor(framer), remaining(framer));
    if (markup.kind == MARKUP_NEED_MORE)
        return WAIT;
    return in_prolog ? scan_prolog(framer, &markup, out) : scan_body(framer, &markup, out);
}

static enum progress end_document(struct cfats_framer *framer, struct cfats_frame *out)
{
    const struct cfats_scan *scan = &framer->scan;
    size_t len = scan->at + (scan->wide && !scan->big_endian ? 2 : 1);
    for (int i = 0; i < LINE_END_MAX && !scan->wide && len < buffered(framer); i++)
        len += front(framer)[len] == '\r' || front(framer)[len] == '\n';
    return emit(framer, CFATS_FRAME_DOCUMENT, len, out);
}

/* Whether the byte here is an ASCII character, and not half of some other one. */
static enum cfats_match is_character(const struct cfats_framer *framer)
{
    const struct cfats_scan *scan = &framer->scan;
    if (!scan->wide)
        return CFATS_YES;
    if (scan->big_endian)
        return follows(framer, scan->at, "\0", 1) ? CFATS_YES : CFATS_NO;
    return remaining(framer) < 2 ? CFATS_NEED_MORE : cursor(framer)[1] ? CFATS_NO : CFATS_YES;
}

static enum progress scan_tag_character(struct cfats_framer *framer, struct cfats_frame *out)
{
    struct cfats_scan *scan = &framer->scan;
    char c = *cursor(framer);
    bool is_quote = c == '"' || c == '\'';
    if (is_quote && scan->inside == MARKUP_ENTITY) {
        scan->closer = c == '"' ? "\"" : "'"; /* only here may a quoted text hold a '<' */
    } else if (is_quote && scan->inside == MARKUP_START && (!scan->quote || scan->quote == c)) {
        scan->quote = (char)(scan->quote ? '\0' : c);
    } else if (c == '>' && !scan->quote) {
        if (scan->inside == MARKUP_END || (scan->inside == MARKUP_START && scan->previous == '/'))
            return end_document(framer, out);
        scan->in_tag = false;
    }
    scan->previous = c;
    return advance(framer, 1);
}

static enum progress scan_tag(struct cfats_framer *framer, struct cfats_frame *out)
{
    struct cfats_scan *scan = &framer->scan;
    enum cfats_markup_kind next =
        *cursor(framer) == '<' ? cfats_xml_scanner_read(cursor(framer), remaining(framer)).kind
                               : MARKUP_NONE;
    enum cfats_match character = *cursor(framer) ? is_character(framer) : CFATS_NO;
    if (next == MARKUP_NEED_MORE || character == CFATS_NEED_MORE)
        return WAIT;
    if (next == MARKUP_NONE)
        return character == CFATS_YES ? scan_tag_character(framer, out) : advance(framer, 1);
    scan->in_tag = false;
    return scan->inside == MARKUP_DECLARATION ? become_garbage(scan) : CONTINUE;
}

static void leave_section(struct cfats_scan *scan)
{
    scan->closer = NULL;
    scan->candidate = scan->hidden_end = 0;
    scan->candidate_ended = false;
}

/* Assumes that the section will never close, and goes back to the markup that it hid. */
static enum progress backtrack(struct cfats_framer *framer, struct cfats_frame *out)
{
    struct cfats_scan *scan = &framer->scan;
    if (!scan->hidden_end)
        return emit_before(framer, scan->candidate, out);
    scan->at = scan->hidden_end;
    leave_section(scan);
    return CONTINUE;
}

static bool may_follow_document(const struct cfats_markup *markup)
{
    return markup->kind == MARKUP_COMMENT || markup->kind == MARKUP_INSTRUCTION ||
           (markup->kind == MARKUP_START && cfats_type_find(markup->name));
}

/* The rest of an end tag, padding, or part of a byte-order mark. */
static bool may_follow_end_tag(char byte)
{
    return is_padding(byte) || strchr(">\xef\xbb\xbf\xfe\xff", byte);
}

static enum progress scan_hidden_markup(struct cfats_framer *framer, struct cfats_frame *out)
{
    struct cfats_scan *scan = &framer->scan;
    struct cfats_markup markup = cfats_xml_scanner_read(cursor(framer), remaining(framer));
    enum cfats_match another =
        cfats_xml_scanner_interrupts(&markup, cursor(framer), remaining(framer));
    if (another == CFATS_NEED_MORE)
        return WAIT;
    bool is_next = another == CFATS_YES || (scan->hidden_end && may_follow_document(&markup));
    if (is_next && !scan->candidate)
        scan->candidate = scan->at;
    if (!scan->candidate) {
        scan->hidden_end = is_roots_end(scan, &markup) ? scan->at : 0;
        return advance(framer, scan->hidden_end ? markup.size : 1);
    }
    bool opens_again = markup.kind == scan->inside ||
                       (markup.kind == MARKUP_DECLARATION && scan->inside == MARKUP_INSTRUCTION);
    if (opens_again)
        return backtrack(framer, out);
    if (markup.kind == MARKUP_END && cfats_type_find(markup.name))
        scan->candidate_ended = true;
    return advance(framer, 1);
}

static enum progress scan_section(struct cfats_framer *framer, struct cfats_frame *out)
{
    struct cfats_scan *scan = &framer->scan;
    if (*cursor(framer) == '<')
        return scan_hidden_markup(framer, out);
    enum cfats_match end =
        cfats_xml_scanner_match(cursor(framer), remaining(framer), scan->wide, scan->closer);
    if (end == CFATS_NO && !scan->candidate && !may_follow_end_tag(*cursor(framer)))
        scan->hidden_end = 0;
    if (end != CFATS_YES)
        return end == CFATS_NO ? advance(framer, 1) : WAIT;
    size_t len = scan->wide ? 2 * strlen(scan->closer) - 1 : strlen(scan->closer);
    leave_section(scan);
    return advance(framer, len);
}

/* Emits what has been scanned, but keeps looking for the end of the same document. */
static enum progress overflow(struct cfats_framer *framer, struct cfats_frame *out)
{
    struct cfats_scan scan = framer->scan;
    if (scan.candidate || scan.hidden_end)
        return backtrack(framer, out);
    if (kind_so_far(&scan) == CFATS_FRAME_PADDING)
        return emit(framer, CFATS_FRAME_PADDING, scan.at, out);
    emit(framer, CFATS_FRAME_OVERSIZE, scan.at, out);
    scan.at = 0;
    scan.is_oversize = true;
    framer->scan = scan;
    return FOUND;
}

static enum progress scan_next(struct cfats_framer *framer, struct cfats_frame *out)
{
    const struct cfats_scan *scan = &framer->scan;
    if (scan->at >= CFATS_FRAME_MAX)
        return overflow(framer, out);
    if (remaining(framer) == 0)
        return WAIT;
    if (scan->closer)
        return scan_section(framer, out);
    if (scan->in_tag)
        return scan_tag(framer, out);
    return scan->part == SCAN_BETWEEN ? scan_between(framer, out) : scan_text(framer, out);
}

void cfats_framer_feed(struct cfats_framer *framer, const void *bytes, size_t len)
{
    if (framer->start > 0 && framer->start >= buffered(framer)) {
        buf_drop_front(&framer->bytes, framer->start);
        framer->start = 0;
    }
    buf_add(&framer->bytes, bytes, len);
}

bool cfats_framer_next(struct cfats_framer *framer, struct cfats_frame *out)
{
    enum progress progress = CONTINUE;
    while (progress == CONTINUE)
        progress = scan_next(framer, out);
    return progress == FOUND;
}

enum cfats_pending cfats_framer_pending(const struct cfats_framer *framer)
{
    const struct cfats_scan *scan = &framer->scan;
    if (buffered(framer) == 0)
        return CFATS_PENDING_NOTHING;
    if (scan->candidate_ended || scan->hidden_end)
        return CFATS_PENDING_AMBIGUOUS;
    bool is_filler =
        scan->at > 0 && !scan->candidate && kind_so_far(scan) != CFATS_FRAME_UNFINISHED;
    return is_filler ? CFATS_PENDING_FILLER : CFATS_PENDING_DOCUMENT;
}

bool cfats_framer_give_up(struct cfats_framer *framer, struct cfats_frame *out)
{
    const struct cfats_scan *scan = &framer->scan;
    if (scan->hidden_end && backtrack(framer, out) == CONTINUE && cfats_framer_next(framer, out))
        return true;
    enum cfats_pending pending = cfats_framer_pending(framer);
    if (pending == CFATS_PENDING_NOTHING)
        return false;
    if (scan->candidate && document_start(framer, scan->candidate) > 0)
        emit_before(framer, scan->candidate, out);
    else if (pending == CFATS_PENDING_FILLER) /* what is not scanned yet may start a message */
        emit(framer, kind_so_far(scan), scan->at, out);
    else
        emit(framer, CFATS_FRAME_UNFINISHED, buffered(framer), out);
    return true;
}

bool cfats_framer_flush(struct cfats_framer *framer, struct cfats_frame *out)
{
    return buffered(framer) > 0 && emit(framer, CFATS_FRAME_REST, buffered(framer), out) == FOUND;
}

void cfats_framer_free(struct cfats_framer *framer)
{
    buf_free(&framer->bytes);
}
