/* The decoders of formats give only UTF-8, and only positions that lie on the globe. */
#include "fuzz.h"

#include <math.h>

#include "event/parse/payload.h"
#include "util/encoding.h"

static void read_as(const char *type, enum event_role role, const char *text)
{
    struct event event = {.type = mem_copy(type), .role = role, .text = mem_copy(text)};
    payload_read(&event);
    require_utf8(event.headline);
    require_utf8(event.error);
    require_utf8_list(&event.addresses);
    require_utf8_list(&event.notes);
    for (size_t i = 0; i < event.fact_count; i++) {
        require_utf8(event.facts[i].name);
        require_utf8(event.facts[i].value);
    }
    for (size_t i = 0; i < event.shapes.count; i++) {
        const struct shape *shape = &event.shapes.items[i];
        REQUIRE(fabs(shape->centre.latitude) <= 90 && fabs(shape->centre.longitude) <= 180);
        REQUIRE(isfinite(shape->radius) && shape->radius >= 0);
    }
    event_free(&event);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct buf text = {0};
    buf_puts(&text,
             "Content-Type: application/EmergencyCallData.eCall.MSD\r\n"
             "Content-Transfer-Encoding: base64\r\n\r\n");
    encoding_base64(&text, data, size);
    read_as("AdditionalDataResponse", ROLE_PLAIN, text.data);
    buf_truncate(&text, 0);
    buf_add(&text, data, text_utf8_span((const char *)data, size));
    read_as("AdditionalDataResponse", ROLE_PLAIN, text.data);
    read_as("ALILocationResponse", ROLE_LOCATION, text.data);
    buf_free(&text);
    return 0;
}
