"""Evidence bundles, their verification with only a public key, and the CSV of a timeline."""
import csv
import io
import subprocess
import zipfile
from concurrent.futures import ThreadPoolExecutor

import lxml.html
import pytest

from helpers import independent_verifier as verifier
from helpers.cfats_operator import Operator, alarm, alive
from helpers.evidence_bundles import Bundle, signed, verify, zipped
from helpers.processes import run_program
from helpers.sample_log import Sample, raise_alarm
from helpers.soap_client import new_call
from helpers.tampering import erase, replace_text, stolen_key, tamper
from helpers.users import add_users

ALWAYS = {"start": "2000-01-01T00:00:00Z", "end": "2100-01-01T00:00:00Z"}
HOSTILE = ["<script>alert(1)</script><img src=//x.example>", "=HYPERLINK(\"x\",\"y\")",
           "開源道有濃煙\n九樓, \"三個人\"", "00012345678901234567890", "long " * 100 + "end"]
RECORD = "records/00000002.xml"


@pytest.fixture(scope="module")
def sample(logger):
    sample = Sample().log(logger)
    for text in HOSTILE:
        logger.log("SIPMessage", text=text, call=sample.call, agency="<b>\u202e=x")
    return sample


@pytest.fixture(scope="module")
def bundle(logger, sample):
    return Bundle(logger, incidentId=sample.other.upper())


def test_bundle_has_the_originals_and_leaves_an_access_record(logger, sample, bundle):
    [read] = map(logger.facts, logger.get(f"/api/reads?incidentId={sample.incident}")
                 .json()["logIds"])
    assert read["details"]["Read"] == "/api/bundle"
    assert int(bundle.files["checkpoints/1.txt"].split(b"\n")[1]) >= read["number"]
    assert bundle.log_ids == logger.list("ListLogEventsByIncidentId", incident=sample.incident)
    assert [bundle.files[one["file"]] for one in bundle.records] == [
        logger.original(log_id) for log_id in bundle.log_ids]
    assert "proofs of 13 records" in bundle.verdict
    assert bundle.response.headers["Content-Type"] == "application/zip"
    assert bundle.response.headers["Content-Disposition"].startswith('attachment; filename="inc')


def test_report_shows_each_text_whole_and_only_as_text(bundle):
    page = lxml.html.fromstring(bundle.report)
    assert page.xpath("//script | //img | //b | //link | //*[@src or @href]") == []
    assert all(text in page.text_content() for text in HOSTILE + bundle.log_ids)
    assert "\u202e" not in bundle.report


def test_csv_is_safe_and_whole(logger, sample, bundle):
    response = logger.get(f"/api/timeline.csv?incidentId={sample.incident}")
    assert response.body == bundle.files["timeline.csv"] and response.body[:3] == b"\xef\xbb\xbf"
    rows = list(csv.DictReader(io.StringIO(response.body.decode("utf-8-sig"), newline="")))
    assert [row["Log id"] for row in rows] == bundle.log_ids
    assert [row["Words"] for row in rows[-5:]] == [
        mark + text for mark, text in zip(["'", "'", "", "'", ""], HOSTILE)]
    assert (rows[3]["Latitude"], rows[3]["Longitude"]) == ("40.500000", "-74.250000")
    last_read = logger.get(f"/api/reads?incidentId={sample.incident}").json()["logIds"][-1]
    assert logger.facts(last_read)["details"]["Read"] == "/api/timeline.csv"


def test_any_file_that_is_changed_or_removed_is_named(bundle):
    for name, content in bundle.files.items():
        if name.startswith("records/") and name != RECORD:
            continue
        others = [entry for entry in bundle.files.items() if entry[0] != name]
        for change in ([], [(name, content + b"\n")], [(name, content[:-1] + b"\xff")],
                       [(name, content), (name, content)]):
            if change != [(name, content)]:
                assert name in verify(zipped(others + change), bundle.pem, 1)


@pytest.mark.parametrize("name", ["note.txt", "../report.html", "/report.html", "./report.html",
                                  "Report.html", "records//x", "empty/", "a/manifest.json"])
