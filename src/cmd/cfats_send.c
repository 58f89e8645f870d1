/* `i3logger cfats-send`: sends files of fire alarms to a CFATS server. */
#include <stdio.h>
#include <string.h>

#include "cfats/client/sender.h"
#include "cfats/protocol/message.h"
#include "cfats/protocol/validate.h"
#include "cmd/command.h"
#include "util/text.h"

enum {
    DEFAULT_RATE = 4, /* alarms a second, as section 9 of CFATS recommends */
    RATE_MAX = 100000,
    UNANSWERED_MAX = 2 /* in a row: one may be the alarm's fault, but more are the server's */
};

/* Part of the text comes from the server, and must not break the line or control the terminal. */
static void print_line(FILE *out, const char *text)
{
    for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
        bool is_c1 = at[0] == 0xc2 && at[1] >= 0x80 && at[1] < 0xa0;
        at += is_c1;
        fputc(is_c1 || *at < ' ' || *at == 0x7f ? ' ' : *at, out);
    }
    fputc('\n', out);
    fflush(out);
}

static void log_step(const char *step)
{
    print_line(stderr, step);
}

static bool read_text(const struct invocation *invocation, const char *flag, const char *field,
                      const char **text, struct error *err)
{
    struct strlist faults = {0};
    const char *value = invocation_value(invocation, flag);
    if (!value)
        return true;
    if (text_is_blank(value) || !text_fits_xml(value, strlen(value)))
        return FAIL(err, "--%s needs some text, in UTF-8", flag);
    *text = value;
    cfats_validate_value(cfats_field_find(field), value, &faults);
    bool ok = faults.count == 0 || FAIL(err, "--%s: %s", flag, faults.items[0]);
    strlist_free(&faults);
    return ok;
}

static bool read_number(const struct invocation *invocation, const char *flag, unsigned min,
                        unsigned max, uint64_t *number, struct error *err)
{
    const char *value = invocation_value(invocation, flag);
    return !value || (text_to_number(value, max, number) && *number >= min) ||
           FAIL(err, "--%s takes a whole number from %u to %u", flag, min, max);
}

static bool read_options(const struct invocation *invocation, struct cfats_sender_options *options,
                         struct error *err)
{
    uint64_t rate = DEFAULT_RATE;
    uint64_t first_id = 1;
    *options = (struct cfats_sender_options){
        .settings = &invocation->settings,
        .provider = {"TST", "i3logger cfats-send", invocation_value(invocation, "test") != NULL},
        .log_step = log_step,
    };
    if (!invocation_value(invocation, "to"))
        return FAIL(err, "cfats-send needs --to HOST:PORT");
    if (invocation->operands.count == 0)
        return FAIL(err, "cfats-send needs a file of alarms");
    if (!read_text(invocation, "provider-id", "ProviderId", &options->provider.id, err) ||
        !read_text(invocation, "provider-name", "ProviderName", &options->provider.name, err) ||
        !read_number(invocation, "rate", 1, RATE_MAX, &rate, err) ||
        !read_number(invocation, "first-id", 0, CFATS_NUMBER_MAX, &first_id, err))
        return false;
    options->alarm_gap = SECOND / (int64_t)rate;
    options->first_id = (int)first_id;
    return net_parse(invocation_value(invocation, "to"), &options->server, err) ||
           FAIL(err, "--to: %s", err->text);
}

static void print_result(const struct cfats_file_alarm *alarm, const struct time_zone *zone,
                         enum cfats_result result, const char *cause)
{
    static const char *const words[] = {
        [CFATS_RESULT_OK] = "OK",
        [CFATS_RESULT_REFUSED] = "refused",
        [CFATS_RESULT_UNANSWERED] = "no answer",
        [CFATS_RESULT_UNSENT] = "not sent",
    };
    struct buf line = {0};
    buf_printf(&line, "%s:%zu: ", alarm->path, alarm->line);
    if (!alarm->fault) {
        struct cfats_message message;
        cfats_message_read(alarm->text.data, alarm->text.len, zone, &message);
        const char *number = cfats_message_value(&message, "AlarmNumber");
        buf_printf(&line, "alarm %s: ", number ? number : "with no number");
        cfats_message_free(&message);
    }
    buf_puts(&line, words[result]);
    if (result != CFATS_RESULT_OK)
        buf_printf(&line, ": %s", cause);
    print_line(stdout, line.data);
    buf_free(&line);
}

/* Returns the number of alarms that got an OK. */
static size_t send_all(const struct cfats_sender_options *options,
                       const struct cfats_alarm_file *alarms)
{
    struct cfats_sender *sender = cfats_sender_new(options);
    struct error cause = {""};
    size_t accepted = 0;
    int unanswered = 0;
    bool has_given_up = false;
    for (size_t i = 0; i < alarms->count; i++) {
        const struct cfats_file_alarm *alarm = &alarms->items[i];
        enum cfats_result result = CFATS_RESULT_UNSENT;
        if (!alarm->fault && !has_given_up) {
            result = cfats_sender_send(sender, alarm, &cause);
            unanswered = result == CFATS_RESULT_UNANSWERED ? unanswered + 1 : 0;
            has_given_up = result == CFATS_RESULT_UNSENT || unanswered == UNANSWERED_MAX;
        }
        accepted += result == CFATS_RESULT_OK;
        print_result(alarm, options->settings->cfats_timezone, result,
                     alarm->fault ? alarm->fault : cause.text);
    }
    cfats_sender_end(sender);
    return accepted;
}

static enum exit_status cfats_send(const struct invocation *invocation, struct error *err)
{
    struct cfats_sender_options options;
    if (!read_options(invocation, &options, err))
        return EXIT_USAGE;
    struct cfats_alarm_file alarms = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < invocation->operands.count; i++)
        ok = cfats_alarm_file_load(&alarms, invocation->operands.items[i], err);
    if (ok) {
        size_t accepted = send_all(&options, &alarms);
        printf("%zu of %zu accepted\n", accepted, alarms.count);
        ok = accepted == alarms.count;
    }
    cfats_alarm_file_free(&alarms);
    return ok ? EXIT_DONE : EXIT_FAILED;
}

static const struct flag flags[] = {
    {"to", "HOST:PORT", NULL, "the CFATS server"},
    {"test", NULL, NULL, "open a test session, whose alarms are checked and raise no incident"},
    {"provider-id", "ID", NULL, "the operator's id, of 3 characters; TST unless given"},
    {"provider-name", "NAME", NULL, "its name, of up to 20; \"i3logger cfats-send\" unless given"},
    {"rate", "N", NULL, "the most alarms to send in a second; 4 unless given"},
    {"first-id", "N", NULL, "the MessageId of the Open; 1 unless given"},
    {0},
};

const struct command cfats_send_command = {
    "cfats-send", "FILE...", "Send files of fire alarms to a CFATS server, as an operator.", flags,
    cfats_send};
