"""What the reader derives from a fixed corpus may change only together with its version.

The corpus is the log of format 1 and the events in data/reader-corpus. After raising
READER_VERSION, or adding an event, run this test with RECORD_READER_OUTPUT=1.
"""
import json
import os

from helpers.paths import TEST_DATA
from helpers.released_log import await_reindexed, restore
from helpers.rest_client import Rest
from helpers.tampering import DERIVED

RECORDED = TEST_DATA / "reader-output.json"

# Without what depends on a record's number, or on the last digits of a library's arithmetic.
ROW = "to_jsonb(each) - 'seq' - 'query_seq'"
PLACE = ("jsonb_build_array(round(reach::numeric, 2), ST_NPoints(core::geometry),"
         " ST_AsText(ST_Envelope(core::geometry), 5))")


def log_corpus(logger):
    """Returns the name of each record, by its number."""
    names = {seq: f"format-1/{seq}" for [seq] in logger.sql("SELECT seq FROM leaf")}
    for path in sorted((TEST_DATA / "reader-corpus").iterdir()):
        if path.suffix == ".json":
            Rest(logger).store(path.read_bytes())
        else:
            logger.post(path.read_bytes()).okay()
        names[len(names) + 1] = path.name
    return names


def derived_rows(logger, names):
    rows = {name: [] for name in names.values()}
    for table in DERIVED:
        row = PLACE if table == "location" else ROW
        for seq, text in logger.sql(f"SET timezone = 'UTC'; SELECT seq, jsonb_strip_nulls({row})"
                                    f"::text FROM {table} AS each ORDER BY 2"):
            rows[names[seq]].append(table + " " + text.replace('"', ""))
    return rows


def test_the_output_changes_only_with_the_version(new_logger):
    logger = restore(new_logger(start=False)).start()
    await_reindexed(logger)
    rows = derived_rows(logger, log_corpus(logger))
    [(version,)] = logger.sql("SELECT split_part(reader_of(1), ' ', 1)::int")
    recorded = json.loads(RECORDED.read_text())
    if version == recorded["version"]:
        assert {name: rows.get(name) for name in recorded["rows"]} == recorded["rows"], \
            "the reader's output has changed, so raise READER_VERSION"
    if os.environ.get("RECORD_READER_OUTPUT"):
        recorded = {"version": version, "rows": rows}
        RECORDED.write_text(json.dumps(recorded, indent=1, ensure_ascii=False) + "\n")
    assert (version, rows.keys()) == (recorded["version"], recorded["rows"].keys()), \
        "run this test with RECORD_READER_OUTPUT=1"
