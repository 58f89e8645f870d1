#include "recorder/sip/siprec_request.h"

#include <string.h>

#include "event/decode/sip_call_info.h"
#include "sip/message.h"
#include "util/text.h"
#include "util/xml.h"

enum {
    NESTING_MAX = 4,
    PARTS_MAX = 32,
    STREAMS_MAX = 64
};

/* Vendors put the ids in elements and attributes of their own, so any text is searched. */
static void find_id(char **id, const char *text, const char *kind)
{
    for (const char *at = text; !*id && at && (at = strcasestr(at, "urn:")); at++) {
        size_t len = strnlen(at, TEXT_CLIP_BYTES);
        char *found = mem_copy_n(at, len);
        found[strcspn(found, TEXT_SPACES "<>\"';,&")] = '\0';
        if (id_is(found, kind))
            *id = found;
        else
            free(found);
    }
}

static void find_ids(struct siprec_request *request, const char *text)
{
    find_id(&request->call_id, text, "callid");
    find_id(&request->incident_id, text, "incidentid");
}

static char *id_of(const xmlNode *element, const char *name)
{
    char *id = xml_attribute(element, name);
    return id ? id : xml_attribute(element, "id"); /* as the drafts of RFC 7865 had it */
}

static char *name_of(const xmlNode *participant)
{
    const xmlNode *name_id = xml_child(participant, "nameID");
    char *address = name_id ? xml_attribute(name_id, "aor") : NULL;
    char *name = xml_value(name_id ? name_id : xml_child(participant, "aor"));
    char *both = name && address ? mem_format("%s <%s>", name, address) : NULL;
    char *clipped = text_clip(both ? both : name ? name : address);
    free(both);
    free(name);
    free(address);
    return clipped;
}

static const xmlNode *find_participant(const xmlNode *root, const xmlNode *holder)
{
    if (xml_is(holder, "participant"))
        return holder;
    char *wanted = id_of(holder, "participant_id");
    const xmlNode *found = NULL;
    for (const xmlNode *at = root; at && !found; at = xml_next(root, at, true)) {
        char *id = xml_is(at, "participant") ? id_of(at, "participant_id") : NULL;
        found = id && wanted && strcmp(id, wanted) == 0 ? at : NULL;
        free(id);
    }
    free(wanted);
    return found;
}

/* A stream with several senders is a mix, and has no single speaker. */
static char *find_speaker(const xmlNode *root, const char *stream_id)
{
    const xmlNode *holder = NULL;
    size_t senders = 0;
    for (const xmlNode *at = root; at; at = xml_next(root, at, true)) {
        char *sent = xml_is(at, "send") ? xml_value(at) : NULL;
        if (sent && strcmp(sent, stream_id) == 0 && at != root && senders++ == 0)
            holder = at->parent;
        free(sent);
    }
    const xmlNode *participant = senders == 1 ? find_participant(root, holder) : NULL;
    return participant ? name_of(participant) : NULL;
}

static void read_speakers(struct siprec_request *request, const struct buf *metadata)
{
    struct error unused;
    xmlDoc *doc = xml_parse(metadata->data, metadata->len,
                            (struct xml_options){.undeclared_prefixes = true}, &unused);
    const xmlNode *root = doc ? xmlDocGetRootElement(doc) : NULL;
    size_t streams = 0;
    for (const xmlNode *at = root; at && streams < STREAMS_MAX; at = xml_next(root, at, true)) {
        if (!xml_is(at, "stream"))
            continue;
        char *id = id_of(at, "stream_id");
        char *speaker = id ? find_speaker(root, id) : NULL;
        if (speaker)
            *MEM_PUSH(request->speakers, request->speaker_count) =
                (struct detail){xml_value(xml_child(at, "label")), speaker};
        streams++;
        free(id);
    }
    xmlFreeDoc(doc);
}

static void read_leaf(struct siprec_request *request, const char *type, struct span body)
{
    struct span trimmed = mime_trim(body);
    if (!mime_len(trimmed))
        return;
    if (text_ends(type, "/sdp") || (mime_len(trimmed) > 3 && memcmp(trimmed.at, "v=0", 3) == 0)) {
        buf_add(MEM_PUSH(request->sdps, request->sdp_count), body.at, mime_len(body));
        return;
    }
    struct buf *metadata = MEM_PUSH(request->metadata, request->metadata_count);
    buf_add(metadata, body.at, mime_len(body));
    find_ids(request, metadata->data);
    read_speakers(request, metadata);
}

/* The line break before a boundary belongs to the boundary. */
static struct span without_last_break(struct span span)
{
    span.end -= span.end > span.at && span.end[-1] == '\n';
    span.end -= span.end > span.at && span.end[-1] == '\r';
    return span;
}

static void read_entity(struct siprec_request *request, const struct mime_entity *entity, int depth)
{
    char *type = mime_type(entity);
    struct mime_parts parts;
    if (depth < NESTING_MAX && (!*type || text_starts(type, "multipart/")) &&
        mime_parts_open(&parts, entity, NULL)) {
        while (!parts.done) {
            struct span text = parts.rest;
            /* Past the limit, the remaining parts are kept as one. */
            if (request->sdp_count + request->metadata_count >= PARTS_MAX) {
                read_leaf(request, "", text);
                break;
            }
            if (mime_parts_next(&parts, &text, NULL)) {
                struct mime_entity part = mime_split_part(without_last_break(text), NULL);
                read_entity(request, &part, depth + 1);
            }
        }
        mime_parts_close(&parts);
    } else {
        read_leaf(request, type, entity->body);
    }
    free(type);
}

void siprec_request_read(struct siprec_request *request, const char *head, const char *body,
                         size_t len)
{
    struct sip sip;
    struct event ids = {0};
    sip_read(&sip, head, NULL);
    sip_call_info_read(&sip, &ids);
    *request =
        (struct siprec_request){text_clip(ids.call_id), text_clip(ids.incident_id), .sdps = NULL};
    event_free(&ids);
    read_entity(request, &(struct mime_entity){sip.entity.headers, mime_span(body, len)}, 0);
    sip_free(&sip);
}

const char *siprec_request_speaker(const struct siprec_request *request, const char *label)
{
    for (size_t i = 0; i < request->speaker_count; i++)
        if (text_same(request->speakers[i].name, label))
            return request->speakers[i].value;
    return NULL;
}

void siprec_request_free(struct siprec_request *request)
{
    for (size_t i = 0; i < request->sdp_count; i++)
        buf_free(&request->sdps[i]);
    for (size_t i = 0; i < request->metadata_count; i++)
        buf_free(&request->metadata[i]);
    for (size_t i = 0; i < request->speaker_count; i++) {
        free(request->speakers[i].name);
        free(request->speakers[i].value);
    }
    free(request->sdps);
    free(request->metadata);
    free(request->speakers);
    free(request->call_id);
    free(request->incident_id);
}
