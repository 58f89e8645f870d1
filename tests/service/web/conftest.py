"""A browser for each module. One that needs users has its own `log`, whose `chief` is an admin."""
import pytest

from helpers.browser import Browser


@pytest.fixture(scope="module")
def log(logger):
    return logger


@pytest.fixture(scope="module")
def chromium(log, tmp_path_factory):
    browser = Browser(log.url, tmp_path_factory.mktemp("chromium"))
    yield browser
    browser.driver.quit()


@pytest.fixture
def page(chromium, log):
    """Signed in as the admin, if any. No script may fail, and nothing may break the policy."""
    if hasattr(log, "chief"):
        chromium.driver.execute_cdp_cmd("Network.setCookie", {
            "url": log.url, "name": f"i3logger{log.port}", "value": log.chief.token,
            "httpOnly": True})
    yield chromium
    assert chromium.console_errors() == []
