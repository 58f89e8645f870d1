"""MCPTT locations, posted on their own or inside a logged SIP MESSAGE."""
import pytest
from lxml import etree

from helpers.radio_client import (LOCATION_TYPE, circle, events_of, info_part, lines_of,
                                  location_info, new_user, point, report, sip_message, tags,
                                  types_of)
from helpers.soap_client import SCHEMAS, new_call, new_incident

SCHEMA = etree.XMLSchema(etree.parse(str(SCHEMAS / "mcptt-location.xsd")))
CELL = "262001" + format(123456789, "028b")
CODES = tags(longitude=93206, latitude=4473924)
SECRET = ('type="Encrypted"><EncryptedData xmlns="http://www.w3.org/2001/04/xmlenc#">'
          "<CipherData><CipherValue>93206</CipherValue></CipherData></EncryptedData>")
REQUEST = location_info('<Request RequestId="r1"/>')
CONFIGURATION = location_info(f"""<Configuration ConfigScope="Full">
  <EmergencyLocationInformation><ServingEcgi/><GeographicalCordinate/>
    <minimumIntervalLength>5</minimumIntervalLength></EmergencyLocationInformation>
  <TriggeringCriteria>
    <CellChange><ExitSpecificCell TriggerId="c">{CELL}</ExitSpecificCell></CellChange>
    <TrackingAreaChange>
      <EnterSpecificTrackingArea TriggerId="t">2620010000000100000001</EnterSpecificTrackingArea>
    </TrackingAreaChange>
    <PlmnChange><EnterSpecificPlmn TriggerId="n">310260</EnterSpecificPlmn></PlmnChange>
    <PeriodicReport TriggerId="p">60</PeriodicReport>
    <GeographicalAreaChange>
      <EnterSpecificAreaType TriggerId="in"><GeographicalArea><PolygonArea>
        {"".join(tags(Corner=point(*at)) for at in [(-45, -90), (-44, -90), (-44, -89)])}
      </PolygonArea></GeographicalArea></EnterSpecificAreaType>
      <ExitSpecificAreaType TriggerId="out"><GeographicalArea><EllipsoidArcArea>
        {tags(Center=point(22.5, 45), Radius=100, OffsetAngle=0, IncludedAngle=179)}
      </EllipsoidArcArea></GeographicalArea></ExitSpecificAreaType>
    </GeographicalAreaChange>
  </TriggeringCriteria></Configuration>""")


@pytest.fixture
def user(logger):
    return new_user(logger)


def positions(facts):
    return [(shape["latitude"], shape["longitude"]) for shape in facts["locations"]]


def assert_fields(facts, fields):
    assert {name: facts["details"].get(name) for name in fields} == fields


@pytest.mark.parametrize("at", [(40.7484, -73.9857), (22.3193, 114.1694), (-33.8568, 151.2153),
                                (-22.9519, -43.2105)])
def test_the_location_queries_find_an_emergency_in_each_hemisphere(logger, user, at):
    SCHEMA.assertValid(etree.fromstring(report(at=at)))
    facts = user.facts(report(at=at))
    assert (facts["type"], facts["notes"], facts["callId"]) == ("LocationResponse", [], None)
    assert logger.list("ListIncidentsByLocation", area=circle(*at, 3)) == [facts["incidentId"]]
    assert logger.list("ListIncidentsByDateAndLocation", area=circle(*at, 3),
                       start=facts["timestamp"], end=facts["timestamp"]) == [facts["incidentId"]]


def test_cells_and_areas_are_decoded(user):
    text = report(location=tags(CurrentServingEcgi=tags(Ecgi=CELL),
                                NeighbouringEcgi=tags(Ecgi="310260" + "1" * 28))
                  + tags(NeighbouringEcgi=tags(Ecgi="001001" + "0" * 28),
                         MbmsSaId='<SaId TriggerId="s">65535</SaId>',
                         MbsfnArea='<MbsfnAreaId TriggerId="m">7</MbsfnAreaId>'))
    SCHEMA.assertValid(etree.fromstring(text))
    facts = user.facts(text)
    assert (facts["notes"], facts["text"], positions(facts)) == ([], text, [])
    assert_fields(facts, {
        "User": user.name, "ServingMcc": "262", "ServingMnc": "001", "ServingCell": "123456789",
        "Neighbour1Mnc": "260", "Neighbour1Cell": str(2**28 - 1), "Neighbour2Mcc": "001",
        "Neighbour2Cell": "0", "MbmsSaId": "65535", "MbsfnArea": "7"})


