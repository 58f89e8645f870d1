/* The HTML page of a call's text conversation. */
#include "../unit.h"

#include "event/parse/payload.h"
#include "render/conversation.h"
#include "util/text.h"

#define START (INT64_C(1772378100) * SECOND) /* 2026-03-01T15:15:00Z */
#define IN DIRECTION_INCOMING
#define OUT DIRECTION_OUTGOING
#define ANA "<sip:+13035550142@osp.example>"
#define DESK "<sip:desk@psap.example>"

/* One logged event: a MESSAGE request if it has a `from`, and a SIPMessage if not. */
struct logged {
    int64_t ms;
    const char *element;
    enum direction direction;
    const char *from;
    int sequence;
    const char *words; /* NULL: "help" */
    const char *sip_call_id;
    const char *agent;
    bool is_own;
    size_t bytes; /* events with the same number, unless it is 0, have the same bytes */
    const char *sender, *verdict;
};

struct log_page {
    struct conversation *conversation;
    struct buf html;
    size_t entries;
};

static void collect(void *arg, const char *html, size_t len)
{
    buf_add(arg, html, len);
}

static void begin(struct log_page *page)
{
    *page = (struct log_page){0};
    page->conversation = conversation_begin("call<&>", collect, &page->html);
}

static void add(struct log_page *page, struct logged logged)
{
    const char *words = logged.words ? logged.words : "help";
    struct entry entry = {
        .record.log_id = mem_format("log-%zu.", page->entries++),
        .record.context.sender = logged.is_own   ? SENDER_CFATS
                                 : logged.sender ? logged.sender
                                                 : SENDER_ANONYMOUS,
        .record.context.signature = logged.verdict,
        .event.role = logged.from ? ROLE_SIGNALING : ROLE_MESSAGE,
        .event.time = {START + logged.ms * MILLISECOND, -5 * 3600, true, true},
        .event.element_id = mem_copy(logged.element),
        .event.agent_id = mem_copy(logged.agent),
        .event.direction = logged.direction,
    };
    entry.event.text =
        logged.from
            ? mem_format("MESSAGE sip:a SIP/2.0\nFrom: %s\nCall-ID: %s\nCSeq: %d MESSAGE\n\n%s",
                         logged.from, logged.sip_call_id ? logged.sip_call_id : "leg",
                         logged.sequence, words)
            : mem_copy(words);
    buf_printf(&entry.record.bytes, "%zu %s", logged.bytes,
               logged.bytes ? "" : entry.record.log_id);
    payload_read(&entry.event);
    conversation_add(page->conversation, &entry);
    entry_free(&entry);
}

static size_t count(const char *text, const char *part)
{
    size_t found = 0;
    size_t len = strlen(part);
    for (; *text; text++)
        found += *text == *part && strncmp(text, part, len) == 0;
    return found;
}

/* Returns the page, for the caller to free. No event's log id may be missing from it. */
static char *end(struct log_page *page)
{
    conversation_end(page->conversation);
    assert_int_equal(count(page->html.data, "\nlog-"), page->entries);
    return buf_take(&page->html);
}

static char *render(const struct logged *events)
{
    struct log_page page;
    begin(&page);
    for (; events->element; events++)
        add(&page, *events);
    return end(&page);
}

#define RENDER(...) render((const struct logged[]){__VA_ARGS__, {0}})
#define AT(time, where, ...)                                                                       \
    {                                                                                              \
        .ms = (time), .element = (where), .direction = __VA_ARGS__                                 \
    }
#define assert_lines(lines, ...)                                                                   \
    do {                                                                                           \
        char *page = RENDER(__VA_ARGS__);                                                          \
        assert_int_equal(count(page, "<article"), lines);                                          \
        free(page);                                                                                \
    } while (0)

