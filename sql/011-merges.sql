-- Merged incidents are followed by two rules, each written once. Queries use merged_whole, in which
-- the latest merge or unmerge of two incidents decides. Holds and expiry use ever_merged.

-- The incident, and all that were ever merged with it by the records before `number`. An unmerge
-- releases nothing, since any sender may log one.
CREATE FUNCTION ever_merged(incident uuid, number bigint DEFAULT 9223372036854775807)
RETURNS SETOF uuid LANGUAGE sql STABLE AS $$
    WITH RECURSIVE member (key) AS (
        SELECT incident UNION SELECT other_key FROM member, LATERAL (
            SELECT other_key FROM merge WHERE incident_key = key AND seq < number OFFSET 0) AS other)
    SELECT key FROM member
$$;

-- The expiries that removed records of an incident, of those merged with it or of their calls.
CREATE FUNCTION expiries_of_incident(incident uuid) RETURNS SETOF bigint LANGUAGE sql STABLE AS $$
    WITH member (key) AS (SELECT * FROM ever_merged(incident))
    SELECT seq FROM expired_key WHERE key = ANY (ARRAY(
        SELECT key FROM member UNION SELECT call_key FROM event
        WHERE incident_key = ANY (ARRAY(SELECT key FROM member))))
$$;

CREATE OR REPLACE FUNCTION has_expired(of_call boolean, wanted uuid)
RETURNS boolean LANGUAGE plpgsql STABLE
SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    IF EXISTS (SELECT FROM expired_key WHERE key = wanted AND is_call = of_call) THEN
        RETURN true;
    ELSIF of_call OR NOT EXISTS (SELECT FROM expired_key) THEN
        RETURN false;
    END IF;
    RETURN EXISTS (SELECT FROM expiries_of_incident(wanted));
END
$$;

CREATE OR REPLACE FUNCTION held_before(number bigint)
RETURNS TABLE (hold bigint, is_call boolean, key uuid) LANGUAGE sql STABLE AS $$
    WITH incident (hold, key) AS (
        SELECT seq, member FROM holds_before(number), ever_merged(target, number) AS member
        WHERE act = 'hold-incident')
    SELECT hold, false, key FROM incident
    UNION SELECT seq, true, target FROM holds_before(number) WHERE act = 'hold-call'
    UNION SELECT hold, true, call_key FROM incident, LATERAL (
        SELECT DISTINCT call_key FROM event
        WHERE incident_key = key AND seq < number AND call_key IS NOT NULL) AS call
$$;