@pytest.mark.parametrize("location, after, fields, note", [
    (tags(CurrentCoordinate=CODES), "", {}, "latitude holds its value with no threebytes"),
    (tags(PointCoordinate=tags(longitude="2.0", latitude="48.000001")), "", {},
     "PointCoordinate is in decimal degrees"),
    (tags(PointCoordinate=tags(longitude=2, latitude=48)), "", {}, "is in decimal degrees"),
    (tags(PointCoordinate=tags(longitude=tags(threebytes="2.0"), latitude=tags(threebytes="48.0"))),
     "", {}, "is in decimal degrees"),
    (tags(PointCoordinate=CODES), "", {}, "PointCoordinate in CurrentLocation is not in the"),
    (None, tags(TriggerId="late"), {"TriggerId1": "late"}, "TriggerId comes after CurrentLocation"),
    (None, tags(Battery=80), {}, "Battery in Report is not known"),
    (tags(MbmsSaId=tags(SaId=12), CurrentCoordinate=point(48, 2)), "", {"MbmsSaId": "12"},
     "SaId has no TriggerId"),
    (tags(CurrentCoordinate=point(48, 2) + tags(anyExt=tags(
        altitude=tags(twobytes=2**15 + 12), horizontalaccuracy=tags(onebyteunsignedhalfrange=20),
        verticalaccuracy=tags(onebyteunsignedhalfrange=20)))), "",
     {"AltitudeMetres": "-12", "HorizontalAccuracyMetres": "57.3",
      "VerticalAccuracyMetres": "28.7"}, "altitude in anyExt is not in the schema; it is read"),
    (None, tags(anyExt=tags(Altitude="35.5", Accuracy=8)),
     {"Altitude": "35.5", "Accuracy": "8", "AccuracyMetres": None}, "accuracy in anyExt"),
    (tags(CurrentServingEcgi="26201" + CELL[6:], CurrentCoordinate=point(48, 2)), "",
     {"ServingMnc": "01", "ServingCell": "123456789"}, "an MNC of two digits")])
def test_a_deviation_is_read_and_noted(user, location, after, fields, note):
    facts = user.facts(report(location=location, after=after))
    assert positions(facts) == [pytest.approx((48, 2), abs=3e-5)]
    assert note in "\n".join(facts["notes"])
    assert_fields(facts, fields)


@pytest.mark.parametrize("location, note", [
    (tags(CurrentCoordinate=f"<longitude {SECRET}</longitude><latitude {SECRET}</latitude>"),
     "latitude is encrypted"),
    (tags(CurrentCoordinate=point(48, 2).replace("<longitude>", '<longitude type="Encrypted">')),
     "longitude is encrypted"),
    (f'<CurrentCoordinate type="Encrypted">{point(48, 2)}</CurrentCoordinate>', "is encrypted"),
    (tags(CurrentCoordinate=tags(longitude=tags(threebytes=2**24), latitude=tags(threebytes=1))),
     "not a whole number from 0 to 16777215"),
    (tags(PointCoordinate=tags(longitude="2.0", latitude="91.0")), "not from -90 to 90 degrees"),
    (tags(CurrentCoordinate=tags(latitude=tags(threebytes=1))), "has no longitude")])
def test_an_emergency_with_no_usable_coordinate_is_kept_with_no_position(user, location, note):
    facts = user.facts(report(location=location))
    assert facts["incidentId"] and facts["text"] == report(location=location)
    assert positions(facts) == [] and note in "\n".join(facts["notes"])