TEST(each_line_has_its_time_and_sender)
{
    char *html = RENDER(AT(120, "chfe", IN, "Ana " ANA, 1, "smoke"),
                        AT(9000, "chfe", OUT, .words = "where?", .agent = "kim"),
                        AT(20000, "chfe", IN, .words = "stairs"));
    static const char *const in_order[] = {
        "call&lt;&amp;&gt;",
        "2026-03-01 10:15:00.120 UTC-05:00",
        "Ana &lt;sip:+13035550142@osp.example&gt;",
        ">smoke<",
        "2026-03-01 10:15:09 UTC-05:00",
        "agent <bdi>kim",
        ">where?<",
        "the remote party",
        ">stairs<",
    };
    const char *at = html;
    for (size_t i = 0; i < COUNT_OF(in_order); i++) {
        assert_contains(at, in_order[i]);
        at = strstr(at, in_order[i]);
    }
    free(html);
}

TEST(copies_show_once)
{
    /* as both event types */
    assert_lines(1, AT(0, "a", IN), AT(3, "a", IN, ANA, 1));
    assert_lines(1, AT(0, "a", IN, ANA, 1), AT(2000, "a", DIRECTION_UNKNOWN));
    /* on the way in and on the way out */
    assert_lines(1, AT(0, "a", IN), AT(20, "a", OUT));
    assert_lines(1, AT(0, "a", IN, ANA, 1), AT(9000, "a", OUT, ANA, 1));
    /* by two elements */
    assert_lines(1, AT(0, "a", IN), AT(2000, "b", IN));
    assert_lines(1, AT(0, "a", OUT), AT(2000, "b", IN));
    assert_lines(1, AT(0, "a", IN, ANA, 1), AT(40, "b", IN));
    /* through a gateway that makes a new request */
    assert_lines(1, AT(0, "a", IN, ANA, 1),
                 AT(2000, "b", IN, "tel:+1-303-555-0142", 7, .sip_call_id = "other"));
    /* retransmitted */
    assert_lines(1, AT(0, "a", IN, ANA, 1), AT(500, "a", IN, ANA, 1), AT(31500, "a", IN, ANA, 1));
    assert_lines(1, AT(0, "a", IN), AT(1, "a", IN, ANA, 1), AT(500, "a", IN),
                 AT(501, "a", IN, ANA, 1));
}

TEST(words_that_were_sent_twice_show_twice)
{
    assert_lines(2, AT(0, "a", IN), AT(0, "a", IN));
    assert_lines(2, AT(0, "a", IN, ANA, 1), AT(10, "a", IN, ANA, 2));
    assert_lines(2, AT(0, "a", IN, ANA, 1), AT(10, "b", IN, ANA, 2));
    assert_lines(2, AT(0, "a", IN, ANA, 1), AT(10, "a", IN, ANA, 1, .sip_call_id = "other"));
    assert_lines(2, AT(0, "a", IN), AT(0, "a", IN), AT(0, "a", IN, ANA, 1), AT(0, "a", IN, ANA, 2));
    assert_lines(2, AT(0, "a", IN), AT(10, "b", IN), AT(900, "a", IN), AT(910, "b", IN));
    assert_lines(2, AT(0, "a", IN), AT(6000, "b", IN));
    assert_lines(2, AT(0, "a", IN, ANA, 1), AT(61000, "a", IN, ANA, 1));
}

TEST(a_resend_is_the_same_bytes_from_the_same_sender)
{
    assert_lines(1, AT(0, "a", IN, .bytes = 1), AT(0, "a", IN, .bytes = 1));
    assert_lines(2, AT(0, "a", IN, .bytes = 1), AT(0, "a", IN, .bytes = 2),
                 AT(0, "a", IN, .bytes = 1), AT(0, "a", IN, .bytes = 2));
    assert_lines(2, AT(0, "a", IN, .bytes = 1), AT(0, "a", IN, .bytes = 1, .sender = "other"));
}

