/* Any bytes can be decoded, repaired and read, and the answer to them is well-formed. */
#include "fuzz.h"

#include "cfats/protocol/compose.h"
#include "cfats/protocol/message.h"

static void check_answer(const struct cfats_message *message, const char *fault)
{
    struct buf answer = {0};
    struct error err;
    cfats_compose_acknowledge(&answer, message->id, fault);
    xmlDoc *doc = xml_parse(answer.data, answer.len, (struct xml_options){0}, &err);
    REQUIRE(doc);
    xmlFreeDoc(doc);
    buf_free(&answer);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct time_zone *zone;
    struct cfats_message message;
    struct error err;
    if (!zone)
        zone = mem_check(time_zone_load("Asia/Hong_Kong", &err));
    cfats_message_read((const char *)data, size, zone, &message);
    REQUIRE(message.id >= CFATS_NO_NUMBER && message.id <= CFATS_NUMBER_MAX);
    if (message.type == CFATS_ALARM && !message.unusable)
        REQUIRE(message.id >= 0 && message.alarm_number >= 0);
    for (size_t i = 0; i < message.value_count; i++)
        REQUIRE(text_fits_xml(message.values[i].text, strlen(message.values[i].text)));
    require_utf8_list(&message.notes);
    require_utf8_list(&message.faults);
    if (message.unusable)
        check_answer(&message, message.unusable);
    if (message.faults.count)
        check_answer(&message, message.faults.items[0]);
    cfats_message_free(&message);
    return 0;
}
