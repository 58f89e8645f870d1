"""Video as MP4, from the API and in bundles. ffmpeg decodes it, and the source it came from."""
import json
import os
import random

import pytest

from helpers.evidence_bundles import Bundle
from helpers.fake_recordings import Recording
from helpers.siprec_client import Recorder, Session, events, sdp
from helpers.users import add_users
from helpers.video import (FPS, H264, Clip, changed, entries, output, paced, parameter_sets,
                           pictures, video_recording)

B_FRAMES = "bframes=3:b-adapt=0:b-pyramid=normal"


@pytest.fixture(scope="module")
def log(logger):
    logger.chief, logger.fire, logger.writer = add_users(
        logger, ("chief", "admin"), ("fire", "read", "--agency", "fire.example"), ("rec", "log"))
    return logger


class Video:
    def __init__(self, log, start):
        self.log = log
        self.offer = log.chief.get(f"/api/events/{start}/recording").json()
        self.path = f"/api/video/{self.offer['ticket']}"
        self.summary = log.chief.get(f"{self.path}/summary").json()

    @property
    def mp4(self):
        answer = self.log.chief.get(self.path)
        assert (answer.status, answer.headers["Content-Type"]) == (200, "video/mp4"), answer.body
        return answer.body

    def times(self, folder, track=0):
        (folder / "video.mp4").write_bytes(self.mp4)
        return [float(frame["pts_time"]) for frame in json.loads(output(
            "ffprobe", "-v", "error", "-of", "json", "-select_streams", f"v:{track}",
            "-show_entries", "frame=pts_time", folder / "video.mp4"))["frames"]]


def recorded(log, arrivals, payload_map=H264):
    return Video(log, video_recording(log.writer, arrivals, payload_map).finish().start)


def steady(start, count):
    return pytest.approx([start + frame / FPS for frame in range(count)], abs=0.002)


def frames_of(packets):
    frames = {}
    for packet in packets:
        frames.setdefault(packet[4:8], []).append(packet)
    return list(frames.values())


def retyped(packet, kind, payload):
    return packet[:1] + bytes([packet[1] & 0x80 | kind]) + packet[2:12] + payload


@pytest.mark.parametrize("x264", ["bframes=0", B_FRAMES, "bframes=0:slice-max-size=300"])
def test_mp4_has_the_pictures_of_the_source_at_their_times(log, tmp_path, x264):
    clip = Clip(x264=x264)
    for payload_map, packets in clip.by_ffmpeg, (H264, clip.by_gstreamer):
        video = recorded(log, paced(packets, 2.5), payload_map)
        assert pictures(video.mp4) == clip.pictures
        assert video.times(tmp_path) == steady(2.5, 30)
        assert video.summary == {
            "bytes": video.summary["bytes"], "isGrowing": False, "isPlayable": True, "frames": 30,
            "tracks": 1, "startSeconds": 2.5, "endSeconds": pytest.approx(3.7), "note": None}


def test_what_the_recorder_receives_can_be_played(new_logger):
    logger = new_logger()
    logger.chief, clip = logger, Clip(frames=12)
    with Recorder(logger) as recorder, Session(recorder.ports["SIP"]) as session:
        session.ask("INVITE", sdp("m=video 9 RTP/AVPF 96\r\na=rtpmap:96 H264/90000\r\n"
                                  "a=fmtp:96 packetization-mode=1\r\n"))
        for packet in clip.by_gstreamer:
            session.packet(packet)
        session.ask("BYE")
        [start] = events(logger, session.call)["StartRecMedia"]
        assert pictures(start["RtspUri"], "-rtsp_transport", "tcp") == clip.pictures
    assert pictures(Video(logger, start.log_id).mp4) == clip.pictures


def test_duplicates_and_reordering_change_nothing(log):
    arrivals = paced(Clip(x264=B_FRAMES).by_gstreamer)
    expected = recorded(log, arrivals).mp4
    for seed in range(5):
        pick = random.Random(seed)
        mixed = [(time + pick.uniform(0, 0.6) * (time > 0), pick.random(), packet)
                 for time, packet in arrivals for _ in range(pick.choice([1, 1, 2]))]
        video = recorded(log, [(time, packet) for time, _, packet in sorted(mixed)])
        assert (video.mp4, video.summary["note"]) == (expected, None), seed