TEST(a_failed_signature_is_marked_on_its_line_and_its_log_id)
{
    char *html = RENDER(AT(0, "a", IN, .verdict = "valid"), AT(1, "b", IN, .verdict = "untrusted"),
                        AT(2, "c", IN), AT(9000, "a", IN, .verdict = "valid"));
    assert_int_equal(count(html, "<article"), 2);
    assert_int_equal(count(html, "Signature failed"), 1);
    assert_contains(html, "a record of this text did not verify: the signer had no valid chain");
    assert_int_equal(count(html, "(signature failed)"), 1);
    assert_contains(html, "log-1. <span class=\"caution\">(signature failed)");
    free(html);
}

TEST(an_answer_in_the_same_words_is_no_copy)
{
    assert_lines(2, AT(0, "a", IN, ANA, 1), AT(10, "a", OUT, DESK, 1));
    assert_lines(2, AT(0, "a", IN), AT(2000, "a", OUT));
    assert_lines(2, AT(0, "a", IN), AT(2000, "b", OUT));
    assert_lines(2, AT(0, "a", OUT), AT(300, "a", IN));
    assert_lines(2, AT(0, "a", IN), AT(300, "a", OUT, .agent = "kim"));
}

TEST(a_line_takes_its_sender_from_any_copy)
{
    char *html = RENDER(AT(0, "a", OUT, .agent = "kim"), AT(1500, "a", OUT, DESK, 1));
    assert_contains(html, "10:15:00 UTC");
    assert_contains(html, "<bdi>sip:desk@psap.example</bdi>, agent <bdi>kim</bdi>");
    free(html);
}

TEST(a_display_name_cannot_reverse_the_address)
{
    char *html = RENDER(AT(0, "a", IN, "Ana\u202e " ANA, 1, "one \u202e two"));
    assert_contains(html, "<bdi>Ana[U+202E] &lt;sip:+13035550142@osp.example&gt;</bdi>");
    assert_contains(html, ">one \u202e two<");
    free(html);
}

TEST(own_lines_are_marked_and_never_merged)
{
    char *html =
        RENDER(AT(0, "a", IN, .is_own = true), AT(0, "b", IN, .is_own = true), AT(0, "c", IN),
               AT(1, "a", IN, "\"<strong>Logger\u2019s own record</strong>\" " ANA, 1,
                  "</p></article><article class=\"own\">"));
    assert_int_equal(count(html, "<article"), 4);
    assert_int_equal(count(html, "<article class=\"own\">"), 2);
    assert_int_equal(count(html, "<strong>Logger\u2019s own record"), 2);
    free(html);
}

TEST(an_empty_call_and_a_gap_say_so)
{
    struct log_page page;
    begin(&page);
    char *html = end(&page);
    assert_contains(html, "No text was logged");
    free(html);

    begin(&page);
    add(&page, (struct logged)AT(0, "a", IN, .words = "before"));
    conversation_add_gap(page.conversation, "a <record> has expired");
    add(&page, (struct logged)AT(1, "a", IN, .words = "after"));
    html = end(&page);
    assert_contains(strstr(html, ">before<"), "a &lt;record&gt; has expired");
    assert_contains(strstr(html, "<aside>"), ">after<");
    free(html);
}

TEST(a_flood_is_passed_on_before_it_ends)
{
    static const struct {
        size_t messages, bytes, most_held;
    } floods[] = {{5000, 4, 4096}, {20, 1 << 20, 16}};
    for (size_t i = 0; i < COUNT_OF(floods); i++) {
        struct log_page page;
        char *words = memset(mem_alloc(floods[i].bytes + 1), 'x', floods[i].bytes);
        begin(&page);
        while (page.entries < floods[i].messages)
            add(&page, (struct logged)AT(0, "a", IN, .words = words));
        assert_true(count(page.html.data, "<article") >= page.entries - floods[i].most_held);
        char *html = end(&page);
        assert_int_equal(count(html, "<article"), floods[i].messages);
        free(html);
        free(words);
    }
}

