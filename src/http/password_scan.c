#include "http/password_scan.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

enum section {
    SECTION_CDATA,
    SECTION_COMMENT,
    SECTION_INSTRUCTION,
    SECTION_NONE
};

struct scan {
    struct password_spans *found;
    const char *end;
    bool is_in_token, is_in_security, is_past_header;
    bool lacks_end[SECTION_NONE]; /* remembered, so that the cost stays linear */
};

struct scanned_tag {
    struct span name; /* without its prefix */
    bool is_end, is_empty;
    const char *after; /* its '>', or its name if that is missing */
};

static const char *next_markup(const struct scan *scan, const char *at)
{
    return memchr(at, '<', (size_t)(scan->end - at));
}

/* If a complete section starts at `at`, returns its kind and sets what it holds. */
static enum section read_section(struct scan *scan, const char *at, struct span *inside)
{
    static const char *const marks[][2] = {{"<![CDATA[", "]]>"}, {"<!--", "-->"}, {"<?", "?>"}};
    for (enum section kind = 0; kind < SECTION_NONE; kind++) {
        size_t len = strlen(marks[kind][0]);
        if (scan->lacks_end[kind] || (size_t)(scan->end - at) < len ||
            memcmp(at, marks[kind][0], len) != 0)
            continue;
        inside->at = at + len;
        inside->end = memmem(inside->at, (size_t)(scan->end - inside->at), marks[kind][1],
                             strlen(marks[kind][1]));
        if (inside->end)
            return kind;
        scan->lacks_end[kind] = true;
    }
    return SECTION_NONE;
}

static bool is_name_byte(char byte)
{
    return isalnum((unsigned char)byte) || byte & 0x80 || (byte && strchr(":_-.", byte));
}

static struct scanned_tag read_tag(const struct scan *scan, const char *at)
{
    struct scanned_tag tag = {.is_end = ++at < scan->end && *at == '/'};
    at += tag.is_end;
    for (tag.name.at = at; at < scan->end && is_name_byte(*at); at++)
        if (*at == ':')
            tag.name.at = at + 1;
    tag.after = tag.name.end = at;
    for (char quote = 0; at < scan->end && *at != '<'; at++) {
        if (*at == '>' && !quote) {
            tag.is_empty = at[-1] == '/';
            tag.after = at + 1;
            break;
        }
        if (quote ? *at == quote : *at == '"' || *at == '\'')
            quote = (char)(quote ? 0 : *at);
    }
    return tag;
}

static bool is_named(const struct scanned_tag *tag, const char *name)
{
    return mime_len(tag->name) == strlen(name) &&
           strncasecmp(tag->name.at, name, strlen(name)) == 0;
}

/* Any other markup is part of the password, since a sender may have failed to escape it. */
static const char *find_password_end(struct scan *scan, const char *at)
{
    for (struct span inside; (at = next_markup(scan, at));) {
        if (read_section(scan, at, &inside) != SECTION_NONE) {
            at = inside.end;
            continue;
        }
        struct scanned_tag tag = read_tag(scan, at);
        if (tag.is_end && (is_named(&tag, "Password") || is_named(&tag, "UsernameToken") ||
                           is_named(&tag, "Security") || is_named(&tag, "Header")))
            return at;
        at = tag.after;
    }
    return scan->end;
}

/* Returns where the scan continues. */
static const char *take_tag(struct scan *scan, const char *at)
{
    struct scanned_tag tag = read_tag(scan, at);
    bool opens = !tag.is_end && !tag.is_empty;
    if (is_named(&tag, "UsernameToken")) {
        scan->is_in_token = opens;
    } else if (is_named(&tag, "Security")) {
        scan->is_in_security = opens && !scan->is_past_header;
    } else if (is_named(&tag, "Body")) {
        scan->is_in_token = scan->is_in_security = false;
        scan->is_past_header = opens;
    } else if (is_named(&tag, "Password") && opens && (scan->is_in_token || scan->is_in_security)) {
        struct span password = {tag.after, find_password_end(scan, tag.after)};
        if (mime_len(password))
            *MEM_PUSH(scan->found->items, scan->found->count) = password;
        return password.end;
    }
    return tag.after;
}

/* A token may be commented out. Nothing found in a section reaches past its end. */
static void scan_section(struct scan scan, struct span inside)
{
    scan.end = inside.end;
    memset(scan.lacks_end, true, sizeof scan.lacks_end);
    for (const char *at = inside.at; (at = next_markup(&scan, at));)
        at = take_tag(&scan, at);
}

struct password_spans password_scan(struct span text, bool in_cdata)
{
    struct password_spans found = {0};
    struct scan scan = {.found = &found, .end = text.end};
    for (const char *at = text.at; (at = next_markup(&scan, at));) {
        struct span inside;
        enum section kind = read_section(&scan, at, &inside);
        if (kind != SECTION_NONE && (kind != SECTION_CDATA || in_cdata))
            scan_section(scan, inside);
        at = kind == SECTION_NONE ? take_tag(&scan, at) : inside.end;
    }
    return found;
}

/* NULs are skipped, so that UTF-16 and UTF-32 match too. */
void password_scan_piece(struct password_watch *watch, const char *bytes, size_t len)
{
    static const char name[] = "usernametoken";
    for (size_t i = 0; i < len && !watch->has_token; i++) {
        int letter = tolower((unsigned char)bytes[i]);
        if (letter)
            watch->matched = letter == name[watch->matched] ? watch->matched + 1 : letter == *name;
        watch->has_token = !name[watch->matched];
    }
}
