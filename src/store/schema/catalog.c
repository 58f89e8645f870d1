#include "store/schema/catalog.h"

#include <string.h>

/* Nothing that a user has created may take part in reading the catalog. */
#define BEGIN_READING                                                                              \
    "BEGIN READ ONLY; SET LOCAL standard_conforming_strings = on; SET LOCAL jit = off;"            \
    "SET LOCAL quote_all_identifiers = off; SET LOCAL search_path = "

static const char home_sql[] =
    "SELECT nspname::text, quote_ident(pg_get_userbyid(relowner)), concat_ws(', ',"
    " quote_ident(nspname), (SELECT extnamespace::regnamespace::text FROM pg_extension"
    "  WHERE extname = 'postgis'))"
    " FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace"
    " WHERE pg_class.oid = $1::oid";

/*
 * The parameters are the table `migration`, our session's schemas, the names of our tables and
 * views, and our functions' signatures and ids. `searched` has the schemas in which we or the
 * tables' owner look names up. Ids below 16384 are those of PostgreSQL's own objects.
 */
#define SCOPE_SQL                                                                                  \
    "WITH home AS (SELECT relnamespace AS id, relowner AS owner FROM pg_class WHERE oid = $1::oid" \
    "), searched AS (SELECT oid FROM pg_namespace, home WHERE oid = id"                            \
    "  OR nspname = ANY ($2::name[]) OR nspname = pg_get_userbyid(owner) OR nspname IN ("          \
    "   SELECT trim(unnest(string_to_array(substr(setting, 13), ',')), ' \"')"                     \
    "   FROM pg_db_role_setting, unnest(setconfig) AS setting"                                     \
    "   WHERE starts_with(setting, 'search_path=') AND setrole IN (0, owner) AND setdatabase IN (" \
    "    0, (SELECT oid FROM pg_database WHERE datname = current_database())))"                    \
    "), relation AS (SELECT pg_class.*, relnamespace = id AS is_ours FROM pg_class, home"          \
    "  WHERE relname = ANY (string_to_array($3, ';')) AND relkind IN ('r', 'p', 'v', 'm', 'f')"    \
    "  AND relnamespace IN (TABLE searched)"                                                       \
    "), ours AS (SELECT * FROM unnest(string_to_array($4, ';'), string_to_array($5, ';')::oid[])"  \
    "  AS listed (signature, id)"                                                                  \
    "), added AS (SELECT tableoid AS class, oid AS id FROM pg_proc WHERE oid >= 16384"             \
    "  UNION ALL SELECT tableoid, oid FROM pg_operator WHERE oid >= 16384"                         \
    "  UNION ALL SELECT tableoid, oid FROM pg_class WHERE oid >= 16384"                            \
    "  EXCEPT SELECT classid, objid FROM pg_depend WHERE deptype = 'e'"                            \
    "  EXCEPT SELECT 'pg_proc'::regclass::oid, id FROM ours"                                       \
    "  EXCEPT SELECT 'pg_class'::regclass::oid, oid FROM relation WHERE is_ours"                   \
    "), user_of_added AS (SELECT classid, objid FROM pg_depend"                                    \
    "  WHERE (refclassid, refobjid) IN (TABLE added)) "

/* An added function or operator matters if a query may call it in place of one of the same name. */
#define CODE_SQL                                                                                   \
    "SELECT 'function ' || coalesce(signature, oid::regprocedure::text),"                          \
    " CASE WHEN signature IS NOT NULL AND prokind <> 'a' THEN pg_get_functiondef(oid) END,"        \
    " format('DROP ROUTINE IF EXISTS %s CASCADE', oid::regprocedure), NULL, false,"                \
    " (own.tableoid, oid) IN (TABLE user_of_added)"                                                \
    " FROM pg_proc AS own LEFT JOIN ours ON id = oid WHERE pronamespace IN (TABLE searched)"       \
    " AND (proname IN (SELECT split_part(signature, '(', 1) FROM ours)"                            \
    "  OR (own.tableoid, oid) IN (TABLE added) AND EXISTS (SELECT FROM pg_proc"                    \
    "   WHERE proname = own.proname AND (tableoid, oid) NOT IN (TABLE added))) "                   \
    "UNION ALL SELECT 'operator ' || oid::regoperator::text, NULL,"                                \
    " format('DROP OPERATOR IF EXISTS %s CASCADE', oid::regoperator), NULL, false, false"          \
    " FROM pg_operator AS own WHERE oprnamespace IN (TABLE searched)"                              \
    " AND (tableoid, oid) IN (TABLE added) AND EXISTS (SELECT FROM pg_operator"                    \
    "  WHERE oprname = own.oprname AND (tableoid, oid) NOT IN (TABLE added)) "

