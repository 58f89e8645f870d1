#include "render/conversation.h"

#include <string.h>

#include "render/html_head.h"
#include "render/message_dedup.h"
#include "util/text.h"

struct conversation {
    conversation_sink *sink;
    void *arg;
    struct message_dedup *dedup;
    struct buf html; /* what has not yet gone to the sink */
    bool has_text, has_gap;
};

/*
 * A sender's text is only ever inside <bdi> or .words. Each is its own box, so that neither a stray
 * direction control nor stacked accents can affect a label.
 */
static const char page_start[] = HTML_START
    "<title>Text conversation</title>\n"
    "<style>\n"
    "body{font:1rem/1.45 system-ui,sans-serif;color:#1b1f24;background:#fff;max-width:48rem;"
    "margin:2rem auto;padding:0 1rem;overflow-wrap:anywhere}\n"
    "h1{font-size:1.4rem;margin:0}\n"
    "p{margin:.25rem 0}\n"
    "bdi{display:inline-block;max-width:100%;overflow:hidden;vertical-align:top}\n"
    "article,aside{margin:1.25rem 0;break-inside:avoid}\n"
    "time{margin-right:.5rem;font-variant-numeric:tabular-nums}\n"
    "time,footer,.source{color:#545d68}\n"
    "footer,.source{font-size:.75rem}\n"
    "footer{border-top:1px solid #c4cad1;margin-top:2rem;padding-top:.5rem}\n"
    ".sender{font-weight:600}\n"
    ".words{white-space:pre-wrap;unicode-bidi:plaintext;overflow:hidden;padding:.5rem .75rem;"
    "background:#f3f5f7;border-left:4px solid #8c959f}\n"
    ".outgoing .words{background:#eaf2fc;border-color:#2b6cb8}\n"
    ".own{border:4px double #8a4b00;padding:.5rem .75rem}\n"
    ".own strong{color:#8a4b00;margin-right:.5rem}\n"
    ".own .words{background:#fff6e6;border:0}\n"
    ".caution{color:#b3261e}\n"
    "aside{border:2px dashed #b3261e;padding:.5rem .75rem}\n"
    "@media print{body{max-width:none;margin:0;font-size:10pt}}\n"
    "</style></head>\n"
    "<body><h1>Text conversation</h1>\n";

static const char page_end[] =
    "<footer>A message that was logged more than once is shown once, at its earliest time, with "
    "every log id. Senders are named as they were logged.</footer>\n"
    "</body></html>\n";

static void flush(struct conversation *conversation)
{
    conversation->sink(conversation->arg, buf_text(&conversation->html), conversation->html.len);
    buf_truncate(&conversation->html, 0);
}

/* Adds nothing if there is no value. */
static void put_value(struct buf *html, const char *label, const char *value)
{
    if (!value)
        return;
    buf_puts(html, label);
    buf_puts(html, "<bdi>");
    text_escape_label(html, value);
    buf_puts(html, "</bdi>");
}

static void put_time(struct buf *html, struct timestamp time)
{
    struct timestamp_text iso = timestamp_format(time.instant, time.offset);
    int date_len = (int)strcspn(iso.text, "T");
    const char *clock = iso.text + date_len + 1;
    int clock_len = (int)strcspn(clock, "Z+-");
    const char *offset = clock[clock_len] == 'Z' ? "" : clock + clock_len;
    buf_printf(html, "<time datetime=\"%s\">%.*s %.*s UTC%s%s</time> ", iso.text, date_len,
               iso.text, clock_len, clock, offset, time.has_offset ? "" : " (offset assumed)");
}

static void put_sender(struct buf *html, const struct conversation_line *line)
{
    if (line->speaker) {
        put_value(html, "", line->speaker);
        put_value(html, ", agent ", line->agent);
        put_value(html, ", position ", line->position);
    } else if (line->agent || line->position) {
        put_value(html, "agent ", line->agent);
        put_value(html, line->agent ? ", position " : "position ", line->position);
    } else if (line->direction == DIRECTION_INCOMING) {
        buf_puts(html, "the remote party");
        put_value(html, " at ", line->other_address);
    } else if (line->direction == DIRECTION_OUTGOING && line->element) {
        put_value(html, "", line->element);
    } else {
        buf_puts(html, "an unknown sender");
    }
}

