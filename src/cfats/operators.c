#include "cfats/operators.h"

#include <string.h>

#include "cfats/protocol/validate.h"
#include "util/text.h"

struct alarm_range {
    uint64_t first, last;
};

struct cfats_operator {
    char *id;
    char *name;
    struct net_network *networks;
    size_t network_count;
    struct alarm_range *ranges;
    size_t range_count;
};

struct cfats_operators {
    struct cfats_operator *items;
    size_t count;
};

static bool read_range(const char *text, struct alarm_range *out, struct error *err)
{
    const char *dash = strchr(text, '-');
    char *first = mem_copy_n(text, strcspn(text, "-"));
    bool ok = text_to_number(first, CFATS_NUMBER_MAX, &out->first) &&
              text_to_number(dash ? dash + 1 : first, CFATS_NUMBER_MAX, &out->last) &&
              out->first <= out->last;
    free(first);
    return ok || FAIL(err, "\"%.60s\" is not an alarm number or a range like 1000-1999", text);
}

static bool read_operator(const struct operator_settings *given, struct cfats_operator *op,
                          struct error *err)
{
    op->id = mem_copy(given->id);
    op->name = mem_copy(given->name);
    struct strlist faults = {0};
    cfats_validate_value(cfats_field_find("ProviderId"), given->id, &faults);
    bool ok = faults.count == 0 || FAIL(err, "%s", faults.items[0]);
    strlist_free(&faults);
    for (size_t i = 0; ok && i < given->addresses.count; i++)
        ok = net_parse_network(given->addresses.items[i], MEM_PUSH(op->networks, op->network_count),
                               err);
    for (size_t i = 0; ok && i < given->alarms.count; i++)
        ok = read_range(given->alarms.items[i], MEM_PUSH(op->ranges, op->range_count), err);
    return ok || FAIL(err, "[operator %.40s]: %s", given->id, err->text);
}

struct cfats_operators *cfats_operators_load(const struct settings *settings, struct error *err)
{
    struct cfats_operators *operators = mem_alloc(sizeof *operators);
    for (size_t i = 0; i < settings->operator_count; i++) {
        if (!read_operator(&settings->operators[i], MEM_PUSH(operators->items, operators->count),
                           err)) {
            cfats_operators_free(operators);
            return NULL;
        }
    }
    return operators;
}

void cfats_operators_free(struct cfats_operators *operators)
{
    if (!operators)
        return;
    for (size_t i = 0; i < operators->count; i++) {
        free(operators->items[i].id);
        free(operators->items[i].name);
        free(operators->items[i].networks);
        free(operators->items[i].ranges);
    }
    free(operators->items);
    free(operators);
}

bool cfats_operators_is_empty(const struct cfats_operators *operators)
{
    return operators->count == 0;
}

bool cfats_operators_is_closed(const struct cfats_operators *operators, struct error *err)
{
    for (size_t i = 0; i < operators->count; i++)
        if (operators->items[i].network_count == 0)
            return FAIL(err, "give [operator %s] its addresses", operators->items[i].id);
    return operators->count > 0 ||
           FAIL(err, "add an [operator ID] section, with its addresses, for each operator");
}

static bool may_come_from(const struct cfats_operator *op, const struct net_address *peer)
{
    for (size_t i = 0; i < op->network_count; i++)
        if (net_contains(&op->networks[i], peer))
            return true;
    return op->network_count == 0;
}

bool cfats_operators_is_unknown_peer(const struct cfats_operators *operators,
                                     const struct net_address *peer)
{
    for (size_t i = 0; i < operators->count; i++)
        if (may_come_from(&operators->items[i], peer))
            return false;
    return operators->count > 0;
}

const struct cfats_operator *cfats_operators_find(const struct cfats_operators *operators,
                                                  const char *id, const struct net_address *peer)
{
    for (size_t i = 0; i < operators->count; i++)
        if (text_same(id, operators->items[i].id) && may_come_from(&operators->items[i], peer))
            return &operators->items[i];
    return NULL;
}

const char *cfats_operator_name(const struct cfats_operator *op)
{
    return op->name;
}

bool cfats_operator_has_alarm(const struct cfats_operator *op, int alarm_number)
{
    uint64_t number = (uint64_t)alarm_number;
    for (size_t i = 0; i < op->range_count; i++)
        if (number >= op->ranges[i].first && number <= op->ranges[i].last)
            return true;
    return op->range_count == 0;
}
