"""urn:nena:uid: and urn:emergency:uid: name the same call or incident."""
import datetime
import json

import pytest

from helpers.expiry import days_ago, expire
from helpers.rest_client import Rest, rest_id
from helpers.sample_log import merge
from helpers.search_client import search
from helpers.soap_client import element, new_call, new_incident
from helpers.users import add_users

SPELLINGS = [str, rest_id, lambda id: rest_id(id).upper()]


@pytest.mark.parametrize("first", SPELLINGS)
def test_every_query_finds_both_and_gives_the_first(logger, first):
    call, incident, other = new_call(), new_incident(), new_incident()
    log_ids = [logger.log("SIPMessage", text=f"words {number}", call=spell(call),
                          incident=spell(incident)) for number, spell in
               enumerate([first, *SPELLINGS])]
    merged = merge(logger, rest_id(other), incident)
    for spell in SPELLINGS:
        assert logger.list("ListLogEventsByCallId", call=spell(call)) == log_ids
        assert logger.list("ListLogEventsByIncidentId", incident=spell(other)) == [*log_ids, merged]
        assert logger.list("ListCallsbyIncidentId", incident=spell(incident)) == [first(call)]
        assert logger.conversation(spell(call)).count("words ") == 4
        assert [result["id"] for result in search(logger, q=spell(call))] == [first(incident)]
    assert Rest(logger).list("CallIds", incidentId=rest_id(incident)) == [first(call)]
    logger.run("verify")


def test_an_unmerge_under_the_other_spelling_counts(logger):
    one, other = new_incident(), new_incident()
    own = logger.log(incident=other)
    merge(logger, one, other)
    merge(logger, rest_id(one), rest_id(other), "UnMergeIncident")
    assert logger.list("ListLogEventsByIncidentId", incident=other) == [own]


@pytest.mark.parametrize("held, logged", [(str, rest_id), (rest_id, str)])
def test_a_hold_covers_the_other_spelling(new_logger, held, logged):
    logger = new_logger(start=False)
    call, incident, its_call, merged, gone = (new_call(), new_incident(), new_call(),
                                              new_incident(), new_call())
    with days_ago(logger, 10):
        kept = [logger.log(call=logged(call)),
                logger.log(call=held(its_call), incident=logged(incident)),
                logger.log(call=logged(its_call)), logger.log(incident=logged(merged))]
        merge(logger, held(incident), held(merged))
        logger.log(call=logged(gone))
        for name, id in ("callId", call), ("incidentId", incident):
            body = json.dumps({name: held(id), "reason": "a case"})
            assert logger.http("POST", "/api/holds", body).status == 201
    assert expire(logger) == 1
    assert [logger.facts(log_id)["logId"] for log_id in kept] == kept
    assert "expired" in logger.ask("ListLogEventsByCallId", call=held(gone)).cause
    logger.run("verify")


def test_an_agency_limit_covers_both_but_not_the_call_of_the_day(new_logger):
    logger = new_logger()
    call = new_call()
    log_ids = [logger.log(call=call), logger.log(call=rest_id(call), agency="fire.example")]
    logger.conversation(call)
    [(day_call,)] = logger.sql("SELECT DISTINCT call_id FROM event WHERE is_day_call(call_id)")
    logger.log(call=rest_id(day_call), agency="fire.example")
    query_id = element("lgt:LoSTQueryId", "1")
    logger.log("LoSTQuery", query_id, call=day_call, agency="fire.example")
    logger.log("LoSTResponse", query_id, agency="fire.example")
    [fire] = add_users(logger, ("fire", "read", "--agency", "fire.example"))
    assert fire.list("ListLogEventsByCallId", call=call) == log_ids
    for spell in SPELLINGS:
        assert fire.ask("ListLogEventsByCallId", call=spell(day_call)).code == 518


def test_a_merge_from_the_future_counts_from_its_arrival(new_logger):
    logger = new_logger()
    theirs, ours = new_incident(), new_incident()
    logger.log(incident=theirs, agency="fire.example")
    secret = logger.log(incident=ours)
    body = element("lgt:ActualIncidentId", ours)
    logger.log("MergeIncident", body, incident=theirs, time="2999-01-01T00:00:00Z")
    [fire, sender] = add_users(logger, ("fire", "read", "--agency", "fire.example"), ("cad", "log"))
    assert secret in fire.list("ListLogEventsByIncidentId", incident=theirs)
    now = datetime.datetime.now(datetime.timezone.utc).isoformat()
    sender.log("UnMergeIncident", body, incident=theirs, time=now)
    assert secret not in fire.list("ListLogEventsByIncidentId", incident=theirs)
    assert fire.ask("ListLogEventsByIncidentId", incident=ours).code == 519
    logger.run("verify")
