-- Marks the Alives and Acknowledges that the alarm-link report and the folded trail need not read.
-- It is NULL until an old record is derived again, and that record is read meanwhile.
ALTER TABLE link ADD COLUMN is_routine boolean;