/* The logger's label replaces "From", and comes before any text that a client chose. */
static void put_label(struct buf *html, const struct conversation_line *line)
{
    buf_puts(html, "<p>");
    put_time(html, line->time);
    if (line->kind == LINE_OWN) {
        buf_puts(html, "<strong>Logger\u2019s own record</strong> <span class=\"sender\">");
        put_value(html, "", line->speaker);
    } else {
        buf_puts(html, "From <span class=\"sender\">");
        put_sender(html, line);
    }
    buf_puts(html, "</span></p>\n");
}

static void put_source(struct buf *html, const struct conversation_line *line)
{
    const char *direction = event_direction_name(line->direction);
    buf_puts(html, "<p class=\"source\">Logged");
    if (direction && line->kind != LINE_OWN)
        buf_printf(html, " as %s", direction);
    put_value(html, " by ", line->element);
    const char *failed = buf_text(&line->failed_ids);
    for (const char *id = buf_text(&line->log_ids); *id;) {
        size_t len = strcspn(id, " ");
        buf_puts(html, "<br/>\n");
        text_escape(html, id, len);
        if (strncmp(failed, id, len + 1) == 0) {
            buf_puts(html, " <span class=\"caution\">(signature failed)</span>");
            failed += len + 1;
        }
        id += len + 1;
    }
    buf_puts(html, "</p>");
}

static void put_signature_failure(struct buf *html, const struct conversation_line *line)
{
    if (!line->signature_failure)
        return;
    buf_printf(html,
               "<p class=\"caution\"><strong>Signature failed.</strong> The signature of %s did "
               "not verify: ",
               line->failed_ids.len == line->log_ids.len ? "this text" : "a record of this text");
    text_escape(html, line->signature_failure, strlen(line->signature_failure));
    buf_puts(html, ".</p>\n");
}

static void put_message(struct buf *html, const struct conversation_line *line)
{
    const char *style = line->kind == LINE_OWN ? "own" : event_direction_name(line->direction);
    buf_printf(html, "<article class=\"%s\">", style ? style : "undirected");
    put_label(html, line);
    put_signature_failure(html, line);
    buf_puts(html, "<p class=\"words\" dir=\"auto\">");
    text_escape(html, line->words, strlen(line->words));
    buf_puts(html, "</p>\n");
    put_source(html, line);
    buf_puts(html, "</article>\n");
}

static void put_line(void *arg, const struct conversation_line *line)
{
    struct conversation *conversation = arg;
    if (line->kind == LINE_GAP) {
        put_value(&conversation->html, "<aside><strong>Something is missing here:</strong> ",
                  line->words);
        buf_puts(&conversation->html, "</aside>\n");
        conversation->has_gap = true;
    } else {
        put_message(&conversation->html, line);
        conversation->has_text = true;
    }
    flush(conversation);
}

struct conversation *conversation_begin(const char *call_id, conversation_sink *sink, void *arg)
{
    struct conversation *conversation = mem_alloc(sizeof *conversation);
    conversation->sink = sink;
    conversation->arg = arg;
    conversation->dedup = message_dedup_begin(put_line, conversation);
    buf_puts(&conversation->html, page_start);
    buf_puts(&conversation->html, "<p>");
    put_value(&conversation->html, "Call ", call_id);
    buf_puts(&conversation->html, "</p>\n");
    flush(conversation);
    return conversation;
}

void conversation_add(struct conversation *conversation, const struct entry *entry)
{
    message_dedup_add(conversation->dedup, entry);
}

void conversation_add_gap(struct conversation *conversation, const char *why)
{
    message_dedup_add_gap(conversation->dedup, why);
}

void conversation_end(struct conversation *conversation)
{
    message_dedup_end(conversation->dedup);
    if (!conversation->has_text)
        buf_puts(&conversation->html, conversation->has_gap
                                          ? "<p>The rest of this call has no text.</p>\n"
                                          : "<p>No text was logged for this call.</p>\n");
    buf_puts(&conversation->html, page_end);
    flush(conversation);
    buf_free(&conversation->html);
    free(conversation);
}
