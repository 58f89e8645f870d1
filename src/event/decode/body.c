#include "event/decode/body.h"

#include <string.h>

#include "util/text.h"

static struct body nested_in(const struct body *outer, const char *type, struct span text)
{
    struct body body = {.event = outer->event,
                        .walk = outer->walk,
                        .scope = outer->scope,
                        .type = type,
                        .name = outer->name,
                        .headers = {text.at, text.at},
                        .text = text};
    body.scope.has_read_locations = false;
    return body;
}

void body_walk_text(const struct body *outer, const char *type, struct span text)
{
    struct body body = nested_in(outer, type, text);
    body.walk->read_nested(&body);
}

void body_walk_entity(const struct body *outer, const struct mime_entity *entity)
{
    char *type = mime_type(entity);
    struct body body = nested_in(outer, type, entity->body);
    body.headers = entity->headers;
    body.walk->read_nested(&body);
    free(type);
}

void body_walk_inside(const struct body *body)
{
    body->walk->read_inside(body);
}

/* Lines end in LF however the words were logged, so that copies are equal. */
static bool add_utterance(const struct body *body, struct span text)
{
    struct buf words = {0};
    for (const char *at = text.at; at < text.end; at++) {
        if (!*at)
            buf_puts(&words, "\ufffd");
        else if (*at != '\r')
            buf_putc(&words, *at);
        else if (at + 1 == text.end || at[1] != '\n')
            buf_putc(&words, '\n');
    }
    if (text_is_blank(words.data)) {
        buf_free(&words);
        return false;
    }
    char *untrimmed = mem_copy(body->scope.is_chunk ? words.data : NULL);
    *MEM_PUSH(body->event->utterances, body->event->utterance_count) = (struct utterance){
        .words = text_trim(buf_take(&words)),
        .speaker = mem_copy(body->scope.speaker),
        .sip_call_id = mem_copy(body->scope.sip_call_id),
        .sip_sequence = mem_copy(body->scope.sip_sequence),
        .chunk.text = untrimmed,
    };
    return true;
}

void body_add_words(const struct body *body, struct span words)
{
    if (binary_is_not_text(words)) {
        strlist_note(&body->event->notes, "a message holds bytes that are not text");
        body_add_placeholder(body, "data that is not text");
    } else {
        body->walk->texts += add_utterance(body, words);
    }
}

void body_add_placeholder(const struct body *body, const char *what)
{
    if (!body->scope.is_user_text || body->scope.needs_text_type)
        return;
    char *words = mem_format("[%s, not shown]", what);
    add_utterance(body, mime_span(words, strlen(words)));
    free(words);
}

void body_add_error(const struct body *body, const char *code, const char *words)
{
    struct event *event = body->event;
    if (!body->scope.may_be_typed && !text_same(event->type, "DiscrepancyReport") &&
        !text_same(event->type, "MalformedMessage")) {
        event_add_error(event, code, words);
        return;
    }
    struct event quoted = {0};
    event_add_error(&quoted, code, words);
    event_add_fact(event, "Quoted error", quoted.error);
    event_free(&quoted);
}
