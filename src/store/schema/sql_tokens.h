/* Splits SQL into tokens, and steps through them. Internal to src/store/schema. */
#ifndef STORE_SCHEMA_SQL_TOKENS_H
#define STORE_SCHEMA_SQL_TOKENS_H

#include <stdbool.h>

#include "util/buf.h"

struct sql_token {
    char *value; /* without its quotes, or else in lower case */
    bool is_quoted;
    const char *start, *end; /* in the text */
};

struct sql_tokens {
    struct sql_token *items;
    size_t count;
};

/* Some of the tokens of a text. A zeroed struct is empty. */
struct sql_span {
    const struct sql_token *at, *end;
};

/* Leaves comments out. `text` must outlive the result. */
struct sql_tokens sql_tokenize(const char *text);
void sql_tokens_free(struct sql_tokens *tokens);
struct sql_span sql_all(const struct sql_tokens *tokens);

bool sql_is_empty(struct sql_span span);

/* Whether it starts with one of these keywords or signs, which spaces separate. */
bool sql_starts_with_any(struct sql_span span, const char *words);

/* Steps over all of these keywords or signs, if it starts with them. */
bool sql_take(struct sql_span *span, const char *words);

/* The value of the next token, or "" at the end. */
NEVER_NULL const char *sql_take_value(struct sql_span *span);

/* What comes before the first of these words outside brackets, or before an unmatched bracket. */
struct sql_span sql_take_until(struct sql_span *span, const char *words);

/* The next item of a list, without its comma. */
struct sql_span sql_take_item(struct sql_span *span);

/* What is between the parentheses that come next. It is empty if none do. */
struct sql_span sql_take_group(struct sql_span *span);

/* Adds it as it was written. */
void sql_add_text(struct buf *out, struct sql_span span);

/* Adds the values, each after a space. */
void sql_add_values(struct buf *out, struct sql_span span);

#endif
