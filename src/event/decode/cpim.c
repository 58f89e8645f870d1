/* The CPIM wrapper of an instant message (RFC 3862), which names its author. */
#include "event/decode/decoder.h"
#include "sip/message.h"
#include "util/text.h"

/* There are two blocks of headers, CPIM's and then the content's. Some senders join them. */
static bool read_cpim(struct body *body)
{
    struct strlist *notes = &body->event->notes;
    struct span trimmed = mime_trim(body->text);
    /* A last space may part it from the next chunk's first word, or be a byte of binary content. */
    if (mime_len(trimmed) &&
        (body->scope.is_chunk || !text_fits_xml(trimmed.at, mime_len(trimmed))))
        trimmed.end = body->text.end;
    struct mime_entity content = mime_split_message(trimmed, notes);
    char *author = sip_sender(&content);
    char *type = mime_type(&content);
    if (*type)
        strlist_note(notes, "no blank line parts the CPIM headers from those of the content");
    else if (author || mime_len(content.body))
        content = mime_split_part(content.body, notes);
    else
        content = mime_split_part(body->text, notes);
    char *speaker = sip_sender_via(author, body->scope.sender);
    struct body outer = *body;
    outer.scope.speaker = speaker;
    outer.scope.needs_text_type = false;
    body_walk_entity(&outer, &content);
    free(type);
    free(author);
    free(speaker);
    return true;
}

const struct decoder cpim_decoder = {.types = {"message/cpim"}, .read = read_cpim};
