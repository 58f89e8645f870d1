/* An event in plain words, for people who do not read SIP or XML. */
#ifndef RENDER_SUMMARY_H
#define RENDER_SUMMARY_H

#include "event/event.h"

/*
 * One line of UTF-8, for the caller to free. It leaves out the time and the header's ids. Each
 * value that it quotes is cut at 200 bytes, with an ellipsis, and has no control characters and no
 * direction controls. They are senders' words all the same, so escape it wherever it goes.
 */
NEVER_NULL char *summary_of(const struct entry *entry);

#endif
