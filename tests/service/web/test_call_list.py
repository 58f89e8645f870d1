"""The console's home page, in a real browser: the call list, instant recall and the banner."""
import csv
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timezone
from urllib.parse import quote

import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select

from helpers.call_list import START, Call, at, invite
from helpers.fake_recordings import EVERY_CODE, Recording
from helpers.processes import wait_until
from helpers.soap_client import new_incident
from helpers.users import add_users

HOSTILE = '<img src=x onerror="window.hit=1">\'"&amp; ${1} \u202eevil'
BUSY_CALLS = 1100  # three pages
ROWS = ".calls tbody tr"
HEIGHTS = """return [...document.querySelectorAll('.calls .open')]
  .map(link => [link.hash, Math.round(link.getBoundingClientRect().top)])
  .filter(([hash, top]) => top > 40 && top < innerHeight)"""


class TimedCall(Call):
    """A call that has started some minutes after START. Seconds count from then."""

    def __init__(self, log, minutes, agency, number=None, **fields):
        super().__init__(log.chief, agency=agency, **fields)
        self.offset = minutes * 60
        self.start()
        if number:
            self.signal(0, invite(sender=f"<tel:{number}>;tag=a"), direction="incoming")

    def log(self, seconds, *arguments, **fields):
        return super().log(self.offset + seconds, *arguments, **fields)

    def record(self, content=EVERY_CODE * 100):
        return Recording(self.logger, content, time=at(self.offset), **self.defaults)


@pytest.fixture(scope="module")
def log(logger):
    logger.chief, logger.fire = add_users(
        logger, ("chief", "admin"), ("fire", "read", "--agency", "fire.example"))
    TimedCall(logger, 1, "day.example", "+12025550101", incident=new_incident()).answer(
        15.01, "ana", position="desk-1").end(3725).log(20, "SIPMessage", text="Smoke on stairs")
    TimedCall(logger, 2, "day.example", "+12025550102").end(9)
    TimedCall(logger, 3, "day.example", "+12025550103").answer(
        4, "Ben", position="desk-2").end(65)
    with ThreadPoolExecutor(8) as pool:
        logger.busy = list(pool.map(lambda n: TimedCall(logger, -n, "busy.example"),
                                    range(BUSY_CALLS)))
    return logger


def column(page, name):
    return page.texts(f"{ROWS} .col-{name} > :first-child")


def await_column(page, name, wanted):
    try:
        wait_until(lambda: column(page, name) == wanted)
    except AssertionError:
        assert column(page, name) == wanted


def visit(page, query):
    page.visit(f"?{query}")
    page.find(".call-results .tag", "Live")


def focused_row(page):
    return page.run("return Number(document.activeElement.closest('tr').ariaRowIndex) - 2")


def await_requests(page, path, count):
    """Waits until the page has had so many more answers from this path."""
    page.run("performance.clearResourceTimings()")
    wait_until(lambda: page.run("return performance.getEntriesByType('resource')"
                                ".filter(entry => entry.name.includes(arguments[0])).length",
                                path) >= count)


def test_calls_are_listed_sorted_filtered_and_exported(page, tmp_path):
    visit(page, "agency=day.example")
    assert column(page, "start") == ["18:03:00", "18:02:00", "18:01:00"]
    assert column(page, "caller") == ["+12025550103", "+12025550102", "+12025550101"]
    assert column(page, "agent") == ["Ben · desk-2", "", "ana · desk-1"]
    assert column(page, "answerSeconds") == ["in 4.0 s", "in 15.1 s"]
    assert column(page, "durationSeconds") == ["lasted 1:05", "lasted 0:09", "lasted 1:02:05"]
    assert column(page, "outcome") == ["Answered", "Abandoned", "Answered"]
    assert page.texts(".col-caller small").count("No incident") == 2

    page.click("th button", "Duration")
    await_column(page, "start", ["18:01:00", "18:03:00", "18:02:00"])
    page.press(Keys.ENTER)
    await_column(page, "start", ["18:02:00", "18:03:00", "18:01:00"])
    assert page.texts("[aria-sort=ascending]") == ["Duration"]
    Select(page.find("select[name=outcome]")).select_by_visible_text("Answered")
    await_column(page, "start", ["18:03:00", "18:01:00"])

    page.driver.execute_cdp_cmd("Browser.setDownloadBehavior",
                                {"behavior": "allow", "downloadPath": str(tmp_path)})
    page.click(".call-results a", "CSV")
    text = wait_until(lambda: "".join(file.read_text() for file in tmp_path.glob("*.csv")))
    assert [("Ben" in row, "ana" in row) for row in csv.reader(text.splitlines())] == [
        (False, False), (True, False), (False, True)]

    page.driver.back()
    await_column(page, "start", ["18:02:00", "18:03:00", "18:01:00"])
    assert page.find("select[name=outcome]").get_attribute("value") == ""


