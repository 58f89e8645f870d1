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

/* A walk through the bodies of one message. */
struct walk {
    struct event *event;
    bool is_message_request;
    size_t parts;
    size_t texts;                              /* the utterances so far that are not placeholders */
    char *sender, *sip_call_id, *sip_sequence; /* of the SIP request */
    bool is_chunk;                             /* of an MSRP message that has others */
};

/* What a body takes over from those around it. */
struct scope {
    int depth;
    bool is_spoken; /* its text is somebody's words */
    const char *speaker;
};

static void read_entity(struct walk *walk, const struct mime_entity *entity, struct scope scope);

static bool holds(struct span text, const char *part)
{
    return memmem(text.at, mime_len(text), part, strlen(part));
}

/* Lines end in LF however the words were logged, so that copies are equal. */
static bool add_words(struct walk *walk, struct span text, struct scope scope)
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
    char *untrimmed = mem_copy(walk->is_chunk ? words.data : NULL);
    *MEM_PUSH(walk->event->utterances, walk->event->utterance_count) = (struct utterance){
        .words = text_trim(buf_take(&words)),
        .speaker = mem_copy(scope.speaker),
        .sip_call_id = mem_copy(walk->sip_call_id),
        .sip_sequence = mem_copy(walk->sip_sequence),
        .chunk.text = untrimmed,
    };
    return true;
}

static void add_placeholder(struct walk *walk, const char *what, struct scope scope)
{
    if (!scope.is_spoken)
        return;
    char *words = mem_format("[%s, not shown]", what);
    add_words(walk, mime_span(words, strlen(words)), scope);
    free(words);
}

/* ALI text may start with a bracket too. */
static bool looks_like_xml(struct span text)
{
    return text.at < text.end && *text.at == '<' &&
           (holds(text, "<?xml") || holds(text, "</") || holds(text, "/>"));
}

