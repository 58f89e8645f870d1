/* The keywords of each record that has any, for full-text search. */
#include "event/keywords/keywords.h"
#include "store/tables/table.h"

static void add_rows(struct params *rows, int64_t seq, const struct entry *entry)
{
    struct keywords keywords = entry->has_keywords ? entry->keywords : keywords_of(entry);
    struct buf text = {0};
    for (size_t i = 0; i < keywords.list.count; i++) {
        buf_puts(&text, i ? " @" : "@");
        buf_puts(&text, keywords.list.items[i]);
    }
    if (text.len && keywords.is_minor)
        buf_puts(&text, " @" KEYWORDS_MINOR_MARK);
    if (text.len || keywords.is_cut) {
        params_int(rows, seq);
        params_time(rows, entry->event.time.instant);
        params_bool(rows, keywords.is_cut);
        params_text(rows, buf_text(&text));
        params_end_row(rows);
    }
    buf_free(&text);
    if (!entry->has_keywords)
        strlist_free(&keywords.list);
}

const struct table search_table = {
    TABLE("search", "seq, time, is_cut, keywords",
          "SELECT seq, time, is_cut, array_to_tsvector(string_to_array("
          "  replace(keywords, '@', search_day(time)), ' '))"
          " FROM (" CELLS_4 ") AS given (seq, time, is_cut, keywords)",
          add_rows),
};
