"""Each codec plays what another program's encoder made of a known sound."""
import audioop
import math
import random

import pytest

from helpers.audio_signals import (Playback, amr_aligned, amr_frames, amr_packed, by_ffmpeg,
                                   by_gstreamer, g729_frames, key_press, paced, pieces, sine)
from helpers.fake_recordings import PacketRecording
from helpers.siprec_client import linear, noise, rtp

AMR_BITS = {0: 95, 7: 244, 8: 39, 15: 0}
AMR_WB_BITS = {2: 253, 8: 477}


def play(logger, packets, payload_map=""):
    return Playback(logger, PacketRecording(logger, packets, payload_map).finish().start)


def speech(seconds, rate=8000):
    """A buzz whose pitch and loudness move, which a voice codec takes for speech."""
    samples = b"".join(
        audioop.mul(audioop.add(sine(pitch, 0.1, rate), sine(3 * pitch, 0.1, rate), 2), 2, gain)
        for pitch, gain in [(150, 1), (200, 0.4), (120, 0.8), (260, 0.2), (180, 1)])
    return (samples * math.ceil(2 * seconds))[:round(2 * seconds * rate)]


def error_of(played, wanted):
    """The size of the difference, as a fraction of the size of the signal."""
    size = min(len(played), len(wanted))
    difference = audioop.add(played[:size], audioop.mul(wanted[:size], 2, -1), 2)
    return audioop.rms(difference, 2) / audioop.rms(wanted, 2)


@pytest.mark.parametrize("name, rate, clock, elements", [
    ("opus/48000/2", 48000, 48000, "opusenc ! rtpopuspay pt=96"),
    ("opus/48000/2", 48000, 48000,
     "audio/x-raw,channels=2 ! opusenc frame-size=60 audio-type=voice ! rtpopuspay pt=96"),
    ("AMR-WB/16000 octet-align=1", 16000, 16000, "voamrwbenc band-mode=8 ! rtpamrpay pt=96"),
    ("L16/16000", 16000, 16000, "rtpL16pay pt=96"),
    ("L16/44100/2", 44100, 44100, "audio/x-raw,channels=2 ! rtpL16pay pt=96")])
def test_wideband_from_gstreamer(logger, name, rate, clock, elements):
    both = audioop.add(sine(700, 1, rate), sine(5000, 1, rate), 2)
    playback = play(logger, by_gstreamer(both, rate, elements, clock), f"96 {name}\n")
    native, narrow = playback.sound("?rate=native"), playback.sound()
    assert (playback.offer["rate"], native.rate, narrow.rate) == (rate, rate, 8000)
    assert playback.offer["samples"] == len(narrow.samples) and 1 <= native.seconds < 1.1
    assert playback.sound("?rate=16000").rate == 16000
    assert native.level(700, 0.5, 0.6) > 0.15 and native.level(5000, 0.5, 0.6) > 0.1
    assert narrow.level(700, 0.5, 0.6) > 0.15 and narrow.level(3000, 0.5, 0.6) < 0.01


@pytest.mark.parametrize("gain", [1, 4])  # a shout is clipped, and must not wrap around
def test_g722_is_what_ffmpeg_decodes_even_across_blocks(logger, gain):
    coded = by_ffmpeg(audioop.mul(speech(6, 16000), 2, gain), "-f s16le -ar 16000 -i - -f g722 -")
    sound = play(logger, paced(pieces(coded, 160), 9)).sound("?rate=native")
    wanted = by_ffmpeg(coded, "-f g722 -i - -f s16le -")
    assert (sound.rate, sound.data[:160000]) == (16000, wanted[:160000])
    assert len(sound.data) == len(wanted) and error_of(sound.data[160000:], wanted[160000:]) < 0.05


def test_g729_is_what_ffmpeg_decodes(logger):
    coded = b"".join(g729_frames(speech(2)))
    sound = play(logger, paced(pieces(coded, 30), 18, step=240, milliseconds=30)).sound()
    assert sound.seconds == 2
    assert error_of(sound.data, by_ffmpeg(coded, "-f g729 -i - -f s16le -")) < 0.3


def talk_and_pause():
    hiss = audioop.mul(random.Random(1).randbytes(2 * 8000 * 5), 2, 0.002)
    return speech(1) + hiss + speech(0.5)


