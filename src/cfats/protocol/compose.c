#include "cfats/protocol/compose.h"

#include <string.h>

#include "cfats/protocol/field.h"
#include "util/text.h"

#define DECLARATION "<?xml version=\"1.0\" encoding=\"UTF-8\"?>"

static void add_text(struct buf *out, const char *name, const char *text)
{
    const struct cfats_field *field = cfats_field_find(name);
    size_t whole = strlen(text);
    size_t len = 0;
    size_t count = 0;
    for (; count < field->max_length && len < whole; count++) {
        uint32_t character;
        size_t size = text_next(text + len, whole - len, &character);
        len += size ? size : 1;
    }
    buf_printf(out, "<%s>", name);
    text_escape(out, text, len);
    for (; field->form == CFATS_CODE && count < field->max_length; count++)
        buf_putc(out, '_');
    buf_printf(out, "</%s>", name);
}

void cfats_compose_open(struct buf *out, int id, const struct cfats_provider *provider, bool reply)
{
    buf_printf(out, DECLARATION "<Open Reply=\"%s\"><MessageId>%d</MessageId>",
               reply ? "true" : "false", id);
    add_text(out, "ProviderName", provider->name);
    add_text(out, "ProviderId", provider->id);
    add_text(out, "ProtocolVersion", CFATS_VERSION);
    buf_puts(out, provider->is_test ? "<Test>true</Test></Open>" : "</Open>");
}

void cfats_compose_alive(struct buf *out, int id)
{
    buf_printf(out, DECLARATION "<Alive><MessageId>%d</MessageId></Alive>", id);
}

void cfats_compose_close(struct buf *out, int id, const char *provider_id)
{
    buf_printf(out, DECLARATION "<Close><MessageId>%d</MessageId>", id);
    add_text(out, "ProviderId", provider_id);
    buf_puts(out, "</Close>");
}

void cfats_compose_acknowledge(struct buf *out, int acknowledged_id, const char *fault)
{
    buf_puts(out, DECLARATION "<Acknowledge>");
    if (acknowledged_id != CFATS_NO_NUMBER)
        buf_printf(out, "<AckMessageId>%d</AckMessageId>", acknowledged_id);
    buf_puts(out, fault ? "<OK>false</OK>" : "<OK>true</OK>");
    if (fault)
        add_text(out, "Comment", fault);
    buf_puts(out, "</Acknowledge>");
}

int cfats_next_id(int id)
{
    return id == CFATS_NUMBER_MAX ? 0 : id + 1;
}
