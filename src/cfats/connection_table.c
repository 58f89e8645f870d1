#include "cfats/connection_table.h"

#include <string.h>
#include <unistd.h>

#define UNKNOWN_PEER_INTERVAL (200 * MILLISECOND) /* five a second, after a burst of twenty */
#define UNKNOWN_PEER_BURST (20 * UNKNOWN_PEER_INTERVAL)
#define UNOPENED_TIME_SLICE (5 * MILLISECOND)
#define REPORT_PAUSE (10 * SECOND)

enum {
    CONNECTIONS_MAX = 1024,
    DROPPED_MAX = 256, /* extra slots for dropped connections still being logged */
    UNOPENED_MAX = 256,
    UNKNOWN_PEERS_MAX = 16
};

static bool is_unopened(const struct cfats_connection *connection)
{
    return !connection->session.operator_id && connection->sock.fd >= 0;
}

/*
 * How full the spool is, in quarters, while it cannot drain. Unknown peers are shed first, then all
 * connections without an Open, so that the last of the space is left for operators.
 */
static size_t spool_quarters(const struct cfats_connection_table *table)
{
    const struct cfats_services *services = table->services;
    size_t quarters =
        4 * cfats_spool_bytes(services->spool) / services->rules.settings->cfats_spool_bytes;
    if (quarters > 0 && !cfats_commit_is_unavailable(services->committer))
        return quarters >= 4 ? 3 : 0;
    return quarters;
}

bool cfats_connection_table_make_room(struct cfats_connection_table *table,
                                      const struct net_address *host)
{
    struct cfats_connection *chosen = NULL;
    for (size_t i = 0; i < table->count; i++) {
        struct cfats_connection *connection = table->connections[i];
        bool is_same = host && net_same_host(host, &connection->session.peer);
        if (is_unopened(connection) && (is_same || !chosen))
            chosen = connection;
        if (chosen == connection && is_same)
            break;
    }
    if (chosen)
        cfats_connection_drop(chosen, "It had sent no Open, and made way for a newer connection.");
    return chosen != NULL;
}

static bool has_room(struct cfats_connection_table *table, const struct net_address *peer,
                     int64_t now)
{
    size_t unopened = 0;
    size_t unknown_peers = 0;
    for (size_t i = 0; i < table->count; i++) {
        unopened += is_unopened(table->connections[i]);
        unknown_peers += table->connections[i]->is_unknown_peer;
    }
    if (cfats_operators_is_unknown_peer(table->services->rules.operators, peer)) {
        if (unknown_peers >= UNKNOWN_PEERS_MAX || table->count >= CONNECTIONS_MAX ||
            table->unknown_peer_due > now + UNKNOWN_PEER_BURST || spool_quarters(table) >= 1)
            return false;
        table->unknown_peer_due =
            (table->unknown_peer_due > now ? table->unknown_peer_due : now) + UNKNOWN_PEER_INTERVAL;
        return true;
    }
    if (table->count >= CONNECTIONS_MAX + DROPPED_MAX || spool_quarters(table) >= 3)
        return false;
    return (table->count < CONNECTIONS_MAX && unopened < UNOPENED_MAX) ||
           cfats_connection_table_make_room(table, peer);
}

struct cfats_connection *cfats_connection_table_admit(struct cfats_connection_table *table, int fd,
                                                      const char *listener,
                                                      const struct net_address *peer, int64_t now)
{
    if (!has_room(table, peer, now)) {
        close(fd);
        table->rejected++;
        table->last_rejected = net_format(peer);
        return NULL;
    }
    struct cfats_connection *connection = cfats_connection_new(table->services, fd, listener, peer);
    *MEM_PUSH(table->connections, table->count) = connection;
    return connection;
}

static struct cfats_records records_for(const struct cfats_connection_table *table,
                                        struct cfats_marker marker)
{
    const struct cfats_rules *rules = &table->services->rules;
    return (struct cfats_records){
        .author = rules->author,
        .zone = rules->settings->cfats_timezone,
        .call_id = marker.call_id,
        .listener = marker.listener,
        .peer = marker.peer,
    };
}

/* Writes a record in the call of the day. Frees `reason`. */
static void write_count(const struct cfats_connection_table *table, const char *step, size_t count,
                        char *reason)
{
    struct cfats_records records = records_for(table, (struct cfats_marker){0});
    struct cfats_entry entry = cfats_records_step("ElementStateChange", step, reason);
    builder_add_number(&entry.details, "Count", (int64_t)count);
    cfats_records_write(&records, &entry);
    cfats_spool_add(table->services->spool, &records.group, NULL, NULL);
    free(reason);
}

