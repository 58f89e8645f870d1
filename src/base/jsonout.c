#include "base/jsonout.h"

#include "base/text.h"

json_t *jsonout_text(const char *text)
{
    if (!text)
        return json_null();
    char *copy = mem_copy(text);
    text_scrub(copy);
    json_t *string = mem_check(json_string(copy));
    free(copy);
    return string;
}

static int take_bytes(const char *bytes, size_t len, void *buf)
{
    buf_add(buf, bytes, len);
    return 0;
}

void jsonout_write(json_t *json, struct buf *out)
{
    json_dump_callback(json, take_bytes, out, JSON_COMPACT | JSON_REAL_PRECISION(15));
    buf_putc(out, '\n');
    json_decref(json);
}
