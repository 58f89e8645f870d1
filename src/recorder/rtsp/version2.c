#include "recorder/rtsp/version2.h"

#include <string.h>

#include "util/buf.h"
#include "util/net.h"
#include "util/text.h"

#define DEST_ADDR "dest_addr="

/* Marks on the client, from its latest SETUP. GStreamer's own player sends no dest_addr. */
#define USES_DEST_ADDR "uses-dest-addr"
#define NAMES_OTHER_HOST "names-other-host"

enum {
    DESTINATION_PROHIBITED = 463
};

static bool is_own_host(GstRTSPClient *client, const char *host)
{
    struct net_address own;
    struct net_network named;
    struct error unused;
    return net_parse_host(gst_rtsp_connection_get_ip(gst_rtsp_client_get_connection(client)),
                          &own) &&
           net_parse_network(host, &named, &unused) && net_contains(&named, &own);
}

/* Reads "HOST:PORT", "[HOST]:PORT" or ":PORT", in quotes. Returns the port, or 0. */
static unsigned read_destination(GstRTSPClient *client, char *text)
{
    char *host = text_trim(g_strdelimit(text, "\"[]", ' '));
    char *colon = strrchr(host, ':');
    uint64_t port;
    if (!colon || !text_to_number(colon + 1, UINT16_MAX, &port))
        return 0;
    *colon = '\0';
    if (!*text_trim(host) || is_own_host(client, host))
        return (unsigned)port;
    g_object_set_data(G_OBJECT(client), NAMES_OTHER_HOST, client);
    return 0;
}

/* Only the ports are passed on: the library always sends to the host of the RTSP connection. */
static bool put_client_ports(GstRTSPClient *client, char *addresses, struct buf *out)
{
    unsigned rtp = read_destination(client, strsep(&addresses, "/"));
    unsigned rtcp = addresses ? read_destination(client, strsep(&addresses, "/")) : rtp + 1;
    g_object_set_data(G_OBJECT(client), USES_DEST_ADDR, client);
    buf_printf(out, "client_port=%u-%u", rtp, rtcp);
    return rtp && rtcp && rtcp <= UINT16_MAX;
}

/* Adds one of the transports that the client offers, unless its dest_addr cannot be served. */
static void put_transport(GstRTSPClient *client, char *transport, struct buf *out)
{
    size_t start = out->len;
    bool ok = true;
    while (ok && transport) {
        char *parameter = text_trim(strsep(&transport, ";"));
        if (g_ascii_strncasecmp(parameter, DEST_ADDR, strlen(DEST_ADDR)) == 0)
            ok = put_client_ports(client, parameter + strlen(DEST_ADDR), out);
        else
            buf_puts(out, parameter);
        buf_putc(out, transport ? ';' : ',');
    }
    if (!ok)
        buf_truncate(out, start);
}

static void replace_header(GstRTSPMessage *message, GstRTSPHeaderField field, struct buf *value)
{
    gst_rtsp_message_remove_header(message, field, -1);
    gst_rtsp_message_add_header(message, field, buf_text(value));
    buf_free(value);
}

void version2_translate_setup(GstRTSPClient *client, GstRTSPMessage *request)
{
    struct buf transports = {0};
    char *header;
    g_object_set_data(G_OBJECT(client), USES_DEST_ADDR, NULL);
    g_object_set_data(G_OBJECT(client), NAMES_OTHER_HOST, NULL);
    for (int i = 0;
         gst_rtsp_message_get_header(request, GST_RTSP_HDR_TRANSPORT, &header, i) == GST_RTSP_OK;
         i++)
        while (header)
            put_transport(client, strsep(&header, ","), &transports);
    if (transports.len)
        buf_truncate(&transports, transports.len - 1);
    replace_header(request, GST_RTSP_HDR_TRANSPORT, &transports);
}

