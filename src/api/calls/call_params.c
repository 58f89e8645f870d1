#include "api/calls/call_params.h"

#include <inttypes.h>
#include <string.h>

#include "api/params.h"
#include "event/calls/summary.h"
#include "util/encoding.h"
#include "util/text.h"

#define HEX_DIGITS "0123456789abcdef"

enum {
    TERM_BYTES_MAX = 1024,
    ID_BYTES_MAX = 16 << 10,
    CURSOR_PARTS = 5
};

static const char *const outcomes[] = {CALL_OUTCOME_ANSWERED, CALL_OUTCOME_ABANDONED,
                                       CALL_OUTCOME_OPEN, CALL_OUTCOME_UNKNOWN};
static const char *const media[] = {CALL_MEDIUM_VOICE, CALL_MEDIUM_TEXT, CALL_MEDIUM_ALARM,
                                    CALL_MEDIUM_RADIO};

/* Reads a list of some of four names. */
static bool read_choices(const struct http_request *request, const char *name,
                         const char *const known[4], char **out, struct error *err)
{
    struct strlist given = {0};
    struct buf list = {0};
    char *text;
    bool ok = api_params_text(request, name, TERM_BYTES_MAX, &text, err);
    if (text)
        strlist_add_words(&given, text_lower(text));
    for (size_t i = 0; ok && i < given.count; i++) {
        ok = false;
        for (size_t k = 0; k < 4; k++)
            ok |= strcmp(given.items[i], known[k]) == 0;
        if (!ok)
            error_set(err, "%s is not %s, %s, %s or %s, or a list of those", name, known[0],
                      known[1], known[2], known[3]);
        buf_printf(&list, "%s%s", i ? "," : "", given.items[i]);
    }
    *out = list.data;
    strlist_free(&given);
    free(text);
    return ok;
}

static bool read_flag(const struct http_request *request, const char *name, bool *flag,
                      struct error *err)
{
    const char *text = http_argument(request, name);
    *flag = !text_is_blank(text);
    return !*flag || text_same(text, "true") || FAIL(err, "the only value of %s is true", name);
}

static bool read_seconds(const struct http_request *request, const char *name, bool *is_given,
                         int64_t *microseconds, struct error *err)
{
    const char *text = http_argument(request, name);
    *is_given = !text_is_blank(text);
    if (!*is_given)
        return true;
    size_t whole = strspn(text, "0123456789");
    const char *fraction = text + whole + (text[whole] == '.');
    size_t decimals = strspn(fraction, "0123456789");
    if (whole == 0 || whole > 9 || decimals > 6 || fraction[decimals])
        return FAIL(err, "%s is not a number of seconds, such as 15 or 2.5", name);
    *microseconds = 0;
    for (size_t i = 0; i < whole + 6; i++) {
        int digit = i < whole ? text[i] : i - whole < decimals ? fraction[i - whole] : '0';
        *microseconds = *microseconds * 10 + (digit - '0');
    }
    return true;
}

bool call_params_read(const struct http_request *request, struct call_filter *filter,
                      struct error *err)
{
    *filter = (struct call_filter){.start = RANGE_FIRST, .end = RANGE_LAST};
    bool ok = api_params_period(request, &filter->start, &filter->end, err) &&
              api_params_text(request, "agency", TERM_BYTES_MAX, &filter->agency, err) &&
              api_params_text(request, "agent", TERM_BYTES_MAX, &filter->agent, err) &&
              api_params_text(request, "position", TERM_BYTES_MAX, &filter->position, err) &&
              api_params_text(request, "callId", ID_BYTES_MAX, &filter->call_id, err) &&
              api_params_text(request, "q", TERM_BYTES_MAX, &filter->text, err) &&
              read_choices(request, "outcome", outcomes, &filter->outcomes, err) &&
              read_choices(request, "medium", media, &filter->media, err) &&
              read_seconds(request, "answeredWithin", &filter->has_answered_within,
                           &filter->answered_within, err) &&
              read_seconds(request, "answeredAfter", &filter->has_answered_after,
                           &filter->answered_after, err) &&
              read_flag(request, "transferred", &filter->is_transferred, err) &&
              read_flag(request, "hasRecording", &filter->has_recording, err) &&
              read_flag(request, "noAgent", &filter->has_no_agent, err) &&
              read_flag(request, "withTransfers", &filter->has_transfers, err);
    filter->has_start = filter->start != RANGE_FIRST;
    filter->has_end = filter->end != RANGE_LAST;
    return ok;
}

