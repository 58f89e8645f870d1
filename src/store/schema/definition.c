#include "store/schema/definition.h"

#include <string.h>

#define FUNCTION_ATTRIBUTES                                                                        \
    "language as return begin immutable stable volatile strict called leakproof not security "     \
    "parallel cost rows support set window transform returns"

/* Replaces the trait with this key. A NULL value removes it. */
static void set_trait(struct definition *definition, const char *key, const char *value)
{
    struct strlist *traits = &definition->traits;
    char *trait = mem_format("%s: %s", key, value ? value : "");
    for (size_t i = 0; i < traits->count; i++) {
        if (strncmp(traits->items[i], trait, strlen(key) + 2) == 0) {
            free(traits->items[i]);
            traits->items[i] = traits->items[--traits->count];
            break;
        }
    }
    if (value)
        strlist_add(traits, trait);
    free(trait);
}

static void set_trait_to_values(struct definition *definition, const char *key,
                                struct sql_span span)
{
    struct buf values = {0};
    sql_add_values(&values, span);
    set_trait(definition, key, buf_text(&values));
    buf_free(&values);
}

char *definition_take_name(struct sql_span *span, const char *schema)
{
    const char *first = sql_take_value(span);
    if (!sql_take(span, "."))
        return mem_copy(first);
    const char *name = sql_take_value(span);
    return strcmp(first, schema) == 0 ? mem_copy(name) : mem_format("%s.%s", first, name);
}

/* The server knows which spellings name one type. */
static void select_type(struct buf *query, struct sql_span type)
{
    struct buf text = {0};
    sql_add_text(&text, type);
    buf_puts(query, ", '");
    for (const char *at = buf_text(&text); *at; at++)
        buf_add(query, *at == '\'' ? "''" : at, *at == '\'' ? 2 : 1);
    buf_puts(query, "'::regtype");
    buf_free(&text);
}

static void select_expression(struct buf *query, struct sql_span expression)
{
    buf_puts(query, ", (");
    sql_add_text(query, expression);
    buf_puts(query, ")");
}

struct argument {
    const char *mode;
    struct sql_span name, type, default_value;
};

static struct argument take_argument(struct sql_span *list)
{
    struct sql_span item = sql_take_item(list);
    struct argument argument = {.mode = "in"};
    if (sql_starts_with_any(item, "in out inout variadic"))
        argument.mode = sql_take_value(&item);
    argument.type = sql_take_until(&item, "default =");
    (void)sql_take_value(&item);
    argument.default_value = item;
    struct sql_span rest = argument.type;
    (void)sql_take_value(&rest);
    if (!sql_is_empty(rest) && !sql_starts_with_any(rest, "[ ( . with without precision varying")) {
        argument.name = (struct sql_span){argument.type.at, rest.at};
        argument.type = rest;
    }
    return argument;
}

static char *make_signature(const char *name, struct sql_span arguments)
{
    struct buf types = {0};
    while (!sql_is_empty(arguments)) {
        struct argument argument = take_argument(&arguments);
        if (strcmp(argument.mode, "out") == 0)
            continue;
        buf_puts(&types, types.len ? ", " : "");
        sql_add_text(&types, argument.type);
    }
    char *signature = mem_format("%s(%s)", name, buf_text(&types));
    buf_free(&types);
    return signature;
}

/* Reads arguments, or the columns of a result. Returns whether any is an output argument. */
static bool read_arguments(struct definition *function, const char *key, struct sql_span list)
{
    struct buf names = {0};
    bool has_output = false;
    while (!sql_is_empty(list)) {
        struct argument argument = take_argument(&list);
        has_output = has_output || strstr(argument.mode, "out");
        buf_printf(&names, ",%s", argument.mode);
        sql_add_values(&names, argument.name);
        select_type(&function->query, argument.type);
        if (!sql_is_empty(argument.default_value))
            select_expression(&function->query, argument.default_value);
    }
    set_trait(function, key, buf_text(&names));
    buf_free(&names);
    return has_output;
}

static void take_result(struct definition *function, struct sql_span *span, bool has_output)
{
    if (sql_take(span, "returns table")) {
        read_arguments(function, "columns", sql_take_group(span));
    } else if (sql_take(span, "returns")) {
        set_trait(function, "setof", sql_take(span, "setof") ? "" : NULL);
        struct sql_span type = sql_take_until(span, FUNCTION_ATTRIBUTES);
        if (!has_output)
            select_type(&function->query, type);
    }
}

