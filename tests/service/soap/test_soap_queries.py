"""What the SOAP list operations return."""
import random

import pytest

from helpers.soap_client import element, new_call, new_incident

ALL_TIME = {"start": "0001-01-01T00:00:00Z", "end": "9999-12-31T23:59:59Z"}


def at(second, year=2026):
    return f"{year}-03-01T10:{second // 60:02}:{second % 60:02}Z"


def point(latitude, longitude):
    return f"<gml:Point><gml:pos>{latitude} {longitude}</gml:pos></gml:Point>"


def relate(logger, kind, incident, other, second):
    return logger.log(kind, element("lgt:ActualIncidentId", other), incident=incident,
                      time=at(second))


def test_events_come_by_event_time_then_arrival(logger):
    call, incident = new_call(), new_incident()
    times = [at(9), "2026-03-01T18:00:05+08:00", at(5), at(1)]
    late, tied, tied_again, early = [logger.log(call=call, incident=incident, time=time)
                                     for time in times]
    logger.log(call=new_call(), incident=new_incident())
    expected = [early, tied, tied_again, late]
    assert logger.list("ListLogEventsByCallId", call=call) == expected
    assert logger.list("ListLogEventsByIncidentId", incident=incident) == expected


def test_ids_ignore_case_and_come_back_as_first_logged(logger):
    call, incident = new_call().title(), new_incident().title()
    first = logger.log(call=call, incident=incident, time=at(30, 2001), agency="Fire.Example")
    second = logger.log(call=call.lower(), incident=incident.upper(), time=at(1, 2001),
                        agency="fire.example")
    assert logger.list("ListLogEventsByCallId", call=call.upper()) == [second, first]
    assert logger.list("ListCallsbyIncidentId", incident=incident.lower()) == [call]
    assert logger.list("ListCallsByIncidentId", incident=incident) == [call]
    assert logger.list("ListAgenciesByCallId", call=call) == ["Fire.Example"]
    only_second = {"start": at(0, 2001), "end": at(2, 2001)}
    assert logger.list("ListCallsByDateRange", **only_second) == [call]
    assert logger.list("ListIncidentsByDateRange", **only_second) == [incident]
    assert logger.retrieve(first.upper()) is not None


def test_an_event_with_only_a_call_counts_for_the_calls_incidents(logger):
    call, one, two = new_call(), new_incident(), new_incident()
    bare = logger.log(call=call, time=at(0, 2002), agency="bcf.example", extension=point(2, 2))
    of_one = logger.log(call=call, incident=one, time=at(10, 2002))
    of_two = logger.log(call=call, incident=two, time=at(20, 2002))
    assert logger.list("ListLogEventsByIncidentId", incident=one) == [bare, of_one]
    assert logger.list("ListLogEventsByIncidentId", incident=two) == [bare, of_two]
    assert logger.list("ListAgenciesByIncidentId", incident=one) == ["bcf.example", "psap.example"]
    instant = {"start": at(0, 2002), "end": at(0, 2002)}
    for operation, terms in [("ListIncidentsByDateRange", instant),
                             ("ListIncidentsByLocation", {"area": point(2, 2)}),
                             ("ListIncidentsByDateAndLocation", {"area": point(2, 2), **instant})]:
        assert sorted(logger.list(operation, **terms)) == sorted([one, two])


def test_a_range_includes_both_ends_to_the_microsecond(logger):
    times = ["09:59:59.999999", "10:00:00", "11:00:00", "11:00:00.000001"]
    calls = [new_call() for _ in times]
    for call, time in zip(calls, times):
        logger.log(call=call, time=f"2003-03-01T{time}Z")
    assert logger.list("ListCallsByDateRange", start="2003-03-01T05:00:00-05:00",
                       end="2003-03-01 11:00:00") == calls[1:3]


def test_date_and_place_may_come_from_different_events(logger):
    both, elsewhere, at_another_time = [new_incident() for _ in range(3)]
    logger.log(incident=both, time=at(0, 1999), extension=point(4, 4))
    logger.log(incident=both, time=at(0, 2004))
    logger.log(incident=elsewhere, time=at(0, 2004), extension=point(5, 5))
    logger.log(incident=at_another_time, time=at(0, 2005), extension=point(4, 4))
    assert logger.list("ListIncidentsByDateAndLocation", start=at(0, 2004), end=at(9, 2004),
                       area=point(4, 4)) == [both]


