-- Derived: what a record says about its call, beyond its row in `event`. Most records have no row.
CREATE TABLE call_fact (
    seq         bigint PRIMARY KEY,
    caller_rank bigint NOT NULL, -- how good a source of `caller` it is; the lowest is the best
    step        text,            -- see src/event/calls/facts.h
    medium      text,
    caller      text,
    address     text,
    agent       text,
    position    text,
    sip_request text             -- what an INVITE and its responses have in common
);

-- Derived from `event` and `call_fact`, after their rows have committed: one row for each call.
-- docs/reference/calls.md has the rule of each column.
CREATE TABLE call_summary (
    call_key      uuid PRIMARY KEY,
    start         timestamptz NOT NULL,
    answered      timestamptz,
    ended         timestamptz,
    answer_us     bigint,
    duration_us   bigint,
    has_recording boolean NOT NULL,
    transferred   boolean NOT NULL,
    is_cut        boolean NOT NULL, -- it has more incidents or agencies than the arrays hold
    medium        text NOT NULL,
    outcome       text NOT NULL,
    agency        text,
    agent         text,
    position      text,
    agencies      text[] NOT NULL,  -- all that its events name, in lower case
    incident_keys uuid[] NOT NULL,
    recording     text,
    caller        text,
    address       text,
    words         text NOT NULL,    -- to search in: each follows a space
    call_id       text NOT NULL,
    incident_ids  text[] NOT NULL,
    basis         bigint[] NOT NULL -- the few records that give the same row as all the call's do
) WITH (fillfactor = 90);
CREATE INDEX call_summary_start ON call_summary (start, call_key);
CREATE INDEX call_summary_incident ON call_summary USING gin (incident_keys)
    WITH (fastupdate = off);
CREATE INDEX call_summary_cut ON call_summary (call_key) WHERE is_cut;

-- An event that names an incident and no call can open that incident's calls to its agency.
CREATE INDEX event_without_call ON event (incident_key)
    WHERE call_key IS NULL AND incident_key IS NOT NULL;

-- A caller's number and address must not outlive their expiry in the samples of ANALYZE.
ALTER TABLE call_fact ALTER caller SET STATISTICS 0, ALTER address SET STATISTICS 0,
    ALTER sip_request SET STATISTICS 0;
ALTER TABLE call_summary ALTER caller SET STATISTICS 0, ALTER address SET STATISTICS 0,
    ALTER words SET STATISTICS 0, ALTER call_id SET STATISTICS 0,
    ALTER incident_ids SET STATISTICS 0, ALTER basis SET STATISTICS 0;

-- One row. call_summary reflects the records up to `last_seq`, and no later one.
CREATE TABLE call_progress (
    is_only  boolean PRIMARY KEY CHECK (is_only),
    last_seq bigint NOT NULL
);

-- Whoever changes call_summary holds this. It comes after lock_old_rows(), and before the others.
CREATE FUNCTION lock_calls() RETURNS void LANGUAGE sql
    RETURN pg_advisory_xact_lock(1765960807, 8);

-- The same, but it gives up after a second.
CREATE FUNCTION try_lock_calls() RETURNS boolean LANGUAGE plpgsql SET lock_timeout = 1000 AS $$
BEGIN
    PERFORM lock_calls();
    RETURN true;
EXCEPTION WHEN lock_not_available THEN
    RETURN false;
END
$$;

-- The mark, the newest record, how many another reader than `present` derived, and whether the
-- records after the mark may hold one of a call. A function keeps its plan, which a query does not.
CREATE FUNCTION call_backlog(present text, OUT mark bigint, OUT head bigint, OUT stale bigint,
                             OUT has_calls boolean)
LANGUAGE plpgsql STABLE SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    SELECT greatest(max(last_seq), 0) INTO mark FROM call_progress;
    SELECT coalesce(max(seq), 0) INTO head FROM leaf;
    SELECT coalesce(sum(last - first + 1), 0) INTO stale FROM stale_ranges(present);
    has_calls := head > mark + 1000 OR EXISTS (
        SELECT FROM (SELECT * FROM event WHERE seq > mark AND seq <= head OFFSET 0) AS later
        WHERE NOT is_day_call(call_id));
END
$$;

-- The calls that are already stored get their rows as their records are derived again.
INSERT INTO call_progress SELECT true, coalesce(max(seq), 0) FROM leaf;
UPDATE reader_range SET version = version || ' without calls';
