"""The decoder gets nothing but its file, and the logger outlives whatever becomes of it."""
import concurrent.futures
import http.client
import os
import pathlib
import shutil

import pytest

from helpers.audio_signals import Playback, paced, pieces
from helpers.evidence_bundles import Bundle
from helpers.fake_recordings import PacketRecording
from helpers.processes import PROGRAM, wait_until
from helpers.siprec_client import linear, noise

DECODER = pathlib.Path(PROGRAM).with_name("i3decoder")
SOUND = noise(1, 1600)


@pytest.fixture
def service(new_logger):
    """A copy of the program, whose decoder is a script that runs `before` and then the real one."""
    logger = new_logger(start=False)
    command = [shutil.copy(PROGRAM, logger.folder), *logger.command()[1:]]
    logger.command = lambda: command
    logger.decoder = logger.folder / "i3decoder"

    def set_decoder(before):
        logger.decoder.write_text(f'#!/bin/sh\ncd {logger.folder}\n{before}\nexec {DECODER} "$@"\n')
        logger.decoder.chmod(0o755)

    logger.set_decoder = set_decoder
    set_decoder("")
    return logger.start(env=os.environ | {"PGPASSWORD": "a secret"})


def record(service):
    return PacketRecording(service, paced(pieces(SOUND, 160), 0)).finish()


def test_it_inherits_nothing_and_its_death_is_an_error(service):
    service.set_decoder("(cat /proc/$$/environ; ls -l /proc/$$/fd) >seen & wait")
    playback = Playback(service, record(service).start)
    seen = (service.folder / "seen").read_text()
    assert "I3DECODER_SECONDS" in seen and "secret" not in seen
    assert [line.split(" -> ")[0].split()[-1] for line in seen.splitlines()
            if " -> " in line and not line.endswith("/i3decoder")] == list("0123")

    for before, cause in [("kill -SEGV $$", "the decoder died: Segmentation fault"),
                          ("echo no good >&2; exit 3", "the decoder failed with status 3: no good"),
                          ("echo rubbish; exit", "the decoder is of another version")]:
        service.set_decoder(before)
        recording = record(service)
        response = service.get(f"/api/events/{recording.start}/recording")
        assert response.status == 500 and cause in response.json()["error"]
        assert playback.get("/peaks").status == 500
        with pytest.raises(http.client.IncompleteRead):
            playback.get()

    bundle = Bundle(service, callId=recording.call)
    [listing] = bundle.manifest["recordings"]
    assert (bundle.files[listing["file"]], listing["wav"]) == (recording.content, None)
    assert "could not be decoded" in bundle.report and "could not be decoded" in bundle.verdict
    service.set_decoder("")
    assert playback.sound().data == linear(SOUND)


def test_decoders_that_hang_hold_up_neither_the_log_nor_a_stop(service):
    recording = record(service)
    playback = Playback(service, recording.start)
    service.set_decoder("touch hung.$$; exec sleep 300")
    with concurrent.futures.ThreadPoolExecutor(12) as listeners:
        waiting = [listeners.submit(playback.get, rest) for rest in ("", "/peaks") * 6]
        wait_until(lambda: len(list(service.folder.glob("hung.*"))) == 4)
        log_id = service.log("CallProcess", call=recording.call)
        assert log_id in service.list("ListLogEventsByCallId", call=recording.call)
        assert not any(each.done() for each in waiting)
        service.stop()
    assert all(each.exception() or each.result().status >= 500 for each in waiting)
    for hung in service.folder.glob("hung.*"):
        assert not pathlib.Path("/proc", hung.suffix[1:]).exists()


@pytest.mark.skipif("I3LOGGER_IS_MINIMAL" not in os.environ, reason="this build has the codecs")
def test_without_codecs_g711_plays_and_the_rest_is_named(logger):
    packets = paced(pieces(SOUND, 160), 0) + paced([bytes(160)], 9, start=200, first=10)
    playback = Playback(logger, PacketRecording(logger, packets).finish().start)
    assert playback.sound().data.startswith(linear(SOUND))
    assert playback.offer["unplayed"].endswith("this build was made without codecs")
