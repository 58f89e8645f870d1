#include "event/parse/payload.h"

#include <string.h>

#include "event/parse/sip_call_info.h"
#include "sip/message.h"
#include "sip/mime_encoding.h"
#include "sip/msrp.h"
#include "util/text.h"
#include "util/xml_namespaces.h"

enum {
    NESTING_MAX = 8,
    PARTS_MAX = 100,
    MCPTT_DOCUMENTS_MAX = 4,
    CUT_BYTES_MAX = 3, /* of a character that a chunk's edge divides */
};

/* The state of parsing the bodies of one message. */
struct payload_parser {
    struct event *event;
    bool is_message_request;
    size_t parts;
    size_t texts;                              /* the utterances so far that are not placeholders */
    char *sender, *sip_call_id, *sip_sequence; /* of the SIP request */
    bool is_chunk;                             /* of an MSRP message that has others */
};

/* What a MIME part inherits from the parts that enclose it. */
struct part_scope {
    int depth;
    bool is_user_text; /* its text was written by a person */
    const char *speaker;
};

static void read_entity(struct payload_parser *parser, const struct mime_entity *entity,
                        struct part_scope scope);

static bool contains(struct span text, const char *part)
{
    return memmem(text.at, mime_len(text), part, strlen(part));
}

/* Lines end in LF however the words were logged, so that copies are equal. */
static bool add_words(struct payload_parser *parser, struct span text, struct part_scope scope)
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
    char *untrimmed = mem_copy(parser->is_chunk ? words.data : NULL);
    *MEM_PUSH(parser->event->utterances, parser->event->utterance_count) = (struct utterance){
        .words = text_trim(buf_take(&words)),
        .speaker = mem_copy(scope.speaker),
        .sip_call_id = mem_copy(parser->sip_call_id),
        .sip_sequence = mem_copy(parser->sip_sequence),
        .chunk.text = untrimmed,
    };
    return true;
}

static void add_placeholder(struct payload_parser *parser, const char *what,
                            struct part_scope scope)
{
    if (!scope.is_user_text)
        return;
    char *words = mem_format("[%s, not shown]", what);
    add_words(parser, mime_span(words, strlen(words)), scope);
    free(words);
}

/* ALI text may start with a bracket too. */
static bool looks_like_xml(struct span text)
{
    return text.at < text.end && *text.at == '<' &&
           (contains(text, "<?xml") || contains(text, "</") || contains(text, "/>"));
}

static void read_xml(struct event *event, struct span text, bool is_declared_xml)
{
    text = mime_trim(text);
    if (mime_len(text) >= 3 && memcmp(text.at, "\ufeff", 3) == 0)
        text = mime_trim((struct span){text.at + 3, text.end});
    if (!mime_len(text) || (!is_declared_xml && !looks_like_xml(text)))
        return;
    struct xml_options options = {
        .charset.label = "UTF-8", .undeclared_prefixes = true, .notes = &event->notes};
    struct error err;
    xmlDoc *doc = xml_parse(text.at, mime_len(text), options, &err);
    if (doc)
        event_search_xml(event, xmlDocGetRootElement(doc), event->role != ROLE_ROUTING);
    else
        strlist_note(&event->notes, "XML in the text cannot be read: %s", err.text);
    xmlFreeDoc(doc);
}

/* Whether a device or the network added this type of part, as opposed to a person. */
static bool is_machine_data(const char *type)
{
    static const char *const marks[] = {
        "pidf",
        "iscomposing",
        "imdn",
        "/sdp",
        "/smil",
        "emergencycalldata",
        "resource-lists",
        "vnd.3gpp.mcptt",
        "/delivery-status",
        "/disposition-notification",
    };
    for (size_t i = 0; i < COUNT_OF(marks); i++)
        if (strstr(type, marks[i]))
            return true;
    return false;
}

/* HTML counts, and keeps its markup: rendering it would leave out some of what was sent. */
static bool is_text(const char *type)
{
    return !*type || (text_starts(type, "text") && !text_ends(type, "xml"));
}

/* Shapes in other XML of a SIP message, such as a subscription filter, are not locations. */
static bool may_hold_location(const struct event *event, const char *type, struct span text)
{
    return event->role == ROLE_LOCATION || event->role == ROLE_ROUTING || strstr(type, "pidf") ||
           contains(text, "location-info");
}

/* A part with no type, or only that of XML, is known by its namespace. */
static bool is_mcptt(const char *type, struct span text, const char *name, const char *namespace)
{
    return strstr(type, name) || ((!*type || text_ends(type, "/xml")) &&
                                  looks_like_xml(mime_trim(text)) && contains(text, namespace));
}