def check_pause(sound):
    assert sound.seconds == 6.5
    assert sound.peak(0, 1) > 5000 and sound.peak(6.1, 6.5) > 5000
    assert all(0 < sound.peak(at / 50, (at + 1) / 50) < 1000 for at in range(200, 295))


def test_g729_pauses_in_silence(logger):
    frames = g729_frames(talk_and_pause(), has_dtx=True)
    assert {len(frame) for frame in frames} == {0, 2, 10}
    check_pause(play(logger, paced([frame or None for frame in frames], 18, 80, 0, 10)).sound())


@pytest.mark.parametrize("mode", [0, 7])
def test_amr_is_the_same_in_every_payload_format(logger, mode):
    frames = amr_frames(speech(1.2), mode)
    sounds = [play(logger, paced(map(pack, pieces(frames, count)), 96, 160 * count, 0, 20 * count),
                   f"96 AMR/8000 {options}\n").sound().data
              for count in (1, 3) for options, pack in [
                  ("octet-align=1; mode-set=0,7", amr_aligned),
                  ("", lambda some: amr_packed(some, AMR_BITS)),
                  ("octet-align=1", lambda some: amr_packed(some, AMR_BITS))]]
    assert len(set(sounds)) == 1 and len(sounds[0]) == 2 * 9600
    wanted = by_ffmpeg(b"#!AMR\n" + b"".join(frames), "-f amr -i - -f s16le -")
    assert error_of(sounds[0], wanted) < 0.3


def test_amr_pauses_in_silence(logger):
    frames = amr_frames(talk_and_pause(), 7, has_dtx=True)
    assert {frame[0] >> 3 for frame in frames} == {7, 8, 15}
    payloads = [amr_packed([frame], AMR_BITS) if frame[1:] else None for frame in frames]
    check_pause(play(logger, paced(payloads, 96), "96 AMR/8000\n").sound())


@pytest.mark.parametrize("mode", [2, 8])
def test_amr_wb_is_the_same_in_both_payload_formats(logger, mode):
    packets = by_gstreamer(speech(1, 16000), 16000,
                           f"voamrwbenc band-mode={mode} ! rtpamrpay pt=96")
    aligned = play(logger, packets, "96 AMR-WB/16000 octet-align=1\n").sound("?rate=native")
    payloads = [amr_packed(two, AMR_WB_BITS)
                for two in pieces([packet[13:] for _, packet in packets], 2)]
    packed = play(logger, paced(payloads, 96, 640, 0, 40), "96 AMR-WB/16000\n")
    assert packed.sound("?rate=native").data == aligned.data and aligned.peak(0, 1) > 5000


def test_opus_recovers_a_lost_packet_from_the_next(logger):
    packets = by_gstreamer(speech(2, 16000), 16000, "opusenc audio-type=voice bitrate=24000 "
                           "inband-fec=true packet-loss-percentage=20 ! rtpopuspay pt=96", 48000)
    whole, lossy = (play(logger, some, "96 opus/48000/2\n").sound()
                    for some in (packets, packets[:52] + packets[53:]))
    assert whole.seconds == lossy.seconds
    assert error_of(lossy.part(1.04, 1.05).tobytes(), whole.part(1.04, 1.05).tobytes()) < 0.5


def test_redundancy_from_gstreamer_repairs_loss(logger):
    packets = by_gstreamer(speech(1), 8000, "mulawenc ! rtppcmupay min-ptime=20000000 "
                           "max-ptime=20000000 ! rtpredenc pt=99 distance=1 allow-no-red-blocks=1")
    whole, lossy = (play(logger, some, "99 red/8000 0/0\n").sound()
                    for some in (packets, packets[:9] + packets[10:20] + packets[21:]))
    assert lossy.data == whole.data and error_of(whole.data, speech(1)) < 0.05


def test_codec_changes_and_so_does_the_meaning_of_a_type(logger):
    narrow = noise(1, 8000)
    wide = by_ffmpeg(sine(5000, 1, 16000), "-f s16le -ar 16000 -i - -f g722 -")
    recording = PacketRecording(logger, paced(pieces(narrow, 160), 96), "96 PCMA/8000\n")
    before = Playback(logger, recording.start)
    assert (before.offer["rate"], before.sound("?rate=native").data) == (8000, linear(narrow, "A"))
    recording.set_map("96 G722/8000\n")
    recording.receive(paced(pieces(wide, 160), 96, start=1000, first=50, timestamp=8000))
    playback = Playback(logger, recording.finish().start)
    assert [(codec["name"], codec["packets"]) for codec in playback.offer["codecs"]] == [
        ("PCMA", 50), ("G722", 50)]
    sound = playback.sound("?rate=native")
    assert sound.seconds == 2 and sound.level(5000, 1.5, 1.6) > 0.2
    assert playback.sound().data[:15000] == linear(narrow, "A")[:15000]
    assert before.get("/peaks").json()["rate"] == 16000