def test_added_file_is_named(bundle, name):
    assert f"Fault: {name}: it has been added\n" == verify(
        zipped([(name, b""), *bundle.files.items()]), bundle.pem, 1)


def test_hostile_zips(bundle):
    def complaint(entries):
        return verify(zipped(entries), bundle.pem, 1)
    entries = list(bundle.files.items())
    link = zipfile.ZipInfo(RECORD)
    link.external_attr = 0o120777 << 16
    assert "not a plain file" in complaint((link if name == RECORD else name, content)
                                           for name, content in entries)
    assert "leads out" in complaint(("../" + name, content) for name, content in entries)
    assert "more than once" in complaint([*entries, (RECORD.replace("/", "\\"), b"")])
    assert "records/: it has been added" in complaint([*entries, ("records/", b"hidden")])
    assert "\x1b" not in complaint([*entries, ("\x1b[2J", b"")])
    assert "bytes" in complaint({**bundle.files, "manifest.json": bytes(17 << 20)}.items())
    assert "longer list" in complaint((f"{number:60000}", b"") for number in range(150))
    assert "headers differ" in verify(
        bundle.data.replace(RECORD.encode(), b"records/00000099.xml", 1), bundle.pem)
    assert "headers differ" not in bundle.verdict
    for data in (b"", bundle.data[:-30]):
        assert "Fault" in verify(data, bundle.pem, 1)


@pytest.mark.parametrize("command", ["cd out && zip -qr ../again.zip .", "zip -qr0 again.zip out",
                                     "zip -qr - out | cat >again.zip", "zip -qr -fz again.zip out",
                                     "/usr/bin/python3 -m zipfile -c again.zip out"])
def test_bundle_that_is_zipped_again_passes(bundle, tmp_path, command):
    (tmp_path / "bundle.zip").write_bytes(bundle.data)
    subprocess.run(f"unzip -q bundle.zip -d out && {command}", shell=True,
                   cwd=tmp_path, check=True)
    verify((tmp_path / "again.zip").read_bytes(), bundle.pem)


def test_even_the_key_cannot_pass_off_a_record_that_the_tree_lacks(logger, bundle):
    key, forged = stolen_key(logger), bundle.files[RECORD].replace(b"true", b"fake")
    files = {**bundle.files, RECORD: forged}
    assert f"{RECORD} is not what was sealed" in verify(signed(files, key), bundle.pem, 1)
    files["records.jsonl"] = files["records.jsonl"].replace(
        bundle.records[1]["sha256"].encode(), verifier.sha256(forged).hex().encode())
    assert "line 2: its proof does not lead" in verify(signed(files, key), bundle.pem, 1)

    verify(signed({**bundle.files, "audio/1.wav": b"RIFF"}, key), bundle.pem)
    newer = bundle.files["manifest.json"].replace(b'"version": 1', b'"version": 3')
    assert "newer i3logger" in verify(signed({**bundle.files, "manifest.json": newer}, key),
                                      bundle.pem, 1)


def test_damaged_records_are_listed_and_left_out(logger, sample):
    call = new_call()
    log_ids = [logger.log("SIPMessage", text="smoke", call=call) for _ in range(4)]
    numbers = [logger.facts(log_id)["number"] for log_id in log_ids]
    replace_text(logger, numbers[0], "smoke", "steam")
    replace_text(logger, numbers[1], "smoke", "steam")
    tamper(logger, "UPDATE leaf SET content_hash = sha256(bytes) FROM content"
                   " WHERE content.seq = leaf.seq AND leaf.seq = %s", [numbers[1]])
    erase(logger, f"seq = {numbers[2]}", ["content"])
    bundle = Bundle(logger, callId=call)
    assert bundle.log_ids == log_ids
    assert [one["status"] for one in bundle.records] == ["damaged"] * 3 + ["proved"]
    assert not any(b"steam" in content for content in bundle.files.values())
    assert bundle.verdict.count("is damaged") == bundle.report.count("Missing:") == 3
    assert {len(row) for row in csv.reader(io.StringIO(bundle.files["timeline.csv"].decode()))
            } == {17}


