"""The alarm-link report and the folded trail, in a real browser."""
import pytest

from helpers.accessibility import accessibility_faults
from helpers.browser import Browser
from helpers.cfats_operator import Operator, alarm, close


@pytest.fixture(scope="module")
def page(module_logger, tmp_path_factory):
    premises = tmp_path_factory.mktemp("premises") / "premises.csv"
    premises.write_text("AlarmNumber,latitude,longitude\n77,22.3,114.17\n78,22.4,114.17\n")
    logger = module_logger({"cfats.listen": "127.0.0.1:0, 127.0.0.1:0", "cfats.premises": premises})
    with Operator(logger).open() as first, Operator(logger, 1).open() as second:
        second.ping(2)
        for number in range(2, 32):
            first.ping(number)
        for operator, number in ((first, 32), (second, 3)):
            operator.send(alarm(number, AlarmNumber=77, AlarmLocation="&lt;b&gt;Lobby"))
            operator.expect_ok(number)
        first.send(alarm(33, test="true", AlarmNumber=78, AlarmType=None))
        first.expect_refusal(33, "AlarmType")
        first.ping(50)
        first.send(close(51))
        first.expect_ok(51)
        browser = Browser(logger.url, tmp_path_factory.mktemp("chromium"))
        yield browser
        errors = browser.console_errors()
        browser.driver.quit()
    assert errors == []


def open_report(page):
    page.visit("link-report?operator=SES")
    page.find(".figure", "Uptime of the pair")


def test_the_report_is_reached_from_the_links(page):
    page.visit("links")
    page.click(".operator a", "The last 7 days")
    page.find(".figure", "Uptime of the pair")
    assert page.texts(".figure strong")[:3] == ["100%", "2", "1"]
    assert len(page.all(".uptimes .strip")) == 3 and len(page.all(".strip .down")) == 1
    assert accessibility_faults(page) == []
    page.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    assert [page.find(one).is_displayed() for one in ("form", ".outages thead")] == [False, True]
    page.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    page.visit("link-report?operator=XYZ")
    page.find(".state", "There is no such operator")


def test_each_count_leads_to_that_many_records(page):
    open_report(page)
    links = page.run("return [...document.querySelectorAll('.halves a')]"
                     ".map(link => [link.hash, Number(link.textContent)])")
    assert len(links) == 7
    for address, count in links:
        page.run("document.querySelector('main').replaceChildren(); location.hash = arguments[0]",
                 address)
        page.find(".selection", f": {count} record")
        assert len(page.all(".event")) == count


def test_an_outage_leads_to_the_trail_whose_alives_unfold(page):
    open_report(page)
    assert "The operator sent Close" in page.find(".outages tbody tr").text
    page.click(".outages a")
    page.find(".event", "SES closed the link.")
    page.find(".event", "Smoke, <b>Lobby")
    page.find(".deviation", "a gap in the ids")
    assert accessibility_faults(page) == []
    page.find("aside .map")
    page.click(".event > button", "SES closed the link.")
    page.find(".record", "Close")
    page.click(".run a", "31 routine Alives.")
    page.find(".event", "message 31: OK")
    assert page.texts(".sentence").count("SES said that it is alive.") == 31
