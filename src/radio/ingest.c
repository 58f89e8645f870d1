#include "radio/ingest.h"

#include "radio/emergency.h"
#include "radio/summary.h"
#include "radio/tetra_call.h"

static bool is_unit_emergency(const struct radio_input *post)
{
    return radio_message_is(&post->message, "Call_UnitInEmergencyEvent");
}

static void write_gateway_event(struct radio_records *trail)
{
    const struct radio_message *message = &trail->post->message;
    char *speaker = radio_summary_speaker(message);
    char *words = radio_summary_of_event(message);
    struct radio_record record = {
        .type = "ElementStateChange", .reason = words, .speaker = speaker, .words = words};
    if (radio_message_is(message, "Call_KeyExchangeEvent")) {
        record.type = "SecurityPostureStateChange";
    } else if (radio_message_is(message, "Call_Response")) {
        record.type = "CallSignalingMessage";
    } else if (radio_message_is(message, "Call_Event") ||
               radio_message_is(message, "Call_PTTEvent")) {
        record.type = "CallSignalingMessage";
        builder_add_detail(&trail->details, "Note",
                           "there is no tetraCallId, so its call is not known");
    }
    radio_records_write(trail, record);
    free(speaker);
    free(words);
}

static void write_call_event(struct radio_records *trail)
{
    tetra_call_write(trail);
    radio_emergency_join_call(trail);
}

static void write_post(struct radio_records *trail)
{
    const struct radio_input *post = trail->post;
    struct radio_record record = {.type = post->fault ? "MalformedMessage" : "LocationQuery",
                                  .call_id = post->call_id,
                                  .incident_id = post->incident_id,
                                  .reason = post->fault};
    if (radio_message_is(&post->message, "Report"))
        radio_emergency_write_report(trail);
    else if (post->fault || post->format == RADIO_MCPTT)
        radio_records_write(trail, record);
    else if (is_unit_emergency(post))
        radio_emergency_write_unit(trail);
    else if (radio_message_get(&post->message, "TetraCallId"))
        write_call_event(trail);
    else
        write_gateway_event(trail);
}

static void compose(struct state_txn *txn, struct states *states, struct group *group)
{
    struct radio_ingest *filing = (struct radio_ingest *)txn;
    radio_receipt_free(&filing->receipt);
    for (size_t i = 0; i < filing->post_count; i++)
        write_post(&(struct radio_records){.author = filing->author,
                                           .call_silence = filing->settings->radio_call_silence,
                                           .post = &filing->posts[i],
                                           .states = states,
                                           .group = group,
                                           .receipt = &filing->receipt,
                                           .time = filing->posts[i].time});
}

static void release(struct state_txn *txn)
{
    struct radio_ingest *filing = (struct radio_ingest *)txn;
    for (size_t i = 0; i < filing->post_count; i++)
        radio_input_free(&filing->posts[i]);
    radio_receipt_free(&filing->receipt);
    free(filing->posts);
    free(filing);
}

struct radio_ingest *radio_ingest_new(const struct record_signer *author,
                                      const struct settings *settings, struct group *group)
{
    struct radio_ingest *filing = mem_alloc(sizeof *filing);
    filing->txn = (struct state_txn){.compose = compose, .release = release};
    filing->author = author;
    filing->settings = settings;
    group->txn = &filing->txn;
    return filing;
}

/* An offset can carry a time past the years that can be written. */
static bool can_be_written(struct timestamp time)
{
    struct timestamp again;
    struct error err;
    return timestamp_parse(timestamp_format(time.instant, time.offset).text, &again, &err) &&
           timestamp_parse(timestamp_format(time.instant, 0).text, &again, &err);
}

static void read_time(struct radio_input *post, const struct time_zone *zone)
{
    struct strlist *notes = &post->message.notes;
    const char *text = radio_message_get(&post->message, "Tstamp");
    struct timestamp time;
    struct error err;
    if (!text || !timestamp_parse(text, &time, &err)) {
        strlist_note(notes, "tstamp: %s; the time of arrival is used", text ? err.text : "none");
        return;
    }
    if (!time.is_standard)
        strlist_note(notes, "tstamp is not written as an xsd:dateTime");
    if (!time.has_offset) {
        timestamp_assume_offset(&time,
                                time_zone_offset_of_reading(zone, time.instant, post->arrived));
        strlist_note(notes, "tstamp has no offset; it is taken as %s",
                     timestamp_format(time.instant, time.offset).text);
    }
    post->time = time;
}

static void name_key(struct radio_ingest *filing, const struct radio_input *post, const char *kind,
                     const char *subject)
{
    char *key = radio_input_key(post, kind, subject);
    strlist_add(&filing->txn.keys, key);
    free(key);
}

void radio_ingest_add(struct radio_ingest *filing, struct radio_input *post)
{
    const char *number = radio_message_get(&post->message, "TetraCallId");
    const char *group = radio_group_of(&post->message);
    if (is_unit_emergency(post))
        read_time(post, filing->settings->timezone);
    if (!can_be_written(post->time)) {
        strlist_note(&post->message.notes, "the time is out of range; that of arrival is used");
        post->time = (struct timestamp){.instant = post->arrived};
    }
    if (number)
        name_key(filing, post, STATE_CALL, number);
    if (is_unit_emergency(post) || radio_message_is(&post->message, "Report") || (number && group))
        name_key(filing, post, STATE_EMERGENCIES, group);
    filing->txn.bytes += sizeof *post + post->bytes.len + post->text.len;
    *MEM_PUSH(filing->posts, filing->post_count) = *post;
    *post = (struct radio_input){0};
}