char *call_params_describe(const struct http_request *request, const char *title)
{
    static const char *const names[] = {"q",
                                        "callId",
                                        "start",
                                        "end",
                                        "agency",
                                        "agent",
                                        "position",
                                        "outcome",
                                        "medium",
                                        "answeredWithin",
                                        "answeredAfter",
                                        "transferred",
                                        "hasRecording",
                                        "noAgent",
                                        "withTransfers"};
    struct buf text = {0};
    buf_puts(&text, title);
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (!text_is_blank(http_argument(request, names[i])))
            buf_printf(&text, " %s=%s", names[i], http_argument(request, names[i]));
    return buf_take(&text);
}

static bool read_sort(const char *text, struct call_list_terms *terms, struct error *err)
{
    const char *name = text_is_blank(text) ? "-start" : text;
    terms->is_descending = *name == '-';
    return call_list_find_sort(name + terms->is_descending, &terms->sort) ||
           FAIL(err,
                "sort is not start, caller, address, medium, agent, answerSeconds, "
                "durationSeconds or outcome, with or without a leading -");
}

static bool read_limit(const char *text, size_t *limit, struct error *err)
{
    uint64_t number = *limit;
    if (!text_is_blank(text) && (!text_to_number(text, CALL_LIST_PAGE_MAX, &number) || !number))
        return FAIL(err, "limit is not a number from 1 to %d", CALL_LIST_PAGE_MAX);
    *limit = number;
    return true;
}

/* The cursor names its order, so that it is refused for another. */
static size_t order_of(const struct call_list_terms *terms)
{
    return 2 * terms->sort + terms->is_descending;
}

char *call_params_write_cursor(const struct call_list_terms *terms,
                               const struct call_cursor *cursor)
{
    struct buf text = {0};
    buf_printf(&text, "%zu,%" PRId64 ",%" PRIu64 ",", order_of(terms), cursor->start - RANGE_FIRST,
               (uint64_t)cursor->number + 1);
    encoding_hex(&text, cursor->key.bytes, sizeof cursor->key.bytes);
    buf_puts(&text, ",t");
    if (cursor->text)
        encoding_base64url(&text, cursor->text, strlen(cursor->text));
    return buf_take(&text);
}

static bool read_cursor(const char *text, struct call_list_terms *terms, struct error *err)
{
    struct call_cursor *cursor = &terms->cursor;
    struct strlist parts = {0};
    struct buf value = {0};
    uint64_t order, start, number;
    terms->has_cursor = !text_is_blank(text);
    if (!terms->has_cursor)
        return true;
    strlist_add_words(&parts, text);
    char *const *part = parts.items;
    bool ok = parts.count == CURSOR_PARTS && text_to_number(part[0], UINT8_MAX, &order) &&
              order == order_of(terms) &&
              text_to_number(part[1], RANGE_LAST - RANGE_FIRST, &start) &&
              text_to_number(part[2], (uint64_t)INT64_MAX + 1, &number) &&
              strlen(part[3]) == 2 * sizeof cursor->key && !part[3][strspn(part[3], HEX_DIGITS)] &&
              encoding_from_base64(&value, part[4] + 1, strlen(part[4] + 1)) &&
              text_utf8_span(buf_text(&value), value.len) == value.len;
    if (ok) {
        *cursor = (struct call_cursor){.start = (int64_t)start + RANGE_FIRST,
                                       .number = (int64_t)(number - 1),
                                       .text = buf_take(&value)};
        encoding_from_hex(cursor->key.bytes, sizeof cursor->key.bytes, part[3]);
    }
    buf_free(&value);
    strlist_free(&parts);
    return ok || FAIL(err, "after is not the `next` of an earlier page with this sort");
}

bool call_params_read_list(const struct http_request *request, size_t default_limit,
                           struct call_list_terms *terms, struct error *err)
{
    *terms = (struct call_list_terms){.limit = default_limit,
                                      .description = call_params_describe(request, "calls")};
    return call_params_read(request, &terms->filter, err) &&
           read_sort(http_argument(request, "sort"), terms, err) &&
           read_limit(http_argument(request, "limit"), &terms->limit, err) &&
           read_cursor(http_argument(request, "after"), terms, err);
}
