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
    struct cfats_operator *members;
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

static bool read_member(const struct operator_settings *given, struct cfats_operator *member,
                        struct error *err)
{
    member->id = mem_copy(given->id);
    member->name = mem_copy(given->name);
    struct strlist faults = {0};
    cfats_validate_value(cfats_field_find("ProviderId"), given->id, &faults);
    bool ok = faults.count == 0 || FAIL(err, "%s", faults.items[0]);
    strlist_free(&faults);
    for (size_t i = 0; ok && i < given->addresses.count; i++)
        ok = net_parse_network(given->addresses.items[i],
                               MEM_PUSH(member->networks, member->network_count), err);
    for (size_t i = 0; ok && i < given->alarms.count; i++)
        ok = read_range(given->alarms.items[i], MEM_PUSH(member->ranges, member->range_count), err);
    return ok || FAIL(err, "[operator %.40s]: %s", given->id, err->text);
}

struct cfats_operators *cfats_operators_load(const struct settings *settings, struct error *err)
{
    struct cfats_operators *roster = mem_alloc(sizeof *roster);
    for (size_t i = 0; i < settings->operator_count; i++) {
        if (!read_member(&settings->operators[i], MEM_PUSH(roster->members, roster->count), err)) {
            cfats_operators_free(roster);
            return NULL;
        }
    }
    return roster;
}

void cfats_operators_free(struct cfats_operators *roster)
{
    if (!roster)
        return;
    for (size_t i = 0; i < roster->count; i++) {
        free(roster->members[i].id);
        free(roster->members[i].name);
        free(roster->members[i].networks);
        free(roster->members[i].ranges);
    }
    free(roster->members);
    free(roster);
}

bool cfats_operators_is_empty(const struct cfats_operators *roster)
{
    return roster->count == 0;
}

bool cfats_operators_is_closed(const struct cfats_operators *roster, struct error *err)
{
    for (size_t i = 0; i < roster->count; i++)
        if (roster->members[i].network_count == 0)
            return FAIL(err, "give [operator %s] its addresses", roster->members[i].id);
    return roster->count > 0 ||
           FAIL(err, "add an [operator ID] section, with its addresses, for each operator");
}

static bool may_come_from(const struct cfats_operator *member, const struct net_address *peer)
{
    for (size_t i = 0; i < member->network_count; i++)
        if (net_contains(&member->networks[i], peer))
            return true;
    return member->network_count == 0;
}

bool cfats_operators_is_unknown_peer(const struct cfats_operators *roster,
                                     const struct net_address *peer)
{
    for (size_t i = 0; i < roster->count; i++)
        if (may_come_from(&roster->members[i], peer))
            return false;
    return roster->count > 0;
}

const struct cfats_operator *cfats_operators_find(const struct cfats_operators *roster,
                                                  const char *id, const struct net_address *peer)
{
    for (size_t i = 0; i < roster->count; i++)
        if (text_same(id, roster->members[i].id) && may_come_from(&roster->members[i], peer))
            return &roster->members[i];
    return NULL;
}

const char *cfats_operator_name(const struct cfats_operator *member)
{
    return member->name;
}

bool cfats_operator_has_alarm(const struct cfats_operator *member, int alarm_number)
{
    uint64_t number = (uint64_t)alarm_number;
    for (size_t i = 0; i < member->range_count; i++)
        if (number >= member->ranges[i].first && number <= member->ranges[i].last)
            return true;
    return member->range_count == 0;
}
