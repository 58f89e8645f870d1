#include "recorder/sip/sdp.h"

#include <ctype.h>
#include <string.h>

#include "util/text.h"

const char *sdp_value_if(const char *attribute, const char *name)
{
    if (!text_starts(attribute, name))
        return NULL;
    const char *rest = attribute + strlen(name);
    size_t gap = strspn(rest, ": =");
    return gap || !*rest ? rest + gap : NULL;
}

const char *sdp_attribute(const struct sdp_section *section, const char *name)
{
    const char *value = NULL;
    for (size_t i = 0; i < section->attributes.count && !value; i++)
        value = sdp_value_if(section->attributes.items[i], name);
    return value;
}

/* The address is the last word, less any TTL or count after a slash. */
static char *address_in(const char *connection)
{
    const char *space = strrchr(connection, ' ');
    const char *address = space ? space + 1 : connection;
    address += *address == '[';
    return mem_copy_n(address, strcspn(address, "/]"));
}

/* An a=crypto line may be too malformed to show where its key is: then only its name is kept. */
static void keep_without_keys(struct sdp_section *section, const char *line, const char *attribute)
{
    const char *key = strcasestr(line, "inline:");
    char *kept = key ? mem_format("%.*sinline:withheld", (int)(key - line), line)
                 : text_starts(attribute, "crypto") ? mem_copy("a=crypto:withheld")
                                                    : mem_copy(line);
    if (!text_starts(attribute, "key-mgmt"))
        strlist_add(&section->lines, kept);
    free(kept);
}

static void read_line(struct sdp *sdp, const char *line)
{
    const char *equals = line + 1 + strspn(line + 1, " ");
    int type = *equals == '=' ? tolower((unsigned char)*line) : 0;
    const char *value = type ? equals + 1 + strspn(equals + 1, " ") : line;
    if (type == 'm')
        strlist_add_words(&MEM_PUSH(sdp->sections, sdp->count)->media, value);
    struct sdp_section *section = sdp->count ? &sdp->sections[sdp->count - 1] : &sdp->session;
    if (type == 'c' && !section->connection)
        section->connection = address_in(value);
    if (type == 'a')
        strlist_add(&section->attributes, value);
    if (type && type != 'k')
        keep_without_keys(section, line, type == 'a' ? value : NULL);
}

/* Returns a copy that is UTF-8, with no control character but line breaks. */
static char *printable_copy(const char *text, size_t len)
{
    char *copy = mem_copy_n(text, len);
    for (size_t i = 0; i < len; i++)
        if (iscntrl((unsigned char)copy[i]) && copy[i] != '\r' && copy[i] != '\n')
            copy[i] = ' ';
    text_scrub(copy);
    return copy;
}

bool sdp_read(struct sdp *sdp, const char *text, size_t len, struct error *err)
{
    char *copy = printable_copy(text, len), *rest = copy;
    size_t lines = 0;
    *sdp = (struct sdp){0};
    while (rest && lines <= SDP_LINES_MAX && sdp->count <= SDP_STREAMS_MAX) {
        const char *line = text_trim(strsep(&rest, "\r\n"));
        if (*line) {
            read_line(sdp, line);
            lines++;
        }
    }
    free(copy);
    if (lines > SDP_LINES_MAX)
        return FAIL(err, "the SDP has more than %d lines", SDP_LINES_MAX);
    if (sdp->count > SDP_STREAMS_MAX)
        return FAIL(err, "the SDP has more than %d streams", SDP_STREAMS_MAX);
    return true;
}

static void section_free(struct sdp_section *section)
{
    strlist_free(&section->media);
    free(section->connection);
    strlist_free(&section->attributes);
    strlist_free(&section->lines);
}

void sdp_free(struct sdp *sdp)
{
    section_free(&sdp->session);
    for (size_t i = 0; i < sdp->count; i++)
        section_free(&sdp->sections[i]);
    free(sdp->sections);
    *sdp = (struct sdp){0};
}
