"""/api/calls: the rule of each field, filters, order, CSV, live changes, limits and records."""
import csv
import io
import uuid

import pytest

from helpers import radio_client as radio
from helpers.call_list import Call, at, call_ids, calls, get_calls, invite, ok, page
from helpers.cfats_operator import Operator, alarm
from helpers.rest_client import Rest
from helpers.soap_client import element, new_incident
from helpers.users import add_users, own_records

ANSWER = ("outcome", "agency", "agent", "answerSeconds")
LAST_INSTANT = "9999-12-31T23:59:59.999999Z"


def new_agency():
    return f"{uuid.uuid4().hex[:8]}.example"


def test_an_answered_call(logger):
    incident = new_incident()
    call = Call(logger, incident).start(0.5).signal(0, invite()).locate(1, 4, "Mill Lane")
    assert call.row("outcome", "end", "durationSeconds") == ("open", None, None)
    call.answer(7.75, position="P3").locate(20, 12, "Elm Street").log(30, "TransferCall")
    call.answer(40, "bob@fire.example", agency="fire.example").end(45).end(90)
    row = call.row()
    assert "12 Elm Street" in row.pop("address")
    assert row == {
        "callId": call.id, "incidentIds": [incident], "start": "2026-03-01T10:00:00.500Z",
        "answered": "2026-03-01T10:00:07.750Z", "end": at(90), "medium": "voice",
        "caller": "+15550100123", "agency": "psap.example", "agent": "ann@psap.example",
        "position": "P3", "answerSeconds": 7.25, "durationSeconds": 89.5, "outcome": "answered",
        "hasRecording": False, "recording": None, "transferred": True}


def test_the_answer_time_uses_the_clock_of_the_agency_that_answered(logger):
    call = Call(logger).start(-60, agency="esrp.example").start(0).start(2).answer(9)
    assert call.row("start", *ANSWER) == (at(-60), "answered", "psap.example",
                                          "ann@psap.example", 9)
    without_start = Call(logger).start(0, agency="esrp.example").answer(5)
    assert without_start.row("outcome", "answerSeconds") == ("answered", None)
    assert Call(logger).start(5).answer(4).end(3).row("answerSeconds", "durationSeconds") == (0, 0)


def test_outcomes(logger):
    assert Call(logger).start().end(8).row(*ANSWER) == ("abandoned", None, None, None)
    assert Call(logger).start().state(3, "callCancel").row("outcome", "durationSeconds") == (
        "abandoned", 3)
    assert Call(logger).log(4, "Route").row("outcome", "start") == ("unknown", at(4))
    assert Call(logger).end(4).row("outcome", "durationSeconds") == ("abandoned", None)


@pytest.mark.parametrize("state, outcome", [
    ("answered", "answered"), ("CALL_ANSWERED", "answered"), (" Call Answered ", "answered"),
    ("unanswered", "open"), ("callAlerting", "open")])
def test_spellings_of_states(logger, state, outcome):
    assert Call(logger).start().state(2, state).row("outcome") == (outcome,)


def test_rest_and_soap_events_make_one_call(logger):
    call = Call(logger).start()
    Rest(logger).log("CallStateChange", callId=call.id.replace("nena", "emergency").upper(),
                     timestamp=at(3), state="callAnswered", agencyAgentId="eve@psap.example")
    assert call.row("callId", "agent", "answerSeconds") == (call.id, "eve@psap.example", 3)


def test_a_200_answers_only_the_first_invite(logger):
    call = Call(logger).start().signal(0, invite())
    call.signal(1, ok(sequence="2 BYE")).signal(1, ok(sequence="1 CANCEL"))
    call.signal(2, ok(header="Contact: <sip:srs@psap.example>;+sip.srs\r\n"))
    call.signal(4, ok(sequence="7 INVITE"))
    call.signal(3, invite(sequence="7 INVITE", to="<urn:service:sos>;tag=b"))
    assert call.row("outcome") == ("open",)
    call.signal(5, ok(), agency="esrp.example", direction="incoming")
    call.signal(6, ok(), direction="outgoing", agent="ann@psap.example")
    assert call.row(*ANSWER) == ("answered", "psap.example", "ann@psap.example", 6)
    assert call.answer(11, "bob@psap.example").row("agent", "answerSeconds") == (
        "bob@psap.example", 11)


