#include "evidence/link_report_html.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "util/text.h"

struct page {
    const struct link_report *report;
    const struct time_zone *zone;
    struct buf *html;
};

static void put_text(const struct page *page, const char *before, const char *text,
                     const char *after)
{
    buf_printf(page->html, "%s<bdi>", before);
    text_escape_label(page->html, text);
    buf_printf(page->html, "</bdi>%s", after);
}

static void put_time(const struct page *page, const char *before, int64_t instant,
                     const char *after)
{
    struct timestamp_text iso = timestamp_format(instant, time_zone_offset_at(page->zone, instant));
    const char *clock = strchr(iso.text, 'T') + 1;
    const char *offset = clock + strcspn(clock, "+-Z");
    buf_printf(page->html, "%s%.*s %.8s UTC%s%s", before, (int)(clock - 1 - iso.text), iso.text,
               clock, *offset == 'Z' ? "" : offset, after);
}

static void put_duration(const struct page *page, int64_t length)
{
    int64_t seconds = (length + SECOND / 2) / SECOND;
    buf_puts(page->html, "<td class=\"n\">");
    if (seconds < 60)
        buf_printf(page->html, "%.3g s", (double)length / SECOND);
    else if (seconds < 3600)
        buf_printf(page->html, "%" PRId64 " min %" PRId64 " s", seconds / 60, seconds % 60);
    else
        buf_printf(page->html, "%" PRId64 " h %" PRId64 " min", seconds / 3600, seconds / 60 % 60);
    buf_puts(page->html, "</td>");
}

static void put_link_name(const struct page *page, const struct link_uptime *link)
{
    put_text(page, "<tr><td>", link->operator_id, link->listener ? ", " : ", the pair");
    if (link->listener) {
        put_text(page, "", link->listener, "");
        put_text(page, "<small>", link->node, "</small>");
    }
    buf_puts(page->html, "</td>");
}

static void put_span(const struct page *page, const struct link_uptime *link, int64_t start,
                     int64_t end, const char *colour)
{
    double scale = 1000 / (double)(link->end - link->start);
    buf_printf(page->html, "<rect x=\"%.1f\" width=\"%.1f\" height=\"1\" fill=\"%s\"/>",
               fmin((double)(start - link->start) * scale, 996),
               fmax((double)(end - start) * scale, 4), colour);
}

static void put_uptime(const struct page *page, const struct link_uptime *link)
{
    double share = link_uptime_share(link, 1);
    put_link_name(page, link);
    if (share < 0) {
        buf_puts(page->html, "<td colspan=\"4\">Not measured</td></tr>\n");
        return;
    }
    /* Rounded down, so that only a link with no outage has 100%. */
    buf_printf(page->html, "<td class=\"n\"><strong>%.3f%%</strong></td><td class=\"n\">%zu</td>",
               floor(share * 100000) / 1000, link->outage_count);
    put_duration(page, link->down);
    buf_puts(page->html,
             "<td><svg viewBox=\"0 0 1000 1\" preserveAspectRatio=\"none\" aria-hidden=\"true\">");
    put_span(page, link, link->start, link->end, "#9fd3c3");
    for (size_t i = 0; i < link->listed_count; i++)
        put_span(page, link, link->outages[i].start, link->outages[i].end, "#b3261e");
    put_time(page, "</svg><small>", link->start, " to ");
    put_time(page, "", link->end, "</small></td></tr>\n");
}

static void put_uptimes(const struct page *page)
{
    const struct link_uptimes *uptimes = &page->report->uptimes;
    buf_puts(page->html, "<h2>Uptime</h2>\n");
    if (uptimes->count == 0) {
        buf_puts(page->html, "<p>No link is known to have been opened by the period's end.</p>\n");
        return;
    }
    buf_puts(page->html,
             "<table><thead><tr><th>Link</th><th class=\"n\">Uptime</th><th class=\"n\">Outages"
             "</th><th class=\"n\">Down for</th><th>Measured</th></tr></thead><tbody>\n");
    for (size_t i = 0; i < uptimes->count; i++)
        put_uptime(page, &uptimes->items[i]);
    buf_puts(page->html,
             "</tbody></table><small>The pair is up while any of its circuits is.</small>\n");
}