def test_filters_from_a_link_are_shown_and_kept(page):
    visit(page, "start=2026-03-01T10:01:00Z&end=2026-03-01T10:03:00Z&outcome=answered,abandoned"
                "&answeredAfter=15")
    assert column(page, "start") == ["18:01:00"]
    assert page.texts("select[name=outcome] :checked") == ["Answered or Abandoned"]
    page.click(".chip", "Answered after 15 s")
    await_column(page, "start", ["18:02:00", "18:01:00"])
    page.find("input[name=agency]").send_keys("DAY.example", Keys.ENTER)
    page.driver.refresh()
    await_column(page, "start", ["18:02:00", "18:01:00"])
    for query, complaint in [("period=ever", "Period: "), ("start=soon", "Start: "),
                             ("sort=luck", "Sort")]:
        page.visit(f"?{query}")
        page.find(".foot [role=alert]", complaint)


def test_words_find_calls_and_lead_to_the_search_of_events(page):
    visit(page, "")
    page.press("/")
    page.press("555-0102", Keys.ENTER)
    await_column(page, "start", ["18:02:00"])
    page.driver.refresh()
    await_column(page, "start", ["18:02:00"])
    page.find("input[name=q]").send_keys(Keys.CONTROL, "a", Keys.NULL, "stairs", Keys.ENTER)
    page.find(".state", "No call matches")
    page.click("a", "Search all events and texts")
    page.find(".result", "Smoke on stairs")
    page.visit("?q=stairs")
    page.find(".result", "Smoke on stairs")
    assert page.driver.current_url.endswith("#/search?q=stairs")


def test_quick_periods_follow_the_chosen_zone(page, log):
    def since():
        return page.find(".count", "from").text.split(" from ")[1]

    now = (datetime.now(timezone.utc) - START).total_seconds() // 60
    for minutes_ago in (30, 120):
        TimedCall(log, now - minutes_ago, "recent.example")
    visit(page, "agency=recent.example&period=1h")
    page.find(".count", "1 call since")
    Select(page.find("select[name=period]")).select_by_visible_text("Last 8 hours")
    page.find(".count", "2 calls since")
    Select(page.find("select[name=period]")).select_by_visible_text("Yesterday")
    assert since().count(", 00:00 UTC+8") == 2
    page.click(".switch button", "UTC")
    assert since().count(", 00:00 UTC") == 2
    page.click(".switch button", "Local")


@pytest.mark.parametrize("width", [1360, 390])
def test_long_list_draws_few_rows_and_keeps_its_place_on_back(page, log, width):
    page.resize(width)
    visit(page, "agency=busy.example")
    page.run("document.querySelector('.calls .open').focus()")
    for last in (499, 999, BUSY_CALLS - 1):
        page.find(".count", f"{last + 1:,} calls")
        page.press(Keys.END)
        assert focused_row(page) == last
    assert page.find(".calls").get_attribute("aria-rowcount") == str(BUSY_CALLS + 1)
    page.press(Keys.PAGE_UP)
    page.press(Keys.PAGE_UP)
    page.press(Keys.ARROW_UP)
    index, before = focused_row(page), page.run(HEIGHTS)
    assert len(before) > 5 and len(page.all(ROWS)) < 60
    assert [link for link, _ in before] == [
        f"#/call/{call.id}" for call in log.busy[index:index + len(before)]]
    page.press(Keys.ENTER)
    wait_until(lambda: not page.all(".calls"))
    assert page.driver.current_url.endswith(log.busy[index].id)
    page.driver.back()
    page.find(".call-results .tag", "Live")
    assert (focused_row(page), page.run(HEIGHTS)) == (index, before)
    assert page.run("return document.documentElement.scrollWidth <= innerWidth")
    page.resize(1360)


