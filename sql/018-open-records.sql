-- Those of the records that are in an open call or incident, or in neither and name an agency.
-- IS TRUE keeps the subquery from becoming a join, so that the open incidents are hashed once. To
-- search an array of them for each record would take time in the square of their number.
CREATE OR REPLACE FUNCTION open_records(numbers bigint[], agencies text[])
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
    WHERE EXISTS (SELECT FROM unnest(incidents) AS one WHERE (one IN (
              SELECT open_incidents(ARRAY(SELECT unnest(incidents) FROM alike), agencies))) IS TRUE)
        OR names_agency(members[1], call_key, NULL, agencies);
END
$$;