static void put_outages(const struct page *page)
{
    const struct link_uptimes *uptimes = &page->report->uptimes;
    if (uptimes->listed_count == 0)
        return;
    buf_puts(page->html,
             "<h2>Outages</h2>\n<table><thead><tr><th>Link</th><th>When</th>"
             "<th class=\"n\">Down for</th><th>Cause</th></tr></thead><tbody>\n");
    for (size_t i = 0; i < uptimes->count; i++) {
        for (size_t n = 0; n < uptimes->items[i].listed_count; n++) {
            const struct link_outage *outage = &uptimes->items[i].outages[n];
            put_link_name(page, &uptimes->items[i]);
            put_time(page, "<td>", outage->start, "");
            put_time(page, outage->lasts ? "<small>still down at " : "<small>to ", outage->end,
                     "</small></td>");
            put_duration(page, outage->end - outage->start);
            buf_printf(page->html, "<td>%s", outage_causes[outage->cause].sentence);
            if (outage->after->reason)
                put_text(page, "<small>", outage->after->reason, "</small>");
            if (outage->after->end < outage->start)
                put_time(page, "<small>It began at ", outage->after->end, ".</small>");
            buf_puts(page->html, "</td></tr>\n");
        }
    }
    buf_puts(page->html, "</tbody></table>\n");
}

static void put_alarms(const struct page *page)
{
    const struct link_report *report = page->report;
    struct buf *html = page->html;
    buf_puts(html, "<h2>Alarms</h2>\n<table><thead><tr><th>Kind</th><th class=\"n\">All</th>");
    for (size_t outcome = 0; outcome < ALARM_OUTCOMES; outcome++)
        buf_printf(html, "<th class=\"n\">%s</th>", alarm_outcomes[outcome].title);
    buf_puts(html, "</tr></thead><tbody>\n");
    for (size_t kind = 0; kind < ALARM_KINDS; kind++) {
        buf_printf(html, "<tr><td>%s</td><td class=\"n\">%" PRId64 "</td>", alarm_kinds[kind].title,
                   link_report_count(report, (enum alarm_kind)kind));
        for (size_t outcome = 0; outcome < ALARM_OUTCOMES; outcome++)
            buf_printf(html, "<td class=\"n\">%" PRId64 "</td>", report->alarms[kind][outcome]);
        buf_puts(html, "</tr>\n");
    }
    buf_printf(html, "</tbody></table><small>Repeats among the live alarms: %" PRId64 ".</small>\n",
               report->repeats);
}

static void put_waits(struct buf *html, const struct ack_waits *waits)
{
    if (waits->count == 0)
        return;
    buf_printf(html,
               "<h2>Time to Acknowledge</h2>\n<p>Median %.1f ms, longest %.1f ms.</p><small>"
               "From an alarm's arrival until its Acknowledge was sent.",
               waits->median / MILLISECOND, (double)waits->longest / MILLISECOND);
    if (waits->lower_bounds)
        buf_printf(html, " For %zu of %zu alarms the time is a lower bound, without the commit.",
                   waits->lower_bounds, waits->count);
    buf_puts(html, "</small>\n");
}

static void put_deviations(const struct page *page)
{
    const struct link_report *report = page->report;
    buf_puts(page->html, "<h2>Deviations</h2>\n");
    if (report->deviation_count == 0) {
        buf_puts(page->html, "<p>None was seen.</p>\n");
        return;
    }
    buf_puts(page->html,
             "<table><thead><tr><th>First example</th><th class=\"n\">Times</th><th>When</th>"
             "</tr></thead><tbody>\n");
    for (size_t i = 0; i < report->deviation_count; i++) {
        const struct link_deviation *deviation = &report->deviations[i];
        put_text(page, "<tr><td>", deviation->example, "</td>");
        buf_printf(page->html, "<td class=\"n\">%" PRId64 "</td>", deviation->count);
        put_time(page, "<td>", deviation->first, "");
        if (deviation->last > deviation->first)
            put_time(page, "<small>last at ", deviation->last, "</small>");
        buf_puts(page->html, "</td></tr>\n");
    }
    buf_puts(page->html, "</tbody></table>\n");
}

void link_report_html(const struct link_report *report, const struct time_zone *zone,
                      struct buf *html)
{
    struct page page = {report, zone, html};
    struct strlist cautions = {0};
    if (report->is_too_long) {
        buf_puts(html, "<p>The period has too many connections for a summary.</p>\n");
        return;
    }
    buf_puts(html, "<div class=\"link\">");
    link_report_cautions(report, &cautions);
    for (size_t i = 0; i < cautions.count; i++)
        buf_printf(html, "<p><strong>Caution:</strong> %s</p>\n", cautions.items[i]);
    strlist_free(&cautions);
    put_uptimes(&page);
    put_outages(&page);
    put_alarms(&page);
    put_waits(page.html, &report->waits);
    put_deviations(&page);
    buf_puts(html, "</div>\n");
}
