"""Requests that PHP's SoapClient, JAX-WS and Apache Axis write."""
import json
import subprocess

from helpers.paths import TEST_DATA
from helpers.soap_client import new_call

JARS = ["/usr/share/jaxws/lib/jaxws-rt.jar"] + [
    f"/usr/share/java/{name}.jar" for name in [
        "axis", "axis-jaxrpc", "commons-discovery", "commons-logging", "wsdl4j"]]


def run(*command):
    result = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout.splitlines()


def test_php_compresses_and_sends_headers_and_control_characters(logger):
    call = new_call()
    lines = run("php", TEST_DATA / "php_client.php", f"{logger.url}/Logging?singleWsdl", call)
    log_ids = logger.list("ListLogEventsByCallId", call=call)
    assert lines == [f"{log_id} urn:php:{version} \ufffdFire 🔥"
                     for log_id, version in zip(log_ids, [1, 1, 2, 2], strict=True)]
    contexts = [json.loads(logger.facts(log_id)["context"]) for log_id in log_ids]
    assert [context.get("contentEncoding") or context["passwordBlanked"]
            for context in contexts] == ["gzip", True, "deflate", True]
    assert b"Tr0ub4dor" not in logger.original(log_ids[1])


def test_jax_ws_sends_mtom_and_axis_sends_surrogates(logger):
    call, endpoint = new_call(), f"{logger.url}/Logging"
    log_ids = run("java", "-XX:TieredStopAtLevel=1", "-cp", ":".join(JARS),
                  TEST_DATA / "JavaClients.java", endpoint + "?singleWsdl", endpoint, call)
    assert log_ids == logger.list("ListLogEventsByCallId", call=call)
    *by_jax_ws, by_axis = map(logger.facts, log_ids)
    for facts in by_jax_ws:
        assert {"contentEncoding", "boundary", "start"} <= set(json.loads(facts["context"]))
    assert "surrogate" in " ".join(by_axis["notes"])
    assert [facts["text"] for facts in [*by_jax_ws, by_axis]] == ["Fire 🔥"] * 3