def test_retransmissions_fill_gaps_and_fec_is_passed_over(log):
    clip, arrivals = Clip(), []
    for at, (time, packet) in enumerate(paced(clip.by_gstreamer)):
        packet = changed(retyped(packet, 97, b"\x60" + packet[12:]), number=at)
        if at % 5 == 4:
            again = changed(retyped(packet, 98, packet[2:4] + packet[12:]), number=900, ssrc=8)
            arrivals.append((time + 0.3, again))
        else:
            arrivals.append((time, packet))
        arrivals.append((time, changed(retyped(packet, 97, b"\x63FEC"), number=1)))
    video = recorded(log, sorted(arrivals, key=lambda each: each[0]),
                     f"{H264}\n97 red/90000\n98 rtx/90000 apt=97\n99 ulpfec/90000")
    assert (pictures(video.mp4), video.summary["note"]) == (clip.pictures, None)


def test_loss_spoils_only_the_pictures_up_to_the_next_key_frame(log):
    clip = Clip()
    frames = frames_of(clip.by_gstreamer)
    del frames[12][-1]
    video = recorded(log, paced(sum(frames, [])))
    shown = pictures(video.mp4)
    assert (shown[:10], shown[-10:]) == (clip.pictures[:10], clip.pictures[20:])
    assert video.summary["note"] == "Packets that never arrived, which can distort the picture: 1."


def test_loss_in_the_only_key_frame_keeps_the_video(log):
    frames = frames_of(Clip().by_gstreamer)[:10]
    del frames[0][-2]
    assert len(pictures(recorded(log, paced(sum(frames, []))).mp4)) == 10


def test_video_starts_at_its_first_key_frame(log, tmp_path):
    clip = Clip()
    video = recorded(log, paced(sum(frames_of(clip.by_gstreamer)[3:], [])))
    assert pictures(video.mp4) == clip.pictures[10:]
    assert video.times(tmp_path) == steady(7 / FPS, 20)
    assert video.summary["note"] == "Frames left out for lack of a key frame: 7."


def test_start_codes_inside_a_packet_are_understood(log):
    clip = Clip()
    payload_map, [_, *packets] = clip.by_ffmpeg
    sets = b"".join(b"\0\0\0\1" + unit for unit in parameter_sets(payload_map))
    packets.insert(0, changed(retyped(packets[0], 96, sets), number=-1))
    assert pictures(recorded(log, paced(packets)).mp4) == clip.pictures


@pytest.mark.parametrize("change", ["ssrc", "numbers", "offer"])
def test_sender_and_picture_size_can_change(log, tmp_path, change):
    first, second = Clip(), Clip(size="96x64", x264=B_FRAMES)
    later = {"ssrc": [changed(packet, ssrc=8) for packet in second.by_gstreamer],
             "numbers": [changed(packet, ticks=10**7) for packet in second.by_gstreamer],
             "offer": [second.by_ffmpeg[0], *second.by_ffmpeg[1]]}[change]
    offer = [(1.3, later.pop(0))] if change == "offer" else []
    video = recorded(log, paced(first.by_gstreamer) + offer + paced(later, 1.3))
    assert pictures(video.mp4) == first.pictures + second.pictures
    times = video.times(tmp_path)
    assert (times[:30], times[30:]) == (steady(0, 30), steady(1.3, 30))


def test_hold_keeps_its_length_though_the_timestamps_stopped(log, tmp_path):
    frames = frames_of(Clip().by_gstreamer)
    video = recorded(log, paced(sum(frames[:15], [])) + paced(sum(frames[15:], []), 600))
    times = video.times(tmp_path)
    assert (times[:15], times[15:]) == (steady(0, 15), steady(600, 15))


def test_sources_at_once_are_tracks(log, tmp_path):
    first, second = Clip(), Clip(size="96x64", x264=B_FRAMES)
    other = paced([changed(packet, ssrc=8) for packet in second.by_gstreamer], 0.1)
    video = recorded(log, sorted(paced(first.by_gstreamer) + other, key=lambda each: each[0]))
    assert video.summary["tracks"] == 2 and "at the same time" in video.summary["note"]
    assert video.times(tmp_path, 1) == steady(0.1, 30)
    for track, clip in enumerate([first, second]):
        alone = output("ffmpeg", "-v", "error", "-i", tmp_path / "video.mp4", "-map", f"0:{track}",
                       "-c", "copy", "-f", "h264", "-")
        assert pictures(alone, "-f", "h264") == clip.pictures


