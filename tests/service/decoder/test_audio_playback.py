"""Kept packets become one WAV, in the API and in bundles, whatever the network did to them."""
import audioop
import json
import random
import time
import zipfile

import pytest

from helpers.audio_signals import Playback, Sound, by_gstreamer, key_press, paced, pieces, sine
from helpers.evidence_bundles import Bundle, signed, verify
from helpers.fake_recordings import PacketRecording
from helpers.released_log import FORMAT_1, nena, restore
from helpers.siprec_client import AUDIO, Recorder, Session, finish, linear, noise, rtp, sdp
from helpers.tampering import stolen_key


def by_arrival(packets):
    return sorted(packets, key=lambda pair: pair[0])


@pytest.fixture(scope="module")
def opus():
    return by_gstreamer(sine(440, 0.5, 48000) * 24, 48000, "opusenc ! rtpopuspay pt=96")


def test_hold_loss_and_a_new_source_through_the_recorder(logger):
    sound = noise(3, 1280)
    with Recorder(logger) as recorder, Session(recorder.ports["SIP"]) as session:
        session.ask("INVITE", sdp(AUDIO))
        answered = time.monotonic()
        for n in 0, 2, 1, 2, 5, 6, 7:
            session.packet(rtp(65533 + n, 2**32 - 320 + 160 * n, sound[160 * n:][:160]))
        session.ask("INVITE", sdp(AUDIO, mode="inactive"))
        time.sleep(0.7)
        session.ask("INVITE", sdp(AUDIO))
        held = time.monotonic() - answered
        session.packet(rtp(5, 960, noise(2, 160)))  # the timestamps stood still
        session.play(noise(4, 320), kind=8, ssrc=8)
        [start] = finish(logger, session)["StartRecMedia"]
    played = Playback(logger, start.log_id).sound().data
    parts = [linear(sound[:480]) + bytes(640) + linear(sound[800:]), linear(noise(2, 160)),
             linear(noise(4, 320), "A")]
    places = [played.index(part) for part in parts]
    assert places == sorted(places) and places[1] / 16000 >= held - 0.3


def test_sources_that_send_at_once_are_added_up(logger):
    voices = [audioop.lin2ulaw(sine(hertz, 6), 2) for hertz in (500, 900)]
    packets = by_arrival(paced(pieces(voices[0], 160), 0, ssrc=1)
                         + paced(pieces(voices[1], 160), 0, start=1000, timestamp=99, ssrc=2))
    sound = Playback(logger, PacketRecording(logger, packets).finish().start).sound()
    late = len(sound.data) - 6 * 16000
    assert 16000 <= late <= 16320
    assert sound.data == audioop.add(linear(voices[0]) + bytes(late),
                                     bytes(late) + linear(voices[1]), 2)


def test_a_sender_that_soon_starts_again_from_the_same_numbers_is_heard(logger):
    first, second = noise(1, 8000), noise(2, 8000)
    packets = paced(pieces(first, 160), 0) + paced(pieces(second, 160), 0, start=1000)
    copies = [(arrival + 70, packet) for arrival, packet in packets[:40] + packets[50:]]
    recording = PacketRecording(logger, by_arrival(packets + copies)).finish()
    assert Playback(logger, recording.start).sound().data == linear(first + second)


@pytest.mark.parametrize("name, law", [("G711U", "U"), ("g711a", "A")])
def test_a_codec_plays_under_a_name_that_is_not_registered(logger, name, law):
    recording = PacketRecording(logger, paced([noise(1, 160)], 96), f"96 {name}/8000\n").finish()
    assert Playback(logger, recording.start).sound().data == linear(noise(1, 160), law)