static void take_setting(struct definition *function, struct sql_span *span, bool is_reset)
{
    char *name = definition_take_name(span, "");
    char *key = mem_format("set %s", name);
    if (is_reset) {
        set_trait(function, key, NULL);
    } else {
        (void)sql_take_value(span); /* TO or = */
        set_trait_to_values(function, key, sql_take_until(span, FUNCTION_ATTRIBUTES " reset"));
    }
    free(key);
    free(name);
}

/* PostgreSQL prints no attribute that has its default value, so such a one is no trait. */
static void take_attribute(struct definition *function, struct sql_span *span)
{
    static const struct {
        const char *words, *key, *value;
    } known[] = {{"volatile", "volatility", NULL},
                 {"stable", "volatility", "stable"},
                 {"immutable", "volatility", "immutable"},
                 {"called on null input", "strict", NULL},
                 {"returns null on null input", "strict", ""},
                 {"not leakproof", "leakproof", NULL},
                 {"security invoker", "security", NULL},
                 {"parallel unsafe", "parallel", NULL},
                 {"cost 100", "cost", NULL},
                 {"rows 1000", "rows", NULL},
                 {"language sql", "language", NULL}};
    for (size_t i = 0; i < COUNT_OF(known); i++) {
        if (sql_take(span, known[i].words)) {
            set_trait(function, known[i].key, known[i].value);
            return;
        }
    }
    bool is_reset = sql_take(span, "reset");
    if (is_reset || sql_take(span, "set")) {
        take_setting(function, span, is_reset);
        return;
    }
    bool has_value = sql_starts_with_any(*span, "language as security parallel cost rows support");
    const char *key = sql_take_value(span);
    set_trait(function, key, has_value ? sql_take_value(span) : "");
}

/* The arguments become columns, and OFFSET keeps the planner from putting the NULLs in. */
static void select_body(struct definition *function, struct sql_span body,
                        struct sql_span arguments)
{
    select_expression(&function->query, body);
    buf_puts(&function->query, " FROM (SELECT 0 AS \" \"");
    while (!sql_is_empty(arguments)) {
        struct argument argument = take_argument(&arguments);
        if (sql_is_empty(argument.name))
            continue;
        buf_puts(&function->query, ", NULL::");
        sql_add_text(&function->query, argument.type);
        buf_puts(&function->query, " AS ");
        sql_add_text(&function->query, argument.name);
    }
    buf_printf(&function->query, " OFFSET 0) AS \"%s\"", function->name);
    function->has_parsed_body = true;
}

static void read_function(struct definition *function, struct sql_span span)
{
    struct sql_span arguments = sql_take_group(&span);
    function->signature = make_signature(function->name, arguments);
    buf_puts(&function->query, "SELECT 1");
    take_result(function, &span, read_arguments(function, "arguments", arguments));
    while (!sql_is_empty(span) && !sql_starts_with_any(span, "return"))
        take_attribute(function, &span);
    if (sql_take(&span, "return"))
        select_body(function, span, arguments);
}

static void read_view(struct definition *view, struct sql_span span)
{
    struct sql_span columns = sql_take_until(&span, "with as");
    struct sql_span options =
        sql_take(&span, "with") ? sql_take_group(&span) : (struct sql_span){0};
    while (!sql_is_empty(options)) {
        struct sql_span option = sql_take_item(&options);
        const char *key = sql_take_value(&option);
        set_trait(view, key, sql_take(&option, "=") ? sql_take_value(&option) : "true");
    }
    (void)sql_take_value(&span);
    buf_puts(&view->query, "SELECT * FROM (");
    sql_add_text(&view->query, span);
    buf_puts(&view->query, ") AS view ");
    sql_add_text(&view->query, columns);
    view->has_parsed_body = true;
}

