#include "event/exchange.h"

#include "util/text.h"

static const struct exchange_kind {
    const char *query, *response;
} kinds[] = {
    {"LoSTQuery", "LoSTResponse"},
    {"LocationQuery", "LocationResponse"},
    {"ALILocationQuery", "ALILocationResponse"},
    {"AdditionalDataQuery", "AdditionalDataResponse"},
};

static const struct exchange_kind *kind_of(const char *type)
{
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (text_same(type, kinds[i].query) || text_same(type, kinds[i].response))
            return &kinds[i];
    return NULL;
}

static const char *field_ending(const struct event *event, const char *ending)
{
    for (size_t i = 0; i < event->field_count; i++)
        if (text_ends(event->fields[i].name, ending))
            return event->fields[i].value;
    return NULL;
}

/*
 * Only one sender's events of one agency are paired, so that nobody can claim another's response.
 * An id that is no URN may be a mere counter, so it counts only within its element.
 */
static struct id_key key_of(const struct entry *entry, const char *kind, const char *id)
{
    const struct event *event = &entry->event;
    const char *agency = event->agency_id ? event->agency_id : "";
    const char *element = event->element_id && !text_starts(id, "urn:") ? event->element_id : "";
    char *text =
        mem_format("%s\n%s\n%s\n%s\n%s", id, kind, entry->record.context.sender, agency, element);
    struct id_key key = id_key_of(text);
    free(text);
    return key;
}

bool exchange_read(const struct entry *entry, struct exchange *out)
{
    const struct event *event = &entry->event;
    const struct exchange_kind *kind = event->field_count ? kind_of(event->type) : NULL;
    if (!kind)
        return false;
    out->is_query = text_same(event->type, kind->query);
    const char *id = out->is_query ? NULL : field_ending(event, "ResponseId");
    id = id ? id : field_ending(event, "QueryId");
    if (!id || (!out->is_query && event->call_id))
        return false;
    out->key = key_of(entry, kind->query, id);
    return true;
}