def test_a_crowd_of_sources_is_reported_and_stays_short(logger):
    packets = [(n // 50, rtp(n // 2000, n // 2000 * 160, b"\x70" * 160, ssrc=n % 2000))
               for n in range(20000)]
    playback = Playback(logger, PacketRecording(logger, packets).finish().start)
    assert playback.offer["unplayed"].endswith("too many sources sent at once")
    assert playback.sound().seconds < 3


@pytest.mark.parametrize("query", ["", "?rate=native"])
def test_every_range_is_part_of_the_whole(logger, opus, query):
    pick = random.Random(1).randrange
    packets = by_arrival([(arrival + pick(150), packet) for arrival, packet in opus
                          for _ in range((pick(10) + 7) // 8)] + key_press(5, 4950, 0, ssrc=3))
    recording = PacketRecording(logger, packets, "96 opus/48000/2\n101 telephone-event/8000\n")
    playback = Playback(logger, recording.finish().start)
    whole = playback.get(query).body
    for first in 0, 43, 45, len(whole) - 1, *(pick(len(whole)) for _ in range(8)):
        last = first + pick(200000)
        part = playback.get(query, {"Range": f"bytes={first}-{last}"})
        assert (part.status, part.body) == (206, whole[first:last + 1])
    assert playback.get("?rate=9000").status == playback.get("?rate=").status == 400


def test_a_growing_file_plays_as_it_will_when_it_is_whole(logger):
    sound, pick = noise(1, 8000) * 50, random.Random(2).randrange
    packets = by_arrival((arrival + bool(arrival) * pick(300), packet)
                         for arrival, packet in paced(pieces(sound, 160), 0))
    recording = PacketRecording(logger)
    playback = Playback(logger, recording.start)
    assert playback.sound().data == b""
    for part in pieces(packets, 450):
        recording.receive(part)
        settled = (part[-1][0] - 400) * 8
        assert playback.sound(f"?samples={settled}").data == linear(sound[:settled])
        assert playback.get(f"/peaks?from={settled // 800}").json()["isGrowing"]
    recording.finish()
    assert playback.sound().data == linear(sound)


def test_the_end_of_a_recording_of_days_is_reached_without_the_rest(logger):
    hours = 60
    packets = [pair for hour in range(hours + 1) for pair in paced(
        pieces(noise(hour, 1600), 160), 0, start=hour * 3600000, first=hour * 10)]
    playback = Playback(logger, PacketRecording(logger, packets).finish().start)
    assert playback.offer["samples"] == hours * 3600 * 8000 + 1600
    assert playback.get("", {"Range": "bytes=-3200"}).body == linear(noise(hours, 1600))


def cautions(verdict):
    return [line for line in verdict.splitlines() if line.startswith("Caution: ")]


def forge(logger, bundle, changes, **listed):
    """As the holder of the signing key could."""
    manifest = {**bundle.manifest, "recordings": [bundle.manifest["recordings"][0] | listed]}
    return signed(bundle.files | changes | {"manifest.json": json.dumps(manifest)},
                  stolen_key(logger))


def altered(wav):
    return wav[:100] + bytes([wav[100] ^ 1]) + wav[101:]


def test_bundle_of_g711_is_derived_again_exactly(logger):
    packets = paced(pieces(noise(1, 1600), 160), 0) + key_press(1, 200, 1600, first=10)
    recording = PacketRecording(logger, packets, "101 telephone-event/8000\n").finish()
    bundle = Bundle(logger, callId=recording.call)
    [listing] = bundle.manifest["recordings"]
    name, wav = listing["wav"], bundle.files[listing["wav"]]
    assert (bundle.manifest["version"], listing["derived"], listing["note"]) == (2, [name], None)
    assert wav == Playback(logger, recording.start).get().body and not cautions(bundle.verdict)
    assert "is not the sound of the stored file" in verify(
        forge(logger, bundle, {name: altered(wav)}), bundle.pem, status=1)
    assert f"it lacks {name}" in verify(
        forge(logger, bundle, {}, wav=None, derived=[]), bundle.pem, status=1)

    assert not cautions(verify(forge(logger, bundle, {}, decoder=99), bundle.pem))
    forged = forge(logger, bundle, {name: altered(wav)}, decoder=99)
    [caution] = cautions(verify(forged, bundle.pem))
    assert "could not be confirmed" in caution and "another version of the decoder" in caution


def test_bundle_keeps_wideband_and_says_if_it_cannot_confirm_it(logger, opus):
    recording = PacketRecording(logger, opus[:50], "96 opus/48000/2\n").finish()
    bundle = Bundle(logger, callId=recording.call)
    name = bundle.manifest["recordings"][0]["wav"]
    assert Sound(bundle.files[name]).rate == 48000 and not cautions(bundle.verdict)
    forged = forge(logger, bundle, {name: altered(bundle.files[name])})
    [caution] = cautions(verify(forged, bundle.pem))
    assert f"{name} is as it was signed, but could not be confirmed" in caution


@pytest.mark.parametrize("kind", ["audio", "data"])
def test_bundle_has_the_sealed_file_of_what_cannot_be_played(logger, kind):
    recording = PacketRecording(logger, paced([b"x"] * 5, 96), "96 <EVS>/16000\n", kind=kind)
    recording.finish()
    bundle = Bundle(logger, callId=recording.call)
    [listing] = bundle.manifest["recordings"]
    assert (bundle.files[listing["file"]], listing["derived"]) == (recording.content, [])
    assert "Verified 1 recording" in bundle.verdict
    if kind == "audio":
        assert "5 packets of &lt;EVS&gt;" in bundle.report
        assert "<EVS>" in cautions(bundle.verdict)[0]
    assert "is not what was sealed" in verify(
        forge(logger, bundle, {listing["file"]: altered(recording.content)}), bundle.pem, status=1)


def test_a_recording_of_the_release_plays_and_exports_as_it_did(new_logger):
    old = restore(new_logger(start=False))
    old.start()
    bundle = Bundle(old, incidentId=nena("incident", "sample0001"))
    [listing] = bundle.manifest["recordings"]
    with zipfile.ZipFile(FORMAT_1 / "bundle.zip") as released:
        wav = released.read(listing["wav"])
    [start] = (each["logId"] for each in bundle.records if each["number"] == listing["number"])
    assert bundle.files[listing["wav"]] == Playback(old, start).get("?rate=native").body == wav
    assert bundle.manifest["version"] == 1
    assert "is not the sound of the stored file" in verify(
        forge(old, bundle, {listing["wav"]: altered(wav)}, decoder=99), bundle.pem, status=1)
