#include "event/calls/basis.h"

#include <string.h>
#include <strings.h>

#include "util/text.h"

enum {
    UNREDUCED_MAX = 512,
    SIP_STEPS_KEPT = 8 /* of each kind, to match the first 200s with the first re-INVITEs */
};

/* The types that a summary looks at. */
static const char *const types[] = {"StartCall",     "EndCall",     "TransferCall",
                                    "StartRecCall",  "EndRecCall",  "RecordingFailed",
                                    "StartRecMedia", "EndRecMedia", "SIPMessage"};

static void call_record_free(struct call_record *record)
{
    free(record->type);
    free(record->call_id);
    free(record->incident_id);
    free(record->incident_key);
    free(record->agency);
    strlist_free(&record->added_agencies);
    call_facts_free(&record->facts);
}

/* NULL comes last. */
static int compare_texts(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) : !a - !b;
}

/* Records of one instant are ordered by what they say, since their numbers depend on arrival. */
static int compare_records(const void *first, const void *second)
{
    const struct call_record *a = first;
    const struct call_record *b = second;
    if (a->time != b->time)
        return a->time < b->time ? -1 : 1;
    const char *pairs[][2] = {{a->facts.agent, b->facts.agent},
                              {a->facts.position, b->facts.position},
                              {a->agency, b->agency},
                              {a->facts.caller, b->facts.caller},
                              {a->facts.address, b->facts.address},
                              {a->facts.sip_request, b->facts.sip_request},
                              {a->incident_id, b->incident_id},
                              {a->call_id, b->call_id}};
    for (size_t i = 0; i < COUNT_OF(pairs); i++) {
        int order = compare_texts(pairs[i][0], pairs[i][1]);
        if (order)
            return order;
    }
    return (a->seq > b->seq) - (a->seq < b->seq);
}

/* The distinct names that have been met. It holds one more than a summary lists. */
struct names {
    const char *items[CALL_NAMES_MAX + 1];
    size_t count;
};

static bool is_new(struct names *names, const char *name)
{
    if (!name || names->count == COUNT_OF(names->items))
        return false;
    for (size_t i = 0; i < names->count; i++)
        if (strcasecmp(names->items[i], name) == 0)
            return false;
    names->items[names->count++] = name;
    return true;
}

/* What has been met in one pass over the records, in order of time or against it. */
struct seen {
    struct names kinds; /* types, steps, media and the like, whose names all differ */
    struct names incident_ids, incident_keys, agencies, starting_agencies;
    bool caller_ranks[CALLER_RANKS];
    size_t oks_sent, oks_seen, reinvites;
};

/* A record with a step is not a plain one of its type, so it does not stand for that type. */
static const char *kind_of(const struct call_record *record)
{
    for (size_t i = 0; !record->facts.step && i < COUNT_OF(types); i++)
        if (strcmp(record->type, types[i]) == 0)
            return types[i];
    return record->facts.step;
}

static bool is_new_caller(struct seen *seen, const struct call_record *record)
{
    bool is_first = record->facts.caller && !seen->caller_ranks[record->facts.caller_rank];
    seen->caller_ranks[record->facts.caller_rank] |= is_first;
    return is_first;
}

static bool is_needed_as_earliest(struct seen *seen, const struct call_record *record)
{
    const char *step = record->facts.step;
    bool is_needed = is_new(&seen->kinds, "any");
    is_needed |= is_new(&seen->kinds, kind_of(record));
    is_needed |= is_new(&seen->kinds, record->facts.medium);
    is_needed |= record->call_id && is_new(&seen->kinds, "call id");
    is_needed |= record->has_words && is_new(&seen->kinds, "words");
    is_needed |= record->facts.caller_rank != CALLER_UPDATED && is_new_caller(seen, record);
    is_needed |= is_new(&seen->incident_ids, record->incident_id ? record->incident_key : NULL);
    is_needed |= is_new(&seen->incident_keys, record->incident_key);
    is_needed |= is_new(&seen->agencies, record->agency);
    for (size_t i = 0; i < record->added_agencies.count; i++)
        is_needed |= is_new(&seen->agencies, record->added_agencies.items[i]);
    if (strcmp(record->type, "StartCall") == 0)
        is_needed |= is_new(&seen->starting_agencies, record->agency ? record->agency : "");
    is_needed |= text_same(step, CALL_STEP_OK_SENT) && seen->oks_sent++ < SIP_STEPS_KEPT;
    is_needed |= text_same(step, CALL_STEP_OK_SEEN) && seen->oks_seen++ < SIP_STEPS_KEPT;
    is_needed |= text_same(step, CALL_STEP_REINVITE) && seen->reinvites++ < SIP_STEPS_KEPT;
    return is_needed;
}

static bool is_needed_as_latest(struct seen *seen, const struct call_record *record)
{
    bool is_needed = !record->facts.sip_request && is_new(&seen->kinds, kind_of(record));
    is_needed |= record->facts.address && is_new(&seen->kinds, "address");
    is_needed |= record->facts.caller_rank == CALLER_UPDATED && is_new_caller(seen, record);
    return is_needed;
}

void call_basis_reduce(struct call_basis *basis)
{
    struct call_record *records = basis->records;
    if (!basis->count)
        return;
    struct seen forward = {0};
    struct seen backward = {0};
    bool *is_needed = mem_alloc(basis->count * sizeof *is_needed);
    qsort(records, basis->count, sizeof *records, compare_records);
    for (size_t i = 0; i < basis->count; i++)
        is_needed[i] = is_needed_as_earliest(&forward, &records[i]);
    for (size_t i = basis->count; i-- > 0;)
        is_needed[i] |= is_needed_as_latest(&backward, &records[i]);
    struct call_basis kept = {0};
    for (size_t i = 0; i < basis->count; i++) {
        if (is_needed[i])
            *MEM_PUSH(kept.records, kept.count) = records[i];
        else
            call_record_free(&records[i]);
    }
    kept.reduced_count = kept.count;
    *basis = kept;
    free(records);
    free(is_needed);
}

void call_basis_add(struct call_basis *basis, struct call_record record)
{
    *MEM_PUSH(basis->records, basis->count) = record;
    if (basis->count > basis->reduced_count + UNREDUCED_MAX)
        call_basis_reduce(basis);
}

void call_basis_free(struct call_basis *basis)
{
    for (size_t i = 0; i < basis->count; i++)
        call_record_free(&basis->records[i]);
    free(basis->records);
    *basis = (struct call_basis){0};
}
