#include "sip/msrp_frame.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "util/text.h"

#define START "MSRP "

enum match {
    MATCH_NO,
    MATCH_SO_FAR,
    MATCH_YES
};

/* Whether an end line starts at the front of `text`. If so, `*end` is where it stops. */
static enum match match_end_line(const struct msrp_framer *framer, struct span text,
                                 const char **end)
{
    size_t len = strlen(framer->end_line);
    if (memcmp(text.at, framer->end_line, mime_len(text) < len ? mime_len(text) : len) != 0)
        return MATCH_NO;
    if (mime_len(text) <= len)
        return MATCH_SO_FAR;
    const char *at = text.at + len;
    if (*at != '$' && *at != '+' && *at != '#')
        return MATCH_NO;
    bool has_cr = ++at < text.end && *at == '\r';
    if ((at += has_cr) == text.end)
        return MATCH_SO_FAR;
    *end = at + 1;
    return *at == '\n' && (has_cr || framer->allows_bare_lf) ? MATCH_YES : MATCH_NO;
}

static enum msrp_part take(enum msrp_part kind, struct span *input, const char *end,
                           struct span *part)
{
    *part = (struct span){input->at, end};
    input->at = end;
    return kind;
}

static struct span take_word(struct span *line)
{
    *line = mime_trim(*line);
    struct span word = {line->at, line->at};
    while (word.end < line->end && isgraph((unsigned char)*word.end))
        word.end++;
    line->at = word.end;
    return word;
}

static bool read_start_line(struct span line, struct msrp_head *head)
{
    take_word(&line);
    struct span transaction = take_word(&line), method = take_word(&line);
    snprintf(head->transaction, sizeof head->transaction, "%.*s", (int)mime_len(transaction),
             transaction.at);
    snprintf(head->method, sizeof head->method, "%.*s", (int)mime_len(method), method.at);
    return mime_len(method) && mime_len(transaction) <= MSRP_TRANSACTION_BYTES_MAX;
}

static bool begin_frame(struct msrp_framer *framer, struct span line)
{
    struct msrp_head head;
    bool ok = read_start_line(line, &head);
    snprintf(framer->end_line, sizeof framer->end_line, "-------%s", head.transaction);
    framer->has_type = false;
    framer->allows_bare_lf = line.end[-2] != '\r';
    return ok;
}

/* Some senders leave out the blank line after Content-Type, which is the last header. */
static bool starts_body(struct msrp_framer *framer, struct span line)
{
    bool starts =
        framer->has_type && !isblank((unsigned char)*line.at) && !mime_contains(line, ":");
    framer->has_type |= mime_starts(line, "Content-Type");
    return starts;
}

static enum msrp_part next_head(struct msrp_framer *framer, struct span *input, struct span *part)
{
    /* Some peers keep a connection alive with line breaks, as in SIP. */
    while (mime_len(*input) && (*input->at == '\r' || *input->at == '\n'))
        input->at++;
    size_t len = mime_len(*input) < MSRP_HEAD_BYTES_MAX ? mime_len(*input) : MSRP_HEAD_BYTES_MAX;
    if (memcmp(input->at, START, len < strlen(START) ? len : strlen(START)) != 0)
        return MSRP_MALFORMED;
    for (const char *feed, *unused;
         (feed = memchr(input->at + framer->scanned, '\n', len - framer->scanned));) {
        struct span line = {input->at + framer->scanned, feed + 1};
        bool is_blank = mime_len(line) == 1 || (mime_len(line) == 2 && *line.at == '\r');
        if (!framer->scanned && !begin_frame(framer, line))
            return MSRP_MALFORMED;
        framer->scanned += mime_len(line);
        if (is_blank || starts_body(framer, line) ||
            match_end_line(framer, line, &unused) == MATCH_YES) {
            framer->scanned = 0;
            framer->is_in_body = true;
            framer->has_body = false;
            return take(MSRP_HEAD, input, is_blank ? line.end : line.at, part);
        }
    }
    return len == MSRP_HEAD_BYTES_MAX ? MSRP_MALFORMED : MSRP_MORE;
}

/* As match_end_line, but for the line break before one. */
static enum match match_after_body(const struct msrp_framer *framer, struct span text,
                                   const char **end)
{
    bool has_cr = *text.at == '\r';
    if ((text.at += has_cr) == text.end)
        return MATCH_SO_FAR;
    if (*text.at++ != '\n' || !(has_cr || framer->allows_bare_lf))
        return MATCH_NO;
    return match_end_line(framer, text, end);
}

enum msrp_part msrp_framer_next(struct msrp_framer *framer, struct span *input, struct span *part)
{
    if (!framer->is_in_body)
        return next_head(framer, input, part);
    const char *at = input->at, *end = NULL;
    enum match match = framer->has_body ? MATCH_NO : match_end_line(framer, *input, &end);
    while (match == MATCH_NO && at < input->end && at - input->at < MSRP_BODY_BYTES_MAX) {
        match = match_after_body(framer, (struct span){at, input->end}, &end);
        at += match == MATCH_NO;
    }
    if (at > input->at) {
        framer->has_body = true;
        return take(MSRP_BODY, input, at, part);
    }
    if (match != MATCH_YES)
        return MSRP_MORE;
    framer->is_in_body = false;
    return take(MSRP_END, input, end, part);
}

char msrp_end_flag(struct span end_line)
{
    end_line = mime_trim(end_line);
    return (char)(mime_len(end_line) ? end_line.end[-1] : '+');
}

/* The last byte is not read: an interrupted chunk has none, and some senders miscount it. */
static void read_range(struct msrp_head *head, const char *range)
{
    const char *slash = range ? strchr(range, '/') : NULL;
    head->has_range = range && isdigit((unsigned char)*range);
    if (head->has_range)
        head->first = strtoull(range, NULL, 10);
    if (slash && isdigit((unsigned char)slash[1]))
        head->total = strtoull(slash + 1, NULL, 10);
}

/* The value may be repeated in a reply, so it must stay on one line. */
static char *read_header(const struct mime_entity *entity, const char *name)
{
    char *value = mime_header(entity, name);
    if (value)
        value[strcspn(value, "\r")] = '\0';
    return value;
}

void msrp_head_read(struct msrp_head *head, struct span text)
{
    *head = (struct msrp_head){0};
    read_start_line(mime_take_line(&text), head);
    struct mime_entity entity = {.headers = text};
    char *range = mime_header(&entity, "Byte-Range");
    char *success = mime_header(&entity, "Success-Report");
    char *failure = mime_header(&entity, "Failure-Report");
    head->to_path = read_header(&entity, "To-Path");
    head->from_path = read_header(&entity, "From-Path");
    head->message_id = read_header(&entity, "Message-ID");
    read_range(head, range);
    bool is_answered = !isdigit((unsigned char)*head->method) && !text_same(head->method, "REPORT");
    head->wants_success_report = text_same(success, "yes");
    head->wants_errors = is_answered && !text_same(failure, "no");
    head->wants_ok = head->wants_errors && !text_same(failure, "partial");
    free(range);
    free(success);
    free(failure);
}

void msrp_head_free(struct msrp_head *head)
{
    free(head->to_path);
    free(head->from_path);
    free(head->message_id);
    *head = (struct msrp_head){0};
}
