"""What a log takes on disk."""
TABLES = """SELECT relname FROM pg_class WHERE relkind = 'r' AND pg_relation_size(oid) > 0
    AND relnamespace = 'public'::regnamespace AND relname NOT IN ('bare', 'spatial_ref_sys')"""


def tables(log):
    """The logger's tables that have rows."""
    return [name for name, in log.sql(TABLES)]


def wal_position(log):
    return log.sql("SELECT (pg_current_wal_insert_lsn() - '0/0')::bigint")[0][0]


def report(env, log, kind, wal_bytes):
    count = log.count()
    [(heap, indexes)] = log.sql("SELECT sum(pg_table_size(name)), sum(pg_indexes_size(name))"
                                " FROM unnest(%s::regclass[]) AS name", [tables(log)])
    for name, size in [("Tables", heap), ("Indexes", indexes), ("WAL", wal_bytes)]:
        env.report.row(f"{name}, for each {kind} event", int(size) / count, "B")
