-- For a search by time of arrival. Records arrive nearly in order, so inserts stay at its end.
CREATE INDEX leaf_arrived ON leaf (arrived, seq);
