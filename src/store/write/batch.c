#include "store/write/batch.h"

#include <string.h>

#include "event/builder.h"

struct state_slot {
    struct id_key key;
    char *value; /* NULL for none */
};

/* The state values as they stand after the groups resolved so far. */
struct state_view {
    struct states states;
    struct db *db;
    bool ok;
    struct state_slot *slots;
    size_t count;
    size_t fetched; /* how many slots have their value */
    struct group *group;
    size_t applied; /* how many of that group's entries are applied to the slots */
};

static struct state_slot *slot_of(struct state_view *view, const char *name)
{
    struct id_key key = id_key_of(name);
    for (size_t i = 0; i < view->count; i++)
        if (memcmp(&view->slots[i].key, &key, sizeof key) == 0)
            return &view->slots[i];
    struct state_slot *slot = MEM_PUSH(view->slots, view->count);
    slot->key = key;
    return slot;
}

static bool on_state_row(void *arg, const PGresult *row)
{
    struct state_view *view = arg;
    view->slots[view->fetched + (size_t)row_int(row, 0) - 1].value = mem_copy(row_text(row, 1));
    return true;
}

/* With an equals sign, the planner could drop the key from the order and scan by `seq`. */
static void fetch(struct state_view *view)
{
    static const char sql[] =
        "SELECT place, (SELECT value FROM state WHERE key BETWEEN given.key AND given.key"
        "   ORDER BY key DESC, seq DESC LIMIT 1)"
        " FROM unnest($1) WITH ORDINALITY AS given (key, place)";
    struct params keys = {.is_table = true};
    for (size_t i = view->fetched; view->ok && i < view->count; i++) {
        params_key(&keys, &view->slots[i].key);
        params_end_row(&keys);
    }
    if (keys.rows)
        view->ok = db_query(view->db, sql, &keys, on_state_row, view);
    view->fetched = view->count;
}

static void apply_group_states(struct state_view *view)
{
    for (; view->applied < view->group->count; view->applied++) {
        const struct event *event = &view->group->entries[view->applied].event;
        for (size_t i = 0; i < event->detail_count; i++) {
            if (!builder_is_state(event, i))
                continue;
            struct state_slot *slot = slot_of(view, event->details[i].value);
            free(slot->value);
            slot->value = mem_copy(event->details[i + 1].value);
            view->fetched = view->count;
        }
    }
}

static const char *look_up(struct state_view *view, const char *key)
{
    const struct state_slot *slot = slot_of(view, key);
    fetch(view);
    return slot->value;
}

/* The first value that a state transaction reads under a key is the one it expects at commit. */
static const char *get_state(struct states *states, const char *key)
{
    struct state_view *view = (struct state_view *)states;
    struct state_txn *txn = view->group->txn;
    if (!strlist_has(&txn->read_keys, key)) {
        const char *value = look_up(view, key);
        strlist_add(&txn->read_keys, key);
        strlist_add(&txn->read_values, value ? value : "");
    }
    apply_group_states(view);
    return look_up(view, key);
}

static bool is_up_to_date(struct state_view *view, const struct state_txn *txn)
{
    for (size_t i = 0; i < txn->read_keys.count; i++) {
        const char *value = look_up(view, txn->read_keys.items[i]);
        if (strcmp(value ? value : "", txn->read_values.items[i]) != 0)
            return false;
    }
    return txn->is_composed;
}

/*
 * Composing again changes the log ids, but happens only when a state has changed. The head has then
 * moved, so an unanswered commit of the old ids can never take effect.
 */
static void resolve_group(struct state_view *view, struct group *group)
{
    struct state_txn *txn = group->txn;
    view->group = group;
    view->applied = 0;
    if (!is_up_to_date(view, txn) && view->ok) {
        group_truncate(group, txn->initial_count);
        strlist_free(&txn->read_keys);
        strlist_free(&txn->read_values);
        txn->compose(txn, &view->states, group);
        txn->is_composed = view->ok;
    }
    apply_group_states(view);
}

static bool names_keys(const struct group *group)
{
    return group->txn && group->txn->keys.count;
}

static bool on_stored_row(void *is_stored, const PGresult *row)
{
    ((bool *)is_stored)[row_int(row, 0)] = true;
    return true;
}

/* A group stored by an unanswered commit changed the states itself, so it is not composed again. */
static bool find_stored(const struct batch *batch, struct db *db, bool *is_stored)
{
    static const char sql[] =
        "SELECT place FROM unnest($1, $2) AS given (place, id)"
        " WHERE (SELECT seq FROM leaf WHERE leaf.id = given.id) IS NOT NULL";
    struct params ids = {.is_table = true};
    for (size_t i = 0; i < batch->group_count; i++) {
        if (!names_keys(batch->groups[i]) || !batch->groups[i]->count)
            continue;
        params_int(&ids, (int64_t)i);
        params_key(&ids, &batch->groups[i]->entries[0].record.unique);
        params_end_row(&ids);
    }
    return ids.rows == 0 || db_query(db, sql, &ids, on_stored_row, is_stored);
}

bool batch_resolve(struct batch *batch, struct db *db)
{
    if (batch->group_count == 0)
        return true;
    bool *is_stored = mem_alloc(batch->group_count);
    struct state_view view = {
        .states = {get_state}, .db = db, .ok = find_stored(batch, db, is_stored)};
    for (size_t i = 0; i < batch->group_count; i++)
        for (size_t k = 0; batch->groups[i]->txn && k < batch->groups[i]->txn->keys.count; k++)
            slot_of(&view, batch->groups[i]->txn->keys.items[k]);
    fetch(&view);
    batch->count = 0;
    for (size_t i = 0; view.ok && i < batch->group_count; i++) {
        struct group *group = batch->groups[i];
        if (is_stored[i])
            continue;
        if (names_keys(group))
            resolve_group(&view, group);
        for (size_t e = 0; e < group->count; e++)
            *MEM_PUSH(batch->entries, batch->count) = &group->entries[e];
    }
    for (size_t i = 0; i < view.count; i++)
        free(view.slots[i].value);
    free(view.slots);
    free(is_stored);
    return view.ok;
}

void batch_free(struct batch *batch)
{
    free(batch->groups);
    free(batch->entries);
    *batch = (struct batch){0};
}
