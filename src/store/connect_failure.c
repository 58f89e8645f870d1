#include "store/connect_failure.h"

#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

#include "util/error.h"
#include "util/log.h"

static atomic_bool hides_details;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct error last_logged;

void connect_failure_hide_details(void)
{
    hides_details = true;
}

/* With several hosts, the message has a line for each. */
static void log_once(const char *message)
{
    struct error line;
    error_set(&line, "%s", message);
    for (char *at = line.text; (at = strpbrk(at, "\n\t"));)
        *at = at[1] ? ' ' : '\0';
    pthread_mutex_lock(&lock);
    if (strcmp(line.text, last_logged.text) != 0)
        log_warning("cannot connect to the database: %s", line.text);
    last_logged = line;
    pthread_mutex_unlock(&lock);
}

const char *connect_failure_describe(const char *message)
{
    static const char *const reasons[] = {"the database system is starting up",
                                          "the database system is shutting down",
                                          "the database system is in recovery mode",
                                          "too many clients",
                                          "too many connections",
                                          "No space left on device",
                                          "Connection refused",
                                          "timeout expired"};
    if (!hides_details)
        return message;
    log_once(message);
    for (size_t i = 0; i < COUNT_OF(reasons); i++)
        if (strstr(message, reasons[i]))
            return reasons[i];
    return "the service's log has the cause";
}

void connect_failure_reset(void)
{
    pthread_mutex_lock(&lock);
    last_logged.text[0] = '\0';
    pthread_mutex_unlock(&lock);
}
