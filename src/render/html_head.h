/* The opening markup that the self-contained HTML pages share. */
#ifndef RENDER_HTML_HEAD_H
#define RENDER_HTML_HEAD_H

/* The head is left open. Saved as a file, the page still runs and fetches nothing. */
#define HTML_START                                                                                 \
    "<!DOCTYPE html>\n"                                                                            \
    "<html lang=\"en\"><head><meta charset=\"utf-8\"/>\n"                                          \
    "<meta http-equiv=\"Content-Security-Policy\" "                                                \
    "content=\"default-src 'none'; style-src 'unsafe-inline'\"/>\n"                                \
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\"/>\n"

#endif
