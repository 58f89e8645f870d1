#include "cmd/progress.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "util/timestamp.h"

#define INTERVAL (100 * MILLISECOND)
#define ERASE_LINE "\r\033[K"

static int64_t shown_at; /* 0 while the line is clear */

void progress_show(int64_t done, int64_t total)
{
    int64_t now = timestamp_monotonic();
    if (done == 0 || (done < total && now < shown_at + INTERVAL) || !isatty(STDERR_FILENO))
        return;
    shown_at = now;
    fprintf(stderr, ERASE_LINE "%" PRId64 " of %" PRId64 " records (%d%%)", done, total,
            (int)(100.0 * (double)done / (double)total));
}

void progress_clear(void)
{
    if (shown_at)
        fputs(ERASE_LINE, stderr);
    shown_at = 0;
}
