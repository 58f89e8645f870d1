/* The entries of a text file, and the lines that a person would have seen on the screen. */
#ifndef RECORDER_TEXT_LINES_H
#define RECORDER_TEXT_LINES_H

#include <stdbool.h>

#include "util/buf.h"

#define TEXT_LINES_LOST "[text lost]"
#define TEXT_LINES_ERASED "\u232b" /* a backspace into an earlier line */
#define TEXT_LINES_ENDED INT64_MAX

/* Times are in microseconds since the start. */
void text_lines_add_text(struct buf *file, int64_t time, const char *bytes, size_t len);
void text_lines_add_loss(struct buf *file, int64_t time);

struct typed_line {
    struct buf words; /* UTF-8; may be blank */
    int64_t time;     /* of its first character */
};

/*
 * Reads one line from entries of a file. A line ends with an entry that ends in a line break, at a
 * long pause, or at a limit of size. Gives how many bytes it used, or 0 if it may yet go on at
 * `now`. The caller frees the words in either case.
 */
size_t text_lines_next_line(const char *entries, size_t len, int64_t now, struct typed_line *line);

#endif
