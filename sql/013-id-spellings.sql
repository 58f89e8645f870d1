-- One id, two spellings. A key is now that of the id as spelled with urn:nena:uid:. Reader 1 gave
-- urn:emergency:uid: keys of its own, which its expiries have sealed.

CREATE FUNCTION bytes_key(id bytea) RETURNS uuid LANGUAGE sql IMMUTABLE
    RETURN encode(substr(sha256(id), 1, 16), 'hex')::uuid;

CREATE FUNCTION spelled_key(id text) RETURNS uuid LANGUAGE sql IMMUTABLE
    RETURN bytes_key(convert_to(lower(id COLLATE "C"), 'UTF8'));

CREATE FUNCTION key_under(prefix text, id text) RETURNS uuid LANGUAGE sql IMMUTABLE
    RETURN spelled_key(regexp_replace(id COLLATE "C", '^urn:(nena|emergency):uid:',
                                      'urn:' || prefix || ':uid:', 'i'));

-- Each `spelled_` column has the key of the id as it was spelled, where that differs.
ALTER TABLE merge ADD spelled_key uuid, ADD spelled_other_key uuid;
ALTER TABLE control ADD spelled_target uuid;
ALTER TABLE event ADD has_adopted_id boolean NOT NULL DEFAULT false; -- one is not from its header

-- Rows are joined by their keys, so all of those must change at once, and not page by page. The
-- other incident of a merge may have no event, so its id is looked for in the record itself.
-- Zero bytes are dropped for UTF-16, and a byte above 127 is an octal escape until it is hashed.
CREATE TEMPORARY TABLE new_key ON COMMIT DROP AS
    WITH body AS (SELECT replace(encode(bytes, 'escape'), '\000', '') AS text FROM content
                  WHERE seq IN (SELECT seq FROM merge UNION SELECT seq FROM control)),
    payload AS (SELECT translate(part[1], '-_', '+/') AS text
                FROM body, regexp_matches(text, 'e[wy][A-Za-z0-9_-]{20,}', 'g') AS part),
    named (rest) AS (
        SELECT decode(lower(id[1] COLLATE "C"), 'escape') FROM (
            SELECT text FROM body UNION ALL SELECT encode(decode(
                left(text || 'AAA', (length(text) + 3) / 4 * 4), 'base64'), 'escape') FROM payload
            ) AS every, regexp_matches(replace(text, '\\/', '/'),
                'urn:emergency:uid:((?:[^\s"<>&\\]|\\[23][0-7][0-7])+)', 'gi') AS id),
    logged (id) AS (SELECT call_id FROM event UNION SELECT incident_id FROM event)
    SELECT spelled_key(id) AS old, key_under('nena', id) AS new FROM logged
    WHERE id COLLATE "C" ILIKE 'urn:emergency:uid:%'
    UNION SELECT bytes_key('urn:emergency:uid:'::bytea || rest),
                 bytes_key('urn:nena:uid:'::bytea || rest) FROM named;
ALTER TABLE new_key ADD PRIMARY KEY (old);
ANALYZE new_key;

UPDATE event SET
    call_key = coalesce((SELECT new FROM new_key WHERE old = call_key), call_key),
    incident_key = coalesce((SELECT new FROM new_key WHERE old = incident_key), incident_key)
WHERE call_id COLLATE "C" ILIKE 'urn:emergency:uid:%'
OR incident_id COLLATE "C" ILIKE 'urn:emergency:uid:%';
UPDATE merge SET incident_key = new, spelled_key = old FROM new_key WHERE old = incident_key;
UPDATE merge SET other_key = new, spelled_other_key = old FROM new_key WHERE old = other_key;
UPDATE control SET target = new, spelled_target = old FROM new_key WHERE old = target;
UPDATE reading SET call_key = new FROM new_key WHERE old = call_key;
UPDATE reading SET incident_key = new FROM new_key WHERE old = incident_key;

