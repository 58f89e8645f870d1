#include "recorder/sip/sdp_offer.h"

#include <sofia-sip/sdp.h>
#include <string.h>

#include "recorder/rtp/sdes.h"
#include "sip/message.h"
#include "util/text.h"

enum payload_use {
    FORMAT_PCMU,
    FORMAT_PCMA,
    FORMAT_T140,
    FORMAT_RED,
    FORMAT_IGNORED, /* comfort noise and telephone events */
};

static const struct codec {
    const char *name;
    unsigned long rate;
    enum media_kind kind;
    enum payload_use format;
} codecs[] = {
    {"PCMU", 8000, MEDIA_AUDIO, FORMAT_PCMU},
    {"PCMA", 8000, MEDIA_AUDIO, FORMAT_PCMA},
    {"t140", 1000, MEDIA_TEXT, FORMAT_T140},
    {"red", 1000, MEDIA_TEXT, FORMAT_RED},
    {"CN", 8000, MEDIA_AUDIO, FORMAT_IGNORED},
    {"telephone-event", 8000, MEDIA_AUDIO, FORMAT_IGNORED},
};

static const struct codec *find_codec(const sdp_rtpmap_t *map, enum media_kind kind)
{
    bool is_mono = !map->rm_params || text_same(map->rm_params, "1");
    for (size_t i = 0; is_mono && i < COUNT_OF(codecs); i++)
        if (codecs[i].kind == kind && codecs[i].rate == map->rm_rate &&
            text_same(map->rm_encoding, codecs[i].name))
            return &codecs[i];
    return NULL;
}

/* Every codec that we know is accepted, since the call may change to any of them. */
static void choose_codecs(struct sdp_stream *stream, const sdp_media_t *media, enum media_kind kind)
{
    for (const sdp_rtpmap_t *map = media->m_rtpmaps; map; map = map->rm_next) {
        const struct codec *codec = find_codec(map, kind);
        if (!codec)
            continue;
        buf_printf(&stream->payload_map, "%u %s/%lu\n", map->rm_pt, codec->name, codec->rate);
        if (codec->format == FORMAT_IGNORED)
            continue; /* left out of the answer, so that tones are sent as audio */
        if (!stream->codec && codec->format != FORMAT_RED)
            stream->codec = codec->name;
        buf_printf(&stream->types, " %u", map->rm_pt);
        buf_printf(&stream->attributes, "a=rtpmap:%u %s/%lu\r\n", map->rm_pt, codec->name,
                   codec->rate);
        if (map->rm_fmtp && codec->format == FORMAT_RED)
            buf_printf(&stream->attributes, "a=fmtp:%u %s\r\n", map->rm_pt, map->rm_fmtp);
    }
}

static const char *attribute(const sdp_media_t *media, const char *name)
{
    const sdp_attribute_t *found = sdp_attribute_find(media->m_attributes, name);
    return found ? (found->a_value ? found->a_value : "") : NULL;
}

/* Returns the reason to decline the stream, or NULL. */
static const char *negotiate(struct sdp_stream *stream, const sdp_media_t *media)
{
    enum media_kind kind = media_kind_named(stream->media);
    bool is_secure = text_starts(stream->protocol, "RTP/SAVP");
    if (kind != MEDIA_AUDIO && kind != MEDIA_TEXT)
        return "only audio and real-time text are recorded";
    if (!is_secure && !text_starts(stream->protocol, "RTP/AVP"))
        return "only RTP, and SRTP with keys in the SDP, are recorded";
    choose_codecs(stream, media, kind);
    if (!stream->codec)
        return "it offers none of PCMU, PCMA and T.140";
    for (const sdp_attribute_t *at = media->m_attributes; is_secure && at; at = at->a_next)
        if (!stream->crypto && text_same(at->a_name, "crypto") && at->a_value &&
            sdes_is_usable(at->a_value))
            stream->crypto = mem_copy(at->a_value);
    if (is_secure && !stream->crypto)
        return "it has no a=crypto line that can be used";
    stream->kind = kind;
    buf_puts(&stream->attributes,
             media->m_mode & sdp_sendonly ? "a=recvonly\r\n" : "a=inactive\r\n");
    if (attribute(media, "rtcp-mux"))
        buf_puts(&stream->attributes, "a=rtcp-mux\r\n");
    return NULL;
}