@pytest.mark.parametrize("clock", [8000, 16000, 48000])
def test_keys_are_tones_at_any_clock_rate(logger, clock):
    packets = [(0, rtp(0, 0, b"\xff" * 160))]
    for code in range(16):
        press = key_press(code, 200 * code + 200, 1600 * code + 1600, clock, first=1 + 7 * code)
        packets += press[2:] if code % 2 else press
    sound = play(logger, packets, f"101 telephone-event/{clock}\n").sound()
    for code, key in enumerate("0123456789*#ABCD"):
        row, column = divmod("123A456B789C*0#D".index(key), 4)
        at = 0.2 * code + 0.2
        assert [hertz for hertz in (697, 770, 852, 941, 1209, 1336, 1477, 1633)
                if sound.level(hertz, at, at + 0.1) > 0.1] == [
            (697, 770, 852, 941)[row], (1209, 1336, 1477, 1633)[column]]
        assert sound.peak(at - 0.1, at) == 0


def test_keys_that_share_a_timestamp_are_both_heard(logger):
    sound = play(logger, key_press(1, 100, 0) + key_press(9, 400, 0, first=7),
                 "101 telephone-event/8000\n").sound()
    assert sound.level(697, 0.1, 0.2) > 0.1 and sound.level(852, 0.4, 0.5) > 0.1


def test_one_packet_may_hold_several_keys(logger):
    events = b"\1\x8a\3\x20" + b"\x09\x8a\3\x20" + bytes(4)
    sound = play(logger, [(0, rtp(0, 0, b"\xff" * 160)), (220, rtp(1, 160, events, 101))],
                 "101 telephone-event/8000\n").sound()
    assert sound.seconds == 0.22
    assert sound.level(697, 0.02, 0.12) > 0.1 and sound.level(852, 0.12, 0.22) > 0.1


def test_comfort_noise_lasts_until_the_sound_resumes(logger):
    words = noise(1, 160)
    sound = play(logger, [(0, rtp(0, 0, words)), (20, rtp(1, 160, b"\x32", 13)),
                          (7000, rtp(2, 56000, words)), (7020, rtp(3, 56160, b"\0", 13)),
                          (8000, rtp(4, 64000, words))]).sound()
    assert 90 < audioop.rms(sound.part(0.02, 5.02), 2) < 120 and sound.peak(5.02, 7) == 0
    assert 0 < sound.peak(7.02, 8) < 600
    assert [sound.part(at, at + 0.02).tobytes() for at in (0, 7, 8)] == [linear(words)] * 3


def test_what_cannot_be_played_is_named(logger):
    strange = paced([b"x" * 33] * 100, 96, start=20, first=1, timestamp=160)
    only = play(logger, strange, "96 EVS/16000\n")
    cause = ("100 packets of EVS, from 0 s to 3 s, are kept but cannot be played: "
             "there is no decoder for it")
    assert only.offer["unplayed"] == only.get("/peaks").json()["unplayed"] == cause
    assert (only.get().status, only.get().json()["error"]) == (422, cause)

    some = play(logger, [(0, rtp(0, 0, noise(1, 160))), *strange, (2100, rtp(200, 0, b"odd", 18)),
                         (2120, rtp(201, 0, b"?", 77)), (2140, rtp(202, 0, b"?", 97))],
                "96 EVS/16000\n97 AMR/8000 interleaving=4\n")
    assert [(codec["name"], codec["isPlayed"]) for codec in some.offer["codecs"]] == [
        ("PCMU", True), ("EVS", False), ("G729", False), ("payload type 77", False), ("AMR", False)]
    assert some.get().headers["I3logger-Unplayed"].startswith(cause + "; 1 packet of G729")
    assert some.sound().data.rstrip(b"\0") == linear(noise(1, 160)) and some.sound().seconds > 2