def test_live_calls_take_their_sorted_place_and_write_no_record(page, log):
    visit(page, "agency=live.example&sort=agent&outcome=open,answered")
    page.find(".state", "No call matches")
    calls = [TimedCall(log, 10 + n, "live.example") for n in range(3)]
    await_column(page, "start", ["18:10:00", "18:11:00", "18:12:00"])
    calls[2].answer(1, "Zoe")
    calls[1].answer(1, "abe")
    calls[0].end(5)
    await_column(page, "agent", ["abe", "Zoe"])
    before = log.get("/healthz").json()["lastNumber"]
    page.run("document.dispatchEvent(new Event('visibilitychange'))")
    await_requests(page, "calls/live", 2)
    assert log.get("/healthz").json()["lastNumber"] == before


def test_rows_stay_still_under_a_reader(page, log):
    calls = [TimedCall(log, 100 - n, "still.example") for n in range(50)]
    visit(page, "agency=still.example")
    page.run("scrollTo(0, 800)")
    page.find(f"{ROWS}[aria-rowindex='36']")
    before = page.run(HEIGHTS)
    TimedCall(log, 101, "still.example")
    TimedCall(log, 80.5, "still.example")
    calls[20].answer(3, "cy")
    page.find(f"{ROWS} .col-agent", "cy")
    news = page.find(".news button", "Show 2 new calls")
    assert page.run(HEIGHTS) == before
    news.click()
    page.find(".count", "52 calls")
    assert page.driver.switch_to.active_element.text == "19:41:00"


def test_rows_stay_still_under_the_pointer_for_a_while(page, log):
    TimedCall(log, 20, "pointer.example")
    visit(page, "agency=pointer.example")
    page.run("window.moving = setInterval(() => document.querySelector('.calls td').dispatchEvent("
             "new PointerEvent('pointermove', {bubbles: true})), 50)")
    ActionChains(page.driver, duration=0).move_to_element(page.find(ROWS)).perform()
    TimedCall(log, 21, "pointer.example")
    page.find(".news button", "Show 1 new call")
    assert column(page, "start") == ["18:20:00"]
    page.run("clearInterval(moving)")
    await_column(page, "start", ["18:21:00", "18:20:00"])
    assert page.all(".news button") == []
    page.click(f"{ROWS} .col-medium")
    wait_until(lambda: "#/call/" in page.driver.current_url)


def test_list_that_has_missed_changes_says_so_and_loads_again(page, log):
    visit(page, "agency=missed.example")
    page.run("""const real = fetch;
      window.fetch = (url, options) => {
        if (url.includes('since=')) window.fetch = real;
        return real(url.replace('since=', 'since=A'), options);
      }""")
    page.find(".call-results .notice", "too much has changed")
    TimedCall(log, 25, "missed.example")
    page.click(".news button", "Update the list")
    await_column(page, "start", ["18:25:00"])
    TimedCall(log, 26, "missed.example")
    await_column(page, "start", ["18:26:00", "18:25:00"])


def is_playing(page):
    return page.run("return [...document.querySelectorAll('.now-playing audio')]"
                    ".some(audio => !audio.paused && audio.currentTime > 0)")


def test_who_receives_a_transfer_can_recall_it_and_list_it(page, log):
    TimedCall(log, 26, "second.example", "+12025550126").answer(1, "flo").record().finish()
    call = TimedCall(log, 27, "first.example", "+12025550127").answer(1, "eli")
    call.log(9, "TransferCall").answer(12, "flo", agency="second.example").record().finish()
    visit(page, "agent=flo")
    await_column(page, "caller", ["+12025550126"])
    page.click(".call-filters button", "Include transfers received")
    await_column(page, "caller", ["+12025550127", "+12025550126"])
    page.find("input[name=recall]").send_keys("flo", Keys.ENTER)
    page.find(".now-playing h2", "+12025550127")
    page.run("localStorage.clear()")


def test_the_player_warns_of_a_recording_with_gaps(page, log):
    call = TimedCall(log, 28, "failed.example").answer(1, "gus")
    call.record().finish()
    call.log(5, "RecordingFailed")
    visit(page, "agency=failed.example")
    page.click(".calls .play")
    page.find(".now-playing .notice", "not the whole call")


