#include "cfats/connection_table.h"

#include <string.h>
#include <unistd.h>

#define STRANGER_COST (200 * MILLISECOND) /* so five a second, after a burst of twenty */
#define STRANGER_BURST (20 * STRANGER_COST)
#define UNOPENED_TURN (5 * MILLISECOND)
#define REPORT_PAUSE (10 * SECOND)

enum {
    CONNECTIONS_MAX = 1024,
    LEAVING_MAX = 256, /* beyond those: dropped, and still being logged */
    UNOPENED_MAX = 256,
    STRANGERS_MAX = 16
};

static bool is_unopened(const struct cfats_connection *connection)
{
    return !connection->link.operator_id && connection->wire.fd >= 0;
}

/*
 * How full the spool is, in quarters, while nothing leaves it. Strangers give way first, then
 * everyone who has not opened a link, so that the last of it is the operators'.
 */
static size_t spool_quarters(const struct cfats_connection_table *crowd)
{
    const struct cfats_services *services = crowd->services;
    size_t quarters =
        4 * cfats_spool_bytes(services->spool) / services->rules.settings->cfats_spool_bytes;
    if (quarters > 0 && !cfats_commit_is_unavailable(services->journal))
        return quarters >= 4 ? 3 : 0;
    return quarters;
}

bool cfats_connection_table_make_room(struct cfats_connection_table *crowd,
                                      const struct net_address *host)
{
    struct cfats_connection *chosen = NULL;
    for (size_t i = 0; i < crowd->count; i++) {
        struct cfats_connection *connection = crowd->connections[i];
        bool is_same = host && net_same_host(host, &connection->link.peer);
        if (is_unopened(connection) && (is_same || !chosen))
            chosen = connection;
        if (chosen == connection && is_same)
            break;
    }
    if (chosen)
        cfats_connection_drop(chosen, "It had sent no Open, and made way for a newer connection.");
    return chosen != NULL;
}

static bool has_room(struct cfats_connection_table *crowd, const struct net_address *peer,
                     int64_t now)
{
    size_t unopened = 0;
    size_t strangers = 0;
    for (size_t i = 0; i < crowd->count; i++) {
        unopened += is_unopened(crowd->connections[i]);
        strangers += crowd->connections[i]->is_stranger;
    }
    if (cfats_operators_is_unknown_peer(crowd->services->rules.roster, peer)) {
        if (strangers >= STRANGERS_MAX || crowd->count >= CONNECTIONS_MAX ||
            crowd->strangers_paid > now + STRANGER_BURST || spool_quarters(crowd) >= 1)
            return false;
        crowd->strangers_paid =
            (crowd->strangers_paid > now ? crowd->strangers_paid : now) + STRANGER_COST;
        return true;
    }
    if (crowd->count >= CONNECTIONS_MAX + LEAVING_MAX || spool_quarters(crowd) >= 3)
        return false;
    return (crowd->count < CONNECTIONS_MAX && unopened < UNOPENED_MAX) ||
           cfats_connection_table_make_room(crowd, peer);
}

struct cfats_connection *cfats_connection_table_admit(struct cfats_connection_table *crowd, int fd,
                                                      const char *listener,
                                                      const struct net_address *peer, int64_t now)
{
    if (!has_room(crowd, peer, now)) {
        close(fd);
        crowd->turned_away++;
        crowd->last_turned_away = net_format(peer);
        return NULL;
    }
    struct cfats_connection *connection = cfats_connection_new(crowd->services, fd, listener, peer);
    *MEM_PUSH(crowd->connections, crowd->count) = connection;
    return connection;
}

static struct cfats_records trail_of(const struct cfats_connection_table *crowd,
                                     struct cfats_marker marker)
{
    const struct cfats_rules *rules = &crowd->services->rules;
    return (struct cfats_records){
        .author = rules->author,
        .zone = rules->settings->cfats_timezone,
        .call_id = marker.call_id,
        .listener = marker.listener,
        .peer = marker.peer,
    };
}

/* A record in the call of the day. Takes `reason`. */
static void write_count(const struct cfats_connection_table *crowd, const char *step, size_t count,
                        char *reason)
{
    struct cfats_records trail = trail_of(crowd, (struct cfats_marker){0});
    struct cfats_entry entry = cfats_records_step("ElementStateChange", step, reason);
    builder_add_number(&entry.details, "Count", (int64_t)count);
    cfats_records_write(&trail, &entry);
    cfats_spool_add(crowd->services->spool, &trail.records, NULL, NULL);
    free(reason);
}