TEST(a_long_name_is_cut_between_characters)
{
    struct buf name = {0};
    for (int i = 0; i < 5000; i++)
        buf_puts(&name, "\u706b");
    char *from = mem_format("%s " ANA, name.data);
    char *html = RENDER(AT(0, name.data, OUT, from, 1, .agent = name.data));
    assert_int_equal(count(html, "\u706b\u2026"), 3);
    assert_int_equal(count(html, "\u706b"), 3 * (256 / 3));
    assert_contains(html, "sip:+13035550142@osp.example");
    free(html);
    free(from);
    buf_free(&name);
}

/* The words of each line as a parser of the page finds them, each followed by a bar. */
static char *parse_words(const char *html, size_t *elements)
{
    struct error err;
    const char *root = strstr(html, "<html");
    xmlDoc *doc = xml_parse(root, strlen(root), (struct xml_options){0}, &err);
    assert_non_null(doc);
    struct buf all = {0};
    const xmlNode *top = xmlDocGetRootElement(doc);
    *elements = 0;
    for (const xmlNode *at = top; at; at = xml_next(top, at, true), ++*elements) {
        char *style = xml_attribute(at, "class");
        char *words = text_same(style, "words") ? xml_text(at) : NULL;
        if (words)
            buf_printf(&all, "%s|", words);
        free(words);
        free(style);
    }
    xmlFreeDoc(doc);
    return buf_take(&all);
}

TEST(text_never_becomes_markup)
{
    static const char *const pieces[] = {"<script>", "</p>",   "</bdi>",    "&amp;", "&",
                                         "\"",       "<!--",   "]]>",       "\n",    "  ",
                                         "\u202e",   "\u2069", "\U0001f525"};
    uint64_t seed = 3;
    size_t plain_elements = 0;
    for (int round = 0; round < 300; round++) {
        struct buf text = {0};
        buf_puts(&text, "a");
        for (uint64_t left = round ? unit_random(&seed, 10) : 0; left; left--)
            buf_puts(&text, pieces[unit_random(&seed, COUNT_OF(pieces))]);
        buf_puts(&text, "z");
        char *html = RENDER(AT(0, text.data, OUT, .words = text.data, .agent = text.data));
        size_t elements;
        char *words = parse_words(html, &elements);
        plain_elements = round ? plain_elements : elements;
        buf_putc(&text, '|');
        assert_string_equal(words, text.data);
        assert_int_equal(elements, plain_elements);
        free(words);
        free(html);
        buf_free(&text);
    }
}

/* A call whose messages cross up to three elements, each with its own clock and habits. */
struct network {
    uint64_t seed;
    size_t hops;
    struct {
        int64_t skew;
        bool logs_words, words_first, logs_both_ways;
    } elements[3];
    struct logged *log;
    size_t count;
};

static void log_passage(struct network *net, struct logged request, size_t hop)
{
    request.element = (const char *[]){"bcf", "esrp", "chfe"}[hop];
    request.ms += net->elements[hop].skew;
    *MEM_PUSH(net->log, net->count) = request;
    request.from = NULL;
    request.ms += net->elements[hop].words_first ? -2 : 2;
    if (net->elements[hop].logs_words)
        *MEM_PUSH(net->log, net->count) = request;
}

static void send_across(struct network *net, struct logged request, bool is_answer)
{
    for (size_t step = 0; step < net->hops; step++) {
        size_t hop = is_answer ? net->hops - 1 - step : step;
        request.direction = is_answer ? OUT : IN;
        request.ms += 10;
        log_passage(net, request, hop);
        request.direction = is_answer ? IN : OUT;
        request.ms += 10;
        if (net->elements[hop].logs_both_ways)
            log_passage(net, request, hop);
    }
}

static int by_time(const void *a, const void *b)
{
    return (int)(((const struct logged *)a)->ms - ((const struct logged *)b)->ms);
}

