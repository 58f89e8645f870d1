#include "store/calls/filter.h"

#include <inttypes.h>
#include <string.h>

#include "event/calls/facts.h"
#include "event/calls/summary.h"
#include "event/keywords/address_terms.h"
#include "event/keywords/pasted_id.h"
#include "event/keywords/phone_number.h"
#include "event/keywords/word.h"
#include "store/params.h"
#include "util/encoding.h"
#include "util/text.h"

enum {
    COUNTRY_CODE_DIGITS_MAX = 3,
    ID_PART_BYTES_MIN = 6 /* a shorter text would be found in ids by chance */
};

/* Appends the condition, in which each ? stands for the parameter added last. */
static void add_for_last(struct buf *sql, const struct params *params, const char *condition)
{
    for (; *condition; condition++) {
        if (*condition == '?')
            buf_printf(sql, "$%d", params->count);
        else
            buf_putc(sql, *condition);
    }
}

static void add_text(struct buf *sql, struct params *params, const char *condition,
                     const char *text)
{
    if (!text)
        return;
    params_text(params, text);
    buf_puts(sql, " AND ");
    add_for_last(sql, params, condition);
}

/* Tests whether `words` has a text. It is written in hex, so that it needs no parameter. */
static void add_words_have(struct buf *sql, const char *before, const char *text, const char *after)
{
    buf_puts(sql, "strpos(words, (SELECT convert_from(decode('");
    encoding_hex(sql, before, strlen(before));
    encoding_hex(sql, text, strlen(text));
    encoding_hex(sql, after, strlen(after));
    buf_puts(sql, "', 'hex'), 'UTF8'))) > 0");
}

/* Any part of a caller's number, or all of it with a country code or a trunk prefix added. */
static void add_number(struct buf *sql, const char *digits)
{
    size_t len = strlen(digits);
    buf_printf(sql, "(strpos(words, '%s') > 0 AND words ~ '" CALL_NUMBER_MARK "[0-9]*%s')", digits,
               digits);
    const char *bare = digits + strspn(digits, "0");
    if (bare > digits && strlen(bare) >= PHONE_LOCAL_MIN)
        buf_printf(sql, " OR strpos(words, '%s ') > 0", bare);
    for (size_t i = 0; i <= COUNTRY_CODE_DIGITS_MAX && bare + i + PHONE_LOCAL_MIN <= digits + len;
         i++)
        buf_printf(sql, " OR strpos(words, '" CALL_NUMBER_MARK "%s ') > 0", bare + i);
}

static void add_word(struct buf *sql, const char *word)
{
    struct strlist spellings = {0};
    bool is_number = !word[strspn(word, WORD_DIGITS)];
    buf_putc(sql, '(');
    add_words_have(sql, " ", word, is_number ? " " : "");
    if (is_number && strlen(word) >= PHONE_SUFFIX_MIN) {
        buf_puts(sql, " OR ");
        add_number(sql, word);
    }
    address_terms_add(&spellings, word);
    for (size_t i = 0; i < spellings.count; i++) {
        for (char *plus; (plus = strchr(spellings.items[i], '+'));)
            *plus = ' ';
        buf_puts(sql, " OR ");
        add_words_have(sql, " ", spellings.items[i], " ");
    }
    buf_putc(sql, ')');
    strlist_free(&spellings);
}

/* A text with no letters may be one number, in any punctuation. */
static void add_if_number(struct buf *sql, const char *text, const struct strlist *words)
{
    struct buf digits = {0};
    char *whole = phone_number_alone(text, strlen(text));
    for (size_t i = 0; !whole && i < words->count; i++)
        buf_puts(&digits, words->items[i]);
    const char *number = whole ? whole : buf_text(&digits);
    if (strlen(number) >= PHONE_SUFFIX_MIN && !number[strspn(number, WORD_DIGITS)]) {
        buf_puts(sql, " OR ");
        add_number(sql, number);
    }
    free(whole);
    buf_free(&digits);
}

static void add_key(struct buf *sql, const char *id)
{
    struct id_key key = id_key_of(id);
    buf_putc(sql, '\'');
    encoding_hex(sql, key.bytes, sizeof key.bytes);
    buf_puts(sql, "'::uuid");
}

static void add_search(struct buf *sql, struct params *params, const char *text)
{
    struct strlist words = {0};
    char *id = pasted_id_clean(text);
    buf_puts(sql, " AND (call_key = ");
    add_key(sql, id ? id : text);
    buf_puts(sql, " OR incident_keys && ARRAY[");
    add_key(sql, id ? id : text);
    buf_putc(sql, ']');
    if (id && strlen(id) >= ID_PART_BYTES_MIN && !strchr(id, ' ')) {
        params_text(params, text_lower(id));
        add_for_last(sql, params,
                     " OR strpos(lower(call_id || ' ' || array_to_string(incident_ids, ' ')"
                     " COLLATE \"C\"), ?) > 0");
    }
    call_summary_words(text, &words);
    for (size_t i = 0; i < words.count; i++) {
        buf_puts(sql, i ? " AND " : " OR ");
        add_word(sql, words.items[i]);
    }
    add_if_number(sql, text, &words);
    buf_putc(sql, ')');
    strlist_free(&words);
    free(id);
}

