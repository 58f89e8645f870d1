#include "soap/wsdl.h"

#include <string.h>

#include "util/embedded.h"
#include "util/strlist.h"

#define WSDL_FILE "LoggingExchange.wsdl"
#define WSDL_ADDRESS "http://127.0.0.1:8911/Logging"
#define LOCATION "schemaLocation=\""
#define XML_TYPE "text/xml; charset=utf-8"

static const char *schema_text(const char *name)
{
    const struct embedded_file *file = embedded_find("schemas/", name);
    return file ? file->text : NULL;
}

static void add_replacing(struct buf *out, const char *text, const char *old, const char *new)
{
    for (const char *at; (at = strstr(text, old)); text = at + strlen(old)) {
        buf_add(out, text, (size_t)(at - text));
        buf_puts(out, new);
    }
    buf_puts(out, text);
}

/* Adds the text without its schemaLocation attributes, and lists the new files that they name. */
static void add_without_locations(struct buf *out, const char *text, struct strlist *files)
{
    for (const char *at; (at = strstr(text, LOCATION));) {
        buf_add(out, text, (size_t)(at - text));
        at += strlen(LOCATION);
        char *name = mem_copy_n(at, strcspn(at, "\""));
        if (!strlist_has(files, name))
            strlist_add(files, name);
        text = at + strlen(name) + 1;
        free(name);
    }
    buf_puts(out, text);
}

/* Each schema declares its own prefixes, so only its XML declaration has to go. */
static void add_single_wsdl(struct buf *out, const char *wsdl)
{
    struct strlist files = {0};
    struct buf outline = {0};
    struct buf schemas = {0};
    add_without_locations(&outline, wsdl, &files);
    for (size_t i = 0; i < files.count; i++)
        add_without_locations(&schemas, strstr(schema_text(files.items[i]), "?>") + 2, &files);
    buf_puts(&schemas, "</types>");
    add_replacing(out, buf_text(&outline), "</types>", buf_text(&schemas));
    buf_free(&schemas);
    buf_free(&outline);
    strlist_free(&files);
}

/* The file's address and imports suit a copy on disk, so they are rewritten to name this server. */
void wsdl_serve(void *arg, struct http_request *request)
{
    (void)arg;
    char *base = http_base_url(request);
    char *address = mem_format("%s/Logging", base);
    char *imports = mem_format(LOCATION "%s/schemas/", base);
    struct buf addressed = {0};
    struct buf wsdl = {0};
    add_replacing(&addressed, schema_text(WSDL_FILE), WSDL_ADDRESS, address);
    if (http_argument(request, "singleWsdl"))
        add_single_wsdl(&wsdl, buf_text(&addressed));
    else
        add_replacing(&wsdl, buf_text(&addressed), LOCATION, imports);
    http_reply(request, 200, XML_TYPE, &wsdl);
    buf_free(&addressed);
    free(imports);
    free(address);
    free(base);
}

void wsdl_serve_schema(void *arg, struct http_request *request)
{
    (void)arg;
    const char *text = schema_text(http_path_part(request));
    struct buf body = {0};
    if (!text) {
        http_reply_error(request, 404, "no such schema");
        return;
    }
    buf_puts(&body, text);
    http_reply(request, 200, XML_TYPE, &body);
}
