-- ANALYZE keeps samples of each column, where a caller's words and place would outlive their expiry.
-- No plan depends on these, and sorting them is most of its work.
ALTER TABLE content ALTER bytes SET STATISTICS 0;
ALTER TABLE leaf ALTER context SET STATISTICS 0, ALTER content_hash SET STATISTICS 0,
    ALTER hashes SET STATISTICS 0;
ALTER TABLE event ALTER call_id SET STATISTICS 0, ALTER incident_id SET STATISTICS 0;
ALTER TABLE location ALTER core SET STATISTICS 0;
ALTER TABLE search ALTER keywords SET STATISTICS 0;
ALTER TABLE sieve ALTER bits SET STATISTICS 0;
ALTER TABLE state ALTER value SET STATISTICS 0;
