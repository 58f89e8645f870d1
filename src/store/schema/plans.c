#include "store/schema/plans.h"

#include <string.h>

#include "store/schema/sql_tokens.h"
#include "util/strlist.h"
#include "util/text.h"

#define ALIAS "\"Alias\": \""
#define NAME_BYTES "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"

enum {
    /* A table may grow, or be analyzed, between two plans. */
    TRIES = 4
};

/* PostgreSQL adds parentheses and qualifiers to what it prints. */
static void add_operand(struct buf *out, struct sql_span span)
{
    while (!sql_is_empty(span)) {
        if (sql_take(&span, "(") || sql_take(&span, ")"))
            continue;
        const char *value = sql_take_value(&span);
        if (!sql_take(&span, "."))
            buf_printf(out, " %s", value);
    }
}

static struct sql_span take_operand(const char *clause, struct sql_span span)
{
    if (strcmp(clause, "collate") == 0) {
        struct sql_span name = span;
        do
            (void)sql_take_value(&span);
        while (sql_take(&span, "."));
        return (struct sql_span){name.at, span.at};
    }
    if (strcmp(clause, "over") == 0 || strcmp(clause, "distinct on") == 0)
        return sql_take_group(&span);
    return sql_take_until(&span, "limit offset fetch for");
}

/* The clauses that a plan does not show in full. The caller frees the result. */
static char *unshown_clauses(const char *query)
{
    static const char *const clauses[] = {"limit",   "offset", "fetch",
                                          "collate", "over",   "distinct on"};
    struct sql_tokens tokens = sql_tokenize(query);
    struct buf out = {0};
    for (size_t i = 0; i < COUNT_OF(clauses); i++) {
        for (struct sql_span span = sql_all(&tokens); !sql_is_empty(span);) {
            if (!sql_take(&span, clauses[i])) {
                span.at++;
                continue;
            }
            buf_printf(&out, ";%s", clauses[i]);
            add_operand(&out, take_operand(clauses[i], span));
        }
    }
    sql_tokens_free(&tokens);
    return buf_take(&out);
}

static struct strlist list_aliases(const char *plan)
{
    struct strlist aliases = {0};
    while ((plan = strstr(plan, ALIAS))) {
        plan += strlen(ALIAS);
        char *alias = mem_copy_n(plan, strspn(plan, NAME_BYTES));
        strlist_add(&aliases, alias);
        free(alias);
    }
    return aliases;
}

/* Numbers the aliases, since PostgreSQL renames those that it prints. */
static void add_plan(struct buf *out, const char *plan)
{
    struct strlist aliases = list_aliases(plan);
    while (*plan) {
        size_t len = strspn(plan, NAME_BYTES);
        size_t number = 0;
        while (number < aliases.count && (strlen(aliases.items[number]) != len ||
                                          strncmp(plan, aliases.items[number], len) != 0))
            number++;
        bool is_declared =
            out->len >= strlen(ALIAS) && strcmp(out->data + out->len - strlen(ALIAS), ALIAS) == 0;
        if (len && number < aliases.count && (plan[len] == '.' || is_declared))
            buf_printf(out, "\x01%zu", number);
        else
            buf_add(out, plan, len ? len : 1);
        plan += len ? len : 1;
    }
    strlist_free(&aliases);
}

static bool on_plan(void *out, const PGresult *row)
{
    char *plan = mem_copy(row_text(row, 0));
    char *hash_of_spelling = strstr(plan, "\n    \"Query Identifier\"");
    if (hash_of_spelling)
        *hash_of_spelling = '\0';
    add_plan(out, plan);
    free(plan);
    return true;
}

static bool explain(struct db *db, const char *query, struct buf *plan)
{
    char *sql = mem_format("EXPLAIN (VERBOSE, COSTS OFF, FORMAT JSON) %s", query);
    bool ok = db_query(db, sql, NULL, on_plan, plan);
    free(sql);
    return ok;
}

/* Planning calls the immutable functions, so an altered one can raise an error here. */
static bool is_fault_of_query(const char *sqlstate)
{
    static const char *const classes[] = {"0A", "22", "2F", "3F", "42", "54", "P0"};
    for (size_t i = 0; i < COUNT_OF(classes); i++)
        if (text_starts(sqlstate, classes[i]))
            return strcmp(sqlstate, "42501") != 0; /* which only says that we lack a privilege */
    return false;
}

static bool compare_once(struct db *db, const char *begin, const char *a, const char *b,
                         bool *is_same)
{
    struct buf plans[2] = {0};
    bool ok = db_connect(db) && db_script(db, begin) && explain(db, a, &plans[0]) &&
              explain(db, b, &plans[1]);
    db_roll_back(db);
    *is_same = ok && strcmp(buf_text(&plans[0]), buf_text(&plans[1])) == 0;
    buf_free(&plans[0]);
    buf_free(&plans[1]);
    return ok || is_fault_of_query(db->sqlstate);
}

bool plans_compare(struct db *db, const char *begin, const char *a, const char *b, bool *is_same)
{
    char *clauses[] = {unshown_clauses(a), unshown_clauses(b)};
    bool may_be_same = strcmp(clauses[0], clauses[1]) == 0;
    free(clauses[0]);
    free(clauses[1]);
    *is_same = strcmp(a, b) == 0;
    for (int i = 0; may_be_same && !*is_same && i < TRIES; i++)
        if (!compare_once(db, begin, a, b, is_same))
            return false;
    return true;
}
