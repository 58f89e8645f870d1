#include "store/scan/stale_ranges.h"

#include "store/migrate.h"
#include "store/tables/reader_version.h"

static bool take_range(void *arg, const PGresult *row)
{
    struct stale_ranges *stale = arg;
    *MEM_PUSH(stale->items, stale->count) = (struct range){row_int(row, 0), row_int(row, 1)};
    return true;
}

bool stale_ranges_read(struct db *db, struct stale_ranges *out)
{
    struct params params = {0};
    int64_t has_table, version;
    *out = (struct stale_ranges){0};
    if (!db_number(db, "SELECT count(to_regclass('reader_range'))", NULL, &has_table) ||
        !migrate_version(db, &version))
        return false;
    out->is_format_1 = !has_table;
    if ((out->is_unmigrated = !has_table || !migrate_is_latest(version)))
        return true;
    params_text(&params, reader_version());
    return db_query(db, "SELECT * FROM stale_ranges($1) ORDER BY 1", &params, take_range, out);
}

void stale_ranges_free(struct stale_ranges *stale)
{
    free(stale->items);
    *stale = (struct stale_ranges){0};
}

int64_t stale_ranges_record_count(const struct stale_ranges *stale)
{
    int64_t count = 0;
    for (size_t i = 0; i < stale->count; i++)
        count += stale->items[i].last - stale->items[i].first + 1;
    return count;
}

struct range stale_ranges_run_from(const struct stale_ranges *stale, int64_t seq, bool *is_stale)
{
    for (size_t i = 0; i < stale->count; i++) {
        struct range next = stale->items[i];
        *is_stale = seq >= next.first;
        if (seq <= next.last)
            return (struct range){seq, *is_stale ? next.last : next.first - 1};
    }
    *is_stale = stale->is_unmigrated;
    return (struct range){seq, INT64_MAX};
}
