"""The call report's page, in a real browser."""
import base64
import re
from urllib.parse import parse_qsl

import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.support.select import Select

from helpers.accessibility import accessibility_faults
from helpers.browser import Browser
from helpers.call_list import Call, at, calls
from helpers.processes import wait_until
from helpers.soap_client import new_call

HOSTILE = '<img src=x onerror="window.hit=1">&agent=#'
MORNING = f"reports?start={at(-1800)}&end={at(4 * 3600)}"  # from 04:30 in New York
CHART = "const chart = Chart.getChart(document.querySelectorAll('canvas')[arguments[0]]);"


@pytest.fixture(scope="module")
def chromium(logger, tmp_path_factory):
    for start, seconds in enumerate([2, 4, 6, 8, 9, 10, 11, 12, 15]):
        Call(logger).start(start).answer(start + seconds, "ann")
    Call(logger).start(7200).answer(7229.91, HOSTILE).log(7240, "TransferCall")
    Call(logger).start(7300).end(7310)
    Call(logger).start(7400, agency="esrp.example").answer(7405, "ann")
    browser = Browser(logger.url, tmp_path_factory.mktemp("chromium"), "America/New_York")
    yield browser
    browser.driver.quit()


@pytest.fixture
def page(chromium):
    """No script may fail, and nothing may break the policy."""
    chromium.visit(MORNING)
    chromium.find(".by-hour tfoot")
    yield chromium
    assert chromium.console_errors() == []


def table(page, by):
    return page.run("return [...document.querySelectorAll(arguments[0])].map(row =>"
                    " [...row.cells].map(cell => cell.textContent).filter(Boolean).join('|'))",
                    f".by-{by} tbody tr")


def calls_at(logger, address):
    path, query = address.split("#", 1)[1].split("?")
    assert path == "/"
    return calls(logger, **dict(parse_qsl(query)))


def test_figures_and_their_charts(page):
    assert page.texts(".tile .value") == ["12", "90.0%", "90.0%", "9.5 s", "1", "1"]
    assert page.texts(".tile .tag") == ["Meets NENA’s 90%", "Below NENA’s 95%"]
    page.find(".notice", "leave out 1 answered call")
    assert table(page, "hour") == [
        "Sun 1 Mar, 04:30|0|0|–|–|–|–|0|0",
        "Sun 1 Mar, 05:00|9|9|100.0%|100.0%|9.0 s|15.0 s|0|0",
        "Sun 1 Mar, 06:00|0|0|–|–|–|–|0|0",
        "Sun 1 Mar, 07:00|3|2|▼0.0%|▼0.0%|30.0 s|30.0 s|1|1",
        "Sun 1 Mar, 08:00|0|0|–|–|–|–|0|0"]
    assert [row.split("|")[:2] for row in table(page, "agent")] == [
        [HOSTILE, "1"], ["ann", "10"], ["No agent", "1"]]
    volume, shares = (page.run(CHART + "return chart.data.datasets.map(set => set.data)", index)
                      for index in (0, 1))
    assert volume == [[0, 9, 0, 2, 0], [0, 0, 0, 1, 0]]
    assert shares == [[None, 100, None, 0, None], [90] * 5, [None, 100, None, 0, None], [95] * 5]
    assert accessibility_faults(page) == []


def test_each_number_links_to_its_calls(page, logger):
    links = page.run("return [...document.querySelectorAll('.tiles a, .figures a')]"
                     ".map(link => [link.textContent, link.href])")
    assert len(links) > 40
    for text, address in links:
        found = calls_at(logger, address)
        if count := re.fullmatch(r"(\d+)( slower)?", text):
            assert len(found) == int(count[1]), address
        elif "sort=-answerSeconds" in address:
            assert 0 <= float(text.removesuffix(" s")) - found[0]["answerSeconds"] < 0.1
        elif text.endswith("%"):
            assert len(found) == 9, address
        else:
            assert found and all(call["answerSeconds"] for call in found)


@pytest.mark.parametrize("chart, series, hour, outcomes", [
    (0, 1, 3, ["abandoned"]), (1, 0, 1, ["answered"] * 9)])
