"""How the logger treats the recorder's events, and forgeries of them."""
import hashlib
import re
import time
import uuid

import pytest

from helpers.fake_recordings import media_ref
from helpers.rest_client import Rest
from helpers.soap_client import new_call


def addresses(logger, kind, call, extension):
    log_id = logger.log(kind, call=call, extension=extension)
    return logger.list("RetrieveLogEvent", log_id=log_id)[1:]


@pytest.fixture
def stored(logger):
    call, recording = new_call(), uuid.uuid4().hex
    name = hashlib.sha256(f"{recording} {call}".encode()).hexdigest()[:32]
    path = logger.data_dir / "media" / name[:2] / f"{name}.audio"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
    return call, recording, name


def test_start_of_a_stored_stream_has_an_address(logger, stored):
    call, recording, name = stored
    asked = time.time()
    [address] = addresses(logger, "StartRecMedia", call.upper(), media_ref(recording))
    expiry = re.fullmatch(rf"rtsp://127.0.0.1:8554/{name}-(\d+)-[0-9a-f]{{32}}", address)[1]
    assert int(expiry) >= asked + 3600
    assert (logger.data_dir / "playback-key").stat().st_mode & 0o777 == 0o600
    container = Rest(logger).list("LogEvents", logEventType="RecMediaStartLogEvent")[-1]
    assert container["rtsp"][0].startswith(f"rtsp://127.0.0.1:8554/{name}-")


def test_no_other_event_can_name_the_file(logger, stored):
    call, recording, name = stored
    for case in [("StartRecMedia", new_call(), media_ref(recording)),
                 ("StartRecMedia", None, media_ref(recording)),
                 ("StartRecMedia", call, media_ref(name)),
                 ("StartRecMedia", call, media_ref(f"../{name[:2]}/{name}")),
                 ("StartRecMedia", call, media_ref(recording, "text")),
                 ("StartRecMedia", call, None),
                 ("EndRecMedia", call, media_ref(recording)),
                 ("StartMedia", call, media_ref(recording))]:
        assert addresses(logger, *case) == [], case


def test_typed_line_that_was_sent_twice_is_shown_once(logger):
    call = new_call()
    for offset in 81, 81, 95:
        logger.log("SIPMessage", call=call, text="help", extension=(
            "<i3l:RealTimeText><i3l:Id>1</i3l:Id><i3l:Speaker>Ann</i3l:Speaker>"
            f"<i3l:Offset>{offset}</i3l:Offset></i3l:RealTimeText>"))
    page = logger.conversation(call)
    assert page.count(">help<") == page.count(">Ann<") == 2