static void report_rejected(struct cfats_connection_table *table, int64_t now)
{
    if (table->rejected == 0)
        return;
    write_count(table, "turned-away", table->rejected,
                mem_format("For want of room, %zu CFATS connections were closed unread. The last "
                           "came from %s.",
                           table->rejected, table->last_rejected.text));
    table->rejected = 0;
    table->report_after = now + REPORT_PAUSE;
}

void cfats_connection_table_recover(const struct cfats_connection_table *table,
                                    size_t damaged_lines)
{
    if (damaged_lines)
        write_count(table, "spool-damaged", damaged_lines,
                    mem_format("%zu lines of the CFATS spool were cut short or damaged. They are "
                               "kept in cfats.rejected in the data folder.",
                               damaged_lines));
    struct cfats_marker marker;
    while (cfats_spool_marker(table->services->spool, &marker)) {
        struct cfats_records records = records_for(table, marker);
        struct cfats_entry entry = cfats_records_step(
            "EndCall", "crash",
            "The logger stopped while this connection was open. Delivery of the last messages "
            "logged as sent is unknown, and the last bytes received may not be logged.");
        builder_add_detail(&entry.details, "Delivery", "unknown");
        cfats_records_write(&records, &entry);
        cfats_spool_add(table->services->spool, &records.group, NULL, marker.call_id);
    }
}

static void replace_others(struct cfats_connection_table *table,
                           const struct cfats_session *session)
{
    char *reason =
        mem_format("The operator's new connection, %s, replaced this one.", session->call_id);
    for (size_t i = 0; i < table->count; i++) {
        const struct cfats_session *other = &table->connections[i]->session;
        if (other != session && other->records.listener == session->records.listener &&
            other->operator_id && strcmp(other->operator_id, session->operator_id) == 0)
            cfats_connection_close(table->connections[i], "replaced", reason);
    }
    free(reason);
}

/*
 * Connections without an Open share one short time slice, so that any number of them delays
 * operators little.
 */
static int64_t run_unopened(struct cfats_connection_table *table, int64_t now)
{
    int64_t due = CFATS_NEVER;
    int64_t slice_end = timestamp_monotonic() + UNOPENED_TIME_SLICE;
    for (size_t left = table->count; left > 0; left--) {
        table->next_unopened %= table->count;
        struct cfats_connection *connection = table->connections[table->next_unopened++];
        if (connection->session.operator_id)
            continue;
        int64_t next = cfats_connection_run(connection, now);
        if (connection->session.operator_id) {
            replace_others(table, &connection->session);
            next = now;
        }
        if (timestamp_monotonic() > slice_end)
            return now;
        due = next < due ? next : due;
    }
    return due;
}

static void shed_load(struct cfats_connection_table *table)
{
    static const char reason[] = "The database is away and the spool has no more room.";
    size_t quarters = spool_quarters(table);
    for (size_t i = 0; quarters > 0 && i < table->count; i++) {
        struct cfats_connection *connection = table->connections[i];
        if (is_unopened(connection) && (quarters >= 3 || connection->is_unknown_peer))
            cfats_connection_drop(connection, reason);
        else if (quarters >= 4)
            cfats_connection_close(connection, "spool-full", reason);
    }
}

int64_t cfats_connection_table_run(struct cfats_connection_table *table, int64_t now)
{
    shed_load(table);
    int64_t due = CFATS_NEVER;
    for (size_t i = 0; i < table->count; i++) {
        struct cfats_connection *connection = table->connections[i];
        int64_t next =
            connection->session.operator_id ? cfats_connection_run(connection, now) : due;
        due = next < due ? next : due;
    }
    int64_t next = run_unopened(table, now);
    due = next < due ? next : due;
    size_t kept = 0;
    for (size_t i = 0; i < table->count; i++) {
        if (table->connections[i]->is_finished)
            cfats_connection_end(table->connections[i]);
        else
            table->connections[kept++] = table->connections[i];
    }
    table->count = kept;
    if (now >= table->report_after && spool_quarters(table) < 3)
        report_rejected(table, now);
    bool awaits_report = table->rejected > 0 && table->report_after > now;
    return awaits_report && table->report_after < due ? table->report_after : due;
}

void cfats_connection_table_close_all(struct cfats_connection_table *table, int64_t now)
{
    for (size_t i = 0; i < table->count; i++) {
        cfats_connection_close(table->connections[i], "shutdown", "The logger is shutting down.");
        table->connections[i]->is_shutting_down = true;
    }
    report_rejected(table, now);
}
