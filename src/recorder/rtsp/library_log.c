#include "recorder/rtsp/library_log.h"

#include <gst/gst.h>
#include <string.h>

#include "util/buf.h"
#include "util/log.h"

#define HEX_DIGITS "0123456789abcdefABCDEF"

enum {
    /* A signature has 32. A library may cut its message short, or a client mistype the address. */
    HIDDEN_DIGITS_MIN = 16
};

static void log_text(const char *level, const char *origin, const char *text)
{
    struct buf line = {0};
    while (*text) {
        size_t digits = strspn(text, HEX_DIGITS);
        if (digits >= HIDDEN_DIGITS_MIN)
            buf_puts(&line, "[hidden]");
        else if (digits)
            buf_add(&line, text, digits);
        else
            buf_putc(&line, *text);
        text += digits ? digits : 1;
    }
    log_line(level, "%s: %s", origin, buf_text(&line));
    buf_free(&line);
}

static const char *field_text(const GLogField *fields, gsize count, const char *key,
                              const char *otherwise)
{
    for (gsize i = 0; i < count; i++)
        if (strcmp(fields[i].key, key) == 0 && fields[i].length < 0 && fields[i].value)
            return fields[i].value;
    return otherwise;
}

static GLogWriterOutput on_log(GLogLevelFlags level, const GLogField *fields, gsize count,
                               gpointer arg)
{
    (void)arg;
    const char *domain = field_text(fields, count, "GLIB_DOMAIN", "GLib");
    if (!g_log_writer_default_would_drop(level, domain))
        log_text(level & G_LOG_LEVEL_ERROR ? "error" : "warning", domain,
                 field_text(fields, count, "MESSAGE", ""));
    return G_LOG_WRITER_HANDLED;
}

/* What GST_DEBUG asks for. A dump of memory would spell an address out in pieces. */
static void on_debug(GstDebugCategory *category, GstDebugLevel level, const gchar *file,
                     const gchar *function, gint line, GObject *object, GstDebugMessage *message,
                     gpointer arg)
{
    (void)file;
    (void)function;
    (void)line;
    (void)object;
    (void)arg;
    const char *text = level < GST_LEVEL_MEMDUMP ? gst_debug_message_get(message) : NULL;
    if (text)
        log_text("info", gst_debug_category_get_name(category), text);
}

/* The RTSP library prints the whole of each SETUP that has an Accept-Ranges header. */
static void on_print(const gchar *text)
{
    (void)text;
}

static void on_print_error(const gchar *text)
{
    log_text("warning", "GLib", text);
}

void library_log_init(void)
{
    g_set_print_handler(on_print);
    g_set_printerr_handler(on_print_error);
    g_log_set_writer_func(on_log, NULL, NULL);
    gst_debug_remove_log_function(gst_debug_log_default);
    gst_debug_add_log_function(on_debug, NULL, NULL);
}
