-- Large content is inserted before its transaction takes the head's lock, under a number below
-- -2^32, and gets its record's number under the lock. No other update is allowed.
CREATE OR REPLACE TRIGGER guard BEFORE TRUNCATE ON content EXECUTE FUNCTION refuse_change();
CREATE TRIGGER guard_update BEFORE UPDATE ON content
    FOR EACH ROW WHEN (OLD.seq >= -4294967296) EXECUTE FUNCTION refuse_change();
