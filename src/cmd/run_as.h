/* The system account that a command runs as. */
#ifndef CMD_RUN_AS_H
#define CMD_RUN_AS_H

#include "config/settings.h"

/*
 * Changes from root to the account of service.user for good, so that the files and the private
 * database that a command makes are the service's. Call it before any thread starts.
 */
MUST_CHECK bool run_as_service_user(const struct settings *settings, struct error *err);

/* Who started this command, whatever it has changed to, for the caller to free. */
NEVER_NULL char *run_as_invoking_user(void);

#endif