/* Returns the session's lines and those of one stream as received, but with keys removed. */
static char *section_for_log(struct span sdp, size_t wanted)
{
    struct buf out = {0};
    for (size_t section = 0; sdp.at < sdp.end;) {
        struct span span = mime_trim(mime_take_line(&sdp));
        char *line = mem_copy_n(span.at, mime_len(span));
        const char *key = strcasestr(line, "inline:");
        section += text_starts(line, "m=");
        if (*line && (section == 0 || section == wanted) && !text_starts(line, "k=") &&
            !text_starts(line, "a=key-mgmt"))
            buf_printf(&out, "%.*s%s\r\n", (int)(key ? (size_t)(key - line) : strlen(line)), line,
                       key ? "inline:withheld" : "");
        free(line);
    }
    return buf_take(&out);
}

static void read_stream(struct sdp_stream *stream, const sdp_media_t *media)
{
    const sdp_connection_t *connection = sdp_media_connections(media);
    const char *label = attribute(media, "label");
    stream->label = text_is_blank(label) ? NULL : text_trim(text_clip(label));
    stream->media = mem_copy(media->m_type_name ? media->m_type_name : "audio");
    stream->protocol = mem_copy(media->m_proto_name ? media->m_proto_name : "RTP/AVP");
    stream->has_source = connection && connection->c_address &&
                         net_parse_host(connection->c_address, &stream->source);
    if (media->m_port)
        stream->refusal = negotiate(stream, media);
    if (stream->types.len)
        return;
    if (media->m_rtpmaps)
        buf_printf(&stream->types, " %u", media->m_rtpmaps->rm_pt);
    else
        buf_printf(&stream->types, " %s", media->m_format ? media->m_format->l_text : "0");
}

bool sdp_offer_read(struct sdp_offer *offer, const char *sdp, size_t len, struct error *err)
{
    struct span text = mime_trim(mime_span(sdp, len));
    sdp_parser_t *parser = mem_check(sdp_parse(NULL, text.at, (issize_t)mime_len(text),
                                               sdp_f_insane | sdp_f_c_missing | sdp_f_anynet));
    const sdp_session_t *session = sdp_session(parser);
    bool ok = session || FAIL(err, "the SDP cannot be read: %.60s", sdp_parsing_error(parser));
    size_t section = 0;
    for (const sdp_media_t *media = ok ? session->sdp_media : NULL; media; media = media->m_next) {
        if (offer->count == SDP_OFFER_STREAMS_MAX) {
            ok = FAIL(err, "the offer has more than %d streams", SDP_OFFER_STREAMS_MAX);
            break;
        }
        struct sdp_stream *stream = MEM_PUSH(offer->streams, offer->count);
        read_stream(stream, media);
        stream->sdp = section_for_log(text, ++section);
    }
    sdp_parser_free(parser);
    return ok;
}

void sdp_offer_free(struct sdp_offer *offer)
{
    for (size_t i = 0; i < offer->count; i++) {
        struct sdp_stream *stream = &offer->streams[i];
        free(stream->label);
        free(stream->crypto);
        free(stream->sdp);
        free(stream->media);
        free(stream->protocol);
        buf_free(&stream->payload_map);
        buf_free(&stream->types);
        buf_free(&stream->attributes);
    }
    free(offer->streams);
    *offer = (struct sdp_offer){0};
}

void sdp_offer_answer(const struct sdp_stream *stream, unsigned port, const char *crypto,
                      struct buf *out)
{
    buf_printf(out, "m=%s %u %s%s\r\n", stream->media, port, stream->protocol,
               buf_text(&stream->types));
    if (port)
        buf_puts(out, buf_text(&stream->attributes));
    if (crypto)
        buf_printf(out, "a=crypto:%s\r\n", crypto);
    if (stream->label)
        buf_printf(out, "a=label:%s\r\n", stream->label);
}
