/* A MIME multipart body (RFC 2046). */
#include "event/decode/decoder.h"
#include "util/text.h"

enum {
    PARTS_MAX = 100 /* in one event */
};

static bool read_multipart(struct body *body)
{
    struct strlist *notes = &body->event->notes;
    struct walk *walk = body->walk;
    struct mime_parts parts;
    if (!mime_parts_open(&parts, &(struct mime_entity){body->headers, body->text}, notes)) {
        body_walk_text(body, "", body->text);
        return true;
    }
    bool has_alternatives = text_same(body->type, "multipart/alternative");
    size_t texts_before = walk->texts;
    for (struct span text; walk->parts <= PARTS_MAX && mime_parts_next(&parts, &text, notes);) {
        if (++walk->parts > PARTS_MAX) {
            strlist_note(notes, "MIME parts after the first %d are not read", PARTS_MAX);
            body_add_placeholder(body, "further parts");
            break;
        }
        struct mime_entity part = mime_split_part(text, notes);
        struct body outer = *body;
        outer.scope.is_user_text &= !has_alternatives || walk->texts == texts_before;
        body_walk_entity(&outer, &part);
    }
    mime_parts_close(&parts);
    return true;
}

const struct decoder multipart_decoder = {.types = {"multipart/"}, .read = read_multipart};