/* Keeps an MCPTT part for radio/ to decode. Returns false for any other kind of part. */
static bool keep_mcptt(struct event *event, const char *type, struct span text)
{
    struct mcptt_parts *parts = &event->mcptt;
    if (is_mcptt(type, text, "mcptt-location", NS_MCPTT_LOCATION)) {
        if (parts->document_count < MCPTT_DOCUMENTS_MAX)
            buf_add(MEM_PUSH(parts->documents, parts->document_count), text.at, mime_len(text));
        else
            strlist_note(&event->notes, "MCPTT location parts after the first %d are not read",
                         MCPTT_DOCUMENTS_MAX);
        return true;
    }
    if (!is_mcptt(type, text, "mcptt-info", NS_MCPTT_INFO))
        return false;
    if (!parts->info.len)
        buf_add(&parts->info, text.at, mime_len(text));
    return true;
}

static void read_leaf(struct payload_parser *parser, const struct mime_entity *entity,
                      const char *type, struct part_scope scope)
{
    bool is_words = scope.is_user_text && is_text(type);
    bool is_xml = text_ends(type, "xml") || strstr(type, "pidf");
    struct buf decoded = {0};
    struct span text = entity->body;
    if (is_words || is_xml)
        text = mime_encoding_decode(entity, &decoded, &parser->event->notes);
    if (parser->is_message_request && keep_mcptt(parser->event, type, text)) {
        buf_free(&decoded);
        return;
    }
    if (is_words)
        parser->texts += add_words(parser, text, scope);
    else if (may_hold_location(parser->event, type, text))
        read_xml(parser->event, text, is_xml);
    if (!is_words && !is_machine_data(type))
        add_placeholder(parser, type, scope);
    buf_free(&decoded);
}

static void read_multipart(struct payload_parser *parser, const struct mime_entity *entity,
                           bool alternatives, struct part_scope scope)
{
    struct strlist *notes = &parser->event->notes;
    struct mime_parts parts;
    if (!mime_parts_open(&parts, entity, notes)) {
        read_leaf(parser, entity, "", scope);
        return;
    }
    size_t texts_before = parser->texts;
    for (struct span text; parser->parts <= PARTS_MAX && mime_parts_next(&parts, &text, notes);) {
        if (++parser->parts > PARTS_MAX) {
            strlist_note(notes, "MIME parts after the first %d are not read", PARTS_MAX);
            add_placeholder(parser, "further parts", scope);
            break;
        }
        struct mime_entity part = mime_split_part(text, notes);
        struct part_scope inner = scope;
        inner.is_user_text &= !alternatives || parser->texts == texts_before;
        read_entity(parser, &part, inner);
    }
    mime_parts_close(&parts);
}

/* RFC 3862 has two blocks of headers, CPIM's and then the content's. Some senders join them. */
static void read_cpim(struct payload_parser *parser, const struct mime_entity *entity,
                      struct part_scope scope)
{
    struct strlist *notes = &parser->event->notes;
    struct buf decoded = {0};
    struct span text = mime_encoding_decode(entity, &decoded, notes);
    struct span trimmed = mime_trim(text);
    if (parser->is_chunk && mime_len(trimmed))
        trimmed.end = text.end; /* trailing space separates it from the next chunk's first word */
    struct mime_entity content = mime_split_message(trimmed, notes);
    char *author = sip_sender(&content);
    char *type = mime_type(&content);
    if (*type)
        strlist_note(notes, "no blank line parts the CPIM headers from those of the content");
    else if (author || mime_len(content.body))
        content = mime_split_part(content.body, notes);
    else
        content = mime_split_part(text, notes);
    char *speaker = sip_sender_via(author, parser->sender);
    scope.speaker = speaker;
    read_entity(parser, &content, scope);
    free(type);
    free(author);
    free(speaker);
    buf_free(&decoded);
}

static void read_entity(struct payload_parser *parser, const struct mime_entity *entity,
                        struct part_scope scope)
{
    char *type = mime_type(entity);
    if (scope.depth++ > NESTING_MAX) {
        strlist_note(&parser->event->notes, "MIME parts nested more than %d deep are not read",
                     NESTING_MAX);
        add_placeholder(parser, "deeply nested part", scope);
    } else if (text_starts(type, "multipart/")) {
        read_multipart(parser, entity, text_same(type, "multipart/alternative"), scope);
    } else if (text_same(type, "message/cpim")) {
        read_cpim(parser, entity, scope);
    } else {
        read_leaf(parser, entity, type, scope);
    }
    free(type);
}

