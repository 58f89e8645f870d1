"""The console's video player, in a real browser."""
import pytest

from helpers.fake_recordings import EVERY_CODE, Recording
from helpers.processes import wait_until
from helpers.video import FPS, Clip, changed, entries, paced, video_recording

HOSTILE = "<img src=x>"


def watch(page, recording):
    page.visit(f"call/{recording.call}")
    page.click("button", "Watch")
    page.find(".screen")


def video(page, expression):
    return page.run(f"const video = document.querySelector('video'); return {expression}")


def test_video_plays_at_its_time_with_the_sound(page, logger):
    first, second = Clip(x264="bframes=3:b-adapt=0"), Clip(size="96x64")
    later = [changed(packet, ssrc=8) for packet in second.by_gstreamer]
    recording = video_recording(logger, paced(first.by_gstreamer, 20) + paced(later, 21.2),
                                speaker=HOSTILE).finish()
    Recording(logger, EVERY_CODE * 300, call=recording.call).finish()
    watch(page, recording)
    wait_until(lambda: video(page, "video.ended"))
    assert video(page, "video.currentTime") == pytest.approx(22.4, abs=0.1)
    assert video(page, "[video.videoWidth, video.videoHeight]") == [96, 64]
    assert 19.9 < page.run("return document.querySelector('.screen audio').played.start(0)") < 22.4
    video(page, "video.currentTime = 20.5")
    wait_until(lambda: video(page, "video.videoWidth") == 160)
    page.find(".screen .meta", "23:15:22")
    assert page.texts(".recording img, main [role=alert]") == []


def test_video_follows_a_call_through_loss(page, logger):
    arrivals = [each for at, each in enumerate(paced(Clip().by_gstreamer)) if at % 9 != 8]
    recording = video_recording(logger, [each for each in arrivals if each[0] < 15 / FPS])
    watch(page, recording)
    page.find(".screen", "Being recorded")
    recording.add(entries([each for each in arrivals if each[0] >= 15 / FPS]))
    recording.finish()
    wait_until(lambda: video(page, "video.currentTime") > 1.1)
    page.find(".screen .notice", "Packets that never arrived")
    assert "Being recorded" not in page.find(".screen").text


def test_console_says_that_another_codec_cannot_be_played(page, logger):
    watch(page, video_recording(logger, paced(Clip().by_gstreamer), "96 <b>VP8/90000").finish())
    page.find(".screen .notice", "kept, but cannot be played: its codec is <b>VP8")
    assert not page.find("video").is_displayed()
