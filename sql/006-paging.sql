-- A page of a list goes on from an event, in the order of every list.
DROP INDEX event_time;
CREATE INDEX event_time ON event (time, seq);

-- The read of a page names many calls and incidents.
ALTER TABLE reading DROP CONSTRAINT reading_pkey;
CREATE INDEX reading_seq ON reading (seq);
