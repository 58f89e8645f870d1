"""Clients that zeep and gSOAP make from the served WSDL."""
import datetime
import subprocess

import pytest
import zeep
from lxml import etree

from helpers.paths import TEST_DATA
from helpers.soap_client import NS, SCHEMAS, new_call, new_incident


class LocalTransport(zeep.Transport):
    def __init__(self, base):
        super().__init__()
        self.base = base
        self.session.trust_env = False

    def load(self, url):
        assert url.startswith(self.base)
        return super().load(url)


@pytest.mark.parametrize("port, year", [("LoggingSoap", 2011), ("LoggingSoap12", 2012)])
def test_zeep_calls_all_twelve(logger, port, year):
    client = zeep.Client(f"{logger.url}/Logging?wsdl", transport=LocalTransport(logger.url))
    service = client.bind("LoggingService", port)
    call, incident = new_call(), new_incident()
    time = datetime.datetime(year, 3, 1, 10, 15, tzinfo=datetime.timezone.utc)
    place = f"{year - 2000} 114"
    point = etree.fromstring(f'<Point xmlns="{NS["gml"]}"><pos>{place}</pos></Point>')
    logged = service.LogEvent(
        LogEventTimestamp=time, AgencyId="psap.example", ElementId="chfe.psap.example",
        CallIdURN=call, IncidentIdURN=incident, EventValuesCode="SIPMessage",
        LogEventExtension=[{"_value_1": [point]}],
        SIPMessage={"Text": "Smoke 火 & <flames>", "DirectionValuesCode": "incoming"})
    assert logged.MessageResult.ErrorCode == 200
    log_id = logged.LogIdURN

    data = service.RetrieveLogEvent(LogIdURN=log_id).LogEventData
    assert (data.LogEventTimestamp, data.SIPMessage.Text) == (time, "Smoke 火 & <flames>")
    page = service.RetrieveTextConversation(CallIdURN=call).RetrieveConversationText
    assert "Smoke 火 &amp; &lt;flames&gt;" in page
    assert service.ListLogEventsByCallId(CallIdURN=call).LogIdURN == [log_id]
    assert service.ListLogEventsByIncidentId(IncidentIdURN=incident).LogIdURN == [log_id]
    assert service.ListCallsbyIncidentId(IncidentIdURN=incident).CallIdURN == [call]
    assert service.ListAgenciesByCallId(CallIdURN=call).AgencyId == ["psap.example"]
    assert service.ListAgenciesByIncidentId(IncidentIdURN=incident).AgencyId == ["psap.example"]
    dates = {"StartDateTime": time, "EndDateTime": time}
    assert service.ListCallsByDateRange(**dates).CallIdURN == [call]
    assert service.ListIncidentsByDateRange(**dates).IncidentIdURN == [incident]
    north = year - 2000
    ring = {"posList": f"{north - .1} 113 {north - .1} 115 {north + .1} 114 {north - .1} 113"}
    for area in [{"Point": {"pos": place}}, {"Polygon": {"exterior": {"LinearRing": ring}}},
                 {"Circle": {"pos": place, "radius": {"_value_1": 50}}}]:
        found = service.ListIncidentsByLocation(AreaOfInterestRequest=area)
        assert found.IncidentIdURN == [incident]
        found = service.ListIncidentsByDateAndLocation(DateRangeRequest=dates,
                                                       AreaOfInterestRequest=area)
        assert found.IncidentIdURN == [incident]

    assert service.RetrieveLogEvent(LogIdURN="none").MessageResult.ErrorCode == 517
    own = logger.post(b"not XML").refusal_id()
    assert service.RetrieveLogEvent(LogIdURN=own).LogEventData.MalformedMessage.Text == "not XML"


def test_zeep_uses_the_standards_type_names(logger):
    client = zeep.Client(f"{logger.url}/Logging?wsdl", transport=LocalTransport(logger.url))

    def make(prefix, name, *values, **members):
        return client.get_type(f"{{{NS[prefix]}}}{name}")(*values, **members)

    query = etree.fromstring('<findService xmlns="urn:ietf:params:xml:ns:lost1"/>')
    body = make("lgt", "LoSTQueryBodyType", LoSTQueryId="q1", LoSTMalformedQuery="<findServ",
                LoSTQueryAdapter=make("lgt", "LoSTQueryAdapterType", [query]),
                DirectionValuesCode=make("cd", "DirectionValuesCodeType", "incoming"))
    log_id = client.service.LogEvent(
        LogEventTimestamp=datetime.datetime.now(datetime.timezone.utc), LogEventBody=body,
        EventValuesCode=make("cd", "EventValuesCodeType", "LoSTQuery")).LogIdURN
    found = client.service.RetrieveLogEvent(LogIdURN=log_id).LogEventData.LoSTQuery
    assert (found.LoSTMalformedQuery, found.DirectionValuesCode, found.OtherContent) == (
        "<findServ", "incoming", None)
    assert found.LoSTQueryAdapter._value_1[0].tag == query.tag


def test_the_single_wsdl_needs_no_other_file(logger):
    url = f"{logger.url}/Logging?singleWsdl"
    assert b"schemaLocation" not in logger.get("/Logging?singlewsdl").body
    service = zeep.Client(url, transport=LocalTransport(url)).service
    area = {"Circle": {"pos": "-60 0", "radius": {"_value_1": 50}}}
    assert service.ListIncidentsByLocation(AreaOfInterestRequest=area).IncidentIdURN == []


def test_the_installed_wsdl_works_from_disk():
    client = zeep.Client(str(SCHEMAS / "LoggingExchange.wsdl"),
                         transport=LocalTransport(str(SCHEMAS)))
    assert len(list(client.service)) == 12


def test_the_wsdl_names_the_host_that_was_asked_and_no_markup(logger):
    host = f"localhost:{logger.port}"
    wsdl = etree.fromstring(logger.get("/Logging?wsdl", {"Host": host}).body)
    assert wsdl.xpath("//@location") == [f"http://{host}/Logging"] * 2
    assert b"<x>" not in logger.get("/Logging?WSDL", {"Host": '"/><x>'}).body


def test_gsoap_calls_all_twelve(logger, tmp_path):
    def run(*command):
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    source = TEST_DATA / "gsoap_client.cpp"
    run("wsdl2h", "-t", source.with_suffix(".dat"), "-o", "logging.h", f"{logger.url}/Logging?wsdl")
    run("soapcpp2", "-C", "-L", "-x", "-j", "-1", "-I/usr/share/gsoap/import", "logging.h")
    flags = run("pkg-config", "--cflags", "--libs", "gsoap++").split()
    run("g++", "-I.", "-o", "client", source, "soapC.cpp", "soapLoggingSoapProxy.cpp", *flags)
    call, incident = new_call(), new_incident()
    lines = run("./client", call, incident).splitlines()
    [log_id] = logger.list("ListLogEventsByCallId", call=call)
    assert lines == [f"200 {answer}" for answer in [
        log_id, "Smoke & 火", "a page with the text", log_id, log_id, call, call, incident, incident,
        incident, "psap.example", "psap.example"]]
