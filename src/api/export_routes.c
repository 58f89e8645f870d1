#include "api/export_routes.h"

#include <ctype.h>
#include <string.h>

#include "api/params.h"
#include "evidence/export.h"
#include "util/text.h"

enum {
    NAME_PART_MAX = 64
};

struct product {
    const char *route, *type, *ending;
    export_maker *make;
};

static const struct product bundle = {"/api/bundle", "application/zip", "zip", export_bundle};
static const struct product table = {"/api/timeline.csv", "text/csv; charset=utf-8", "csv",
                                     export_csv};

struct order {
    const struct exports *exports;
    const struct product *product;
    struct http_request *request;
    struct timeline_terms terms;
};

/* Of a NENA id, the unique part and the domain. Only what is safe in any header and file system. */
static void add_name_part(struct buf *name, const char *id)
{
    for (int colons = text_starts(id, "urn:nena:uid:") ? 4 : 0; colons && strchr(id, ':'); colons--)
        id = strchr(id, ':') + 1;
    for (size_t i = 0; id[i] && i < NAME_PART_MAX; i++)
        buf_putc(name, (char)(isalnum((unsigned char)id[i]) ? id[i] : '-'));
}

static void name_download(const struct order *order)
{
    static const char *const kinds[] = {
        [TIMELINE_INCIDENT] = "incident", [TIMELINE_CALL] = "call", [TIMELINE_OPERATOR] = "cfats"};
    const struct timeline_terms *terms = &order->terms;
    struct buf header = {0};
    buf_printf(&header, "attachment; filename=\"%s-", kinds[terms->kind]);
    add_name_part(&header, terms->id ? terms->id : "all");
    if (terms->kind == TIMELINE_OPERATOR)
        buf_printf(&header, "-%.10s", timestamp_format(terms->start, 0).text);
    buf_printf(&header, ".%s\"", order->product->ending);
    http_add_header(order->request, "Content-Disposition", header.data);
    buf_free(&header);
}

static void order_free(struct order *order)
{
    free(order->terms.id);
    free(order);
}

/* The file is finished before the reply begins, so a 200 is never an export that broke off. */
static void answer(void *arg, struct db *db)
{
    struct order *order = arg;
    const struct exports *exports = order->exports;
    struct export_job job = {db,
                             exports->ledger,
                             exports->zone,
                             http_viewer(order->request, order->product->route),
                             order->terms,
                             exports->data_dir};
    struct tempfile file;
    struct error err;
    tempfile_open(&file, exports->data_dir);
    enum query_result result =
        tempfile_is_ok(&file, &err) ? order->product->make(&job, &file, &err) : QUERY_UNAVAILABLE;
    if (result == QUERY_DONE) {
        name_download(order);
        http_reply_file(order->request, order->product->type, &file.fd, file.size);
    } else {
        unsigned status = result == QUERY_UNKNOWN_ID ? 404 : result == QUERY_EXPIRED ? 410 : 503;
        http_reply_error(order->request, status, err.text);
    }
    tempfile_close(&file);
    order_free(order);
}

static void take_order(const struct exports *exports, const struct product *product,
                       struct http_request *request)
{
    struct order *order = mem_alloc(sizeof *order);
    struct error err;
    *order = (struct order){.exports = exports, .product = product, .request = request};
    bool is_sound = api_params_timeline(request, &order->terms, &err);
    if (is_sound && pool_submit(exports->pool, answer, order, &err))
        return;
    http_reply_error(request, is_sound ? 503 : 400, err.text);
    order_free(order);
}

static void on_bundle(void *exports, struct http_request *request)
{
    take_order(exports, &bundle, request);
}

static void on_table(void *exports, struct http_request *request)
{
    take_order(exports, &table, request);
}

void export_routes_add(struct exports *exports, struct http *http)
{
    static const struct http_route routes[] = {
        {"GET", "/api/bundle", FOR_READ, on_bundle, NULL},
        {"GET", "/api/timeline.csv", FOR_READ, on_table, NULL},
    };
    http_add_routes(http, routes, COUNT_OF(routes), exports);
}