#define RELATIONS_SQL                                                                              \
    "SELECT CASE WHEN relkind IN ('r', 'p') THEN 'table ' ELSE 'view ' END"                        \
    "  || CASE WHEN is_ours THEN relname::text ELSE oid::regclass::text END,"                      \
    " CASE relkind WHEN 'v' THEN format('CREATE VIEW %I WITH (%s) AS %s', relname,"                \
    "  array_to_string(reloptions, ','), rtrim(pg_get_viewdef(oid), ';')) END,"                    \
    " CASE relkind WHEN 'v' THEN format('DROP VIEW IF EXISTS %s CASCADE', oid::regclass) END,"     \
    " (SELECT string_agg(quote_ident(attname), ', ' ORDER BY attnum) FROM pg_attribute"            \
    "  WHERE attrelid = relation.oid AND relkind = 'v'), false,"                                   \
    " EXISTS (SELECT FROM pg_rewrite WHERE ev_class = relation.oid AND rulename = '_RETURN'"       \
    "  AND (tableoid, oid) IN (TABLE user_of_added)) FROM relation "

#define ON_RELATIONS_SQL                                                                           \
    "SELECT format('trigger %s on %s', tgname, relname), pg_get_triggerdef(own.oid),"              \
    " format('DROP TRIGGER IF EXISTS %I ON %s', tgname, tgrelid::regclass), NULL,"                 \
    " tgenabled NOT IN ('O', 'A'), (own.tableoid, own.oid) IN (TABLE user_of_added)"               \
    " FROM pg_trigger AS own JOIN relation ON relation.oid = tgrelid"                              \
    " WHERE is_ours AND NOT (tgisinternal AND tgfoid < 16384) "                                    \
    "UNION ALL SELECT format('rule %s on %s', rulename, relname), NULL,"                           \
    " format('DROP RULE IF EXISTS %I ON %s', rulename, ev_class::regclass), NULL, false, false"    \
    " FROM pg_rewrite JOIN relation ON relation.oid = ev_class WHERE is_ours AND ev_type <> '1' "  \
    "UNION ALL SELECT format('policy %s on %s', polname, relname), NULL,"                          \
    " format('DROP POLICY IF EXISTS %I ON %s', polname, polrelid::regclass), NULL, false, false"   \
    " FROM pg_policy JOIN relation ON relation.oid = polrelid WHERE is_ours "                      \
    "UNION ALL SELECT 'row security of ' || relname, NULL, format('ALTER TABLE %s"                 \
    " DISABLE ROW LEVEL SECURITY, NO FORCE ROW LEVEL SECURITY', oid::regclass), NULL, false,"      \
    " false FROM relation WHERE is_ours AND relrowsecurity "

/* What the session's own search path leads to. */
struct session {
    int64_t migration_table;
    char *schemas;
};

static bool on_session(void *arg, const PGresult *row)
{
    *(struct session *)arg = (struct session){row_int(row, 0), mem_copy(row_text(row, 1))};
    return true;
}

static bool on_home(void *arg, const PGresult *row)
{
    struct catalog *catalog = arg;
    catalog->schema = mem_copy(row_text(row, 0));
    catalog->owner = mem_copy(row_text(row, 1));
    catalog->search_path = mem_copy(row_text(row, 2));
    catalog->begin = mem_format(BEGIN_READING "%s", catalog->search_path);
    return true;
}

static bool read_home(struct db *db, struct session *session, struct catalog *catalog)
{
    struct params params = {0};
    if (!db_query(db,
                  "SELECT 'migration'::pg_catalog.regclass::pg_catalog.oid::bigint,"
                  " pg_catalog.current_schemas(true)::pg_catalog.text",
                  NULL, on_session, session) ||
        !db_script(db, BEGIN_READING "pg_catalog"))
        return false;
    params_int(&params, session->migration_table);
    return db_query(db, home_sql, &params, on_home, catalog) && db_script(db, "ROLLBACK") &&
           (catalog->schema || db_fail(db, "the database holds no log"));
}

