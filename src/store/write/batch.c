#include "store/write/batch.h"

#include <string.h>

#include "event/builder.h"

struct slot {
    struct id_key key;
    char *value; /* NULL for none */
};

/* The states as they are after the groups so far. */
struct view {
    struct states states;
    struct db *db;
    bool ok;
    struct slot *slots;
    size_t count;
    size_t fetched; /* the slots that have their value */
    struct group *group;
    size_t absorbed; /* of that group's entries */
};

static struct slot *slot_of(struct view *view, const char *name)
{
    struct id_key key = id_key_of(name);
    for (size_t i = 0; i < view->count; i++)
        if (memcmp(&view->slots[i].key, &key, sizeof key) == 0)
            return &view->slots[i];
    struct slot *slot = MEM_PUSH(view->slots, view->count);
    slot->key = key;
    return slot;
}

static bool take_state(void *arg, const PGresult *row)
{
    struct view *view = arg;
    view->slots[view->fetched + (size_t)row_int(row, 0) - 1].value = mem_copy(row_text(row, 1));
    return true;
}

/* With an equals sign, the planner could drop the key from the order and scan by `seq`. */
static void fetch(struct view *view)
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
        view->ok = db_query(view->db, sql, &keys, take_state, view);
    view->fetched = view->count;
}

static void absorb(struct view *view)
{
    for (; view->absorbed < view->group->count; view->absorbed++) {
        const struct event *event = &view->group->entries[view->absorbed].event;
        for (size_t i = 0; i < event->detail_count; i++) {
            if (!builder_is_state(event, i))
                continue;
            struct slot *slot = slot_of(view, event->details[i].value);
            free(slot->value);
            slot->value = mem_copy(event->details[i + 1].value);
            view->fetched = view->count;
        }
    }
}

static const char *look_up(struct view *view, const char *key)
{
    const struct slot *slot = slot_of(view, key);
    fetch(view);
    return slot->value;
}

/* What the claim first reads under a key is what it expects there. */
static const char *get_state(struct states *states, const char *key)
{
    struct view *view = (struct view *)states;
    struct state_txn *txn = view->group->txn;
    if (!strlist_has(&txn->read_keys, key)) {
        const char *value = look_up(view, key);
        strlist_add(&txn->read_keys, key);
        strlist_add(&txn->read_values, value ? value : "");
    }
    absorb(view);
    return look_up(view, key);
}

static bool still_holds(struct view *view, const struct state_txn *txn)
{
    for (size_t i = 0; i < txn->read_keys.count; i++) {
        const char *value = look_up(view, txn->read_keys.items[i]);
        if (strcmp(value ? value : "", txn->read_values.items[i]) != 0)
            return false;
    }
    return txn->is_composed;
}

/*
 * Log ids change only when a state has. The head has then moved, so an unanswered commit of the old
 * ones can never take effect.
 */
static void settle_group(struct view *view, struct group *group)
{
    struct state_txn *txn = group->txn;
    view->group = group;
    view->absorbed = 0;
    if (!still_holds(view, txn) && view->ok) {
        group_truncate(group, txn->given);
        strlist_free(&txn->read_keys);
        strlist_free(&txn->read_values);
        txn->compose(txn, &view->states, group);
        txn->is_composed = view->ok;
    }
    absorb(view);
}

static bool names_keys(const struct group *group)
{
    return group->txn && group->txn->keys.count;
}

static bool take_stored(void *is_stored, const PGresult *row)
{
    ((bool *)is_stored)[row_int(row, 0)] = true;
    return true;
}

/* A group that an unanswered commit has stored has changed the states itself, and must stand. */
static bool find_stored(const struct batch *cargo, struct db *db, bool *is_stored)
{
    static const char sql[] =
        "SELECT place FROM unnest($1, $2) AS given (place, id)"
        " WHERE (SELECT seq FROM leaf WHERE leaf.id = given.id) IS NOT NULL";
    struct params ids = {.is_table = true};
    for (size_t i = 0; i < cargo->group_count; i++) {
        if (!names_keys(cargo->groups[i]) || !cargo->groups[i]->count)
            continue;
        params_int(&ids, (int64_t)i);
        params_key(&ids, &cargo->groups[i]->entries[0].record.unique);
        params_end_row(&ids);
    }
    return ids.rows == 0 || db_query(db, sql, &ids, take_stored, is_stored);
}

bool batch_resolve(struct batch *cargo, struct db *db)
{
    if (cargo->group_count == 0)
        return true;
    bool *is_stored = mem_alloc(cargo->group_count);
    struct view view = {.states = {get_state}, .db = db, .ok = find_stored(cargo, db, is_stored)};
    for (size_t i = 0; i < cargo->group_count; i++)
        for (size_t k = 0; cargo->groups[i]->txn && k < cargo->groups[i]->txn->keys.count; k++)
            slot_of(&view, cargo->groups[i]->txn->keys.items[k]);
    fetch(&view);
    cargo->count = 0;
    for (size_t i = 0; view.ok && i < cargo->group_count; i++) {
        struct group *group = cargo->groups[i];
        if (is_stored[i])
            continue;
        if (names_keys(group))
            settle_group(&view, group);
        for (size_t e = 0; e < group->count; e++)
            *MEM_PUSH(cargo->entries, cargo->count) = &group->entries[e];
    }
    for (size_t i = 0; i < view.count; i++)
        free(view.slots[i].value);
    free(view.slots);
    free(is_stored);
    return view.ok;
}

void batch_free(struct batch *cargo)
{
    free(cargo->groups);
    free(cargo->entries);
    *cargo = (struct batch){0};
}