def test_merged_incidents_are_in_a_range_and_an_area_as_one(logger):
    placed, dated, neither = [new_incident() for _ in range(3)]
    logger.log(incident=placed, time=at(0, 1998), extension=point(6, 6))
    logger.log(incident=dated, time=at(0, 2006))
    dates = {"start": at(0, 2006), "end": at(9, 2006)}
    assert logger.list("ListIncidentsByDateAndLocation", area=point(6, 6), **dates) == []
    relate(logger, "MergeIncident", placed, neither, 0)
    relate(logger, "MergeIncident", neither, dated, 0)
    assert logger.list("ListIncidentsByDateAndLocation", area=point(6, 6),
                       **dates) == [placed, dated]
    assert logger.list("ListIncidentsByLocation", area=point(6, 6)) == [placed]
    assert logger.list("ListIncidentsByDateRange", **dates) == [dated]


@pytest.mark.parametrize("seed", range(3))
def test_date_and_place_of_merged_incidents_match_a_model(logger, seed):
    """An incident is listed at its first event in the range or, failing that, in the area."""
    chance = random.Random(seed)
    incidents = [new_incident() for _ in range(16)]
    area, year, seconds = point(7, seed), 1980 + seed, chance.sample(range(100), 10)
    placed = dict(zip(chance.sample(incidents, 5), seconds))
    dated = dict(zip(chance.sample(incidents, 5), seconds[5:]))
    for incident, second in placed.items():
        logger.log(incident=incident, time=at(second, 1970), extension=area)
    for incident, second in dated.items():
        logger.log(incident=incident, time=at(second, year))
    times = {**{incident: at(second, 1970) for incident, second in placed.items()},
             **{incident: at(second, year) for incident, second in dated.items()}}
    wholes = {incident: {incident} for incident in incidents}
    for _ in range(14):
        one, other = chance.sample(incidents, 2)
        relate(logger, "MergeIncident", one, other, 0)
        whole = wholes[one] | wholes[other]
        wholes.update(dict.fromkeys(whole, whole))
        expected = [incident for incident in sorted(times, key=times.get)
                    if wholes[incident] & placed.keys() and wholes[incident] & dated.keys()]
        assert logger.list("ListIncidentsByDateAndLocation", area=area, start=at(0, year),
                           end=at(100, year)) == expected


@pytest.mark.parametrize("seed", range(3))
def test_merges_match_a_model(logger, seed):
    """Chains, cycles, and events that arrive out of time order."""
    chance = random.Random(seed)
    calls = {new_incident(): new_call() for _ in range(7)}
    events = [(0, logger.log(call=call, incident=incident, time=at(0)), incident)
              for incident, call in calls.items()]
    latest = {}
    for _ in range(18):
        kind = chance.choice(["MergeIncident", "MergeIncident", "UnMergeIncident", "LinkIncident",
                              "UnLinkIncident", "SplitIncident"])
        one, other = chance.sample(list(calls), 2)
        second = chance.randrange(1, 6)
        events.append((second, relate(logger, kind, one, other, second), one))
        pair = frozenset([one, other])
        if "Merge" in kind and second >= latest.get(pair, (0,))[0]:
            latest[pair] = (second, kind == "MergeIncident")

        whole = {one}
        for _ in calls:
            whole = whole.union(*(pair for pair in latest if latest[pair][1] and pair & whole))
        in_order = sorted(events, key=lambda event: event[0])
        assert logger.list("ListLogEventsByIncidentId", incident=one) == [
            log_id for _, log_id, incident in in_order if incident in whole]
        assert logger.list("ListCallsbyIncidentId", incident=one) == [
            call for incident, call in calls.items() if incident in whole]


def test_an_incident_that_only_a_merge_names_answers_for_the_whole(logger):
    merged, actual = new_incident(), new_incident()
    merge = relate(logger, "MergeIncident", merged, actual, 1)
    assert logger.list("ListLogEventsByIncidentId", incident=actual) == [merge]