static void add_to_list(struct buf *list, const char *item)
{
    buf_printf(list, "%s%s", list->len ? ";" : "", item);
}

static void add_list_of(struct params *params, const struct expected *expected, bool of_functions)
{
    struct buf list = {0};
    for (size_t i = 0; i < expected->count; i++) {
        const struct definition *item = &expected->items[i];
        if (item->kind != DEFINITION_TRIGGER && (item->kind == DEFINITION_FUNCTION) == of_functions)
            add_to_list(&list, of_functions ? item->signature : item->name);
    }
    params_text(params, buf_text(&list));
    buf_free(&list);
}

static bool on_id(void *ids, const PGresult *row)
{
    add_to_list(ids, row_text(row, 0) ? row_text(row, 0) : "0");
    return true;
}

/* The types in a signature are looked up as they were by the migration. */
static bool find_functions(struct db *db, const struct expected *expected,
                           const struct catalog *catalog, struct buf *ids)
{
    static const char sql[] =
        "SELECT to_regprocedure(textcat(quote_ident($2), textcat('.'::text, signature)))::oid::text"
        " FROM unnest(string_to_array($1, ';'::text)) WITH ORDINALITY AS listed (signature, place)"
        " ORDER BY place";
    struct params params = {0};
    if (!db_script(db, catalog->begin))
        return false;
    add_list_of(&params, expected, true);
    params_text(&params, catalog->schema);
    return db_query(db, sql, &params, on_id, ids);
}

static bool on_object(void *arg, const PGresult *row)
{
    struct catalog *catalog = arg;
    *MEM_PUSH(catalog->objects, catalog->count) =
        (struct catalog_object){.label = mem_copy(row_text(row, 0)),
                                .definition = mem_copy(row_text(row, 1)),
                                .removal = mem_copy(row_text(row, 2)),
                                .columns = mem_copy(row_text(row, 3)),
                                .is_disabled = row_bool(row, 4),
                                .uses_foreign_object = row_bool(row, 5)};
    return true;
}

static bool read_objects(struct db *db, const struct expected *expected,
                         const struct session *session, const char *ids, struct catalog *catalog)
{
    struct params params = {0};
    if (!db_script(db, "SET LOCAL search_path = pg_catalog"))
        return false;
    params_int(&params, session->migration_table);
    params_text(&params, session->schemas);
    add_list_of(&params, expected, false);
    add_list_of(&params, expected, true);
    params_text(&params, ids);
    char *sql = mem_format("%s%s UNION ALL %s UNION ALL %s ORDER BY 1", SCOPE_SQL, CODE_SQL,
                           RELATIONS_SQL, ON_RELATIONS_SQL);
    bool ok = db_query(db, sql, &params, on_object, catalog);
    free(sql);
    return ok;
}

bool catalog_read(struct db *db, const struct expected *expected, struct catalog *out)
{
    struct session session = {0};
    struct buf ids = {0};
    bool ok = read_home(db, &session, out) && find_functions(db, expected, out, &ids) &&
              read_objects(db, expected, &session, buf_text(&ids), out);
    db_roll_back(db);
    buf_free(&ids);
    free(session.schemas);
    return ok;
}

char *catalog_label(const struct definition *definition)
{
    return mem_format("%s %s%s%s", definition_kind_name(definition->kind),
                      definition->signature ? definition->signature : definition->name,
                      definition->table ? " on " : "", definition->table ? definition->table : "");
}

struct catalog_object *catalog_find(const struct catalog *catalog, const struct definition *wanted)
{
    char *label = catalog_label(wanted);
    struct catalog_object *found = NULL;
    for (size_t i = 0; i < catalog->count && !found; i++)
        if (strcmp(catalog->objects[i].label, label) == 0)
            found = &catalog->objects[i];
    free(label);
    return found;
}

void catalog_free(struct catalog *catalog)
{
    for (size_t i = 0; i < catalog->count; i++) {
        free(catalog->objects[i].label);
        free(catalog->objects[i].definition);
        free(catalog->objects[i].removal);
        free(catalog->objects[i].columns);
    }
    free(catalog->objects);
    free(catalog->schema);
    free(catalog->owner);
    free(catalog->search_path);
    free(catalog->begin);
}