/*
 * open_calls() decides, but it reads every event of a call. It is not needed for a call that names
 * the agency, nor for one whose first incident has nothing outside the call that could open it.
 */
static void add_agency_limit(struct buf *sql, struct params *params, const struct user *user)
{
    struct buf lines = {0};
    for (size_t i = 0; i < user->agencies.count; i++)
        buf_printf(&lines, "%s%s", i ? "\n" : "", user->agencies.items[i]);
#define AGENCIES "(SELECT string_to_array(lower(? COLLATE \"C\"), E'\\n'))"
    add_text(sql, params,
             "CASE WHEN agencies && " AGENCIES
             " THEN true"
             " WHEN is_cut OR cardinality(incident_keys) > 0 AND ("
             "  EXISTS (SELECT FROM merge WHERE incident_key = incident_keys[1] OFFSET 0)"
             "  OR EXISTS (SELECT FROM event WHERE incident_key = incident_keys[1]"
             "    AND event.call_key IS NULL OFFSET 0)"
             "  OR EXISTS (SELECT FROM (SELECT agencies FROM call_summary AS other"
             "    WHERE other.incident_keys && call_summary.incident_keys[1:1] OFFSET 0) AS sharing"
             "    WHERE sharing.agencies && " AGENCIES
             ")"
             "  OR EXISTS (SELECT FROM call_summary AS other WHERE other.is_cut)"
             "    AND EXISTS (SELECT FROM event WHERE incident_key = incident_keys[1]"
             "      AND event.call_key <> call_summary.call_key OFFSET 0))"
             " THEN EXISTS (SELECT FROM open_calls(ARRAY[call_key], " AGENCIES ")) ELSE false END",
             lines.data);
#undef AGENCIES
    buf_free(&lines);
}

static void add_period(struct buf *sql, struct params *params, const struct call_filter *filter)
{
    if (filter->has_start) {
        params_time(params, filter->start);
        add_for_last(sql, params, " AND start >= ?");
    }
    if (filter->has_end) {
        params_time(params, filter->end);
        add_for_last(sql, params, " AND start < ?");
    }
}

#define IS_NAMED(column) "lower(" column " COLLATE \"C\") = lower(? COLLATE \"C\")"

/* A row has only the first answer. OFFSET 0 keeps the look for a later one within that call. */
#define OR_AFTER_TRANSFER(column)                                                                  \
    " OR transferred AND EXISTS (SELECT FROM event JOIN call_fact USING (seq)"                     \
    " WHERE event.call_key = call_summary.call_key"                                                \
    " AND step IN ('" CALL_STEP_ANSWER "', '" CALL_STEP_OK_SENT                                    \
    "') AND " IS_NAMED(column) " OFFSET 0)"

static void add_answerers(struct buf *sql, struct params *params, const struct call_filter *filter)
{
    const struct {
        const char *name, *first, *later;
    } tests[] = {
        {filter->agency,
         "CASE WHEN answered IS NULL THEN lower(? COLLATE \"C\") = ANY (agencies)"
         " ELSE " IS_NAMED("agency") " END",
         OR_AFTER_TRANSFER("event.agency_id")},
        {filter->agent, IS_NAMED("agent"), OR_AFTER_TRANSFER("call_fact.agent")},
        {filter->position, IS_NAMED("position"), OR_AFTER_TRANSFER("call_fact.position")},
    };
    for (size_t i = 0; i < COUNT_OF(tests); i++) {
        char *test =
            mem_format("(%s%s)", tests[i].first, filter->has_transfers ? tests[i].later : "");
        add_text(sql, params, test, tests[i].name);
        free(test);
    }
}

void calls_add_condition(struct buf *sql, struct params *params, const struct call_filter *filter,
                         const struct user *user)
{
    buf_puts(sql, "(true");
    add_period(sql, params, filter);
    add_answerers(sql, params, filter);
    add_text(sql, params, "outcome = ANY (string_to_array(?, ','))", filter->outcomes);
    add_text(sql, params, "medium = ANY (string_to_array(?, ','))", filter->media);
    if (filter->call_id) {
        buf_puts(sql, " AND call_key = ");
        add_key(sql, filter->call_id);
    }
    if (filter->has_answered_within)
        buf_printf(sql, " AND answer_us <= %" PRId64, filter->answered_within);
    if (filter->has_answered_after)
        buf_printf(sql, " AND answer_us > %" PRId64, filter->answered_after);
    buf_puts(sql, filter->is_transferred ? " AND transferred" : "");
    buf_puts(sql, filter->has_recording ? " AND has_recording" : "");
    buf_puts(sql, filter->has_no_agent ? " AND agent IS NULL" : "");
    if (filter->text)
        add_search(sql, params, filter->text);
    add_agency_limit(sql, params, user);
    buf_putc(sql, ')');
}

void call_filter_free(struct call_filter *filter)
{
    free(filter->agency);
    free(filter->agent);
    free(filter->position);
    free(filter->call_id);
    free(filter->outcomes);
    free(filter->media);
    free(filter->text);
    *filter = (struct call_filter){0};
}