def test_a_configurations_areas_are_not_positions(logger, user):
    for text in CONFIGURATION, REQUEST:
        SCHEMA.assertValid(etree.fromstring(text))
    incident = new_incident()
    facts = user.facts(CONFIGURATION, incidentId=incident)
    assert (facts["type"], facts["incidentId"], facts["notes"]) == ("LocationQuery", incident, [])
    assert_fields(facts, {
        "ConfigScope": "Full", "EmergencyCoordinate": "true", "EmergencyMinimumIntervalLength": "5",
        "ExitSpecificCell1Cell": "123456789", "EnterSpecificTrackingArea1Code": "257",
        "EnterSpecificPlmn1Mnc": "260", "PeriodicReport": "60", "PeriodicReportTriggerId": "p",
        "EnterAreaCorner1Latitude": "-45", "EnterAreaCorner1Longitude": "-90",
        "ExitAreaCenterLatitude": "22.5", "ExitAreaRadius": "100"})
    assert logger.list("ListIncidentsByLocation", area=circle(-45, -90, 1000)) == []
    assert_fields(user.facts(REQUEST), {"Message": "Request", "RequestId": "r1"})


def test_reports_join_the_users_incident_until_one_is_no_emergency(logger, user):
    calm = user.log(report("NonEmergency"))
    assert calm["incidentId"] is None
    assert logger.list("ListLogEventsByCallId", call=calm["callId"]) == calm["logIds"]
    incident = user.log(report())["incidentId"]
    assert user.log(report(), user=f"<{user.name.upper()};transport=tcp>")["incidentId"] == incident
    assert new_user(logger).log(report())["incidentId"] != incident
    assert user.log(report("NonEmergency", (5, 5)))["incidentId"] is None
    assert types_of(logger, incident=incident) == ["LocationResponse"] * 2 + ["ClearIncident"]
    assert logger.list("ListIncidentsByLocation", area=circle(5, 5)) == []
    assert user.log(report())["incidentId"] not in (None, incident)


def test_a_plus_sign_need_not_be_escaped(logger):
    response = logger.http("POST", "/radio/mcptt?user=tel:+4930112", report().encode())
    assert logger.facts(response.json()["logIds"][0])["details"]["User"] == "tel:+4930112"


def test_a_report_joins_the_call_or_incident_that_it_is_given(logger, user):
    own = user.log(report())["incidentId"]
    call, incident, other = new_call(), new_incident(), new_incident()
    logger.log(call=call, incident=incident)
    by_call = user.log(report(at=(-10, 10)), callId=call)
    by_incident = user.log(report(at=(11, -11)), incidentId=other)
    assert (by_call["callId"], by_call["incidentId"]) == (call, None)
    assert (by_incident["callId"], by_incident["incidentId"]) == (None, other)
    assert logger.list("ListIncidentsByLocation", area=circle(-10, 10)) == [incident]
    assert logger.list("ListIncidentsByLocation", area=circle(11, -11)) == [other]
    assert lines_of(logger, call) == [(user.name, "EMERGENCY at 10.0000° S, 10.0000° E")]
    assert user.log(report())["incidentId"] == own


@pytest.mark.parametrize("text, arguments, cause", [
    ("<presence/>", {}, "the root is presence"),
    (location_info(""), {}, "must hold one Report, Configuration or Request"),
    (report("Urgent"), {}, 'ReportType is "Urgent"'),
    (report(""), {}, "Report has no ReportType"),
    (report(), {"user": " "}, "name the user"),
    (report(), {"callId": "c" * 513}, "callId must be")])
def test_what_cannot_be_understood_gets_400_and_is_kept(logger, user, text, arguments, cause):
    response = user.post(text, **arguments)
    assert response.status == 400 and cause in response.json()["error"]
    facts = logger.facts(response.json()["error"].split()[-1].rstrip(")"))
    assert (facts["type"], facts["text"]) == ("MalformedMessage", text)


def log_in_sip(logger, sender, *parts, kind="CallSignalingMessage", to="sip:server@mc.example",
               header="", **fields):
    """Logs a MESSAGE request in a new call, and returns the records that the logger adds to it."""
    call = new_call()
    text = sip_message(sender, *parts, to=to, header=header)
    log_id = logger.log(kind, text=text, call=call, **fields)
    sip_event, *added = events_of(logger, call)
    assert sip_event["logId"] == log_id
    assert {facts["details"]["CarriedBy"] for facts in added} <= {log_id}
    assert all("mcptt" not in line["words"] for line in sip_event["lines"])
    return added


