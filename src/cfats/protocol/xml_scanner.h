/*
 * Recognises XML markup in bytes that are not decoded yet and may stop anywhere. In UTF-8 and Big5
 * it is plain ASCII. In UTF-16 it is "wide", with a zero byte between each two characters; seen
 * from the byte that holds the '<', that is the same in both byte orders and at any alignment.
 */
#ifndef CFATS_PROTOCOL_XML_SCANNER_H
#define CFATS_PROTOCOL_XML_SCANNER_H

#include <stdbool.h>
#include <stddef.h>

enum {
    CFATS_NAME_BYTES = 64
};

enum cfats_match {
    CFATS_NO,
    CFATS_YES,
    CFATS_NEED_MORE /* the input ends too early to decide */
};

enum cfats_markup_kind {
    MARKUP_NEED_MORE,
    MARKUP_NONE, /* a '<' that starts nothing */
    MARKUP_DECLARATION,
    MARKUP_INSTRUCTION,
    MARKUP_COMMENT,
    MARKUP_CDATA,
    MARKUP_DOCTYPE,
    MARKUP_ENTITY,
    MARKUP_DTD, /* any other part of a DTD */
    MARKUP_START,
    MARKUP_END
};

struct cfats_markup {
    enum cfats_markup_kind kind;
    bool wide;
    size_t size; /* the bytes up to the last character of its opening or its name */
    char name[CFATS_NAME_BYTES];
};

/* Whether the bytes start with `text`. */
enum cfats_match cfats_xml_scanner_match(const char *bytes, size_t len, bool wide,
                                         const char *text);

/* Reads the markup whose '<' is the first byte. */
struct cfats_markup cfats_xml_scanner_read(const char *bytes, size_t len);

/* Returns the terminator of a comment, a CDATA section or an instruction. NULL for other kinds. */
const char *cfats_xml_scanner_closer(enum cfats_markup_kind kind);

/*
 * Whether markup that was read from these bytes starts a new message inside an unfinished one. A
 * root's tag or a declaration must be followed by more markup, and a DOCTYPE must name a message
 * type, so that field text such as "door <open>" does not count.
 */
enum cfats_match cfats_xml_scanner_interrupts(const struct cfats_markup *markup, const char *bytes,
                                              size_t len);

#endif