def test_a_bar_or_a_point_opens_its_calls(page, logger, chart, series, hour, outcomes):
    page.run(CHART + "chart.canvas.scrollIntoView({block: 'center'})", chart)
    wait_until(lambda: page.run(CHART + "return chart.width > 400", chart))
    x, y = page.run(CHART + "const {x, y} = chart.getDatasetMeta(arguments[1]).data[arguments[2]]"
                    ".getCenterPoint(); return [x - chart.width / 2, y - chart.height / 2]",
                    chart, series, hour)
    ActionChains(page.driver).move_to_element(page.all("canvas")[chart]).move_by_offset(
        round(x), round(y)).click().perform()
    wait_until(lambda: "#/?" in page.driver.current_url)
    assert [call["outcome"] for call in calls_at(logger, page.driver.current_url)] == outcomes
    page.find(".call-results .foot", f"That is all: {len(outcomes)} call")
    assert page.run("return Object.keys(Chart.instances).length") == 0


def test_choices_and_the_zone(page, logger):
    page.click(".switch button", "UTC")
    page.find(".by-hour th", "Sun 1 Mar, 09:30")
    page.click(".switch button", "Local")
    page.find(".by-hour th", "Sun 1 Mar, 04:30")
    Select(page.find("[name=by]")).select_by_value("day")
    page.click("form button", "Show")
    export = page.find(".by-day a.button", "CSV").get_attribute("href")
    assert [row.split("|")[:2] for row in table(page, "day")] == [["Sun 1 Mar", "12"]]
    assert b"\r\nday,2026-03-01," in logger.get(export.removeprefix(logger.url)).body
    Select(page.find("[name=period]")).select_by_value("yesterday")
    assert not page.find("[name=start]").is_displayed()
    page.click("form button", "Show")
    page.find(".state", "There are no calls in this period")


def test_a_day_on_which_the_clocks_go_back_has_25_hours(page, logger):
    logger.log(call=new_call(), time="2025-11-02T06:10:00Z")
    page.visit("reports?start=2025-11-02T04:00Z&end=2025-11-03T05:00Z")
    page.find(".by-hour tfoot")
    rows = [row.split("|")[:2] for row in table(page, "hour")]
    assert len(rows) == 25
    assert rows[1:3] == [["Sun 2 Nov, 01:00 UTC−4", "0"], ["Sun 2 Nov, 01:00 UTC−5", "1"]]


@pytest.mark.parametrize("period, start, end", [
    ("24h", "2026-03-08T16:30", "2026-03-09T16:30"),
    ("yesterday", "2026-03-08T05:00", "2026-03-09T04:00"),  # 23 hours
    ("7d", "2026-03-03T05:00", "2026-03-09T16:30"),
    ("month", "2026-03-01T05:00", "2026-03-09T16:30"),
    ("last-month", "2026-02-01T05:00", "2026-03-01T05:00")])
def test_named_periods_follow_the_local_calendar(page, period, start, end):
    assert page.run(
        "return import('./console/reports/periods.js').then(({PERIODS}) => PERIODS"
        ".get(arguments[0])[1](new Date('2026-03-09T16:30Z'))"
        ".map(date => date.toISOString().slice(0, 16)))", period) == [start, end]


@pytest.mark.parametrize("query, cause", [
    ("period=soon", "no period named soon"), (f"start={at(0)}", "date and time for its end"),
    (f"start={at(1)}&end={at(0)}", "End is before start"), ("by=agent", "by hour or by day"),
    ("medium=fax", "Medium is not"),
    (f"start={at(0)}&end={at(99 * 86400)}&by=hour", "at most 1,500 hours")])
def test_a_bad_address_is_explained(page, query, cause):
    page.visit(f"reports?{query}")
    page.find("[role=alert]", cause)


def test_narrow_screen_and_paper(page):
    page.resize(390)
    wait_until(lambda: page.run("return document.documentElement.scrollWidth <= innerWidth"))
    page.resize(1360)
    page.run(CHART + "addEventListener('beforeprint', () => window.printed = chart.width)", 0)
    pdf = base64.b64decode(page.driver.execute_cdp_cmd("Page.printToPDF", {})["data"])
    assert 1 <= len(re.findall(rb"/Type /Page\b", pdf)) <= 2
    assert page.run("return window.printed") == 860
    wait_until(lambda: page.run(CHART + "return chart.width < 700", 0))
    page.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    assert [page.find(part).is_displayed() for part in ("form", "#top", ".by-hour thead")] == [
        False, False, True]
    page.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
