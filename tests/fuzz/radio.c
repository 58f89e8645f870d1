/*
 * Whatever is posted, or logged as a SIP message, becomes records that the reader accepts. Form
 * feeds split the input into messages, each of which meets the state that the earlier ones left.
 */
#include "fuzz.h"

#include "event/parse/payload.h"
#include "radio/sip_body.h"

enum {
    MESSAGES_MAX = 6
};

#define NOW (20000 * DAY)

static struct record_signer signer = {"a.example", "e.a.example", NULL};
static struct settings settings;
static struct group records;

static const char *latest_state(struct states *states, const char *key)
{
    (void)states;
    for (size_t n = records.count; n-- > 0;) {
        const struct event *event = &records.entries[n].event;
        for (size_t i = 0; i < event->detail_count; i++)
            if (builder_is_state(event, i) && text_same(event->details[i].value, key))
                return event->details[i + 1].value;
    }
    return NULL;
}

static void add_post(struct group *group, const char *bytes, size_t len)
{
    struct radio_received post = {.format = memmem(bytes, len, "location-info", 13) ? RADIO_MCPTT
                                                                                    : RADIO_DRGW,
                                  .origin = mem_copy("sip:a@b"),
                                  .arrived = NOW,
                                  .time.instant = NOW};
    buf_add(&post.bytes, bytes, len);
    radio_received_read(&post, NULL);
    require_utf8(post.fault);
    radio_ingest_add(radio_ingest_new(&signer, &settings, group), &post);
}

static void add_sip_message(struct group *group, const char *bytes, size_t len)
{
    struct entry entry = {
        .record.context.arrived = NOW,
        .event = {.role = ROLE_SIGNALING, .time.instant = NOW, .text = mem_copy_n(bytes, len)}};
    text_scrub(entry.event.text);
    payload_read(&entry.event);
    group_add(group, &entry);
    radio_sip_body_ingest(&signer, &settings, group);
}

static void file_message(const char *bytes, size_t len)
{
    struct group group = {0};
    size_t before = records.count;
    if (len > 7 && memcmp(bytes, "MESSAGE", 7) == 0)
        add_sip_message(&group, bytes, len);
    else
        add_post(&group, bytes, len);
    if (group.txn) {
        struct states states = {latest_state};
        group.txn->compose(group.txn, group.txn->keys.count ? &states : NULL, &records);
        REQUIRE(records.count > before);
    }
    for (size_t i = before; i < records.count; i++) {
        const struct event *event = &records.entries[i].event;
        bool has_position =
            text_same(event->type, "LocationResponse") && event_detail(event, "Latitude");
        REQUIRE(event->call_id || event->incident_id);
        REQUIRE(event->shapes.count == (size_t)has_position);
    }
    group_free(&group);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error err;
    if (!signer.key) {
        signer.key = key_generate();
        REQUIRE(settings_init(&settings, &err));
    }
    const char *at = (const char *)data;
    const char *end = at + size;
    for (int i = 0; i < MESSAGES_MAX && at < end; i++) {
        const char *feed = memchr(at, '\f', (size_t)(end - at));
        file_message(at, (size_t)((feed ? feed : end) - at));
        at = feed ? feed + 1 : end;
    }
    group_free(&records);
    return 0;
}
