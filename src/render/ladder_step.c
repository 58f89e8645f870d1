#include "render/ladder_step.h"

#include <string.h>

#include "sip/message.h"
#include "util/text.h"

#define SIP_VERSION "SIP/2.0"

static char *clip(const char *text, size_t len)
{
    char *whole = text_trim(mem_copy_n(text, len));
    char *clipped = *whole ? text_clip(whole) : NULL;
    free(whole);
    return clipped;
}

static const char *skip_spaces(const char *text)
{
    return text + strspn(text, TEXT_SPACES);
}

static char *parameter_of(const char *value, const char *name)
{
    for (const char *at = strchr(value, ';'); at; at = strchr(at + 1, ';')) {
        const char *rest = skip_spaces(at + 1);
        if (text_starts(rest, name) && *(rest = skip_spaces(rest + strlen(name))) == '=')
            return clip(rest + 1, strcspn(rest + 1, ";"));
    }
    return NULL;
}

static char *tag_of(const struct mime_entity *entity, const char *header)
{
    char *value = mime_header(entity, header);
    const char *bracket = value ? strrchr(value, '>') : NULL;
    char *tag = value ? parameter_of(bracket ? bracket : value, "tag") : NULL;
    free(value);
    return tag;
}

/* As in "SIP/2.0/TCP host:5060;branch=z9hG4bK1, SIP/2.0/TCP ...". */
static void read_via(const struct mime_entity *entity, struct ladder_step *step)
{
    char *via = mime_header(entity, "Via");
    if (!via)
        return;
    via[strcspn(via, ",")] = '\0';
    step->branch = parameter_of(via, "branch");
    via[strcspn(via, ";")] = '\0';
    const char *slash = strrchr(via, '/');
    const char *host = skip_spaces(slash ? slash + 1 : via);
    host += slash ? strcspn(host, TEXT_SPACES) : 0;
    step->via = clip(host, strlen(host));
    free(via);
}

static bool read_start_line(const char *text, struct ladder_step *step)
{
    char *line = text_trim(mem_copy_n(text, strcspn(text, "\r\n")));
    size_t first = strcspn(line, TEXT_SPACES);
    if (text_starts(line, SIP_VERSION))
        step->status = clip(line + first, strlen(line + first));
    else if (text_ends(line, SIP_VERSION))
        step->method = clip(line, first);
    free(line);
    return step->status || step->method;
}

bool ladder_step_read(const struct event *event, struct ladder_step *step)
{
    *step = (struct ladder_step){0};
    if ((event->role != ROLE_SIGNALING && event->role != ROLE_MESSAGE) || !event->text ||
        sip_kind_of(event->text) == SIP_NONE || !read_start_line(event->text, step))
        return false;
    struct sip sip;
    sip_read(&sip, event->text, NULL);
    char *sequence = mime_header(&sip.entity, "CSeq");
    step->sequence = text_clip(sequence);
    step->call_id = sip_call_id(&sip.entity);
    step->from_tag = tag_of(&sip.entity, "From");
    step->to_tag = tag_of(&sip.entity, "To");
    read_via(&sip.entity, step);
    free(sequence);
    sip_free(&sip);
    return true;
}

void ladder_step_free(struct ladder_step *step)
{
    free(step->method);
    free(step->status);
    free(step->call_id);
    free(step->sequence);
    free(step->via);
    free(step->branch);
    free(step->from_tag);
    free(step->to_tag);
}
