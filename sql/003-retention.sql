-- Derived from control records, which docs/verify.md and docs/retention.md describe.

-- The target of a 'hold-call' or 'hold-incident' is a key, and that of a 'lift' is the leaf.id of a
-- hold. A 'key' has none.
CREATE TABLE control (
    seq    bigint PRIMARY KEY,
    act    text NOT NULL,
    target uuid
);
CREATE INDEX control_act ON control (act, target);

-- The records that expiry `seq` removed, and the calls and incidents that they were in.
CREATE TABLE expired_range (
    seq     bigint NOT NULL,
    numbers int8range NOT NULL
);
CREATE INDEX expired_range_seq ON expired_range (seq);
CREATE INDEX expired_range_numbers ON expired_range USING gist (numbers);

CREATE TABLE expired_key (
    seq     bigint NOT NULL,
    is_call boolean NOT NULL,
    key     uuid NOT NULL
);
CREATE INDEX expired_key_seq ON expired_key (seq);
CREATE INDEX expired_key_key ON expired_key (key);

-- Expiry and reindexing take turns at the rows of old records. Whoever holds the head's lock never
-- waits for this one.
CREATE FUNCTION lock_old_rows() RETURNS void LANGUAGE sql
    RETURN pg_advisory_xact_lock(1765960807, 3);

-- The number of the expiry that removed a record, or NULL.
CREATE FUNCTION expiry_of(number bigint) RETURNS bigint LANGUAGE plpgsql STABLE
SET enable_seqscan = off AS $$
BEGIN
    RETURN (SELECT max(seq + 0) FROM expired_range WHERE numbers @> number);
END
$$;

-- Whether records have expired of a call, or of an incident, those merged with it or their calls.
CREATE FUNCTION has_expired(of_call boolean, wanted uuid) RETURNS boolean LANGUAGE plpgsql STABLE
SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    IF EXISTS (SELECT FROM expired_key WHERE key = wanted AND is_call = of_call) THEN
        RETURN true;
    ELSIF of_call OR NOT EXISTS (SELECT FROM expired_key) THEN
        RETURN false;
    END IF;
    RETURN EXISTS (
        WITH RECURSIVE member (one) AS (SELECT wanted UNION SELECT other_key FROM member,
            LATERAL (SELECT other_key FROM merge WHERE incident_key = one OFFSET 0) AS other)
        SELECT FROM expired_key WHERE key = ANY (ARRAY(
            SELECT one FROM member UNION SELECT call_key FROM event
            WHERE incident_key = ANY (ARRAY(SELECT one FROM member)))));
END
$$;

-- The holds in force just before a record.
CREATE FUNCTION holds_before(number bigint) RETURNS SETOF control LANGUAGE sql STABLE AS $$
    SELECT * FROM control AS hold
    WHERE act IN ('hold-call', 'hold-incident') AND seq < number AND NOT EXISTS (
        SELECT FROM control WHERE act = 'lift' AND seq < number
        AND target = (SELECT id FROM leaf WHERE seq = hold.seq) OFFSET 0)
$$;

-- What each of them covers. src/ledger/holdings.h has the rule.
CREATE FUNCTION held_before(number bigint) RETURNS TABLE (hold bigint, is_call boolean, key uuid)
LANGUAGE sql STABLE AS $$
    WITH RECURSIVE incident (hold, key) AS (
        SELECT seq, target FROM holds_before(number) WHERE act = 'hold-incident'
        UNION SELECT hold, other_key FROM incident, LATERAL (
            SELECT other_key FROM merge WHERE incident_key = key AND seq < number OFFSET 0) AS other)
    SELECT hold, false, key FROM incident
    UNION SELECT seq, true, target FROM holds_before(number) WHERE act = 'hold-call'
    UNION SELECT hold, true, call_key FROM incident, LATERAL (
        SELECT DISTINCT call_key FROM event
        WHERE incident_key = key AND seq < number AND call_key IS NOT NULL) AS call
$$;

-- The guards. They stop a slip or a faulty program. The tables' owner can turn them off, and what
-- is done then, `i3logger verify` finds.

CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE restrict_violation USING MESSAGE = format(
        '%s is refused: the table %s is evidence', TG_OP, TG_TABLE_NAME);
END
$$;

CREATE TRIGGER guard BEFORE DELETE OR TRUNCATE ON epoch EXECUTE FUNCTION refuse_change();
CREATE TRIGGER guard BEFORE UPDATE OR DELETE OR TRUNCATE ON leaf EXECUTE FUNCTION refuse_change();
CREATE TRIGGER guard BEFORE UPDATE OR TRUNCATE ON content EXECUTE FUNCTION refuse_change();

-- This goes by the database's clock, so a node whose clock is ahead removes nothing young.
CREATE FUNCTION refuse_early_removal() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    sealed json := (SELECT context FROM leaf WHERE seq = OLD.seq);
BEGIN
    IF (sealed->>'arrived')::timestamptz > clock_timestamp() - interval '168 hours' THEN
        RAISE restrict_violation USING MESSAGE = format(
            'DELETE is refused: record %s arrived less than seven days ago', OLD.seq);
    ELSIF sealed->>'sender' = 'i3logger:control' THEN
        RAISE restrict_violation USING MESSAGE = format(
            'DELETE is refused: record %s is a control record', OLD.seq);
    END IF;
    RETURN OLD;
END
$$;

CREATE TRIGGER guard_age BEFORE DELETE ON content
    FOR EACH ROW EXECUTE FUNCTION refuse_early_removal();

CREATE FUNCTION refuse_unrecorded_removal() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF expiry_of(OLD.seq) IS NULL AND EXISTS (SELECT FROM leaf WHERE seq = OLD.seq) THEN
        RAISE restrict_violation USING MESSAGE = format(
            'DELETE is refused: no expiry names record %s', OLD.seq);
    END IF;
    RETURN NULL;
END
$$;

CREATE CONSTRAINT TRIGGER guard_expiry AFTER DELETE ON content INITIALLY DEFERRED
    FOR EACH ROW EXECUTE FUNCTION refuse_unrecorded_removal();