static void take_trigger_option(struct definition *trigger, struct sql_span *span)
{
    if (sql_take(span, "not deferrable") || sql_take(span, "initially immediate") ||
        sql_take(span, "for") || sql_take(span, "each") || sql_take(span, "statement"))
        return;
    if (sql_take(span, "when")) {
        buf_puts(&trigger->query, "SELECT 1");
        select_expression(&trigger->query, sql_take_group(span));
        buf_printf(&trigger->query, " FROM \"%s\" AS new, \"%s\" AS old", trigger->table,
                   trigger->table);
        return;
    }
    const char *key = sql_take_value(span);
    if (strcmp(key, "deferred") == 0)
        set_trait(trigger, "deferrable", "");
    bool is_table = sql_take(span, "table as") || sql_take(span, "table");
    set_trait(trigger, key, is_table ? sql_take_value(span) : "");
}

static void read_trigger(struct definition *trigger, struct sql_span span, const char *schema)
{
    set_trait(trigger, sql_take(&span, "instead of") ? "instead" : sql_take_value(&span), "");
    do {
        struct sql_span event = sql_take_until(&span, "or on");
        const char *key = sql_take_value(&event);
        set_trait_to_values(trigger, key, event);
    } while (sql_take(&span, "or"));
    (void)sql_take_value(&span);
    trigger->table = definition_take_name(&span, schema);
    while (!sql_is_empty(span) && !sql_take(&span, "execute"))
        take_trigger_option(trigger, &span);
    (void)sql_take_value(&span); /* FUNCTION or PROCEDURE */
    char *function = definition_take_name(&span, schema);
    set_trait(trigger, "function", function);
    set_trait_to_values(trigger, "arguments", span);
    free(function);
}

static bool take_kind(struct sql_span *span, struct definition *out)
{
    if (sql_take(span, "function") || sql_take(span, "procedure"))
        out->kind = DEFINITION_FUNCTION;
    else if (sql_take(span, "view"))
        out->kind = DEFINITION_VIEW;
    else if (sql_take(span, "trigger") || sql_take(span, "constraint trigger"))
        out->kind = DEFINITION_TRIGGER;
    else if (sql_take(span, "table") || sql_take(span, "unlogged table"))
        out->kind = DEFINITION_TABLE;
    else
        return false;
    return true;
}

bool definition_read(struct sql_span statement, const char *schema, struct definition *out)
{
    *out = (struct definition){0};
    if (!sql_take(&statement, "create or replace") && !sql_take(&statement, "create"))
        return false;
    struct sql_span span = statement;
    if (!take_kind(&span, out))
        return false;
    bool is_replaceable = out->kind == DEFINITION_FUNCTION || out->kind == DEFINITION_VIEW;
    buf_puts(&out->statement, is_replaceable ? "CREATE OR REPLACE " : "CREATE ");
    sql_add_text(&out->statement, statement);
    set_trait(out, "kind", statement.at->value);
    (void)sql_take(&span, "if not exists");
    out->name = definition_take_name(&span, schema);
    if (out->kind == DEFINITION_FUNCTION)
        read_function(out, span);
    else if (out->kind == DEFINITION_VIEW)
        read_view(out, span);
    else if (out->kind == DEFINITION_TRIGGER)
        read_trigger(out, span, schema);
    return true;
}

struct definition definition_take_function_name(struct sql_span *span, const char *schema)
{
    struct definition function = {.kind = DEFINITION_FUNCTION,
                                  .name = definition_take_name(span, schema)};
    if (sql_starts_with_any(*span, "("))
        function.signature = make_signature(function.name, sql_take_group(span));
    return function;
}

void definition_alter_function(struct definition *function, struct sql_span actions)
{
    buf_printf(&function->statement, "; ALTER ROUTINE %s ", function->signature);
    sql_add_text(&function->statement, actions);
    while (!sql_is_empty(actions))
        take_attribute(function, &actions);
}

bool definition_has_same_traits(const struct definition *a, const struct definition *b)
{
    for (size_t i = 0; i < a->traits.count; i++)
        if (!strlist_has(&b->traits, a->traits.items[i]))
            return false;
    return a->traits.count == b->traits.count;
}

const char *definition_kind_name(enum definition_kind kind)
{
    static const char *const names[] = {"table", "function", "view", "trigger"};
    return names[kind];
}

void definition_free(struct definition *definition)
{
    free(definition->name);
    free(definition->table);
    free(definition->signature);
    strlist_free(&definition->traits);
    buf_free(&definition->query);
    buf_free(&definition->statement);
}