METADATA = ('<recording xmlns="urn:ietf:params:xml:ns:recording:1">'
            '<participant><nameID aor="sip:101@psap.example"/></participant>'
            '<participant><nameID aor="sip:5550100777@osp.example"/></participant></recording>')


def test_the_best_source_names_the_caller(logger):
    call = Call(logger).signal(0, invite(sender="<sip:anonymous@anonymous.invalid>;tag=a"))
    assert call.row("caller") == ("sip:anonymous@anonymous.invalid",)
    call.log(1, "SIPRECMetadata", element("lgt:SipRecMetadataText", METADATA))
    assert call.row("caller") == ("5550100777",)
    call.signal(2, invite(header='P-Asserted-Identity: "Ann" <tel:+15550100888>\r\n'))
    call.signal(3, invite(sender="<sip:bridge@psap.example>;tag=c"))
    assert call.row("caller") == ("+15550100888",)
    call.log(4, "ALILocationResponse",
             text="<ALIBody><CallInfo><CallbackNum>5550100999</CallbackNum></CallInfo></ALIBody>")
    assert call.row("caller") == ("5550100999",)
    assert call_ids(logger, q="555 010 0888") == [call.id]
    named = Call(logger).signal(0, invite(sender='"Bo" <sip:bo@osp.example:5060;lr>;tag=a'))
    assert named.row("caller") == ("sip:bo@osp.example",)
    with_password = Call(logger).signal(0, invite(sender="<sip:+15550100:@osp.example>;tag=a"))
    assert with_password.row("caller") == ("+15550100",)


def test_a_call_with_words_is_text_unless_it_has_audio(logger):
    call = Call(logger).start().log(1, "SIPMessage", text="Help")
    assert call.row("medium") == ("text",)
    assert call.signal(0, invite(body="v=0\r\nm=audio 4000 RTP/AVP 0\r\n")).row("medium") == (
        "voice",)


def test_alarms_and_radio_calls_are_calls_and_housekeeping_is_not(new_logger):
    logger = new_logger()
    with Operator(logger) as operator:
        operator.open().ping()
        operator.send(alarm(2))
        operator.expect_ok(2)
    gateway = radio.new_gateway(logger)
    gateway.log(radio.call_event("incoming", callingParty=radio.party(1001)))
    gateway.log(radio.grant(radio.party(1002)))
    gateway.log(radio.disconnected())
    radio.new_user(logger).log(radio.report("NonEmergency"))
    gateway.post("not XML")
    logger.post(b"not XML")
    page(logger)
    assert [(call["medium"], call["caller"], call["address"], call["outcome"])
            for call in calls(logger)] == [("radio", "1001", None, "unknown"),
                                           ("alarm", "SES", "Nathan Road", "unknown")]


def test_a_call_that_only_a_recorder_logged(logger):
    call = Call(logger).log(1, "StartRecCall").log(1, "StartRecMedia")
    names = ("outcome", "hasRecording", "recording", "durationSeconds")
    assert call.row(*names) == ("open", True, "recording", None)
    call.log(9, "EndRecMedia").log(9, "EndRecCall")
    assert call.row(*names) == ("unknown", True, "recorded", 8)
    assert call.log(5, "RecordingFailed").row("recording") == ("incomplete",)
    assert Call(logger).log(1, "RecordingFailed").row("hasRecording", "recording") == (
        False, "failed")


@pytest.fixture(scope="module")
def day(logger):
    """Four calls of one agency, from the oldest."""
    agency = new_agency()
    made = [Call(logger, new_incident(), agency).start(100 * i) for i in range(4)]
    made[0].answer(15, "Ann@a.example", position="P1").end(50).locate(1, 12, "Élm Street")
    made[0].signal(0, invite(sender="<tel:+442079460000>;tag=a"))
    made[1].answer(115.001, "bob@a.example").log(120, "TransferCall").log(101, "StartRecMedia")
    made[1].signal(100, invite(sender="<sip:2125550188@osp.example>;tag=a")).end(300)
    made[2].end(204).locate(201, 120, "彌敦道")
    made[3].log(301, "SIPMessage", text="Help")
    return agency, [call.id for call in made]