/* Bare XML is read as a message with no headers. */
static void read_sip(struct event *event)
{
    struct sip sip;
    struct payload_parser parser = {.event = event};
    sip_read(&sip, event->text, &event->notes);
    sip_call_info_read(&sip, event);
    bool is_user_text = sip.kind == SIP_MESSAGE_REQUEST &&
                        (event->role == ROLE_SIGNALING || event->role == ROLE_MESSAGE);
    parser.is_message_request = is_user_text;
    if (is_user_text) {
        parser.sender = sip_sender(&sip.entity);
        parser.sip_call_id = sip_call_id(&sip.entity);
        parser.sip_sequence = sip_sequence(&sip.entity);
        if (!parser.sender || !parser.sip_call_id || !parser.sip_sequence)
            strlist_note(&event->notes, "the MESSAGE request lacks From, Call-ID or CSeq");
    }
    read_entity(&parser, &sip.entity,
                (struct part_scope){.is_user_text = is_user_text, .speaker = parser.sender});
    if (event->mcptt.document_count) {
        event->mcptt.from = mime_header(&sip.entity, "From");
        event->mcptt.to = mime_header(&sip.entity, "To");
        event->mcptt.asserted = mime_header(&sip.entity, "P-Asserted-Identity");
    }
    free(parser.sender);
    free(parser.sip_call_id);
    free(parser.sip_sequence);
    sip_free(&sip);
}

/* A person may type a request line, so a real request must also have a sender and a body. */
static bool is_whole_message_request(const char *text)
{
    if (sip_kind_of(text) != SIP_MESSAGE_REQUEST)
        return false;
    struct sip sip;
    sip_read(&sip, text, NULL);
    char *sender = sip_sender(&sip.entity);
    bool whole = sender && mime_len(sip.entity.body);
    free(sender);
    sip_free(&sip);
    return whole;
}

static void read_message(struct event *event)
{
    if (is_whole_message_request(event->text)) {
        strlist_note(&event->notes, "the text is a whole MESSAGE request, not only its words");
        read_sip(event);
        return;
    }
    struct payload_parser parser = {.event = event};
    add_words(&parser, mime_span(event->text, strlen(event->text)), (struct part_scope){0});
}

/* A sender that logs half of a character writes U+FFFD for each byte of it. */
static struct span without_cut_characters(struct span text)
{
    const size_t len = strlen("\ufffd");
    for (int i = 0; i < CUT_BYTES_MAX; i++) {
        if (mime_len(text) >= len && memcmp(text.at, "\ufffd", len) == 0)
            text.at += len;
        if (mime_len(text) >= len && memcmp(text.end - len, "\ufffd", len) == 0)
            text.end -= len;
    }
    return text;
}

/* A later chunk has no CPIM or part headers, so only its content shows whether it is text. */
static void read_later_chunk(struct payload_parser *parser, const struct mime_entity *chunk)
{
    char *type = mime_type(chunk);
    bool is_wrapped = text_same(type, "message/cpim") || text_starts(type, "multipart/");
    struct span body = chunk->body;
    if (is_text(type) || (is_wrapped && text_fits_xml(body.at, mime_len(body)) &&
                          !contains(without_cut_characters(body), "\ufffd")))
        parser->texts += add_words(parser, body, (struct part_scope){0});
    free(type);
}

static void read_msrp(struct event *event)
{
    struct payload_parser parser = {.event = event};
    struct msrp msrp;
    if (!msrp_read(&msrp, event->text, &event->notes)) {
        strlist_note(&event->notes, "the text does not start as an MSRP message does");
        read_message(event);
        return;
    }
    parser.sip_call_id = msrp.message_id;
    parser.sip_sequence = msrp.first_byte;
    parser.is_chunk = msrp.message_id && (msrp.next_byte || !msrp.is_first_chunk);
    if (msrp.has_content && msrp.is_first_chunk)
        read_entity(&parser, &msrp.entity, (struct part_scope){.is_user_text = true});
    else if (msrp.has_content)
        read_later_chunk(&parser, &msrp.entity);
    /* Text is certain to continue in the next chunk only if it is the whole content. */
    if (parser.is_chunk && parser.texts == 1 && parser.parts == 0) {
        event->utterances->chunk.first = strtoull(msrp.first_byte, NULL, 10);
        event->utterances->chunk.next = msrp.next_byte;
    }
    msrp_free(&msrp);
}

void payload_read(struct event *event)
{
    if (!event->text)
        return;
    switch (event->role) {
    case ROLE_MESSAGE:
        if (!event->utterance_count) /* real-time text has its own */
            read_message(event);
        break;
    case ROLE_MSRP:
        read_msrp(event);
        break;
    case ROLE_SIGNALING:
        if (sip_kind_of(event->text) == SIP_NONE)
            strlist_note(&event->notes, "the text does not start as a SIP message does");
        read_sip(event);
        break;
    case ROLE_LOCATION:
    case ROLE_ROUTING:
        read_sip(event);
        break;
    default:
        break;
    }
}
