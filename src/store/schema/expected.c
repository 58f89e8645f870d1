#include "store/schema/expected.h"

#include <string.h>

#include "util/text.h"

static size_t count_commas(const char *text)
{
    size_t count = 0;
    for (; (text = strchr(text, ',')); text++)
        count++;
    return count;
}

static bool has_as_many_arguments(const char *a, const char *b)
{
    return count_commas(a) == count_commas(b) && text_ends(a, "()") == text_ends(b, "()");
}

/* Unless `is_exact`, the types of a function's arguments may be spelled in another way. */
static bool is_named_by(const struct definition *item, const struct definition *name, bool is_exact)
{
    if (item->kind != name->kind || strcmp(item->name, name->name) != 0)
        return false;
    if (name->table)
        return text_same(item->table, name->table);
    return !name->signature || text_same(item->signature, name->signature) ||
           (!is_exact && has_as_many_arguments(item->signature, name->signature));
}

static struct definition *find(const struct expected *expected, const struct definition *name)
{
    struct definition *found = NULL;
    for (size_t i = 0; i < expected->count; i++) {
        struct definition *item = &expected->items[i];
        if (is_named_by(item, name, found != NULL))
            found = item;
    }
    return found;
}

static void remove_item(struct expected *expected, struct definition *item)
{
    definition_free(item);
    size_t after = --expected->count - (size_t)(item - expected->items);
    memmove(item, item + 1, after * sizeof *item);
}

static void drop(struct expected *expected, struct definition name)
{
    struct definition *item = find(expected, &name);
    bool had_triggers = item && (name.kind == DEFINITION_TABLE || name.kind == DEFINITION_VIEW);
    if (item)
        remove_item(expected, item);
    for (size_t i = 0; had_triggers && i < expected->count;) {
        if (text_same(expected->items[i].table, name.name))
            remove_item(expected, &expected->items[i]);
        else
            i++;
    }
    definition_free(&name);
}

static void drop_each(struct expected *expected, enum definition_kind kind, struct sql_span list)
{
    (void)sql_take(&list, "if exists");
    while (!sql_is_empty(list)) {
        struct sql_span item = sql_take_item(&list);
        struct definition name = {.kind = kind};
        if (kind == DEFINITION_FUNCTION)
            name = definition_take_function_name(&item, "");
        else
            name.name = definition_take_name(&item, "");
        if (sql_take(&item, "on"))
            name.table = definition_take_name(&item, "");
        drop(expected, name);
    }
}

static void alter_function(struct expected *expected, struct sql_span span)
{
    struct definition name = definition_take_function_name(&span, "");
    struct definition *function = find(expected, &name);
    if (function)
        definition_alter_function(function, span);
    definition_free(&name);
}

static void create(struct expected *expected, struct sql_span statement)
{
    struct definition created;
    if (!definition_read(statement, "", &created))
        return;
    struct definition *item =
        sql_take(&statement, "create or replace") ? find(expected, &created) : NULL;
    if (item)
        definition_free(item);
    else
        item = MEM_PUSH(expected->items, expected->count);
    *item = created;
}

static void apply_statement(struct expected *expected, struct sql_span span)
{
    if (sql_take(&span, "drop function") || sql_take(&span, "drop procedure"))
        drop_each(expected, DEFINITION_FUNCTION, span);
    else if (sql_take(&span, "drop view"))
        drop_each(expected, DEFINITION_VIEW, span);
    else if (sql_take(&span, "drop trigger"))
        drop_each(expected, DEFINITION_TRIGGER, span);
    else if (sql_take(&span, "drop table"))
        drop_each(expected, DEFINITION_TABLE, span);
    else if (sql_take(&span, "alter function"))
        alter_function(expected, span);
    else
        create(expected, span);
}

void expected_apply(struct expected *expected, const char *migration)
{
    struct sql_tokens tokens = sql_tokenize(migration);
    for (struct sql_span rest = sql_all(&tokens); !sql_is_empty(rest); (void)sql_take_value(&rest))
        apply_statement(expected, sql_take_until(&rest, ";"));
    sql_tokens_free(&tokens);
}

void expected_free(struct expected *expected)
{
    for (size_t i = 0; i < expected->count; i++)
        definition_free(&expected->items[i]);
    free(expected->items);
}