/* Returns what was really said. */
static char *simulate(struct network *net)
{
    struct buf said = {0};
    net->hops = 1 + unit_random(&net->seed, COUNT_OF(net->elements));
    for (size_t i = 0; i < net->hops; i++) {
        net->elements[i].skew = (int64_t)unit_random(&net->seed, 400);
        net->elements[i].logs_words = unit_random(&net->seed, 3);
        net->elements[i].words_first = unit_random(&net->seed, 2);
        net->elements[i].logs_both_ways = unit_random(&net->seed, 2);
    }
    struct logged request = {0};
    for (request.sequence = 1; request.sequence <= 20; request.sequence++) {
        bool is_answer = unit_random(&net->seed, 2);
        request.from = is_answer ? DESK : ANA;
        request.words = unit_random(&net->seed, 3) ? "ok" : "hello";
        request.ms += 600 + (int64_t)unit_random(&net->seed, 8000);
        buf_printf(&said, "%s|", request.words);
        send_across(net, request, is_answer);
        while (unit_random(&net->seed, 5) == 0) {
            request.ms += 500;
            send_across(net, request, is_answer);
        }
    }
    qsort(net->log, net->count, sizeof *net->log, by_time);
    return buf_take(&said);
}

TEST(the_page_is_what_was_said_however_it_was_logged)
{
    for (uint64_t seed = 0; seed < 300; seed++) {
        struct network net = {.seed = seed};
        char *said = simulate(&net);
        *MEM_PUSH(net.log, net.count) = (struct logged){0};
        char *html = render(net.log);
        size_t elements;
        char *shown = parse_words(html, &elements);
        assert_string_equal(shown, said);
        free(shown);
        free(html);
        free(said);
        free(net.log);
    }
}

/* A resend may come after any other record of its instant. */
static struct logged *with_resends(struct network *net)
{
    struct logged *all = NULL;
    size_t total = 0;
    for (size_t i = 0, first = 0; i < net->count; i++) {
        net->log[i].bytes = i + 1;
        first = net->log[i].ms == net->log[first].ms ? first : i;
        *MEM_PUSH(all, total) = net->log[i];
        while (unit_random(&net->seed, 3) == 0)
            *MEM_PUSH(all, total) = net->log[first + unit_random(&net->seed, i - first + 1)];
    }
    *MEM_PUSH(all, total) = (struct logged){0};
    return all;
}

TEST(resends_never_change_what_was_said)
{
    for (uint64_t seed = 0; seed < 100; seed++) {
        struct network net = {.seed = seed};
        char *said = simulate(&net);
        struct logged *log = with_resends(&net);
        char *html = render(log);
        size_t elements;
        char *shown = parse_words(html, &elements);
        assert_string_equal(shown, said);
        free(shown);
        free(html);
        free(log);
        free(said);
        free(net.log);
    }
}

/* Each chunk is its element, Message-ID, Byte-Range, Content-Type, content and last mark. */
static char *words_of_chunks(const char *const (*chunks)[6])
{
    struct log_page page;
    struct buf words = {0};
    begin(&page);
    for (; **chunks; chunks++) {
        const char *const *chunk = *chunks;
        struct entry entry = {
            .record.log_id = mem_format("log-%zu.", page.entries++),
            .record.context.sender = SENDER_ANONYMOUS,
            .event = {.role = ROLE_MSRP, .time = {START}, .element_id = mem_copy(chunk[0])},
        };
        entry.event.text = mem_format(
            "MSRP t1 SEND\r\nMessage-ID: %s\r\nByte-Range: %s\r\n"
            "Content-Type: %s\r\n\r\n%s\r\n-------t1%s",
            chunk[1], chunk[2], chunk[3], chunk[4], chunk[5]);
        buf_printf(&entry.record.bytes, "%s %s", chunk[0], entry.event.text);
        payload_read(&entry.event);
        conversation_add(page.conversation, &entry);
        entry_free(&entry);
    }
    static const char mark[] = "dir=\"auto\">";
    char *html = end(&page);
    for (const char *at = html; (at = strstr(at, mark));) {
        at += strlen(mark);
        buf_printf(&words, "%.*s|", (int)strcspn(at, "<"), at);
    }
    free(html);
    return buf_take(&words);
}

