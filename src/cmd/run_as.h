/* Drops root privileges to the service's account, and remembers who ran the command. */
#ifndef CMD_RUN_AS_H
#define CMD_RUN_AS_H

#include "config/settings.h"

/*
 * Changes permanently from root to the account service.user, so that the service owns the files and
 * the private database that a command creates. Call it before any thread starts.
 */
MUST_CHECK bool run_as_service_user(const struct settings *settings, struct error *err);

/* Names the account that started this command, even after the change. The caller frees it. */
NEVER_NULL char *run_as_invoking_user(void);

#endif
