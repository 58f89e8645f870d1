-- Users, the limits of a reader, and who has read what. docs/access.md describes them.

-- Signed lists of users. One counts only if its control record is in the ledger, and then the one
-- with the newest record is in force.
CREATE TABLE user_list (
    record uuid PRIMARY KEY, -- leaf.id
    signed bytea NOT NULL
);

-- Derived: the call and the incident of what a record of a read names.
CREATE TABLE reading (
    seq          bigint PRIMARY KEY,
    call_key     uuid,
    incident_key uuid
);
CREATE INDEX reading_call ON reading (call_key) WHERE call_key IS NOT NULL;
CREATE INDEX reading_incident ON reading (incident_key) WHERE incident_key IS NOT NULL;

-- The rest decides what is open to a reader who is limited to `agencies`, given in lower case.
-- A session keeps its plans, and one made while the log is small must not scan it for ever after.

-- The logger's call of the day tells of every agency's calls, so it belongs to none.
CREATE FUNCTION is_day_call(call_id text) RETURNS boolean LANGUAGE sql IMMUTABLE
    RETURN coalesce(call_id COLLATE "C" ~* '^urn:nena:uid:callid:logger[0-9]{8}:', false);

-- Whether one record, a call's events or some incidents' events name one of the agencies.
CREATE FUNCTION names_agency(one bigint, one_call uuid, incidents uuid[], agencies text[])
RETURNS boolean LANGUAGE plpgsql STABLE
SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN EXISTS (
        SELECT FROM (
            SELECT * FROM event WHERE seq = one
            UNION ALL SELECT * FROM event WHERE call_key = one_call
            UNION ALL SELECT * FROM event WHERE incident_key = ANY (incidents)
            UNION ALL SELECT * FROM event WHERE incident_key IS NULL AND call_key = ANY (ARRAY(
                SELECT DISTINCT call_key FROM event WHERE incident_key = ANY (incidents)))
            OFFSET 0) AS hit
        WHERE (lower(agency_id COLLATE "C") = ANY (agencies)
               OR type = 'AdditionalAgency' AND EXISTS (
                   SELECT FROM added_agency AS added WHERE added.seq = hit.seq
                   AND lower(added.agency_id COLLATE "C") = ANY (agencies) OFFSET 0))
        AND NOT is_day_call(call_id));
END
$$;

CREATE FUNCTION incident_is_open(incident uuid, agencies text[])
RETURNS boolean LANGUAGE plpgsql STABLE SET enable_seqscan = off AS $$
BEGIN
    RETURN names_agency(NULL, NULL, ARRAY(
        WITH RECURSIVE member (key) AS (
            SELECT incident UNION SELECT other_key FROM member, LATERAL (
                SELECT DISTINCT ON (other_key) other_key, joins FROM merge
                WHERE incident_key = member.key ORDER BY other_key, time DESC, seq DESC) AS latest
            WHERE joins)
        SELECT key FROM member), agencies);
END
$$;

-- One row for each incident of the call: whether it is open.
CREATE FUNCTION incidents_are_open(one_call uuid, agencies text[])
RETURNS SETOF boolean LANGUAGE plpgsql STABLE SET enable_seqscan = off AS $$
BEGIN
    RETURN QUERY SELECT incident_is_open(incident_key, agencies) FROM (
        SELECT DISTINCT incident_key FROM event WHERE call_key = one_call OFFSET 0) AS named
    WHERE incident_key IS NOT NULL;
END
$$;

-- A call is open whole or not at all, so one that is not the agency's needs all its incidents.
CREATE FUNCTION call_is_open(one_call uuid, agencies text[])
RETURNS boolean LANGUAGE plpgsql STABLE SET enable_seqscan = off AS $$
BEGIN
    RETURN NOT is_day_call((SELECT call_id FROM event WHERE call_key = one_call
                            ORDER BY call_key, seq LIMIT 1))
        AND (names_agency(NULL, one_call, NULL, agencies) OR coalesce(
            (SELECT bool_and(answer) FROM incidents_are_open(one_call, agencies) AS answer), false));
END
$$;

-- Those of the records that are in an open call or incident, or in neither and name an agency.
-- Each call and incident is judged once.
CREATE FUNCTION open_records(numbers bigint[], agencies text[])
RETURNS SETOF bigint LANGUAGE plpgsql STABLE SET enable_seqscan = off AS $$
BEGIN
    RETURN QUERY SELECT unnest(members) FROM (
        SELECT call_key, incident_key, array_agg(seq) AS members
        FROM event WHERE seq = ANY (numbers) AND NOT is_day_call(call_id)
        GROUP BY call_key, incident_key,
                 CASE WHEN call_key IS NULL AND incident_key IS NULL THEN seq END OFFSET 0) AS alike
    WHERE names_agency(members[1], call_key, NULL, agencies) OR CASE
        WHEN incident_key IS NOT NULL THEN incident_is_open(incident_key, agencies)
        ELSE true IN (SELECT incidents_are_open(call_key, agencies)) END;
END
$$;
