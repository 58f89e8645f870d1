-- Which version of the reader derived the rows of which records. A row holds from `first_seq` up to
-- the next row. Records that no row covers count as current, so `verify` compares them.
CREATE TABLE reader_range (
    first_seq bigint PRIMARY KEY,
    version   text NOT NULL
);
INSERT INTO reader_range SELECT 1, '1' WHERE EXISTS (SELECT FROM leaf);

CREATE FUNCTION reader_of(number bigint) RETURNS text LANGUAGE sql STABLE
    RETURN (SELECT version FROM reader_range WHERE first_seq <= number
            ORDER BY first_seq DESC LIMIT 1);

-- The records that another version than `present` derived. Both ends are included.
CREATE FUNCTION stale_ranges(present text) RETURNS TABLE (first bigint, last bigint)
LANGUAGE sql STABLE AS $$
    SELECT first, last FROM (
        SELECT version, greatest(first_seq, 1) AS first,
            least(lead(first_seq) OVER (ORDER BY first_seq) - 1,
                  (SELECT coalesce(max(seq), 0) FROM leaf)) AS last
        FROM reader_range) AS every
    WHERE version <> present AND first <= last
$$;

-- Notes that `present` has derived these stored records again. The caller holds lock_old_rows().
CREATE FUNCTION mark_derived(first bigint, last bigint, present text) RETURNS void
LANGUAGE sql AS $$
    INSERT INTO reader_range SELECT last + 1, reader_of(last + 1)
        WHERE reader_of(last + 1) <> present ON CONFLICT DO NOTHING;
    DELETE FROM reader_range
        WHERE first_seq BETWEEN first AND last OR first_seq = last + 1 AND version = present;
    INSERT INTO reader_range SELECT first, present
        WHERE reader_of(first - 1) IS DISTINCT FROM present;
$$;

-- Intake and reindexing take turns at queries and responses, or each could miss the other's half of
-- a pair. To avoid a deadlock, neither waits for this lock while it has a row that the other needs.
CREATE FUNCTION lock_exchanges() RETURNS void LANGUAGE sql
    RETURN pg_advisory_xact_lock(1765960807, 4);

-- The commit that adds records from `next_seq` on also says which reader derived them.
DROP FUNCTION advance_head;
CREATE FUNCTION advance_head(seen text, signed text, next_seq bigint, reader text) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    PERFORM lock_head();
    UPDATE epoch SET checkpoint = signed
    WHERE first_seq = (SELECT max(first_seq) FROM epoch) AND checkpoint = seen;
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
