/*
 * Compares the database's schema with the migrations when the service starts, and from time to
 * time. A difference is logged, and is the problem "schema" until it has been repaired.
 */
#ifndef STORE_SCHEMA_MONITOR_H
#define STORE_SCHEMA_MONITOR_H

struct schema_monitor;

struct schema_monitor *schema_monitor_start(const char *conninfo);

/* Also frees it. */
void schema_monitor_stop(struct schema_monitor *monitor);

#endif
