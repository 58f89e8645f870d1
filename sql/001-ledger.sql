-- The evidence. docs/ledger.md states what each column holds, byte for byte.

-- One Merkle tree for each epoch. The newest row is the head, which every commit updates.
CREATE TABLE epoch (
    first_seq  bigint PRIMARY KEY,
    checkpoint text NOT NULL
);

-- A leaf stays when its content has expired.
CREATE TABLE leaf (
    seq          bigint PRIMARY KEY,
    id           uuid NOT NULL UNIQUE, -- the log id's unique part
    logger       text NOT NULL,        -- and its last part
    arrived      timestamptz NOT NULL, -- a copy from the context
    context      text NOT NULL,
    content_hash bytea NOT NULL,
    hashes       bytea NOT NULL        -- the leaf's hash, then each parent that it completes
);

CREATE TABLE content (
    seq   bigint PRIMARY KEY,
    bytes bytea NOT NULL
);

CREATE FUNCTION log_id(id uuid, logger text) RETURNS text LANGUAGE sql IMMUTABLE
    RETURN 'urn:nena:uid:logid:' || encode(uuid_send(id), 'hex') || ':' || logger;

-- Writers take turns, so records commit in the order of their numbers.
CREATE FUNCTION lock_head() RETURNS void LANGUAGE sql
    RETURN pg_advisory_xact_lock(1765960807, 2);

CREATE FUNCTION advance_head(seen text, signed text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    PERFORM lock_head();
    UPDATE epoch SET checkpoint = signed
    WHERE first_seq = (SELECT max(first_seq) FROM epoch) AND checkpoint = seen;
    IF NOT FOUND THEN
        RAISE serialization_failure USING MESSAGE = 'another node has moved the head';
    END IF;
END
$$;

-- The rest is derived from the evidence, to find it by. A key is the first half of the SHA-256 of
-- an id in lower case, so that an id of any length fits an index.

CREATE TABLE event (
    seq          bigint PRIMARY KEY,
    time         timestamptz NOT NULL,
    call_key     uuid,
    incident_key uuid,
    has_words    boolean NOT NULL, -- it is part of a conversation
    type         text NOT NULL,
    call_id      text,
    incident_id  text,
    agency_id    text
);
CREATE INDEX event_time ON event (time);
CREATE INDEX event_call ON event (call_key, seq) WHERE call_key IS NOT NULL;
CREATE INDEX event_incident ON event (incident_key, seq) WHERE incident_key IS NOT NULL;

-- A MergeIncident or UnMergeIncident has a row from each side.
CREATE TABLE merge (
    seq          bigint NOT NULL,
    time         timestamptz NOT NULL,
    incident_key uuid NOT NULL,
    other_key    uuid NOT NULL,
    joins        boolean NOT NULL
);
CREATE INDEX merge_seq ON merge (seq);
CREATE INDEX merge_incident ON merge (incident_key);

CREATE TABLE added_agency (
    seq       bigint NOT NULL,
    place     bigint NOT NULL, -- among the agencies of its event, from 1
    agency_id text NOT NULL
);
CREATE INDEX added_agency_seq ON added_agency (seq);

-- Every place within `reach` metres of `core`. The bounds are degrees, with longitude as x.
CREATE TABLE location (
    seq    bigint NOT NULL,
    reach  float8 NOT NULL,
    bounds box NOT NULL,
    core   geography NOT NULL
);
CREATE INDEX location_seq ON location (seq);
CREATE INDEX location_bounds ON location USING gist (bounds);

-- A fire alarm (live, test) or what became of its answer (accepted, refused, undelivered).
CREATE TABLE alarm (
    seq      bigint NOT NULL,
    alarm_id uuid NOT NULL, -- leaf.id of the record that holds the alarm
    fact     text NOT NULL
);
CREATE INDEX alarm_seq ON alarm (seq);
CREATE INDEX alarm_id ON alarm (alarm_id);
