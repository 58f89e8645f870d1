#include "sip/msrp.h"

#include <stdio.h>
#include <string.h>

#include "sip/message.h"
#include "util/text.h"

/* The end line is seven hyphens, the transaction's id, and $, + or #. */
static struct span before_end_line(struct span text, const char *transaction, bool *continues,
                                   struct strlist *notes)
{
    char *mark = mem_format("-------%s", transaction);
    const char *end = memmem(text.at, mime_len(text), mark, strlen(mark));
    if (!end)
        strlist_note(notes, "the MSRP message has no end line");
    else if (end[strlen(mark)] == '#')
        strlist_note(notes, "the sender broke the MSRP message off");
    *continues = end && end[strlen(mark)] == '+';
    free(mark);
    /* The line break before the end line is not content. */
    if (end && end > text.at && end[-1] == '\n')
        end -= end - 1 > text.at && end[-2] == '\r' ? 2 : 1;
    return (struct span){text.at, end ? end : text.end};
}

static char *first_byte_of(const struct mime_entity *entity)
{
    char *range = mime_header(entity, "Byte-Range");
    char *first = mem_format("%llu", range ? strtoull(range, NULL, 10) : 1);
    free(range);
    return first;
}

/* A chunk that may be interrupted has * for its last byte. */
static uint64_t next_byte_of(const struct msrp *msrp)
{
    char *range = mime_header(&msrp->entity, "Byte-Range");
    const char *hyphen = range ? strchr(range, '-') : NULL;
    uint64_t last = hyphen ? strtoull(hyphen + 1, NULL, 10) : 0;
    free(range);
    return last ? last + 1 : strtoull(msrp->first_byte, NULL, 10) + mime_len(msrp->entity.body);
}

bool msrp_read(struct msrp *msrp, const char *text, struct strlist *notes)
{
    struct span rest = mime_span(text, strlen(text));
    struct span start = mime_take_line(&rest);
    char *line = mem_copy_n(start.at, mime_len(start));
    char transaction[129];
    char method[16];
    /* A single line is more likely a person writing about a retail price (MSRP). */
    bool is_msrp = sscanf(line, "MSRP %128s %15s", transaction, method) == 2 && mime_len(rest);
    free(line);
    *msrp = (struct msrp){0};
    if (!is_msrp)
        return false;
    bool continues;
    msrp->entity = mime_split_message(before_end_line(rest, transaction, &continues, notes), notes);
    msrp->has_content = text_same(method, "SEND") && mime_len(mime_trim(msrp->entity.body));
    msrp->first_byte = first_byte_of(&msrp->entity);
    msrp->is_first_chunk = strtoull(msrp->first_byte, NULL, 10) <= 1;
    msrp->next_byte = continues ? next_byte_of(msrp) : 0;
    char *id = mime_header(&msrp->entity, "Message-ID");
    msrp->message_id = text_clip(id);
    free(id);
    return true;
}

void msrp_free(struct msrp *msrp)
{
    free(msrp->message_id);
    free(msrp->first_byte);
    *msrp = (struct msrp){0};
}