@pytest.mark.parametrize("terms, expected", [
    ({}, [3, 2, 1, 0]), ({"start": at(100), "end": at(300)}, [2, 1]),
    ({"agent": "ann@A.example"}, [0]), ({"position": "p1"}, [0]), ({"noAgent": "true"}, [3, 2]),
    ({"outcome": "abandoned,open"}, [3, 2]), ({"medium": "text"}, [3]),
    ({"answeredWithin": 15}, [0]), ({"answeredAfter": 15}, [1]), ({"answeredAfter": 15.001}, []),
    ({"transferred": "true"}, [1]), ({"hasRecording": "true"}, [1]),
    ({"q": "+1 (212) 555-0188"}, [1]), ({"q": "555.0188"}, [1]), ({"q": "0188"}, [1]),
    ({"q": "020 7946 0000"}, [0]), ({"q": "+44 (0)20 7946 0000"}, [0]), ({"q": "555 0189"}, []),
    ({"q": "12 elm st"}, [0]), ({"q": "springf"}, [2, 0]), ({"q": "敦道"}, [2]),
    ({"q": "bob@a.example"}, [1]), ({"q": "ann elm"}, [0]), ({"q": "'%_\\?"}, []),
    ({"sort": "start"}, [0, 1, 2, 3]), ({"sort": "answerSeconds"}, [0, 1, 2, 3]),
    ({"sort": "-answerSeconds"}, [1, 0, 3, 2]), ({"sort": "durationSeconds"}, [2, 0, 1, 3]),
    ({"sort": "agent"}, [0, 1, 2, 3]), ({"sort": "-caller"}, [1, 0, 3, 2]),
    ({"sort": "address"}, [0, 2, 1, 3]), ({"sort": "medium"}, [3, 0, 1, 2]),
    ({"sort": "-outcome"}, [3, 1, 0, 2])])
def test_filters_and_orders(logger, day, terms, expected):
    agency, ids = day
    for limit in 1, 1000:
        assert call_ids(logger, agency=agency, limit=limit, **terms) == [ids[i] for i in expected]


@pytest.mark.parametrize("name", ["agency", "agent", "position"])
def test_a_transfer_is_found_by_who_received_it(logger, name):
    who = new_agency()
    first = Call(logger, agency=who).start().answer(1, who, position=who)
    by_state, by_sip, ringing = (Call(logger).start(i).answer(5).log(9, "TransferCall")
                                 for i in (1, 2, 3))
    receiver = {"agency": who, "agent": who, "position": who}
    by_state.answer(12, **receiver)
    by_sip.signal(12, ok(), direction="outgoing", **receiver)
    ringing.state(12, "callAlerting", **receiver)
    terms = {name: who.upper()}
    assert call_ids(logger, **terms) == [first.id]
    assert call_ids(logger, withTransfers="true", **terms) == [by_sip.id, by_state.id, first.id]
    live = page(logger, **terms)["live"]
    assert page(logger, "/live", since=live, withTransfers="true", **terms)["reload"]


def test_very_long_ids_and_lists_are_cut_and_say_so(logger):
    call = Call(logger, "x" * 100000).start()
    for second in range(1, 70):
        call.log(second, "Route", incident=new_incident())
    incidents, is_cut = call.row("incidentIds", "mayHaveMoreIncidents")
    assert (incidents[0], len(incidents), is_cut) == ("x" * 512 + "…", 64, True)


def test_the_first_and_last_years(logger):
    call = Call(logger)
    for kind, time in ("StartCall", "0001-01-01T00:00:00.000001Z"), ("EndCall", LAST_INSTANT):
        logger.log(kind, call=call.id, time=time)
    assert call.row("start", "end") == ("0001-01-01T00:00:00.000001Z", LAST_INSTANT)


def test_a_search_finds_ids(logger):
    incident = new_incident()
    call = Call(logger, incident).start()
    for text in (call.id, f"<{incident.replace('nena', 'emergency')}>", call.id[24:36].upper()):
        assert call_ids(logger, q=text) == [call.id]


@pytest.mark.parametrize("route", ["", ".csv", "/live"])
def test_a_bad_parameter_is_named(logger, day, route):
    other_order = page(logger, limit=1, sort="caller")["next"]
    for name, value in [("start", "soon"), ("outcome", "lost"), ("medium", "voice,fax"),
                        ("answeredWithin", "-1"), ("answeredAfter", "1e3"), ("limit", "1001"),
                        ("limit", "0"), ("sort", "age"), ("after", "1,2"), ("after", other_order),
                        ("transferred", "no"), ("q", "x" * 1025), ("agent", b"\xff")]:
        response = get_calls(logger, route, since="1", **{name: value})
        assert response.status == 400 and response.json()["error"].startswith(
            (name, f"the only value of {name}"))


