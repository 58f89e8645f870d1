"""The variations of the conformance tests TD_LOG_001 to 010, with events of our own.

Each table lists this service's responses. docs/reference/rest.md says where the suite expects
different ones.
"""
import pytest

from helpers.jws_signing import CertificateServer, Signer
from helpers.rest_client import ABSENT, Rest, decode, event, new_call, new_incident

ROOT = Signer("esinet.example")
SIGNER = Signer("chfe.psap.example", ROOT)
UNTRUSTED = Signer("chfe.psap.example")

NUMBERS = ["test", "", " ", 2 ** 64]
PAGES = [*({"limit": value} for value in [*NUMBERS, -2 ** 63 - 1]),
         *({"start": value} for value in [*NUMBERS, 0])]
TIMES = ["20155-08-21T12:58:03.01-05:00", "2015-13-21T12:58:03.01-05:00",
         "2015-08-32T12:58:03.01-05:00", "2015-08-21T24:58:03.01-05:00",
         "2015-08-21T12:60:03.01-05:00", "2015-08-21T12:58:61.01-05:00",
         "2015-08-21T12:58:03.01-13:00", "2015-02-30T12:58:03.01-05:00"]
RANGES = [{name: value} for name in ["startTime", "endTime"] for value in [" ", *TIMES]]
LONG_NAME = ".".join(["a" * 50] * 5)
DOMAINS = ["psap#.example", "psap..example", ".psap.example", LONG_NAME]
FREE_TEXTS = ["\n", "'", "("]


def bad_ids(kind):
    start = f"urn:emergency:uid:{kind}"
    return [f"{start}d:0123456789:bcf.example", f"{start}:1:bcf.example",
            f"{start}:{'1' * 37}:bcf.example", f"{start}:0123456789:bcf..example",
            f"{start}:0123456789::bcf.example"]


def each(name, values, status=460):
    return [({name: value}, status) for value in values]


def queries(*groups):
    return [(query, status) for status, group in groups for query in group]


def by_id(kind):
    return [{kind: value} for value in bad_ids(kind)]


QUERIES = {
    "002": ("LogEvents", 29, queries(
        (454, PAGES), (454, [{"logEventType": "CallProcessLogEventt"}]), (465, RANGES))),
    "005": ("LogEventIds", 21, queries(
        (454, PAGES + by_id("callid") + by_id("incidentid")), (200, [{}]))),
    "006": ("CallIds", 35, queries(
        (454, PAGES + by_id("incidentid")), (465, RANGES), (467, [{"area": "test"}]), (200, [{}]))),
    "010": ("IncidentIds", 29, queries((454, PAGES), (465, RANGES), (467, [{"area": "test"}]))),
}

COMMON_MEMBERS = [
    *each("clientAssignedIdentifier", [123]), *each("clientAssignedIdentifier", FREE_TEXTS, 201),
    *each("logEventType", ["CallStateChangeLogEventt", ABSENT]),
    *each("timestamp", [*TIMES, ABSENT]),
    *each("elementId", [*DOMAINS, ABSENT]),
    *each("agencyId", ["psap$.example", *DOMAINS[1:], ABSENT]),
    *each("agencyAgentId", ["ann", "ann@@psap.example", ".ann@psap.example", "ann@psap$.example",
                            "ann@" + LONG_NAME[4:]]),
    *each("agencyPositionId", [123]), *each("agencyPositionId", FREE_TEXTS, 201),
    *each("callId", [*bad_ids("callid"), ABSENT]),
    *each("incidentId", [*bad_ids("incidentid"), ABSENT]),
    *each("callIdSip", ["", "a" * 129, "a@b@osp.example", "a!b@osp.example", ABSENT]),
    *each("ipAddressPort", ["192.0..2.1:5060", "192.0.2.1:65536"]),
    *each("ipAddressPort", ["192.0.2.1:5060"], 201),
    *each("extension", ['{"shift": "night"']),
]

CALL_MEMBERS = [
    *each("direction", [123, "incomingg", ABSENT]),
    *each("standardPrimaryCallType", [123, "emergencyy"]),
    *each("standardSecondaryCallType", [123, "emergencyy"]),
    *each("localCallType", [123]), *each("localCallType", FREE_TEXTS, 201),
    *each("localUse", [123, '{"desk": 4']),
]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with CertificateServer(tmp_path_factory.mktemp("certificates")) as server:
        yield server


@pytest.fixture(scope="module")
def rest(module_logger, server):
    trust = ROOT.save(server.authority.with_name("trust.pem"))
    return Rest(module_logger({"rest.validation": "strict", "rest.trust": trust,
                               **server.settings()}))