def test_export_of_a_trail_is_an_access_to_the_operator_and_its_alarms(logger, sample):
    raise_alarm(logger)
    bundle = Bundle(logger, operator="ses", **ALWAYS)
    assert bundle.manifest["subject"] == {"operator": "ses", **ALWAYS}
    assert "CFATS audit trail" in bundle.report and "彌敦道" in bundle.report
    [read] = logger.get("/api/reads?operator=SES").json()["logIds"]
    [incident] = {row["Incident"] for row in csv.DictReader(
        io.StringIO(bundle.files["timeline.csv"].decode()))} - {""}
    assert Bundle(logger, operator="ABC", **ALWAYS).records == []
    assert logger.get(f"/api/reads?incidentId={incident}").json()["logIds"] == [read]
    assert logger.get("/api/reads?operator=XYZ").json()["logIds"] == []


def test_rotated_keys_epochs_and_limited_readers(new_logger):
    logger, call = new_logger(), new_call()
    logger.log(call=call)
    before, retired = Bundle(logger, callId=call), stolen_key(logger)
    note = logger.get("/api/checkpoint").body.decode()
    logger.log()
    logger.stop()
    erase(logger, "seq > 2")
    tamper(logger, "UPDATE epoch SET checkpoint = %s", [note])
    logger.start().run("key", "rotate")
    logger.log(call=call)
    after = Bundle(logger, callId=call)
    assert [one["checkpoint"] for one in after.records] == [
        "checkpoints/1.txt", "checkpoints/4.txt"]

    verify(after.data, before.pem)
    verifier.check_bundle(after.data, retired.public_key())
    assert "/api/keys" in verify(before.data, after.pem, 1)
    assert "not the newest" in verify(before.data, logger.get("/api/keys").body)
    assert "no trusted key" in verify(signed(after.files, retired), after.pem, 1)
    broken = after.files["keys/rotation-1.xml"].replace(b"Actor>", b"Actress>")
    assert "Fault: keys/rotation-1.xml" in verify(
        zipped({**after.files, "keys/rotation-1.xml": broken}.items()), before.pem, 1)

    writer, fire, psap = add_users(logger, ("chfe", "log"),
                                   ("fire", "read", "--agency", "fire.example"),
                                   ("psap", "read", "--agency", "psap.example"))
    for route in ("bundle", "timeline.csv"):
        assert [one.get(f"/api/{route}?callId={call}").status
                for one in (logger, writer, fire, psap)] == [401, 403, 404, 200]
        assert psap.get(f"/api/{route}?operator=SES").status == 400

    # An empty trail must not look like the logger's confirmation that no alarm came.
    trail = Bundle(psap, operator="SES", start="2026-01-01T00:00Z", end="2027-01-01T00:00Z")
    assert (trail.manifest["limitedTo"], after.manifest["limitedTo"]) == (["psap.example"], [])
    assert "may be incomplete" in trail.report and "may be incomplete" not in after.report
    for text in (trail.verdict, trail.files["timeline.csv"].decode()):
        assert "Missing: any records of agencies" in text


def test_records_past_ten_thousand_share_a_file(new_logger):
    logger = new_logger()
    with Operator(logger) as operator, ThreadPoolExecutor(1) as sender:
        operator.open()
        sender.submit(operator.send, "".join(map(alive, range(2, 5012))) + alarm(5012))
        for number in range(2, 5013):
            operator.expect_ok(number)
    bundle = Bundle(logger, operator="SES", **ALWAYS)
    assert len(bundle.records) > 10020
    assert sum(name.startswith("records/") for name in bundle.files) == 10001
    assert {one["file"] for one in bundle.records[10000:]} == {"records/rest.txt"}


def test_usage_errors():
    result = run_program("verify", "--bundle", "bundle.zip")
    assert result.returncode == 2 and "needs --key" in result.stderr
