"""Recorded files under verify, in bundles and for a browser, whatever a client's events say."""
import json
import random

import pytest

from helpers import independent_verifier as verifier
from helpers.evidence_bundles import Bundle, signed, verify
from helpers.fake_recordings import EVERY_CODE, Recording
from helpers.processes import run_program
from helpers.soap_client import new_call, new_incident
from helpers.tampering import stolen_key
from helpers.users import add_users

OTHER = b"other bytes"


@pytest.fixture(scope="module")
def log(logger):
    """One call, with a recording in each state."""
    logger.chief, logger.fire, logger.recorder, logger.forger = add_users(
        logger, ("chief", "admin"), ("fire", "read", "--agency", "fire.example"),
        ("recorder", "log"), ("forger", "log"))
    logger.call = new_call()

    def record(*arguments, **options):
        return Recording(logger.recorder, *arguments, call=logger.call, **options)

    logger.sound = record(EVERY_CODE * 100 + b"U torn", speaker="<b>Ann</b>")
    logger.sound.post("EndRecMedia", OTHER, logger.forger)
    logger.sound.post("StartRecMedia", None, logger.forger, time="2001-01-01T00:00:00Z")
    logger.sound.finish().post("EndRecMedia", logger.sound.content)
    logger.typed = record(b"10 text help\n", "text").finish()
    logger.disputed = record().finish()
    logger.disputed.post("EndRecMedia", OTHER)
    logger.growing, logger.crashed = record(), record(b"")
    logger.crashed.file.close()
    yield logger
    logger.growing.file.close()


@pytest.fixture
def damaged(log):
    """One file is replaced by the content that the forged events describe, and one is gone."""
    log.sound.path.write_bytes(OTHER)
    log.typed.path.unlink()
    yield
    for recording in log.sound, log.typed:
        recording.path.write_bytes(recording.content)


def lines(output, label):
    return [line for line in output.splitlines() if line.startswith(f"{label}: ")]


def listings(bundle):
    return {listing["name"]: listing for listing in bundle.manifest["recordings"]}


def test_verify_says_what_it_checked(log, tmp_path):
    said = log.run("verify").stdout
    assert "Verified 3 recordings." in said
    assert [log.disputed.end in line for line in lines(said, "Disputed")] == [True]
    crashed, growing = lines(said, "Not checked")
    assert f"({log.crashed.start}): its recording has no EndRecMedia" in crashed
    assert "1 recording still under way" in growing

    def elsewhere():
        result = run_program("verify", "--database", log.database, "--data-dir", tmp_path,
                             "--key", log.data_dir / "signing-key.pem")
        assert result.returncode == 0, result.stderr
        return lines(result.stdout, "Not checked")[-1]

    assert "3 recordings for want of a node's data folder" in elsewhere()
    (tmp_path / "element-id").write_text("west.psap.example\n")
    assert "3 recordings on other nodes; run verify on each, such as logger.psap" in elsewhere()


def test_changed_and_missing_files_are_named(log, damaged):
    changed, missing = lines(log.run("verify", status=1).stdout, "Fault")
    assert f"({log.sound.end}): its recording {log.sound.path} is not what was sealed" in changed
    assert log.typed.end in missing and missing.endswith("sender recorder logged, is missing")
    assert lines(log.run("verify", "--recorder", "else", status=1).stdout, "Fault") == [changed]
    assert log.chief.get(f"/api/events/{log.sound.start}/recording").json()["state"] == "changed"

    bundle = Bundle(log.chief, callId=log.call)
    for recording, status in (log.sound, "changed"), (log.typed, "missing"):
        listing = listings(bundle)[recording.name]
        assert (listing["status"], listing["file"], listing["wav"]) == (status, None, None)
        assert f"is {status}: {listing['cause']}" in "".join(lines(bundle.verdict, "Missing"))
        assert f"Missing:</strong> <bdi>{listing['cause']}" in bundle.report

    incident = new_incident()
    log.sound.post("StartRecMedia", None, log.forger, incident=incident)
    log.sound.post("EndRecMedia", OTHER, log.forger, incident=incident)
    assert listings(Bundle(log.chief, incidentId=incident))[log.sound.name]["file"] is None


