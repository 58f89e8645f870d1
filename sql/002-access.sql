-- Users, the limits of a reader, and who has read what. docs/access.md describes them.

-- Signed lists of users. One counts only if its control record is in the ledger, and then the one
-- with the newest record is in force.
CREATE TABLE user_list (
    record uuid PRIMARY KEY, -- leaf.id
    signed bytea NOT NULL
);

-- Derived: the call and the incident of what a record of a read names, or the CFATS trail.
CREATE TABLE reading (
    seq          bigint PRIMARY KEY,
    call_key     uuid,
    incident_key uuid,
    operator_key uuid,     -- NULL for the trail of every connection
    period       tstzrange -- only for a trail
);
CREATE INDEX reading_period ON reading USING gist (period) WHERE period IS NOT NULL;
CREATE INDEX reading_call ON reading (call_key) WHERE call_key IS NOT NULL;
CREATE INDEX reading_incident ON reading (incident_key) WHERE incident_key IS NOT NULL;

-- The rest decides what is open to a reader who is limited to `agencies`, given in lower case.
-- A session keeps its plans, and one made while the log is small must not scan it for ever after.

-- The logger's call of the day tells of every agency's calls, so it belongs to none.
CREATE FUNCTION is_day_call(call_id text) RETURNS boolean LANGUAGE sql IMMUTABLE
    RETURN coalesce(call_id COLLATE "C" ~* '^urn:nena:uid:callid:logger[0-9]{8}:', false);

-- Whether a record, a call's events or an incident's events name one of the agencies.
CREATE FUNCTION names_agency(one_seq bigint, one_call uuid, one_incident uuid, agencies text[])
RETURNS boolean LANGUAGE plpgsql STABLE
SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN EXISTS (
        SELECT FROM (
            SELECT * FROM event WHERE seq = one_seq
            UNION ALL SELECT * FROM event WHERE call_key = one_call
            UNION ALL SELECT * FROM event WHERE incident_key = one_incident
            UNION ALL SELECT * FROM event WHERE incident_key IS NULL AND call_key = ANY (ARRAY(
                SELECT DISTINCT call_key FROM event WHERE incident_key = one_incident))
            OFFSET 0) AS hit
        WHERE (lower(agency_id COLLATE "C") = ANY (agencies)
               OR type = 'AdditionalAgency' AND EXISTS (
                   SELECT FROM added_agency AS added WHERE added.seq = hit.seq
                   AND lower(added.agency_id COLLATE "C") = ANY (agencies) OFFSET 0))
        AND NOT is_day_call(call_id));
END
$$;

-- These incidents, and all that are merged with them.
CREATE FUNCTION merged_whole(incidents uuid[])
RETURNS SETOF uuid LANGUAGE plpgsql STABLE SET enable_seqscan = off AS $$
BEGIN
    RETURN QUERY WITH RECURSIVE member (key) AS (
        SELECT unnest(incidents) UNION SELECT other_key FROM member, LATERAL (
            SELECT DISTINCT ON (other_key) other_key, joins FROM merge
            WHERE incident_key = member.key ORDER BY other_key, time DESC, seq DESC) AS latest
        WHERE joins)
    SELECT key FROM member WHERE key IS NOT NULL;
END
$$;

-- Each of the last three takes a whole list, so that it judges each call and incident once.

-- Those of the incidents that are open, and all that are merged with those.
CREATE FUNCTION open_incidents(incidents uuid[], agencies text[])
RETURNS SETOF uuid LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN QUERY SELECT merged_whole(ARRAY(
        SELECT key FROM merged_whole(incidents) AS key
        WHERE names_agency(NULL, NULL, key, agencies)));
END
$$;

-- A call is open whole or not at all, so one that is not the agency's needs all its incidents.
CREATE FUNCTION open_calls(calls uuid[], agencies text[])
RETURNS SETOF uuid LANGUAGE plpgsql STABLE SET enable_seqscan = off AS $$
BEGIN
    RETURN QUERY WITH pair AS (
        SELECT DISTINCT call_key, incident_key FROM event
        WHERE call_key = ANY (calls) AND NOT is_day_call(call_id))
    SELECT call_key FROM pair GROUP BY call_key
    HAVING bool_and(incident_key IN (
               SELECT open_incidents(ARRAY(SELECT incident_key FROM pair), agencies)))
           FILTER (WHERE incident_key IS NOT NULL)
        OR names_agency(NULL, call_key, NULL, agencies);
END
$$;

-- Those of the records that are in an open call or incident, or in neither and name an agency.
CREATE FUNCTION open_records(numbers bigint[], agencies text[])
RETURNS SETOF bigint LANGUAGE plpgsql STABLE SET enable_seqscan = off AS $$
BEGIN
    RETURN QUERY WITH alike AS (
        SELECT call_key, array_agg(seq) AS members,
               CASE WHEN incident_key IS NOT NULL THEN ARRAY[incident_key] ELSE ARRAY(
                   SELECT DISTINCT incident_key FROM event WHERE call_key = given.call_key)
               END AS incidents
        FROM event AS given WHERE seq = ANY (numbers) AND NOT is_day_call(call_id)
        GROUP BY call_key, incident_key,
                 CASE WHEN call_key IS NULL AND incident_key IS NULL THEN seq END)
    SELECT unnest(members) FROM alike
    WHERE incidents && ARRAY(
              SELECT open_incidents(ARRAY(SELECT unnest(incidents) FROM alike), agencies))
        OR names_agency(members[1], call_key, NULL, agencies);
END
$$;
