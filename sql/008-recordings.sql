-- Derived: a row for each StartRecMedia or EndRecMedia that names a file, whoever sent it.
CREATE TABLE recording (
    seq    bigint PRIMARY KEY,
    name   uuid NOT NULL,
    is_end boolean NOT NULL,
    kind   text NOT NULL,
    sender text NOT NULL,
    sha256 text
);
CREATE INDEX recording_name ON recording (name, seq);

-- The files that expiry `seq` lets go.
CREATE TABLE expired_recording (
    seq  bigint NOT NULL,
    name uuid NOT NULL
);
CREATE INDEX expired_recording_seq ON expired_recording (seq);
CREATE INDEX expired_recording_name ON expired_recording (name);

-- Each file that has not expired, with the records that count for it. docs/recorder.md has the rule.
CREATE VIEW counted_recording AS
    SELECT opening.name, opening.kind, opening.sender, opening.seq AS start_seq,
        ending.seq AS end_seq, ending.sha256,
        (SELECT min(seq + 0) FROM recording WHERE name = opening.name AND seq > ending.seq
            AND sender = opening.sender AND sha256 <> ending.sha256) AS rival_seq
    FROM recording AS opening LEFT JOIN LATERAL (
        SELECT seq, sha256 FROM recording
        WHERE name = opening.name AND seq > opening.seq AND is_end AND sender = opening.sender
        ORDER BY sha256 IS NULL, seq LIMIT 1) AS ending ON true
    WHERE NOT opening.is_end
    AND NOT EXISTS (SELECT FROM recording
        WHERE name = opening.name AND seq < opening.seq AND NOT is_end OFFSET 0)
    AND NOT EXISTS (SELECT FROM expired_recording WHERE name = opening.name OFFSET 0);
