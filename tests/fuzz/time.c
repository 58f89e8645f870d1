/* A time that is read can be written, and reads back as the same instant. */
#include "fuzz.h"

#include "util/timestamp.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = mem_copy_n((const char *)data, size);
    struct timestamp time;
    struct timestamp again;
    struct error err;
    if (timestamp_parse(text, &time, &err)) {
        REQUIRE(timestamp_parse(timestamp_format(time.instant, time.offset).text, &again, &err));
        REQUIRE(again.instant == time.instant && again.is_standard && again.has_offset);
    } else {
        require_utf8(err.text);
    }
    free(text);
    return 0;
}
