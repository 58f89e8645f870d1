-- What one of the logger's own records leaves under a key for later ones, such as the open call of
-- a TETRA call id. The row with the highest `seq` holds.
CREATE TABLE state (
    seq   bigint NOT NULL,
    key   uuid NOT NULL,
    value text NOT NULL
);
CREATE INDEX state_seq ON state (seq);
CREATE INDEX state_key ON state (key, seq);