def test_bundle_ties_the_wav_to_the_sealed_hash(log):
    bundle = Bundle(log.chief, callId=log.call)
    listed = listings(bundle)
    assert [listed[one.name]["status"] for one in (log.sound, log.typed, log.growing, log.crashed)
            ] == ["sealed", "sealed", "unsealed", "unsealed"]
    assert "Verified 3 recordings." in bundle.verdict and len(lines(bundle.verdict, "Caution")) == 3
    file, wav = listed[log.sound.name]["file"], listed[log.sound.name]["wav"]
    assert bundle.files[file] == log.sound.content
    assert f"&lt;b&gt;Ann&lt;/b&gt;</bdi>, 0 min 12 s: <strong>{wav}" in bundle.report
    assert "it was still being recorded" in bundle.report

    # Not even the holder of the key can put other sound beside the sealed record.
    other = log.sound.content[:100] + b"!" + log.sound.content[101:]
    silent = {**bundle.manifest, "recordings": bundle.manifest["recordings"][1:]}
    for changes, cause in [({wav: verifier.wav_of(other)}, "is not the sound of the stored file"),
                           ({wav: verifier.wav_of(other), file: other}, "is not what was sealed"),
                           ({"manifest.json": json.dumps(silent)}, "does not say what became")]:
        forged = signed(bundle.files | changes, stolen_key(log))
        assert cause in verify(forged, bundle.pem, status=1)
        with pytest.raises(AssertionError):
            verifier.check_bundle(forged, verifier.load_key(bundle.pem))


def test_every_range_is_part_of_one_wav_and_one_read(log):
    def reads():
        return len(log.chief.get(f"/api/reads?callId={log.call}").json()["logIds"])

    before = reads()
    offer = log.chief.get(f"/api/events/{log.sound.start}/recording").json()
    assert (offer["state"], offer["samples"]) == ("sealed", 96000)
    path, wav = f"/api/audio/{offer['ticket']}", verifier.wav_of(log.sound.content)
    size, pick = len(wav), random.Random(1).randrange
    spans = [(first, first + pick(70000)) for first in (0, 43, 44, 45, *map(pick, [size] * 20))]
    for wanted, first, last in [*((f"{a}-{b}", a, min(b, size - 1)) for a, b in spans),
                                ("0-0", 0, 0), ("7-", 7, size - 1), ("-3", size - 3, size - 1),
                                ("-" + "9" * 30, 0, size - 1)]:
        part = log.chief.get(path, {"Range": f"bytes={wanted}"})
        assert (part.status, part.headers["Content-Range"]) == (206, f"bytes {first}-{last}/{size}")
        assert part.body == wav[first:last + 1]
    for ignored in "", "bytes=", "bytes=-", "bytes=5-2", "bytes=0-1,5-6", "lines=1-2", "bytes=x-":
        whole = log.chief.get(path, {"Range": ignored})
        assert (whole.status, whole.headers["Content-Type"], whole.body) == (200, "audio/wav", wav)
    for past in f"{size}-", "-0":
        assert log.chief.get(path, {"Range": f"bytes={past}"}).status == 416
    assert log.chief.get(f"{path}?samples=80").body == verifier.wav_of(log.sound.content[:162])
    assert reads() == before + 1


def test_only_the_reader_of_the_start_may_listen(log):
    ticket = log.chief.get(f"/api/events/{log.sound.start}/recording").json()["ticket"]
    address = log.chief.list("RetrieveLogEvent", log_id=log.sound.start)[1].split("/")[-1]
    repeat = log.sound.post("StartRecMedia", None, log.forger)
    for caller, path, status in [
            (log.fire, f"events/{log.sound.start}/recording", 404),
            (log.forger, f"events/{log.sound.start}/recording", 403),
            *((log.chief, f"events/{log_id}/recording", 404)
              for log_id in (log.sound.end, log.typed.start, repeat)),
            (log, f"audio/{ticket}", 401), (log.fire, f"audio/{ticket}", 403),
            (log.fire, f"audio/{ticket}/peaks", 403), (log.chief, f"audio/{address}", 403),
            (log.chief, f"audio/{ticket.replace(log.sound.name, log.disputed.name)}", 403),
            (log.chief, f"audio/{ticket}?samples=-1", 400),
            (log.chief, f"audio/{ticket}/peaks?from=x", 400)]:
        assert caller.get(f"/api/{path}").status == status, path


def test_waveform_follows_a_recording_as_it_grows(log):
    recording = Recording(log.recorder, (b"U" + b"\x80" * 80) * 10 + bytes(81 * 15))
    offer = log.chief.get(f"/api/events/{recording.start}/recording").json()
    path = f"/api/audio/{offer['ticket']}/peaks"
    assert offer["state"] == "growing"
    assert log.chief.get(path).json() == {"samples": 2000, "isGrowing": True, "peaks": [251, 0, 0]}
    recording.add(b"U" + b"\x00" * 80)
    recording.finish()
    assert log.chief.get(f"{path}?from=2").json() == {"samples": 2080, "isGrowing": False,
                                                      "peaks": [251]}
