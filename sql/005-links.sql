-- Derived: a row for each record of the CFATS link, to find an operator's trail and state by.
CREATE TABLE link (
    seq          bigint PRIMARY KEY,
    time         timestamptz NOT NULL,
    connection   uuid, -- the key of the connection's call
    operator_key uuid, -- once the operator's Open is accepted
    fact         text, -- our 'open'; their 'alive', or 'live' or 'test' alarm; the 'end'; or NULL
    operator     text, -- these two only for an 'open'
    listener     text
);
CREATE INDEX link_time ON link (time);
CREATE INDEX link_connection ON link (connection, fact, seq) WHERE fact IS NOT NULL;
CREATE INDEX link_operator ON link (fact, operator_key, seq) WHERE fact IS NOT NULL;