@pytest.mark.parametrize("kind", ["CallSignalingMessage", "SIPMessage"])
def test_a_report_in_a_sip_message_joins_as_a_posted_one_does(logger, user, kind):
    posted = user.facts(report())
    sender = f'"Crew <1>" <{user.name};transport=tcp>'
    [facts] = log_in_sip(logger, sender, (LOCATION_TYPE, report(at=(-3, -3))), kind=kind,
                         time=posted["timestamp"])
    assert (facts["incidentId"], facts["text"]) == (posted["incidentId"], report(at=(-3, -3)))
    assert posted["incidentId"] in logger.list("ListIncidentsByLocation", area=circle(-3, -3))
    page = logger.conversation(facts["callId"])
    assert "EMERGENCY at 3.0000° S" in page and "location-info" not in page


def test_the_user_is_the_one_that_the_message_names_best(logger):
    located, sender = (LOCATION_TYPE, report()), "<sip:from@mc.example>"
    asserted = "P-Asserted-Identity: <sip:asserted@mc.example>, <tel:+1>\r\n"
    caller = info_part("mcptt-calling-user-id", "sip:info@mc.example")
    target = info_part("mcptt-request-uri", "sip:target@mc.example")
    found = [log_in_sip(logger, sender, located, caller, header=asserted),
             log_in_sip(logger, sender, target, located, header=asserted),
             log_in_sip(logger, sender, ("application/xml", report()), ("text/plain", "Help")),
             log_in_sip(logger, sender, caller, (LOCATION_TYPE, REQUEST), to="sip:to@mc.example"),
             log_in_sip(logger, sender, target, (LOCATION_TYPE, CONFIGURATION))]
    assert [facts["details"]["User"] for [facts] in found] == [
        f"sip:{name}@mc.example" for name in ("info", "asserted", "from", "to", "target")]


def test_thirty_minutes_of_silence_end_an_emergency(logger, user):
    def incident_at(time, kind="Emergency"):
        return log_in_sip(logger, f"<{user.name}>", (LOCATION_TYPE, report(kind)),
                          time=f"2026-02-01T{time}Z")[0]["incidentId"]

    first = incident_at("10:00:00")
    assert incident_at("10:30:00") == incident_at("11:00:00") == first
    second = incident_at("11:30:01")
    assert second != first
    # What is logged late leaves the emergency of now alone.
    assert incident_at("10:10:00") == first
    assert incident_at("11:30:00", "NonEmergency") is None
    assert incident_at("11:40:00") == second


def test_a_report_that_is_logged_late_joins_the_emergency_that_it_was_of(logger, user):
    def incident_at(time, kind="Emergency"):
        return log_in_sip(logger, f"<{user.name}>", (LOCATION_TYPE, report(kind)),
                          time=f"2026-02-01T{time}:00Z")[0]["incidentId"]

    incidents = []
    for minute in range(10, 40, 5):
        incidents.append(incident_at(f"10:{minute}"))
        incident_at(f"10:{minute + 3}", "NonEmergency")
        assert incident_at(f"10:{minute + 1}") == incidents[-1]
    latest = incident_at("10:38")
    assert len({latest, *incidents}) == 7
    assert incident_at("10:32") == incidents[-2]
    incident_at("10:37", "NonEmergency")
    assert types_of(logger, incident=incidents[-1]).count("ClearIncident") == 1
    assert incident_at("10:39") == latest


def test_a_message_keeps_its_own_incident_and_survives_a_bad_document(logger, user):
    incident, sender = new_incident(), f"<{user.name}>"
    [facts] = log_in_sip(logger, sender, (LOCATION_TYPE, report()), incident=incident)
    assert facts["incidentId"] == incident
    [facts] = log_in_sip(logger, sender, (LOCATION_TYPE, report()[:-1]))
    assert (facts["type"], facts["text"]) == ("MalformedMessage", report()[:-1])
    twice = log_in_sip(logger, sender, (LOCATION_TYPE, report()), (LOCATION_TYPE, report()))
    assert [facts["details"]["Emergency"] for facts in twice] == ["opened", "continued"]


def test_a_document_that_somebody_typed_stays_text(logger, user):
    call = new_call()
    logger.log("CallSignalingMessage", call=call,
               text=sip_message(f"<{user.name}>", ("text/plain", report())))
    assert lines_of(logger, call) == [(user.name, report())]
