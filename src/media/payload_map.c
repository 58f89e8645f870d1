#include "media/payload_map.h"

#include <string.h>

#include "util/text.h"

enum {
    NAME_BYTES_MAX = 64,
    RATE_MAX = 1000000,
    CHANNELS_MAX = 255
};

static const struct payload_format static_formats[] = {
    [0] = {"PCMU", 8000, 1, NULL},   [3] = {"GSM", 8000, 1, NULL},
    [4] = {"G723", 8000, 1, NULL},   [5] = {"DVI4", 8000, 1, NULL},
    [6] = {"DVI4", 16000, 1, NULL},  [7] = {"LPC", 8000, 1, NULL},
    [8] = {"PCMA", 8000, 1, NULL},   [9] = {"G722", 8000, 1, NULL},
    [10] = {"L16", 44100, 2, NULL},  [11] = {"L16", 44100, 1, NULL},
    [12] = {"QCELP", 8000, 1, NULL}, [13] = {"CN", 8000, 1, NULL},
    [14] = {"MPA", 90000, 1, NULL},  [15] = {"G728", 8000, 1, NULL},
    [16] = {"DVI4", 11025, 1, NULL}, [17] = {"DVI4", 22050, 1, NULL},
    [18] = {"G729", 8000, 1, NULL},  [25] = {"CelB", 90000, 1, NULL},
    [26] = {"JPEG", 90000, 1, NULL}, [28] = {"nv", 90000, 1, NULL},
    [31] = {"H261", 90000, 1, NULL}, [32] = {"MPV", 90000, 1, NULL},
    [33] = {"MP2T", 90000, 1, NULL}, [34] = {"H263", 90000, 1, NULL},
};

static void format_free(struct payload_format *format)
{
    free(format->name);
    free(format->parameters);
    *format = (struct payload_format){0};
}

static void read_line(struct payload_map *map, char *line)
{
    char *name, *rest;
    unsigned long type = strtoul(line, &name, 10);
    char *slash = strchr(name, '/');
    if (name == line || type >= PAYLOAD_TYPES || *name++ != ' ' || !slash || slash == name)
        return;
    unsigned long rate = strtoul(slash + 1, &rest, 10);
    unsigned long channels = *rest == '/' ? strtoul(rest + 1, &rest, 10) : 1;
    if (!rate || rate > RATE_MAX || !channels || channels > CHANNELS_MAX)
        return;
    format_free(&map->formats[type]);
    map->formats[type] = (struct payload_format){
        mem_copy_n(name, slash - name < NAME_BYTES_MAX ? (size_t)(slash - name) : NAME_BYTES_MAX),
        (unsigned)rate, (unsigned)channels, text_is_blank(rest) ? NULL : mem_copy(text_trim(rest))};
}

void payload_map_read(struct payload_map *map, const char *text, size_t len)
{
    char *copy = mem_copy_n(text, len), *rest = copy;
    while (rest)
        read_line(map, strsep(&rest, "\n"));
    free(copy);
}

void payload_map_write(const struct payload_map *map, size_t parameter_bytes, struct buf *out)
{
    for (unsigned type = 0; type < PAYLOAD_TYPES; type++) {
        const struct payload_format *format = &map->formats[type];
        if (!format->name)
            continue;
        buf_printf(out, "%u %s/%u", type, format->name, format->rate);
        if (format->channels != 1)
            buf_printf(out, "/%u", format->channels);
        if (format->parameters)
            buf_printf(out, " %.*s", (int)strnlen(format->parameters, parameter_bytes),
                       format->parameters);
        buf_putc(out, '\n');
    }
}

const struct payload_format *payload_map_find(const struct payload_map *map, unsigned type)
{
    if (type < PAYLOAD_TYPES && map->formats[type].name)
        return &map->formats[type];
    return type < COUNT_OF(static_formats) && static_formats[type].name ? &static_formats[type]
                                                                        : NULL;
}

void payload_map_free(struct payload_map *map)
{
    for (size_t type = 0; type < PAYLOAD_TYPES; type++)
        format_free(&map->formats[type]);
}

bool payload_format_is(const struct payload_format *format, const char *name)
{
    return format && text_same(format->name, name);
}

char *payload_format_parameter(const struct payload_format *format, const char *name)
{
    char *copy = mem_copy(format->parameters), *rest = copy, *found = NULL;
    while (rest && !found) {
        char *value = strsep(&rest, ";"), *key = strsep(&value, "=");
        if (text_same(text_trim(key), name))
            found = mem_copy(value ? text_trim(value) : "");
    }
    free(copy);
    return found;
}
