#include "evidence/link_report_csv.h"

#include "evidence/timeline_csv.h"

struct csv_row {
    const char *figure;
    const char *operator_id, *listener, *node;
    const char *detail;
    double value; /* negative for none */
    bool has_times;
    int64_t start, end;
};

static void add_row(struct buf *out, struct csv_row row)
{
    const char *texts[] = {row.figure, row.operator_id, row.listener, row.node, row.detail};
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        timeline_csv_add_text(out, texts[i]);
        buf_putc(out, ',');
    }
    if (row.value >= 0)
        buf_printf(out, "%.12g", row.value);
    buf_printf(out, ",%s,%s\r\n", row.has_times ? timestamp_format(row.start, 0).text : "",
               row.has_times ? timestamp_format(row.end, 0).text : "");
}

static void add_link(struct buf *out, const struct link_uptime *link)
{
    struct csv_row row = {.figure = link->listener ? "Circuit uptime" : "Pair uptime",
                          .operator_id = link->operator_id,
                          .listener = link->listener,
                          .node = link->node,
                          .value = link_uptime_share(link, 1),
                          .has_times = true,
                          .start = link->start,
                          .end = link->end};
    add_row(out, row);
    row.figure = link->listener ? "Circuit outage seconds" : "Pair outage seconds";
    for (size_t i = 0; i < link->listed_count; i++) {
        const struct link_outage *outage = &link->outages[i];
        row.detail = outage_causes[outage->cause].sentence;
        row.value = (double)(outage->end - outage->start) / SECOND;
        row.start = outage->start;
        row.end = outage->end;
        add_row(out, row);
    }
}

static void add_figure(struct buf *out, const struct link_report *report, const char *figure,
                       const char *detail, double value)
{
    const struct timeline_terms *terms = report->terms;
    add_row(out, (struct csv_row){figure, terms->id, NULL, NULL, detail, value, true, terms->start,
                                  terms->end});
}

static void add_alarms(struct buf *out, const struct link_report *report)
{
    for (size_t kind = 0; kind < ALARM_KINDS; kind++) {
        const char *figure = alarm_kinds[kind].title;
        add_figure(out, report, figure, "All",
                   (double)link_report_count(report, (enum alarm_kind)kind));
        for (size_t outcome = 0; outcome < ALARM_OUTCOMES; outcome++)
            add_figure(out, report, figure, alarm_outcomes[outcome].title,
                       (double)report->alarms[kind][outcome]);
    }
    bool has_waits = report->waits.count > 0;
    add_figure(out, report, "Repeats", NULL, (double)report->repeats);
    add_figure(out, report, "Acknowledge milliseconds", "Median",
               has_waits ? report->waits.median / MILLISECOND : -1);
    add_figure(out, report, "Acknowledge milliseconds", "Longest",
               has_waits ? (double)report->waits.longest / MILLISECOND : -1);
    add_figure(out, report, "Acknowledge times that are lower bounds", NULL,
               (double)report->waits.lower_bounds);
}

void link_report_csv(const struct link_report *report, struct buf *out)
{
    struct strlist cautions = {0};
    buf_puts(out, "\ufeffFigure,Operator,Circuit,Node,Detail,Value,From (UTC),To (UTC)\r\n");
    link_report_cautions(report, &cautions);
    for (size_t i = 0; i < cautions.count; i++)
        add_row(out, (struct csv_row){"Caution", .detail = cautions.items[i], .value = -1});
    strlist_free(&cautions);
    add_alarms(out, report);
    for (size_t i = 0; i < report->uptimes.count; i++)
        add_link(out, &report->uptimes.items[i]);
    for (size_t i = 0; i < report->deviation_count; i++) {
        const struct link_deviation *deviation = &report->deviations[i];
        add_row(out, (struct csv_row){"Deviation", report->terms->id, NULL, NULL,
                                      deviation->example, (double)deviation->count, true,
                                      deviation->first, deviation->last});
    }
}