def test_recall_plays_the_latest_call_while_it_goes_on(page, log):
    TimedCall(log, 30, "recall.example", "+12025550130").answer(
        1, "dee", position="p9").record().finish()
    latest = TimedCall(log, 31, "recall.example", "+12025550131").answer(1, "dee", position="p9")
    recording = latest.record(EVERY_CODE * 2000)
    visit(page, "agency=recall.example")
    page.find(f"{ROWS} .mark", "Recording now")
    page.find("input[name=recall]").send_keys("nobody", Keys.ENTER)
    page.find(".now-playing [role=alert]", "The agent “nobody” has answered no call")
    Select(page.find("select[name=recallBy]")).select_by_visible_text("Position")
    page.find("input[name=recall]").send_keys(Keys.CONTROL, "a", Keys.NULL, "p9", Keys.ENTER)
    page.find(".now-playing h2", "+12025550131")

    page.driver.refresh()
    page.click(".recall .primary")
    page.find(f"{ROWS}.playing", "+12025550131")
    wait_until(lambda: is_playing(page))
    page.click("th button", "Caller")
    await_column(page, "caller", ["+12025550130", "+12025550131"])
    assert is_playing(page)
    recording.finish()

    TimedCall(log, 32, "recall.example").answer(1, "dee", position="p9")
    page.click(".recall .primary")
    page.find(".now-playing .notice", "The latest, at 18:32:00, has no recording")
    page.find(".now-playing h2", "+12025550131")
    page.click(".calls .play")
    page.find(".now-playing h2", "+12025550130")
    wait_until(lambda: is_playing(page))
    page.press(Keys.ESCAPE)
    page.press(Keys.ARROW_DOWN)
    page.press("p")
    page.find(".now-playing h2", "+12025550131")
    wait_until(lambda: is_playing(page))
    page.run("window.audio = document.querySelector('.now-playing audio')")
    page.click(".now-playing button", "Close")
    assert page.run("return audio.paused") and page.all(f"{ROWS}.playing") == []


def test_bad_recordings_are_marked(page, log):
    for number, outcome in enumerate(["recorded", "incomplete", "no media received", "failed"]):
        TimedCall(log, 40 + number, "marks.example").record().finish(outcome)
    visit(page, "agency=marks.example")
    assert page.texts(f"{ROWS} .mark") == [
        "Recording failed", "Recording is silent", "Recording has gaps"]


def test_hostile_text_is_only_ever_text(page, log):
    call = TimedCall(log, 50, HOSTILE, call=f"c/{HOSTILE}?#%", incident=f"i/{HOSTILE}")
    call.answer(1, HOSTILE, position=HOSTILE).record().finish()
    visit(page, f"agent={quote(HOSTILE)}&callId={quote(call.id, safe='')}")
    shown = HOSTILE.replace("\u202e", "[U+202E]")
    assert page.texts(f"{ROWS} .col-agent bdi") == [shown] * 3
    page.find("input[name=recall]").clear()
    Select(page.find("select[name=recallBy]")).select_by_visible_text("Agent")
    page.find("input[name=recall]").send_keys(HOSTILE, Keys.ENTER)
    page.find(".now-playing .meta", shown)
    wait_until(lambda: is_playing(page))
    assert page.all("main img, main [onerror]") == [] and page.run("return window.hit") is None
    page.click(".calls .open")
    page.find(".event")


def test_back_shows_the_next_user_nothing_of_the_last_one(page, log):
    visit(page, "agency=day.example")
    page.click(".calls .open")
    page.click("button", "Sign out")
    page.find("input[name=token]").send_keys(log.fire.token, Keys.ENTER)
    page.find(".state", "There is no such call")
    page.driver.back()
    page.find(".notice", "You see only the records of fire.example")
    assert page.all(ROWS) == []
    page.find(".state", "No call matches")


def test_trouble_is_shown_on_every_view_until_it_ends(page, log, postgres):
    def await_banner(is_wanted):
        def check():
            page.run("document.dispatchEvent(new Event('visibilitychange'))")
            return is_wanted(page.texts("#problems")[0])
        wait_until(check)

    visit(page, "agency=trouble.example")
    postgres.stop()
    await_banner(lambda text: "cannot store events" in text)
    assert page.texts("#problems li")[0] in log.get("/healthz").json()["problems"]
    page.find(".call-results .notice", "Not live: ")
    postgres.start()
    await_banner(lambda text: "cannot store events" not in text)
    TimedCall(log, 60, "trouble.example")
    await_column(page, "start", ["19:00:00"])

    lock = log.data_dir / "recorder" / "lock"
    lock.parent.mkdir(exist_ok=True)
    lock.touch()
    await_banner(lambda text: "recorder" in text)
    page.click("nav a", "Alarm links")
    page.find("#problems li", "recorder")
    lock.unlink()
    await_banner(lambda text: "recorder" not in text)
