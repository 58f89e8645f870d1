-- A query and the response that repeats its id. A response has a row only if it names no call.
CREATE TABLE exchange (
    seq          bigint PRIMARY KEY,
    time         timestamptz NOT NULL,
    key          uuid NOT NULL,
    is_query     boolean NOT NULL,
    call_key     uuid,
    incident_key uuid
);
CREATE INDEX exchange_key ON exchange (key, is_query, time, seq);

-- Such a response takes the keys of its query, so every query of `event` finds it with no join.
ALTER TABLE event ADD query_seq bigint;
CREATE INDEX event_query ON event (query_seq) WHERE query_seq IS NOT NULL;

CREATE FUNCTION exchange_window() RETURNS interval LANGUAGE sql IMMUTABLE
    RETURN interval '10 minutes';

-- How many responses a query takes on each side. It bounds the rows that one new query changes.
CREATE FUNCTION exchange_responses_max() RETURNS bigint LANGUAGE sql IMMUTABLE RETURN 64;

-- A response's query. Ids may be used again, so that is the latest one before it, or else the first
-- one after it. It has none if too many other responses lie between the two.
CREATE FUNCTION query_of(own exchange) RETURNS SETOF exchange LANGUAGE sql STABLE AS $$
    SELECT * FROM (
        SELECT * FROM exchange WHERE key = own.key AND is_query AND time = coalesce(
            (SELECT max(time) FROM exchange WHERE key = own.key AND is_query
             AND time BETWEEN own.time - exchange_window() AND own.time),
            (SELECT min(time) FROM exchange WHERE key = own.key AND is_query
             AND time BETWEEN own.time AND own.time + exchange_window()))
        ORDER BY time, seq LIMIT 1) AS query
    WHERE CASE WHEN query.time <= own.time THEN (own.time, own.seq) <= (
            SELECT time, seq FROM exchange WHERE key = own.key AND NOT is_query
            AND time >= query.time
            ORDER BY time, seq OFFSET exchange_responses_max() - 1 LIMIT 1)
        ELSE (own.time, own.seq) >= (
            SELECT time, seq FROM exchange WHERE key = own.key AND NOT is_query
            AND time < query.time
            ORDER BY time DESC, seq DESC OFFSET exchange_responses_max() - 1 LIMIT 1)
        END IS NOT false
$$;

-- A response's keys, and its query.
CREATE FUNCTION response_keys(number bigint)
RETURNS TABLE (call_key uuid, incident_key uuid, query_seq bigint) LANGUAGE plpgsql STABLE ROWS 1
SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN QUERY SELECT query.call_key, coalesce(own.incident_key, query.incident_key), query.seq
    FROM exchange AS own LEFT JOIN query_of(own) AS query ON true
    WHERE own.seq = number AND NOT own.is_query;
END
$$;

-- The responses whose query may be, or may have been, this one: those up to the next query on each
-- side, and at most `most` of them.
CREATE FUNCTION responses_near(query exchange, most bigint) RETURNS SETOF bigint
LANGUAGE sql STABLE AS $$
    (SELECT seq FROM exchange WHERE key = query.key AND NOT is_query AND time < query.time
     AND time >= greatest(query.time - exchange_window(), (
        SELECT max(time) FROM exchange WHERE key = query.key AND is_query AND time < query.time))
     ORDER BY time DESC, seq DESC LIMIT most)
    UNION ALL
    (SELECT seq FROM exchange WHERE key = query.key AND NOT is_query AND time >= query.time
     AND time <= least(query.time + exchange_window(), (
        SELECT min(time) FROM exchange WHERE key = query.key AND is_query AND time > query.time))
     ORDER BY time, seq LIMIT most)
$$;

-- The queries that may gain or lose responses when a row is added or removed. Of the queries with
-- one time, only the first has any.
CREATE FUNCTION queries_affected(own exchange) RETURNS SETOF exchange LANGUAGE sql STABLE AS $$
    SELECT * FROM query_of(own) WHERE NOT own.is_query
    UNION ALL SELECT * FROM (
        SELECT own.* UNION ALL (
            SELECT * FROM exchange WHERE key = own.key AND is_query AND time > own.time
            ORDER BY time, seq LIMIT 1)) AS this_and_next
    WHERE own.is_query AND NOT EXISTS (
        SELECT FROM exchange WHERE key = own.key AND is_query AND time = own.time AND seq < own.seq)
$$;

CREATE FUNCTION join_new_response() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    joined record;
BEGIN
    PERFORM lock_exchanges();
    SELECT * INTO joined FROM response_keys(NEW.seq);
    IF FOUND THEN
        NEW.call_key := joined.call_key;
        NEW.incident_key := joined.incident_key;
        NEW.query_seq := joined.query_seq;
    END IF;
    RETURN NEW;
END
$$;

CREATE TRIGGER join_response BEFORE INSERT ON event FOR EACH ROW
    WHEN (NEW.call_key IS NULL AND NEW.type LIKE '%Response') EXECUTE FUNCTION join_new_response();

CREATE FUNCTION join_stored_responses() RETURNS trigger LANGUAGE plpgsql
SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    -- A new response may push an older one beyond the limit.
    most bigint := exchange_responses_max() + (
        SELECT count(*) FROM changed WHERE NOT is_query AND TG_OP = 'INSERT');
BEGIN
    IF NOT EXISTS (SELECT FROM changed) THEN
        RETURN NULL;
    END IF;
    PERFORM lock_exchanges();
    UPDATE event SET (call_key, incident_key, query_seq) = (SELECT * FROM response_keys(seq))
    WHERE seq = ANY (ARRAY(
        SELECT seq FROM changed WHERE NOT is_query AND TG_OP = 'INSERT' UNION
        SELECT near FROM (
            SELECT DISTINCT one.* FROM changed,
                queries_affected(ROW(changed.*)::exchange) AS one) AS query,
            responses_near(ROW(query.*)::exchange, most) AS near))
    AND EXISTS (SELECT FROM response_keys(seq) AS joined WHERE ROW(joined.*) IS DISTINCT FROM
                ROW(event.call_key, event.incident_key, event.query_seq));
    RETURN NULL;
END
$$;

CREATE TRIGGER join_inserted AFTER INSERT ON exchange REFERENCING NEW TABLE AS changed
    EXECUTE FUNCTION join_stored_responses();
CREATE TRIGGER join_deleted AFTER DELETE ON exchange REFERENCING OLD TABLE AS changed
    EXECUTE FUNCTION join_stored_responses();

-- Intake may be about to join one of these rows, so the lock comes before the rows' own.
CREATE FUNCTION lock_before_removal() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM lock_exchanges();
    RETURN NULL;
END
$$;

CREATE TRIGGER lock_first BEFORE DELETE ON event EXECUTE FUNCTION lock_before_removal();
