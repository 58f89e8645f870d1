#include "store/schema/schema.h"

#include <string.h>
#include <unistd.h>

#include "store/migrate.h"
#include "store/schema/catalog.h"
#include "store/schema/plans.h"
#include "util/timestamp.h"

#define LOCK_NOT_AVAILABLE "55P03"

enum {
    REPAIR_TRIES = 20
};

struct comparison {
    struct db *db;
    struct expected expected;
    struct catalog catalog;
    struct findings *differences;
    struct buf removals; /* the statements that must come before the definitions are made again */
    bool lacks_table;
};

static bool read_expected(struct db *db, struct expected *expected)
{
    int64_t version;
    if (!migrate_version(db, &version))
        return false;
    for (int64_t number = 0; number <= version; number++)
        expected_apply(expected, migrate_text(number));
    return true;
}

/* A plan does not show the names of a view's columns, so they are selected by name as well. */
static char *query_of(const struct definition *definition, const char *columns)
{
    const char *query = buf_text(&definition->query);
    return columns ? mem_format("SELECT *, %s FROM (%s) AS view", columns, query) : mem_copy(query);
}

static bool compare_queries(struct comparison *comparison, const struct definition *wanted,
                            const struct definition *stored, const char *columns, bool *is_same)
{
    char *ours = query_of(wanted, columns);
    char *theirs = query_of(stored, columns);
    bool ok = plans_compare(comparison->db, comparison->catalog.begin, ours, theirs, is_same);
    free(ours);
    free(theirs);
    return ok;
}

static bool compare_definition(struct comparison *comparison, const struct definition *wanted,
                               const struct catalog_object *object, bool *is_same)
{
    *is_same = wanted->kind == DEFINITION_TABLE;
    /* The planner may fold a foreign function into a constant that it does not give to others. */
    if (!object->definition || object->uses_foreign_object)
        return true;
    struct sql_tokens tokens = sql_tokenize(object->definition);
    struct definition stored;
    bool ok = !definition_read(sql_all(&tokens), comparison->catalog.schema, &stored) ||
              !definition_has_same_traits(wanted, &stored) ||
              compare_queries(comparison, wanted, &stored, object->columns, is_same);
    definition_free(&stored);
    sql_tokens_free(&tokens);
    return ok;
}

static void report(struct comparison *comparison, const char *label, const char *fault)
{
    findings_add(comparison->differences, 0, "the database's %s %s", label, fault);
}

static void plan_removal(struct comparison *comparison, const struct catalog_object *object)
{
    if (object->removal)
        buf_printf(&comparison->removals, "%s;", object->removal);
}

static bool check_expected(struct comparison *comparison, const struct definition *wanted)
{
    struct catalog_object *object = catalog_find(&comparison->catalog, wanted);
    if (!object) {
        char *label = catalog_label(wanted);
        report(comparison, label, "is missing");
        free(label);
        comparison->lacks_table = comparison->lacks_table || wanted->kind == DEFINITION_TABLE;
        return true;
    }
    object->is_expected = true;
    bool is_same = false;
    if (!object->is_disabled && !compare_definition(comparison, wanted, object, &is_same))
        return false;
    if (is_same)
        return true;
    report(comparison, object->label,
           object->is_disabled ? "is disabled" : "is not what the migrations make");
    if (wanted->kind == DEFINITION_TRIGGER)
        plan_removal(comparison, object);
    return true;
}

static bool compare(struct comparison *comparison)
{
    struct catalog *catalog = &comparison->catalog;
    if (!db_connect(comparison->db) || !read_expected(comparison->db, &comparison->expected) ||
        !catalog_read(comparison->db, &comparison->expected, catalog))
        return false;
    for (size_t i = 0; i < comparison->expected.count; i++)
        if (!check_expected(comparison, &comparison->expected.items[i]))
            return false;
    for (size_t i = 0; i < catalog->count; i++) {
        if (catalog->objects[i].is_expected)
            continue;
        report(comparison, catalog->objects[i].label, "is not made by the migrations");
        plan_removal(comparison, &catalog->objects[i]);
    }
    return db_connect(comparison->db);
}

