-- While verify or pg_dump holds a snapshot, PostgreSQL keeps every old version of a row. A commit
-- must not read through those.

-- Each commit raises the head's `turn`, so the live version is always the last entry of the index.
-- A unique index on `first_seq` alone would have to check every old version.
ALTER TABLE epoch ADD turn bigint NOT NULL DEFAULT 0,
    DROP CONSTRAINT epoch_pkey, ADD PRIMARY KEY (first_seq, turn);

-- Its plans are made while the tables are tiny, and are kept, so they are told to use the indexes.
CREATE OR REPLACE FUNCTION advance_head(seen text, signed text, next_seq bigint, reader text)
RETURNS void LANGUAGE plpgsql SET enable_seqscan = off SET enable_sort = off AS $$
BEGIN
    PERFORM lock_head();
    UPDATE epoch SET checkpoint = signed, turn = turn + 1
    WHERE ctid = (SELECT ctid FROM epoch ORDER BY first_seq DESC, turn DESC LIMIT 1)
        AND checkpoint = seen;
    IF NOT FOUND THEN
        RAISE serialization_failure USING MESSAGE = 'another node has moved the head';
    END IF;
    IF seen <> signed AND reader IS DISTINCT FROM (
        SELECT version FROM reader_range WHERE first_seq <= next_seq
        ORDER BY first_seq DESC LIMIT 1)
    THEN
        PERFORM lock_exchanges();
        INSERT INTO reader_range VALUES (next_seq, reader)
        ON CONFLICT (first_seq) DO UPDATE SET version = reader;
    END IF;
END
$$;

-- The last row stays, even if it repeats the version before it. Each commit reads that row, and
-- would otherwise pass one deleted row for each page that has been derived again.
CREATE OR REPLACE FUNCTION mark_derived(first bigint, last bigint, present text) RETURNS void
LANGUAGE sql AS $$
    INSERT INTO reader_range SELECT last + 1, reader_of(last + 1)
        WHERE reader_of(last + 1) <> present ON CONFLICT DO NOTHING;
    DELETE FROM reader_range
        WHERE (first_seq BETWEEN first AND last OR first_seq = last + 1 AND version = present)
        AND first_seq < (SELECT max(first_seq) FROM reader_range);
    INSERT INTO reader_range SELECT first, present
        WHERE reader_of(first - 1) IS DISTINCT FROM present ON CONFLICT DO NOTHING;
$$;