TEST(msrp_chunks_make_one_line)
{
#define PLAIN "text/plain"
#define CPIM "message/cpim"
#define WRAPPED(text) ("From: <sip:a@b>\r\n\r\nContent-Type: text/plain\r\n\r\n" text)
#define FIRST(element)                                                                             \
    {                                                                                              \
        element, "m", "1-3/12", PLAIN, "not", "+"                                                  \
    }
#define MIDDLE(element)                                                                            \
    {                                                                                              \
        element, "m", "4-*/12", PLAIN, " sa", "+"                                                  \
    }
#define LAST(element)                                                                              \
    {                                                                                              \
        element, "m", "7-12/12", PLAIN, "fe now", "$"                                              \
    }
    static const struct {
        const char *words;
        const char *chunks[7][6];
    } cases[] = {
        {"not safe now|", {FIRST("a"), MIDDLE("a"), LAST("a")}},
        {"not safe now|", {LAST("a"), FIRST("a"), MIDDLE("a"), MIDDLE("a")}},
        {"not safe now|", {FIRST("a"), FIRST("b"), MIDDLE("b"), MIDDLE("a"), LAST("a"), LAST("b")}},
        {"not safe now|",
         {FIRST("a"), MIDDLE("a"), LAST("a"), {"b", "m", "1-12/12", PLAIN, "not safe now", "$"}}},
        {"not|fe now|", {FIRST("a"), LAST("a")}},
        {"not|sa|", {FIRST("a"), MIDDLE("b")}},
        {"not sa|ok|", {FIRST("a"), {"a", "n", "4-5/5", PLAIN, "ok", "$"}, MIDDLE("a")}},
        {"not safe|",
         {{"a", "m", "1-*/*", CPIM, WRAPPED("not "), "+"},
          {"a", "m", "52-*/*", CPIM, "safe", "$"}}},
        {"\u706b\ufffd\ufffd\ufffd\u8b66|",
         {{"a", "m", "1-51/56", CPIM, WRAPPED("\u706b\ufffd"), "+"},
          {"a", "m", "52-56/56", CPIM, "\ufffd\ufffd\u8b66", "$"}}},
        {"[image/png, not shown]|sa|",
         {{"a", "m", "1-3/12", "image/png", "PNG", "+"}, MIDDLE("a")}},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char *words = words_of_chunks(cases[i].chunks);
        assert_string_equal(words, cases[i].words);
        free(words);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_line_has_its_time_and_sender),
        cmocka_unit_test(copies_show_once),
        cmocka_unit_test(words_that_were_sent_twice_show_twice),
        cmocka_unit_test(a_resend_is_the_same_bytes_from_the_same_sender),
        cmocka_unit_test(a_failed_signature_is_marked_on_its_line_and_its_log_id),
        cmocka_unit_test(resends_never_change_what_was_said),
        cmocka_unit_test(an_answer_in_the_same_words_is_no_copy),
        cmocka_unit_test(a_line_takes_its_sender_from_any_copy),
        cmocka_unit_test(a_display_name_cannot_reverse_the_address),
        cmocka_unit_test(own_lines_are_marked_and_never_merged),
        cmocka_unit_test(an_empty_call_and_a_gap_say_so),
        cmocka_unit_test(a_flood_is_passed_on_before_it_ends),
        cmocka_unit_test(a_long_name_is_cut_between_characters),
        cmocka_unit_test(text_never_becomes_markup),
        cmocka_unit_test(the_page_is_what_was_said_however_it_was_logged),
        cmocka_unit_test(msrp_chunks_make_one_line),
    };
    xml_init();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
