/* The agencies that each AdditionalAgency event names. */
#include "store/tables/table.h"

static void add_rows(struct params *rows, int64_t seq, const struct entry *entry)
{
    const struct strlist *agencies = &entry->event.added_agencies;
    for (size_t i = 0; i < agencies->count; i++) {
        params_int(rows, seq);
        params_int(rows, (int64_t)i + 1);
        params_text(rows, agencies->items[i]);
        params_end_row(rows);
    }
}

const struct table added_agency_table = {
    TABLE("added_agency", "seq, place, agency_id", CELLS_3, add_rows),
};