def test_agencies_come_from_headers_and_from_additional_agency(logger):
    call, incident = new_call(), new_incident()
    added = element("lgt:AgencyId", "police.example") + element("lgt:AgencyId", "PSAP.example")
    logger.log("AdditionalAgency", added, call=call, incident=incident, time=at(2))
    logger.log(call=call, time=at(1), agency="bcf.example")
    logger.log(call=new_call(), incident=incident, time=at(3), agency="fire.example")
    expected = ["bcf.example", "psap.example", "police.example"]
    assert logger.list("ListAgenciesByCallId", call=call) == expected
    assert logger.list("ListAgenciesByIncidentId", incident=incident) == expected + ["fire.example"]


def test_a_known_id_with_nothing_to_list_is_okay(logger):
    call, incident = new_call(), new_incident()
    logger.log(call=call, agency=None)
    logger.log(incident=incident, agency=None)
    assert logger.list("ListAgenciesByCallId", call=call) == []
    assert logger.list("ListAgenciesByIncidentId", incident=incident) == []
    assert logger.list("ListCallsbyIncidentId", incident=incident) == []
    assert "<html" in logger.conversation(call)


@pytest.mark.parametrize("value", [f"urn:nena:uid:logid:{0:032}:a.example", "", "' OR 1=1 --", "%"],
                         ids=["unknown", "empty", "quote", "percent"])
@pytest.mark.parametrize("operation, term, code", [
    ("RetrieveLogEvent", "log_id", 517),
    ("RetrieveTextConversation", "call", 518),
    ("ListLogEventsByCallId", "call", 518),
    ("ListAgenciesByCallId", "call", 518),
    ("ListLogEventsByIncidentId", "incident", 519),
    ("ListCallsbyIncidentId", "incident", 519),
    ("ListAgenciesByIncidentId", "incident", 519),
])
def test_unknown_ids(logger, operation, term, code, value):
    answer = logger.ask(operation, **{term: value})
    assert (answer.status, answer.code) == (200, code)
    assert answer.cause.startswith("No such ")
    assert answer.ids == ([None] if operation.startswith("Retrieve") else [])


def test_a_log_id_of_another_logger_is_unknown(logger):
    log_id = logger.log().replace("psap.example", "other.example")
    assert logger.ask("RetrieveLogEvent", log_id=log_id).code == 517


@pytest.mark.parametrize("start, end, code, cause", [
    ("yesterday", at(0), 519, "StartDateTime"),
    (at(0), "2026-02-30T00:00:00Z", 519, "EndDateTime"),
    (at(0), None, 519, "no EndDateTime"),
    (at(1), at(0), 520, "is before"),
])
@pytest.mark.parametrize("operation, area", [
    ("ListCallsByDateRange", None), ("ListIncidentsByDateRange", None),
    ("ListIncidentsByDateAndLocation", point(1, 1))])
def test_bad_ranges(logger, operation, area, start, end, code, cause):
    answer = logger.ask(operation, start=start, end=end, area=area)
    assert (answer.status, answer.code, answer.ids) == (200, code, [])
    assert cause in answer.cause


@pytest.mark.parametrize("area, cause", [
    ("", "no AreaOfInterestRequest"), (point(1, 1) * 2, "more than one"), (point(91, 0), "91")])
@pytest.mark.parametrize("operation, dates", [
    ("ListIncidentsByLocation", {}), ("ListIncidentsByDateAndLocation", ALL_TIME)])
def test_bad_areas(logger, operation, dates, area, cause):
    answer = logger.ask(operation, area=area, **dates)
    assert answer.code == 521
    assert cause in answer.cause


def test_an_id_of_any_length_or_content_is_found(logger):
    call = "urn:nena:uid:callid:" + random.Random(1).randbytes(20000).hex() + "<&'\"火>:x.example"
    incident = new_incident()
    log_id = logger.log(call=call, incident=incident)
    assert logger.list("ListLogEventsByCallId", call=call) == [log_id]
    assert logger.list("ListCallsbyIncidentId", incident=incident) == [call]