static void report_turned_away(struct cfats_connection_table *crowd, int64_t now)
{
    if (crowd->turned_away == 0)
        return;
    write_count(crowd, "turned-away", crowd->turned_away,
                mem_format("For want of room, %zu CFATS connections were closed unread. The last "
                           "came from %s.",
                           crowd->turned_away, crowd->last_turned_away.text));
    crowd->turned_away = 0;
    crowd->report_after = now + REPORT_PAUSE;
}

void cfats_connection_table_recover(const struct cfats_connection_table *crowd,
                                    size_t damaged_lines)
{
    if (damaged_lines)
        write_count(crowd, "spool-damaged", damaged_lines,
                    mem_format("%zu lines of the CFATS spool were cut short or damaged. They are "
                               "kept in cfats.rejected in the data folder.",
                               damaged_lines));
    struct cfats_marker marker;
    while (cfats_spool_marker(crowd->services->spool, &marker)) {
        struct cfats_records trail = trail_of(crowd, marker);
        struct cfats_entry entry = cfats_records_step(
            "EndCall", "crash",
            "The logger stopped while this connection was open. Delivery of the last messages "
            "logged as sent is unknown, and the last bytes received may not be logged.");
        builder_add_detail(&entry.details, "Delivery", "unknown");
        cfats_records_write(&trail, &entry);
        cfats_spool_add(crowd->services->spool, &trail.records, NULL, marker.call_id);
    }
}

static void replace_others(struct cfats_connection_table *crowd, const struct cfats_session *link)
{
    char *reason =
        mem_format("The operator's new connection, %s, replaced this one.", link->call_id);
    for (size_t i = 0; i < crowd->count; i++) {
        const struct cfats_session *other = &crowd->connections[i]->link;
        if (other != link && other->trail.listener == link->trail.listener && other->operator_id &&
            strcmp(other->operator_id, link->operator_id) == 0)
            cfats_connection_close(crowd->connections[i], "replaced", reason);
    }
    free(reason);
}

/* Those with no link share a short turn, so that however many they are, operators wait little. */
static int64_t run_unopened(struct cfats_connection_table *crowd, int64_t now)
{
    int64_t due = CFATS_NEVER;
    int64_t turn_ends = timestamp_monotonic() + UNOPENED_TURN;
    for (size_t left = crowd->count; left > 0; left--) {
        crowd->next_unopened %= crowd->count;
        struct cfats_connection *connection = crowd->connections[crowd->next_unopened++];
        if (connection->link.operator_id)
            continue;
        int64_t next = cfats_connection_run(connection, now);
        if (connection->link.operator_id) {
            replace_others(crowd, &connection->link);
            next = now;
        }
        if (timestamp_monotonic() > turn_ends)
            return now;
        due = next < due ? next : due;
    }
    return due;
}

static void shed_load(struct cfats_connection_table *crowd)
{
    static const char reason[] = "The database is away and the spool has no more room.";
    size_t quarters = spool_quarters(crowd);
    for (size_t i = 0; quarters > 0 && i < crowd->count; i++) {
        struct cfats_connection *connection = crowd->connections[i];
        if (is_unopened(connection) && (quarters >= 3 || connection->is_stranger))
            cfats_connection_drop(connection, reason);
        else if (quarters >= 4)
            cfats_connection_close(connection, "spool-full", reason);
    }
}

int64_t cfats_connection_table_run(struct cfats_connection_table *crowd, int64_t now)
{
    shed_load(crowd);
    int64_t due = CFATS_NEVER;
    for (size_t i = 0; i < crowd->count; i++) {
        struct cfats_connection *connection = crowd->connections[i];
        int64_t next = connection->link.operator_id ? cfats_connection_run(connection, now) : due;
        due = next < due ? next : due;
    }
    int64_t next = run_unopened(crowd, now);
    due = next < due ? next : due;
    size_t kept = 0;
    for (size_t i = 0; i < crowd->count; i++) {
        if (crowd->connections[i]->is_finished)
            cfats_connection_end(crowd->connections[i]);
        else
            crowd->connections[kept++] = crowd->connections[i];
    }
    crowd->count = kept;
    if (now >= crowd->report_after && spool_quarters(crowd) < 3)
        report_turned_away(crowd, now);
    bool awaits_report = crowd->turned_away > 0 && crowd->report_after > now;
    return awaits_report && crowd->report_after < due ? crowd->report_after : due;
}

void cfats_connection_table_close_all(struct cfats_connection_table *crowd, int64_t now)
{
    for (size_t i = 0; i < crowd->count; i++) {
        cfats_connection_close(crowd->connections[i], "shutdown", "The logger is shutting down.");
        crowd->connections[i]->is_hurried = true;
    }
    report_turned_away(crowd, now);
}