static void read_xml(struct event *event, struct span text, bool is_said_to_be_xml)
{
    text = mime_trim(text);
    if (mime_len(text) >= 3 && memcmp(text.at, "\ufeff", 3) == 0)
        text = mime_trim((struct span){text.at + 3, text.end});
    if (!mime_len(text) || (!is_said_to_be_xml && !looks_like_xml(text)))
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

/* What a device or the network adds to a message, as against what a person attaches. */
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

/* Shapes in other XML of a SIP message, such as a subscription's filter, are nobody's location. */
static bool may_locate(const struct event *event, const char *type, struct span text)
{
    return event->role == ROLE_LOCATION || event->role == ROLE_ROUTING || strstr(type, "pidf") ||
           holds(text, "location-info");
}

/* A part with no type, or only that of XML, is known by its namespace. */
static bool is_mcptt(const char *type, struct span text, const char *name, const char *namespace)
{
    return strstr(type, name) || ((!*type || text_ends(type, "/xml")) &&
                                  looks_like_xml(mime_trim(text)) && holds(text, namespace));
}

/* The radio face decodes these. Gives false for a part of any other kind. */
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

static void read_leaf(struct walk *walk, const struct mime_entity *entity, const char *type,
                      struct scope scope)
{
    bool is_words = scope.is_spoken && is_text(type);
    bool is_xml = text_ends(type, "xml") || strstr(type, "pidf");
    struct buf decoded = {0};
    struct span text = entity->body;
    if (is_words || is_xml)
        text = mime_encoding_decode(entity, &decoded, &walk->event->notes);
    if (walk->is_message_request && keep_mcptt(walk->event, type, text)) {
        buf_free(&decoded);
        return;
    }
    if (is_words)
        walk->texts += add_words(walk, text, scope);
    else if (may_locate(walk->event, type, text))
        read_xml(walk->event, text, is_xml);
    if (!is_words && !is_machine_data(type))
        add_placeholder(walk, type, scope);
    buf_free(&decoded);
}

static void read_multipart(struct walk *walk, const struct mime_entity *entity, bool alternatives,
                           struct scope scope)
{
    struct strlist *notes = &walk->event->notes;
    struct mime_parts parts;
    if (!mime_parts_open(&parts, entity, notes)) {
        read_leaf(walk, entity, "", scope);
        return;
    }
    size_t texts_before = walk->texts;
    for (struct span text; walk->parts <= PARTS_MAX && mime_parts_next(&parts, &text, notes);) {
        if (++walk->parts > PARTS_MAX) {
            strlist_note(notes, "MIME parts after the first %d are not read", PARTS_MAX);
            add_placeholder(walk, "further parts", scope);
            break;
        }
        struct mime_entity part = mime_split_part(text, notes);
        struct scope inner = scope;
        inner.is_spoken &= !alternatives || walk->texts == texts_before;
        read_entity(walk, &part, inner);
    }
    mime_parts_close(&parts);
}

/* RFC 3862 has two blocks of headers, CPIM's and then the content's. Some senders join them. */
static void read_cpim(struct walk *walk, const struct mime_entity *entity, struct scope scope)
{
    struct strlist *notes = &walk->event->notes;
    struct buf decoded = {0};
    struct span text = mime_encoding_decode(entity, &decoded, notes);
    struct span trimmed = mime_trim(text);
    if (walk->is_chunk && mime_len(trimmed))
        trimmed.end = text.end; /* a space there parts its last word from the next chunk's first */
    struct mime_entity content = mime_split_message(trimmed, notes);
    char *author = sip_sender(&content);
    char *type = mime_type(&content);
    if (*type)
        strlist_note(notes, "no blank line parts the CPIM headers from those of the content");
    else if (author || mime_len(content.body))
        content = mime_split_part(content.body, notes);
    else
        content = mime_split_part(text, notes);
    char *speaker = sip_sender_via(author, walk->sender);
    scope.speaker = speaker;
    read_entity(walk, &content, scope);
    free(type);
    free(author);
    free(speaker);
    buf_free(&decoded);
}

static void read_entity(struct walk *walk, const struct mime_entity *entity, struct scope scope)
{
    char *type = mime_type(entity);
    if (scope.depth++ > NESTING_MAX) {
        strlist_note(&walk->event->notes, "MIME parts nested more than %d deep are not read",
                     NESTING_MAX);
        add_placeholder(walk, "deeply nested part", scope);
    } else if (text_starts(type, "multipart/")) {
        read_multipart(walk, entity, text_same(type, "multipart/alternative"), scope);
    } else if (text_same(type, "message/cpim")) {
        read_cpim(walk, entity, scope);
    } else {
        read_leaf(walk, entity, type, scope);
    }
    free(type);
}

/* Bare XML is read as a message with no headers. */
static void read_sip(struct event *event)
{
    struct sip sip;
    struct walk walk = {.event = event};
    sip_read(&sip, event->text, &event->notes);
    sip_call_info_read(&sip, event);
    bool is_spoken = sip.kind == SIP_MESSAGE_REQUEST &&
                     (event->role == ROLE_SIGNALING || event->role == ROLE_MESSAGE);
    walk.is_message_request = is_spoken;
    if (is_spoken) {
        walk.sender = sip_sender(&sip.entity);
        walk.sip_call_id = sip_call_id(&sip.entity);
        walk.sip_sequence = sip_sequence(&sip.entity);
        if (!walk.sender || !walk.sip_call_id || !walk.sip_sequence)
            strlist_note(&event->notes, "the MESSAGE request lacks From, Call-ID or CSeq");
    }
    read_entity(&walk, &sip.entity, (struct scope){.is_spoken = is_spoken, .speaker = walk.sender});
    if (event->mcptt.document_count) {
        event->mcptt.from = mime_header(&sip.entity, "From");
        event->mcptt.to = mime_header(&sip.entity, "To");
        event->mcptt.asserted = mime_header(&sip.entity, "P-Asserted-Identity");
    }
    free(walk.sender);
    free(walk.sip_call_id);
    free(walk.sip_sequence);
    sip_free(&sip);
}

/* A person may type a request line. It takes a sender and a body too to be a request. */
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
    struct walk walk = {.event = event};
    add_words(&walk, mime_span(event->text, strlen(event->text)), (struct scope){0});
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

/* A later chunk has no headers of CPIM or of a part, so only its looks tell whether it is text. */
static void read_later_chunk(struct walk *walk, const struct mime_entity *chunk)
{
    char *type = mime_type(chunk);
    bool is_wrapped = text_same(type, "message/cpim") || text_starts(type, "multipart/");
    struct span body = chunk->body;
    if (is_text(type) || (is_wrapped && text_fits_xml(body.at, mime_len(body)) &&
                          !holds(without_cut_characters(body), "\ufffd")))
        walk->texts += add_words(walk, body, (struct scope){0});
    free(type);
}

static void read_msrp(struct event *event)
{
    struct walk walk = {.event = event};
    struct msrp msrp;
    if (!msrp_read(&msrp, event->text, &event->notes)) {
        strlist_note(&event->notes, "the text does not start as an MSRP message does");
        read_message(event);
        return;
    }
    walk.sip_call_id = msrp.message_id;
    walk.sip_sequence = msrp.first_byte;
    walk.is_chunk = msrp.message_id && (msrp.next_byte || !msrp.is_first_chunk);
    if (msrp.has_content && msrp.is_first_chunk)
        read_entity(&walk, &msrp.entity, (struct scope){.is_spoken = true});
    else if (msrp.has_content)
        read_later_chunk(&walk, &msrp.entity);
    /* Only words that are the whole content are sure to go on in the next chunk. */
    if (walk.is_chunk && walk.texts == 1 && walk.parts == 0) {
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