static void put_addresses(struct buf *out, const char *name, const char *host, GstRTSPRange ports)
{
    char *bracketed = strchr(host, ':') ? mem_format("[%s]", host) : mem_copy(host);
    buf_printf(out, ";%s=\"%s:%d\"/\"%s:%d\"", name, bracketed, ports.min, bracketed, ports.max);
    free(bracketed);
}

static void translate_transport(GstRTSPClient *client, GstRTSPMessage *response, const char *header)
{
    GstRTSPConnection *connection = gst_rtsp_client_get_connection(client);
    GSocketAddress *local =
        g_socket_get_local_address(gst_rtsp_connection_get_read_socket(connection), NULL);
    GstRTSPTransport *chosen;
    gst_rtsp_transport_new(&chosen);
    if (local && gst_rtsp_transport_parse(header, chosen) == GST_RTSP_OK &&
        chosen->lower_transport == GST_RTSP_LOWER_TRANS_UDP) {
        char *host = g_inet_address_to_string(
            g_inet_socket_address_get_address(G_INET_SOCKET_ADDRESS(local)));
        struct buf text = {0};
        buf_printf(&text, "%.*s;unicast", (int)strcspn(header, ";"), header);
        put_addresses(&text, "dest_addr", gst_rtsp_connection_get_ip(connection),
                      chosen->client_port);
        put_addresses(&text, "src_addr", host, chosen->server_port);
        buf_printf(&text, ";ssrc=%08X", chosen->ssrc);
        replace_header(response, GST_RTSP_HDR_TRANSPORT, &text);
        g_free(host);
    }
    gst_rtsp_transport_free(chosen);
    g_clear_object(&local);
}

/* From url=URL;seq=1;rtptime=2 to url="URL" ssrc=SSRC:seq=1;rtptime=2. A media has one stream. */
static void translate_rtp_info(GstRTSPMedia *media, GstRTSPMessage *response, const char *header)
{
    const char *url = header + strlen("url="), *numbers = g_strrstr(header, ";seq=");
    struct buf text = {0};
    guint ssrc = 0;
    if (!text_starts(header, "url=") || !numbers)
        return;
    gst_rtsp_stream_get_ssrc(gst_rtsp_media_get_stream(media, 0), &ssrc);
    buf_printf(&text, "url=\"%.*s\" ssrc=%08X:%s", (int)(numbers - url), url, ssrc, numbers + 1);
    replace_header(response, GST_RTSP_HDR_RTP_INFO, &text);
}

void version2_translate_response(GstRTSPClient *client, GstRTSPContext *context,
                                 GstRTSPMessage *response, gpointer unused)
{
    (void)unused;
    char *header;
    if (!context || !context->request || response->type != GST_RTSP_MESSAGE_RESPONSE)
        return;
    if (context->method == GST_RTSP_SETUP && response->type_data.response.code == GST_RTSP_STS_OK &&
        context->request->type_data.request.version >= GST_RTSP_VERSION_2_0)
        gst_rtsp_message_add_header(response, GST_RTSP_HDR_ACCEPT_RANGES, "npt");
    if (!g_object_get_data(G_OBJECT(client), USES_DEST_ADDR))
        return;
    if (gst_rtsp_message_get_header(response, GST_RTSP_HDR_TRANSPORT, &header, 0) == GST_RTSP_OK)
        translate_transport(client, response, header);
    if (context->media &&
        gst_rtsp_message_get_header(response, GST_RTSP_HDR_RTP_INFO, &header, 0) == GST_RTSP_OK)
        translate_rtp_info(context->media, response, header);
    if (response->type_data.response.code == GST_RTSP_STS_UNSUPPORTED_TRANSPORT &&
        g_object_get_data(G_OBJECT(client), NAMES_OTHER_HOST)) {
        response->type_data.response.code = (GstRTSPStatusCode)DESTINATION_PROHIBITED;
        g_free(response->type_data.response.reason);
        response->type_data.response.reason = g_strdup("Destination Prohibited");
    }
}