def test_api_says_why_video_cannot_be_played(log):
    packets = Clip().by_gstreamer
    for arrivals, payload_map, cause in [
            (paced(packets), "96 VP8/90000", "its codec is VP8, and only H.264 is played"),
            (paced(packets), "97 H264/90000", "its codec is payload type 96"),
            (paced(Clip().by_ffmpeg[1]), H264, "no key frame arrived with its parameter sets"),
            ([(0, retyped(packets[0], 96, b"\x19\0\0\0\1\x65"))], H264, "interleaved mode"),
            ([], H264, "No video was received")]:
        video = recorded(log, arrivals, payload_map)
        answer = log.chief.get(video.path)
        assert not video.summary["isPlayable"] and cause in video.summary["note"]
        assert (answer.status, answer.json()["error"]) == (422, video.summary["note"])


@pytest.mark.skipif("I3LOGGER_IS_MINIMAL" not in os.environ, reason="needs --without-codecs")
def test_without_codecs_video_is_kept_and_named(log):
    video = recorded(log, paced(Clip().by_gstreamer))
    assert "built without codecs" in video.summary["note"]
    assert log.chief.get(video.path).status == 422


def test_mangled_packets_give_an_mp4_or_a_cause(log):
    arrivals = paced(Clip(x264=B_FRAMES).by_gstreamer)
    for seed in range(10):
        pick = random.Random(seed)
        mangled = []
        for time, packet in arrivals:
            at = pick.randrange(1, 100)
            mangled.append((time, packet[:at] + pick.randbytes(1) + packet[at + 1:]))
        video = recorded(log, mangled)
        assert log.chief.get(video.path).status == (200 if video.summary["frames"] else 422), seed


def test_ranges_of_a_growing_recording_are_of_one_mp4_and_one_read(log):
    clip = Clip()
    frames = frames_of(clip.by_gstreamer)
    recording = video_recording(log.writer, paced(sum(frames[:12], [])))
    video = Video(log, recording.start)
    assert (video.offer["state"], video.summary["isGrowing"]) == ("growing", True)
    mp4 = video.mp4
    recording.add(entries(paced(sum(frames[12:], []), 12 / FPS)))
    recording.finish()
    assert (pictures(mp4), pictures(video.mp4)) == (clip.pictures[:12], clip.pictures)
    for wanted, part in ("7-4000", mp4[7:4001]), ("-100", mp4[-100:]), ("0-", mp4):
        answer = log.chief.get(f"{video.path}?bytes={video.summary['bytes']}",
                               {"Range": f"bytes={wanted}"})
        assert (answer.status, answer.body) == (206, part)
    assert log.chief.get(video.path, {"Range": "bytes=99999999-"}).status == 416
    assert len(log.chief.get(f"/api/reads?callId={recording.call}").json()["logIds"]) == 1


def test_only_the_reader_of_the_start_may_watch(log):
    recording = video_recording(log.writer, paced(Clip().by_gstreamer)).finish()
    video, sound = Video(log, recording.start), Recording(log.writer).finish()
    ticket = video.offer["ticket"]
    address = log.chief.list("RetrieveLogEvent", log_id=recording.start)[1].split("/")[-1]
    of_sound = log.chief.get(f"/api/events/{sound.start}/recording").json()["ticket"]
    assert video.mp4
    assert log.fire.get(f"/api/events/{recording.start}/recording").status == 404
    assert log.chief.get(f"/api/audio/{ticket}").status == 404
    for route in "", "/summary":
        for caller, name, status in [
                (log, ticket, 401), (log.fire, ticket, 403), (log.writer, ticket, 403),
                (log.chief, address, 403), (log.chief, of_sound, 404),
                (log.chief, of_sound.replace(sound.name, recording.name), 403)]:
            assert caller.get(f"/api/video/{name}{route}").status == status, (route, name)
        assert log.chief.get(f"{video.path}{route}?bytes=-1").status == 400
    recording.path.unlink()
    assert log.chief.get(video.path).status == 404


def test_bundle_has_the_packets_and_the_mp4(log):
    clip = Clip()
    shown = video_recording(log.writer, paced(clip.by_gstreamer), speaker="Ann").finish()
    kept = video_recording(log.writer, paced(clip.by_gstreamer), "96 VP8/90000",
                           call=shown.call).finish()
    bundle = Bundle(log.chief, callId=shown.call)
    first, second = bundle.manifest["recordings"]
    assert [bundle.files[each["file"]] for each in (first, second)] == [shown.content, kept.content]
    assert first["derived"] == [f"video/{first['number']:08}.mp4"]
    assert pictures(bundle.files[first["derived"][0]]) == clip.pictures
    assert second["derived"] == [] and "its codec is VP8" in second["note"]
    assert all(words in bundle.report for words in ("Video", first["derived"][0], "VP8"))
    assert "VP8" in bundle.verdict and "could not be confirmed" not in bundle.verdict
