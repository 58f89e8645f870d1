#include "store/tables/compare.h"

char *compare_sides(const struct table *table, const struct params *rows, const char *condition)
{
    const char *given = table->expected ? table->expected : table->source;
    return mem_format(
        "WITH stored AS (SELECT %s FROM %s WHERE %s ORDER BY seq), given (%s) AS (%s)",
        table->columns, table->name, condition, table->columns,
        rows->rows ? given : "SELECT * FROM stored LIMIT 0");
}

/* The database compares in its binary format, since only it knows how it stores a shape. */
bool compare_is_identical(struct db *db, const char *sides, const struct params *rows, bool *answer)
{
    struct params copy = params_copy(rows);
    char *query = mem_format(
        "%s SELECT count(*) WHERE (SELECT string_agg(record_send(stored), '') FROM stored)"
        " IS NOT DISTINCT FROM (SELECT string_agg(record_send(given), '') FROM given)",
        sides);
    int64_t count;
    bool ok = db_number(db, query, &copy, &count);
    *answer = count > 0;
    free(query);
    return ok;
}
