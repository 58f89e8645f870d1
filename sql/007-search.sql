-- Derived: the keywords of each record that has text. src/event/keywords.c makes them.
--
-- Each keyword starts with the day of its event. So a search reads the index one day at a time, from
-- the newest, and stops when its page is full, however many older records have the word. Inserts
-- too stay in one part of the index.
CREATE TABLE search (
    seq      bigint PRIMARY KEY,
    time     timestamptz NOT NULL,
    is_cut   boolean NOT NULL, -- it has more text than is indexed
    keywords tsvector NOT NULL
);
-- With a pending list, each day's look-up would read all of that list.
CREATE INDEX search_keywords ON search USING gin (keywords) WITH (fastupdate = off);
CREATE INDEX search_cut ON search (time) WHERE is_cut;

CREATE FUNCTION search_day(moment timestamptz) RETURNS text LANGUAGE sql IMMUTABLE
    RETURN floor(extract(epoch FROM moment - timestamptz 'epoch') / 86400)::bigint::text || '.';

-- The records from `earliest` on, and before a place, that fit a query whose lexemes have an @ for
-- the day. It gives about `wanted`, newest first, and then, unless it has seen all there are, the
-- place that it reached as a row that is no hit.
CREATE FUNCTION search_before(before_time timestamptz, before_seq bigint, earliest timestamptz,
                              wanted bigint, template text)
RETURNS TABLE (at_time timestamptz, at_seq bigint, is_hit boolean) LANGUAGE plpgsql STABLE
SET enable_seqscan = off SET enable_bitmapscan = on SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    latest timestamptz;
    asked  tsquery;
BEGIN
    FOR days IN 1..400 LOOP
        latest := (SELECT max(time) FROM event WHERE time <= before_time);
        IF latest IS NULL OR latest < earliest THEN
            RETURN;
        END IF;
        asked := replace(template, '@', search_day(latest));
        is_hit := true;
        FOR at_time, at_seq IN
            SELECT time, seq FROM search WHERE keywords @@ asked
            AND (time, seq) < (before_time, before_seq) AND time >= earliest
            ORDER BY time DESC, seq DESC LIMIT wanted
        LOOP
            RETURN NEXT;
            wanted := wanted - 1;
        END LOOP;
        IF wanted = 0 THEN
            RETURN QUERY SELECT at_time, at_seq, false;
            RETURN;
        END IF;
        before_time := date_trunc('day', latest, 'UTC') - interval '1 microsecond';
        before_seq := 9223372036854775807;
    END LOOP;
    RETURN QUERY SELECT before_time, before_seq, false;
END
$$;
