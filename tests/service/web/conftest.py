"""A browser for each module that has a `log` fixture, whose `chief` is an admin."""
import pytest

from helpers.browser import Browser


@pytest.fixture(scope="module")
def chromium(log, tmp_path_factory):
    browser = Browser(log.url, tmp_path_factory.mktemp("chromium"))
    yield browser
    browser.driver.quit()


@pytest.fixture
def page(chromium, log):
    """Signed in as the admin. No script may fail, and nothing may break the policy."""
    chromium.driver.execute_cdp_cmd("Network.setCookie", {
        "url": log.url, "name": f"i3logger{log.port}", "value": log.chief.token, "httpOnly": True})
    yield chromium
    assert chromium.console_errors() == []