static void comparison_free(struct comparison *comparison)
{
    expected_free(&comparison->expected);
    catalog_free(&comparison->catalog);
    buf_free(&comparison->removals);
}

bool schema_compare(struct db *db, struct findings *differences)
{
    struct comparison comparison = {.db = db, .differences = differences};
    bool ok = compare(&comparison);
    comparison_free(&comparison);
    return ok;
}

/*
 * It is replaced in place if possible, which keeps its privileges and disturbs no running query.
 * Whatever is dropped with it comes later in the order, and is made again then.
 */
static void add_creation(struct buf *script, const struct definition *item, const char *owner)
{
    const char *statement = buf_text(&item->statement);
    buf_printf(script, "DO $repair$ BEGIN EXECUTE $create$%s$create$; EXCEPTION ", statement);
    if (item->kind == DEFINITION_TRIGGER) {
        buf_puts(script, "WHEN duplicate_object THEN NULL; END $repair$;");
        return;
    }
    const char *kind = item->signature ? "ROUTINE" : "VIEW";
    const char *name = item->signature ? item->signature : item->name;
    buf_printf(script,
               "WHEN invalid_function_definition OR invalid_table_definition OR wrong_object_type"
               " THEN DROP %s %s CASCADE; EXECUTE $create$%s$create$; END $repair$;"
               "ALTER %s %s OWNER TO %s;",
               kind, name, statement, kind, name, owner);
}

static int creation_pass(const struct definition *item)
{
    return item->kind == DEFINITION_TRIGGER ? 2 : item->has_parsed_body;
}

/* Intake queues behind a lock that is waited for, so the wait is short. */
static char *make_repair_script(const struct comparison *comparison)
{
    const struct expected *expected = &comparison->expected;
    struct buf script = {0};
    buf_printf(&script,
               "BEGIN; " MIGRATE_LOCK
               "; SET LOCAL lock_timeout = '100ms'; SET LOCAL check_function_bodies = off;"
               "SET LOCAL standard_conforming_strings = on; SET LOCAL search_path = %s; %s",
               comparison->catalog.search_path, buf_text(&comparison->removals));
    for (int pass = 0; pass <= 2; pass++)
        for (size_t i = 0; i < expected->count; i++)
            if (expected->items[i].kind != DEFINITION_TABLE &&
                creation_pass(&expected->items[i]) == pass)
                add_creation(&script, &expected->items[i], comparison->catalog.owner);
    buf_puts(&script, "COMMIT");
    return buf_take(&script);
}

static bool run_repair(struct db *db, const char *script)
{
    for (int tries = 0; tries < REPAIR_TRIES; tries++) {
        if (db_connect(db) && db_script(db, script))
            return true;
        db_roll_back(db);
        if (strcmp(db->sqlstate, LOCK_NOT_AVAILABLE) != 0)
            return false;
        usleep(400 * MILLISECOND);
    }
    return FAIL(&db->cause,
                "a long query, such as verify or pg_dump, is using the tables; try "
                "again when it has ended");
}

static bool repair(const struct comparison *comparison)
{
    struct db *db = comparison->db;
    struct findings left = {0};
    if (comparison->lacks_table)
        return FAIL(&db->cause,
                    "a table is missing, which i3logger verify names; put it back or "
                    "restore a backup");
    char *script = make_repair_script(comparison);
    bool ok = run_repair(db, script) && schema_compare(db, &left);
    free(script);
    return ok && (!left.count || FAIL(&db->cause, "%s", left.first->what.text));
}

bool schema_repair(struct db *db, struct findings *repaired)
{
    struct comparison comparison = {.db = db, .differences = repaired};
    bool ok = compare(&comparison) &&
              (!repaired->count || repair(&comparison) ||
               FAIL(&db->cause, "cannot repair the database's schema: %s", db->cause.text));
    if (!ok)
        repaired->count = 0;
    comparison_free(&comparison);
    return ok;
}
