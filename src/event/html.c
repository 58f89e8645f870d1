#include "event/html.h"

#include <libxml/HTMLparser.h>
#include <string.h>

#include "base/text.h"

struct reading {
    struct buf text;
    int hidden;       /* how many elements that show nothing are open */
    int preformatted; /* likewise, those that keep their white space */
    char gap;         /* the space or line break that is owed before more text */
};

/* `names` has a space on each side of every name. */
static bool is_among(const xmlChar *name, const char *names)
{
    char *word = mem_format(" %s ", (const char *)name);
    bool found = strstr(names, word);
    free(word);
    return found;
}

static void put(struct reading *reading, char c)
{
    if (reading->gap && reading->text.len && reading->text.data[reading->text.len - 1] != '\n')
        buf_putc(&reading->text, reading->gap);
    reading->gap = '\0';
    buf_putc(&reading->text, c);
}

static void on_text(void *arg, const xmlChar *text, int len)
{
    struct reading *reading = arg;
    for (int i = 0; i < len && !reading->hidden; i++) {
        if (reading->preformatted || !strchr(TEXT_SPACES, text[i]))
            put(reading, (char)text[i]);
        else if (!reading->gap)
            reading->gap = ' ';
    }
}

static void cross_tag(struct reading *reading, const xmlChar *name, int step)
{
    if (is_among(name, " script style "))
        reading->hidden += step;
    if (is_among(name, " pre "))
        reading->preformatted += step;
    if (is_among(name, " p div li tr dt dd pre hr blockquote title h1 h2 h3 h4 h5 h6 "))
        reading->gap = '\n';
    else if (is_among(name, " td th ") && !reading->gap)
        reading->gap = ' ';
}

static void on_start(void *arg, const xmlChar *name, const xmlChar **attributes)
{
    static const char image[] = "[image, not shown]";
    struct reading *reading = arg;
    (void)attributes;
    cross_tag(reading, name, 1);
    if (is_among(name, " br "))
        buf_putc(&reading->text, '\n');
    if (is_among(name, " img "))
        on_text(reading, (const xmlChar *)image, (int)strlen(image));
}

static void on_end(void *arg, const xmlChar *name)
{
    cross_tag(arg, name, -1);
}

void html_to_text(struct buf *out, const char *html, size_t len)
{
    if (len == 0)
        return;
    /* No tree is built, so no depth of nesting loses words. */
    struct reading reading = {0};
    htmlParserCtxt *parser = mem_check(htmlNewParserCtxt());
    *parser->sax = (htmlSAXHandler){.startElement = on_start,
                                    .endElement = on_end,
                                    .characters = on_text,
                                    .ignorableWhitespace = on_text};
    parser->userData = &reading;
    xmlFreeDoc(htmlCtxtReadMemory(parser, html, (int)len, NULL, "UTF-8",
                                  HTML_PARSE_NONET | HTML_PARSE_NOERROR | HTML_PARSE_NOWARNING |
                                      HTML_PARSE_IGNORE_ENC));
    htmlFreeParserCtxt(parser);
    buf_add(out, buf_text(&reading.text), reading.text.len);
    buf_free(&reading.text);
}
