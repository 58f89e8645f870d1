"""A recorder for each file of tests, and a SIP dialog for each test."""
import pytest

from helpers.siprec_client import Recorder, Session


@pytest.fixture(scope="module")
def recorder(logger):
    with Recorder(logger, {"peers": "127.0.0.1"}) as running:
        yield running


@pytest.fixture
def session(recorder):
    with Session(recorder.ports["SIP"]) as dialog:
        yield dialog
