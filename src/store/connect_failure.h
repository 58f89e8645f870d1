/*
 * Describes a failure to connect to the database. libpq's message names the server and the role,
 * and a running service repeats its failures to any client. Internal to src/store.
 */
#ifndef STORE_CONNECT_FAILURE_H
#define STORE_CONNECT_FAILURE_H

/* From now on, in this whole process, libpq's messages go to the log alone. */
void connect_failure_hide_details(void);

/* Returns libpq's `message`, or a reason that anyone may see. */
const char *connect_failure_describe(const char *message);

/* Notes a connection that succeeded, so that the next failure is logged even if it is the same. */
void connect_failure_reset(void);

#endif
