"""The player's controls and the replay of an incident, in a real browser."""
import pytest
from selenium.webdriver.common.keys import Keys

from helpers.accessibility import accessibility_faults
from helpers.fake_recordings import Recording
from helpers.processes import wait_until
from helpers.soap_client import new_call, new_incident

HOSTILE = "<img src=x>"
START = "2026-03-01T15:15:02Z"  # of every fake recording
PLAY_CALL = """
    const [call, done] = arguments;
    window.stopper = new AbortController();
    import('./console/player.js').then(({playCall}) =>
      playCall(call, document.querySelector('main'), stopper.signal)).then(done, done);"""


def sound(seconds):
    return (b"U" + b"\x10\x90" * 40) * int(100 * seconds)


def silence(seconds):
    return (b"U" + b"\xff" * 80) * int(100 * seconds)


def circle(latitude):
    return (f"<lgt:OtherContent><gs:Circle><gml:pos>{latitude} 114.17</gml:pos>"
            "<gs:radius>50</gs:radius></gs:Circle></lgt:OtherContent>")


def audio(page, expression, which=0):
    return page.run(f"const audio = document.querySelectorAll('audio')[{which}];"
                    f"return audio && {expression}")


def listen_paused(page, recording):
    page.visit(f"call/{recording.call}")
    page.click("button", "Listen")
    page.find(".player button", "Pause")
    page.press(Keys.SPACE, Keys.HOME)


def test_silence_is_skipped_and_no_sound_is(page, logger):
    content = sound(1) + silence(599) + sound(1) + silence(60)
    listen_paused(page, Recording(logger, content).finish())
    page.press("s", "+", "+", "+", Keys.SPACE)
    page.find(".elapsed", "11:01 / 11:01")
    page.find(".player button", "Play")
    assert audio(page, "audio.playbackRate") == 2
    ranges = audio(page, "[...Array(audio.played.length).keys()]"
                         ".map(at => [audio.played.start(at), audio.played.end(at)])")
    for first, last in ((0.05, 1), (600, 601)):
        assert any(start <= first and end >= last for start, end in ranges), ranges


def test_loop_repeats_a_section(page, logger):
    listen_paused(page, Recording(logger, sound(60)).finish())
    page.press(Keys.PAGE_UP, "[", Keys.ARROW_RIGHT, "]", *"+" * 9)
    page.run("""window.seeks = [];
        const audio = document.querySelector('audio');
        audio.addEventListener('seeking', () => seeks.push(Math.round(audio.currentTime)));""")
    page.press(Keys.SPACE)
    wait_until(lambda: page.run("return seeks.filter(second => second === 30).length") >= 3)
    assert accessibility_faults(page) == []
    page.press("l")
    wait_until(lambda: audio(page, "audio.currentTime") > 38)


def test_call_is_followed_into_a_stream_that_starts_later_and_stops_on_abort(page, logger):
    first = Recording(logger, sound(2.5), speaker=HOSTILE)
    page.visit("nowhere")
    page.click(".state strong")  # a browser plays only after the user has done something
    assert page.driver.execute_async_script(PLAY_CALL, first.call) is None
    page.find(".player", "Being recorded")
    wait_until(lambda: audio(page, "audio.currentTime") > 2.4)
    assert audio(page, "audio.played.start(0)") == 0
    Recording(logger, sound(600), call=first.call).finish()
    first.add(sound(0.5))
    first.finish()
    wait_until(lambda: (audio(page, "audio.currentTime", 1) or 0) > 3.1)
    assert page.all("main img") == []
    page.run("stopper.abort()")
    assert audio(page, "audio.paused", 1)

    call = new_call()
    logger.log("StartCall", call=call)
    page.driver.execute_async_script(PLAY_CALL, call)
    page.find(".notice", "This call has no recorded audio.")


@pytest.fixture(scope="module")
def incident(logger):
    incident, text_call = new_incident(), new_call()
    fields = {"incident": incident, "call": text_call}
    logger.log("StartCall", time="2026-03-01T12:00:00Z", **fields)
    logger.log("LocationResponse", circle(22.31), time="2026-03-01T13:00:00Z", **fields)
    logger.log("SIPMessage", text=HOSTILE, direction="incoming", time="2026-03-01T14:00:00Z",
               **fields)
    Recording(logger, sound(2), speaker="caller", incident=incident, time=START).finish()
    logger.log("LocationResponse", circle(22.32), time="2026-03-01T18:00:00Z", **fields)
    return incident


def test_timeline_and_map_follow_the_playhead(page, incident):
    page.visit(f"incident/{incident}")
    page.find(".replay button").send_keys(Keys.ENTER)
    page.find(".player button", "Pause")
    page.press(Keys.SPACE, Keys.HOME)
    page.find("[aria-current=time]", "A call began")
    page.find(".latest", "No location has been reported yet")
    assert len(page.all(".event.ahead")) == 5
    page.press("n", "n")
    page.find("[aria-current=time]", HOSTILE)
    page.find(".latest", "22.31000° N")
    page.press("p")
    page.find(".player .meta", "at 21:00:00")
    assert page.texts(".lane-name") == ["Call events", "Texts", "Locations"]
    assert page.all("main img") == []
    assert accessibility_faults(page) == []
    page.click(".event button", "02:00:00")
    page.find(".latest", "22.32000° N")
    page.click("[role=tab]", "Texts")
    page.find(".said[aria-current=time]")
    page.click(".replay button", "Close")
    assert page.all(".player, .ahead, [aria-current=time]") == []


def test_replay_skips_idle_hours_and_plays_the_audio_at_its_time(page, logger, incident):
    def listens():
        reads = logger.get(f"/api/reads?incidentId={incident}").json()["logIds"]
        return sum("recording" in logger.facts(read)["details"]["Read"] for read in reads)

    before = listens()
    page.visit(f"incident/{incident}")
    page.find(".replay")
    assert listens() == before
    page.click(".replay button")
    page.find(".player button", "Pause")
    page.run("""const audio = document.querySelector('audio');
        audio.addEventListener('play', () => window.began = [
          audio.currentTime, document.querySelector('.player time').textContent], {once: true});""")
    page.press(*"+" * 9)
    page.find(".elapsed", "6:00:01 / 6:00:01")
    assert page.run("return began") == [pytest.approx(0, abs=0.1), "23:15:02"]
    assert listens() == before + 1