def test_csv_has_every_call_and_no_formula(logger, day):
    agency = new_agency()
    call = Call(logger, agency=agency).start().signal(0, invite()).answer(2.5, '=cmd|"x",1')
    response = get_calls(logger, ".csv", agency=agency)
    assert response.headers["Content-Type"] == "text/csv; charset=utf-8"
    [row] = csv.DictReader(io.StringIO(response.body.decode("utf-8-sig")))
    assert row.keys() == call.row().keys()
    assert [row[name] for name in ("start", "caller", "agent", "answerSeconds", "end")] == [
        at(0), "'+15550100123", "'=cmd|\"x\",1", "2.5", ""]
    assert get_calls(logger, ".csv", agency=day[0], limit=2).body.count(b"\r\n") == 3


def record_count(logger):
    return logger.sql("SELECT count(*) FROM leaf")[0][0]


def test_a_live_list_gives_changes_and_writes_no_record(logger):
    terms = {"agency": new_agency(), "outcome": "open"}
    first, second = (Call(logger, agency=terms["agency"]).start(i) for i in range(2))
    live = page(logger, **terms)["live"]
    third = Call(logger, agency=terms["agency"]).start(9)
    first.answer(3)
    before = record_count(logger)
    changes = page(logger, "/live", since=live, **terms)
    assert ([call["callId"] for call in changes["calls"]], changes["removed"]) == (
        [third.id], [first.id])
    again = page(logger, "/live", since=changes["live"], **terms)
    assert (again["calls"], again["removed"], again["reload"]) == ([], [], False)
    assert record_count(logger) == before

    # A token is good only for the list and the place that it was given for.
    recorded, _, rest = live.split(",", 2)
    for wrong in ({"since": live}, {"since": f"{recorded},0,{rest}", **terms}, {"since": "x"}):
        refused = page(logger, "/live", **wrong)
        assert (refused["calls"], refused["reload"]) == ([], True)
    assert get_calls(logger, "/live").status == 400


def test_agency_limits_and_access_records(new_logger):
    logger = new_logger()

    def call(agency="police.example", incident=None):
        return Call(logger, incident or new_incident(), agency).start()

    def incident_of(one):
        return one.defaults["incident"]

    own = call("Fire.example")
    added = call().log(1, "AdditionalAgency", element("lgt:AgencyId", "fire.example"))
    sharing = call(incident=incident_of(own))
    merged = call().log(1, "MergeIncident", element("lgt:IncidentIdURN", incident_of(own)))
    named_outside = call()
    logger.log("ClearIncident", incident=incident_of(named_outside), agency="fire.example")
    in_two = call(incident=incident_of(own)).log(1, "Route", incident=new_incident())
    crowded = call()
    for i in range(70):
        crowded.log(1 + i, "Route", agency=f"{i}.example" if i < 69 else "fire.example")
    closed = [in_two, call(), Call(logger, agency="police.example").start()]
    admin, fire = add_users(logger, ("admin", "admin"),
                            ("fire", "read", "--agency", "fire.example"))

    visible = {one.id for one in (own, added, sharing, merged, named_outside, crowded)}
    assert set(call_ids(fire, limit=2)) == visible
    for one in closed:
        assert fire.ask("ListLogEventsByCallId", call=one.id).code != 200
        assert one.id.encode() not in get_calls(fire, ".csv").body
        assert calls(fire, q=one.id) == []
    live = page(fire)["live"]
    closed[1].logger = own.logger = admin
    closed[1].end(5)
    own.end(5)
    changes = page(fire, "/live", since=live)
    assert ([one["callId"] for one in changes["calls"]], changes["removed"]) == ([own.id], [])
    assert page(admin, "/live", since=live)["reload"]

    def reads():
        return [record["details"] for record in own_records(admin, "ReadCallId")
                if record["details"]["User"] == "fire"]

    assert reads() == []
    assert call_ids(fire, q=own.id) == [own.id]
    assert [(read["Read"], read["ReadCallId"], read["ReadTerms"]) for read in reads()] == [
        ("/api/calls", own.id, f"calls q={own.id}")]
    assert "/api/calls.csv" in [record["details"]["Read"] for record in own_records(admin, "Read")]
