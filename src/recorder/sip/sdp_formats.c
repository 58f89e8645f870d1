#include "recorder/sip/sdp_formats.h"

#include <ctype.h>
#include <string.h>

#include "util/text.h"

enum {
    FIRST_FORMAT_WORD = 3, /* after the media, the port and the protocol */
    NAME_BYTES_MAX = 64,
    PARAMETERS_BYTES_MAX = 4096,
    RATE_MAX = 1000000,
    CHANNELS_MAX = 255,
    TYPE_PCMU = 0,
    TYPE_PCMA = 8,
    FIRST_DYNAMIC_TYPE = 96
};

/* What the a=rtpmap and a=fmtp lines say after each type's number. NULL where there is none. */
struct descriptions {
    const char *rtpmap[PAYLOAD_TYPES], *fmtp[PAYLOAD_TYPES];
};

static void describe(const char *by_type[], const char *value)
{
    char *rest;
    if (!value || !isdigit((unsigned char)*value))
        return;
    unsigned long type = strtoul(value, &rest, 10);
    rest += strspn(rest, ": ");
    if (type < PAYLOAD_TYPES && *rest && !by_type[type] &&
        strnlen(rest, PARAMETERS_BYTES_MAX) < PARAMETERS_BYTES_MAX)
        by_type[type] = rest;
}

static void find_descriptions(struct descriptions *found, const struct sdp_section *section)
{
    for (size_t i = 0; i < section->attributes.count; i++) {
        describe(found->rtpmap, sdp_value_if(section->attributes.items[i], "rtpmap"));
        describe(found->fmtp, sdp_value_if(section->attributes.items[i], "fmtp"));
    }
}

static unsigned usual_rate(const char *name, enum media_kind kind)
{
    if (text_same(name, "opus"))
        return 48000;
    if (text_same(name, "AMR-WB") || text_same(name, "EVS") || text_same(name, "G7221"))
        return 16000;
    return kind == MEDIA_AUDIO ? 8000 : kind == MEDIA_TEXT ? 1000 : 90000;
}

/* Reads the next number of "NAME/RATE/CHANNELS". Returns 0 if it is missing or too large. */
static unsigned take_number(const char **text, unsigned long max)
{
    char *end;
    unsigned long number = strtoul(*text + strspn(*text, "/ "), &end, 10);
    *text = end;
    return number <= max ? (unsigned)number : 0;
}

static struct payload_format read_rtpmap(const char *rtpmap, enum media_kind kind)
{
    size_t len = strcspn(rtpmap, "/ ");
    if (!len || len > NAME_BYTES_MAX)
        return (struct payload_format){0};
    const char *rest = rtpmap + len;
    struct payload_format format = {.name = mem_copy_n(rtpmap, len)};
    format.rate = take_number(&rest, RATE_MAX);
    format.channels = take_number(&rest, CHANNELS_MAX);
    if (!format.rate)
        format.rate = usual_rate(format.name, kind);
    if (!format.channels)
        format.channels = text_same(format.name, "opus") ? 2 : 1;
    return format;
}

static void add_type(struct sdp_formats *formats, uint64_t type)
{
    if (!memchr(formats->types, (int)type, formats->count))
        formats->types[formats->count++] = (uint8_t)type;
}

/* An m= line that lists no type is taken to offer those that it maps, or else G.711. */
static void list_types(struct sdp_formats *formats, const struct sdp_section *section,
                       const struct descriptions *found, enum media_kind kind)
{
    uint64_t type;
    for (size_t i = FIRST_FORMAT_WORD; i < section->media.count; i++)
        if (text_to_number(section->media.items[i], PAYLOAD_TYPES - 1, &type))
            add_type(formats, type);
    if (formats->count)
        return;
    for (type = 0; type < PAYLOAD_TYPES; type++)
        if (found->rtpmap[type])
            add_type(formats, type);
    if (!formats->count && kind == MEDIA_AUDIO) {
        add_type(formats, TYPE_PCMU);
        add_type(formats, TYPE_PCMA);
    }
}

/* Names a type that has no a=rtpmap line, if the a=fmtp lines leave no doubt about it. */
static void supply_rtpmap(struct descriptions *found, unsigned type, enum media_kind kind)
{
    const char *fmtp = found->fmtp[type];
    char *rest;
    if (!fmtp || !isdigit((unsigned char)*fmtp))
        return;
    unsigned long first = strtoul(fmtp, &rest, 10);
    if (kind == MEDIA_AUDIO && type >= FIRST_DYNAMIC_TYPE && !found->rtpmap[type] && !first &&
        *rest == '-')
        found->rtpmap[type] = "telephone-event";
    if (kind != MEDIA_TEXT || *rest != '/' || first >= PAYLOAD_TYPES)
        return;
    if (!found->rtpmap[type])
        found->rtpmap[type] = "red";
    if (!found->rtpmap[first])
        found->rtpmap[first] = "t140";
}

void sdp_formats_read(struct sdp_formats *formats, const struct sdp_section *session,
                      const struct sdp_section *section, enum media_kind kind)
{
    struct descriptions found = {0};
    *formats = (struct sdp_formats){0};
    find_descriptions(&found, section);
    list_types(formats, section, &found, kind);
    find_descriptions(&found, session); /* some clients put them before the m= line */
    for (size_t i = 0; i < formats->count; i++)
        supply_rtpmap(&found, formats->types[i], kind);
    if (kind == MEDIA_TEXT && formats->count == 1 && !found.rtpmap[formats->types[0]])
        found.rtpmap[formats->types[0]] = "t140";
    for (unsigned type = 0; type < PAYLOAD_TYPES; type++) {
        struct payload_format format =
            read_rtpmap(found.rtpmap[type] ? found.rtpmap[type] : "", kind);
        const struct payload_format *fixed = payload_map_find(&formats->map, type);
        if (!format.name && fixed && memchr(formats->types, (int)type, formats->count))
            format =
                (struct payload_format){mem_copy(fixed->name), fixed->rate, fixed->channels, NULL};
        if (format.name)
            format.parameters = mem_copy(found.fmtp[type]);
        formats->map.formats[type] = format;
    }
}

void sdp_formats_free(struct sdp_formats *formats)
{
    payload_map_free(&formats->map);
}

const char *sdp_formats_codec(const struct sdp_formats *formats)
{
    static const char *const others[] = {"telephone-event", "tone", "CN", "red", "rtx", "ulpfec"};
    for (size_t i = 0; i < formats->count; i++) {
        const char *name = formats->map.formats[formats->types[i]].name;
        for (size_t j = 0; j < COUNT_OF(others); j++)
            name = text_same(name, others[j]) ? NULL : name;
        if (name)
            return name;
    }
    return NULL;
}

void sdp_formats_write(const struct sdp_formats *formats, struct buf *types, struct buf *attributes)
{
    for (size_t i = 0; i < formats->count; i++) {
        unsigned type = formats->types[i];
        const struct payload_format *format = &formats->map.formats[type];
        buf_printf(types, " %u", type);
        if (!format->name)
            continue;
        buf_printf(attributes, "a=rtpmap:%u %s/%u", type, format->name, format->rate);
        if (format->channels != 1)
            buf_printf(attributes, "/%u", format->channels);
        buf_puts(attributes, "\r\n");
        if (format->parameters)
            buf_printf(attributes, "a=fmtp:%u %s\r\n", type, format->parameters);
    }
}