def seed(rest, text="INVITE urn:service:sos SIP/2.0\r\nCall-ID: a84b4c76@osp.example\r\n\r\n"):
    ids = {"callId": new_call(), "incidentId": new_incident()}
    for kind, time, members in [("CallStart", "2015-08-21T12:58:03.01-05:00", {}),
                                ("CallSignalingMessage", "2025-03-10T10:00:00-05:00",
                                 {"text": text, "protocol": "SIP"}),
                                ("CallEnd", "2015-08-21T12:59:03.01-05:00", {})]:
        rest.store(SIGNER.sign(event(kind, timestamp=time, **ids, **members)))
    return ids


def check_posts(rest, kind, variations):
    for number, (changes, status) in enumerate(variations, 1):
        response = rest.post(SIGNER.sign(event(kind, **changes)))
        assert response.status == status, (number, changes, response.body)
        assert status == 201 or next(iter(changes)) in response.json()["error"]


def test_001_versions(rest):
    answer = rest.read("Versions")
    assert answer["fingerprint"] and rest.client.get("/Logging/Versions").json() == answer
    [version] = answer["versions"]
    assert (version["major"], version["minor"]) == (1, 2)
    assert version["serviceInfo"]["requiredAlgorithms"] == ["EdDSA", "none"]


@pytest.mark.parametrize("test", QUERIES)
def test_bad_parameters(rest, test):
    route, count, variations = QUERIES[test]
    assert len(variations) == count
    for query, status in variations:
        assert rest.get(route, **query).status == status, query


def test_003_common_members(rest):
    assert len(COMMON_MEMBERS) == 55 and len(LONG_NAME) == 254
    check_posts(rest, "CallStateChange", COMMON_MEMBERS)
    change = event("CallStateChange", state="emergency", extension_param1="value")
    answers = [rest.post(holder.sign(change))
               for holder in [UNTRUSTED, Signer("other.example", ROOT), SIGNER]]
    assert [answer.status for answer in answers] == [434, 434, 201]
    assert len(set(answers[-1].json()["logEventId"].split(":")[4])) >= 10


def test_004_retrieval(rest):
    seed(rest)
    assert rest.get("LogEvents/test123").status == 404
    container = rest.list("LogEvents")[0]
    assert rest.fetch(container["logEventId"]) == container["logEvent"]
    assert b"logEventType" in decode(container["logEvent"]["payload"])


def test_005_006_and_010_good_parameters(rest):
    ids = seed(rest)
    since, until = {"startTime": "2025-02-27T00:00:00-05:00"}, {"endTime": "2025-12-01T00:00:00Z"}
    for query in [{}, {"incidentid": ids["incidentId"]}, since, until, {**since, **until}]:
        assert ids["callId"] in rest.list("CallIds", **query)
    for query in [{}, since, {**since, **until}]:
        assert ids["incidentId"] in rest.list("IncidentIds", **query)
    assert rest.list("IncidentIds", endTime="2015-02-27T00:00:00-05:00") == []
    second_mark = f"IncidentIds?startTime={since['startTime']}?endTime=2015-02-27T00:00:00-05:00"
    assert rest.call("GET", second_mark).status == 465
    for route, member in [("LogEventIds", "logEventIdArray"), ("CallIds", "CallIdArray"),
                          ("IncidentIds", "IncidentIdArray")]:
        page = rest.read(route)
        assert page["count"] > 0 and page[member] == []


@pytest.mark.parametrize("kind", ["CallStart", "CallEnd", "RecCallStart", "RecCallEnd"])
def test_007_members_of_a_call(rest, kind):
    assert len(CALL_MEMBERS) == 13
    check_posts(rest, kind, CALL_MEMBERS)


def test_008_certificates(rest, server):
    urls = [server.publish(pem) for pem in
            [SIGNER.chain_pem(), UNTRUSTED.pem, SIGNER.pem + UNTRUSTED.pem]]
    for header, status in [
        ({"x5c": [SIGNER.base64, ROOT.base64]}, 201),
        ({"x5u": urls[0]}, 201),
        ({"x5c": ["no_certificate", ROOT.base64]}, 434),
        ({"x5c": [SIGNER.base64, "no_certificate"]}, 434),
        ({"x5u": server.publish(b"", 404)}, 434),
        ({"x5u": urls[1]}, 434),
        ({"x5u": urls[2]}, 434),
    ]:
        assert rest.post(SIGNER.sign(event(), header)).status == status, header
    assert [server.count(url) for url in urls] == [1, 1, 1]


def test_009_conversations(rest):
    spoken = seed(rest, "MESSAGE urn:service:sos SIP/2.0\r\nFrom: <sip:ann@osp.example>\r\n"
                        "Content-Type: text/plain\r\n\r\nSmoke on the stairs")["callId"]
    assert "Smoke on the stairs" in rest.read("Conversations", callId=spoken)
    for call, status in [(new_call(), 404), (bad_ids("callid")[0], 454),
                         ("urn:emergency:uid:callid:1.bcf.example", 454),
                         ("urn:emergency:uid:callid:0123456789:bcf", 404),
                         (seed(rest)["callId"], 464)]:
        assert rest.get("Conversations", callId=call).status == status, call