-- A merge or an unmerge that is stamped in the future counts from its arrival.
UPDATE merge SET time = arrived FROM leaf WHERE leaf.seq = merge.seq AND time > arrived;

CREATE OR REPLACE FUNCTION is_day_call(call_id text) RETURNS boolean LANGUAGE sql IMMUTABLE
    RETURN coalesce(call_id COLLATE "C" ~* '^urn:(nena|emergency):uid:callid:logger[0-9]{8}:', false);

-- The expiries that removed records of a call, or of an incident, those merged with it or their
-- calls, under either spelling.
DROP FUNCTION expiries_of_incident, has_expired;
CREATE FUNCTION expiries_of(of_call boolean, wanted text) RETURNS SETOF bigint
LANGUAGE plpgsql STABLE SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    keys    uuid[] := ARRAY[key_under('nena', wanted), key_under('emergency', wanted)];
    members uuid[];
BEGIN
    IF NOT of_call AND EXISTS (SELECT FROM expired_key) THEN
        members := ARRAY(SELECT ever_merged(keys[1]));
        keys := keys || members
            || ARRAY(SELECT spelled_other_key FROM merge WHERE incident_key = ANY (members))
            || ARRAY(SELECT key_under(prefix, id) FROM (
                   SELECT DISTINCT unnest(ARRAY[call_id, incident_id]) AS id FROM event
                   WHERE incident_key = ANY (members)) AS named,
                   unnest(ARRAY['nena', 'emergency']) AS prefix);
    END IF;
    RETURN QUERY SELECT seq FROM expired_key WHERE key = ANY (keys) AND (is_call OR NOT of_call);
END
$$;

-- What each hold covers. A later reader may find ids in a body that an earlier one did not, so an
-- earlier reader's expiry is judged without those.
DROP FUNCTION held_before;
CREATE FUNCTION held_before(number bigint, with_adopted_ids boolean DEFAULT true)
RETURNS TABLE (hold bigint, is_call boolean, key uuid) LANGUAGE sql STABLE AS $$
    WITH incident (hold, key) AS (
        SELECT seq, member FROM holds_before(number), ever_merged(target, number) AS member
        WHERE act = 'hold-incident')
    SELECT hold, false, key FROM incident
    UNION SELECT seq, true, target FROM holds_before(number) WHERE act = 'hold-call'
    UNION SELECT hold, true, call_key FROM incident, LATERAL (
        SELECT DISTINCT call_key FROM event WHERE incident_key = key AND seq < number
        AND call_id IS NOT NULL AND (with_adopted_ids OR NOT has_adopted_id)) AS call
$$;

-- The same by the rules of reader 1, in its keys: each spelling was an id of its own.
CREATE FUNCTION held_before_by_spelling(number bigint)
RETURNS TABLE (hold bigint, is_call boolean, key uuid) LANGUAGE sql STABLE AS $$
    WITH RECURSIVE incident (hold, key, spelled) AS (
        SELECT seq, target, coalesce(spelled_target, target) FROM holds_before(number)
        WHERE act = 'hold-incident'
        UNION SELECT hold, other.* FROM incident, LATERAL (
            SELECT other_key, coalesce(spelled_other_key, other_key) FROM merge
            WHERE incident_key = key AND coalesce(spelled_key, incident_key) = spelled
            AND seq < number OFFSET 0) AS other)
    SELECT hold, false, spelled FROM incident
    UNION SELECT seq, true, coalesce(spelled_target, target) FROM holds_before(number)
        WHERE act = 'hold-call'
    UNION SELECT hold, true, spelled_key(call_id) FROM incident, LATERAL (
        SELECT DISTINCT call_id, incident_id FROM event WHERE incident_key = key AND seq < number
        AND call_id IS NOT NULL AND NOT has_adopted_id) AS call
        WHERE spelled_key(incident_id) = spelled
$$;
