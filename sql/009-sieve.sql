-- Made behind the writer from `leaf`, `event` and `search`: which blocks of records may have a part
-- of an id or a keyword. src/store/sieve/tile.h has the format. Records with no tile are read instead.
-- Whoever makes a tile holds lock_old_rows().
CREATE TABLE sieve (
    first_seq bigint NOT NULL, -- of the tile
    last_seq  bigint NOT NULL,
    piece     bigint NOT NULL, -- from 0
    bits      bytea NOT NULL,
    PRIMARY KEY (first_seq, piece)
);
CREATE INDEX sieve_tile ON sieve (first_seq, last_seq) WHERE piece = 0;

DROP FUNCTION search_before;

-- The records from `earliest` on, and before a place, that fit a query whose lexemes have an @ for
-- the day. It gives about `wanted`, newest first, and then, unless it has seen all there are, the
-- place that it reached as a row that is no hit. `days` has the start of each day that is worth a
-- look, or is NULL for all.
CREATE FUNCTION search_before(before_time timestamptz, before_seq bigint, earliest timestamptz,
                              wanted bigint, template text, days timestamptz[])
RETURNS TABLE (at_time timestamptz, at_seq bigint, is_hit boolean) LANGUAGE plpgsql STABLE
SET enable_seqscan = off SET enable_bitmapscan = on SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    day   timestamptz;
    asked tsquery;
BEGIN
    FOR looks IN 1..400 LOOP
        IF days IS NULL THEN
            day := (SELECT date_trunc('day', max(time), 'UTC') FROM event WHERE time <= before_time);
        ELSE
            day := (SELECT max(one) FROM unnest(days) AS one WHERE one <= before_time);
        END IF;
        IF day IS NULL OR day + interval '24 hours' <= earliest THEN
            RETURN;
        END IF;
        asked := replace(template, '@', search_day(day));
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
        before_time := day - interval '1 microsecond';
        before_seq := 9223372036854775807;
    END LOOP;
    RETURN QUERY SELECT before_time, before_seq, false;
END
$$;
