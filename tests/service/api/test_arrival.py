"""Events whose time is far from their arrival, and the search by time of arrival."""
import datetime
import random

import pytest

from helpers.rest_client import Rest
from helpers.search_client import page, search
from helpers.soap_client import new_call, new_incident
from helpers.timeline_client import timeline
from helpers.users import add_users


def from_now(**interval):
    now = datetime.datetime.now(datetime.timezone.utc)
    return (now + datetime.timedelta(**interval)).isoformat()


@pytest.fixture(scope="module")
def users(module_logger):
    return add_users(module_logger({"rest.validation": "strict"}),
                     ("chief", "admin"), ("fire", "read", "--agency", "fire.example"))


@pytest.mark.parametrize("interval, is_far", [
    ({"minutes": 4}, False), ({"minutes": 7}, True), ({"days": -364}, False), ({"days": -366}, True)
])
def test_a_time_far_from_arrival_is_noted_and_never_refused(users, interval, is_far):
    chief, call, time = users[0], new_call(), from_now(**interval)
    log_ids = [chief.log(call=call, time=time), Rest(chief).log(callId=call, timestamp=time)]
    for log_id, shown in zip(log_ids, timeline(chief, callId=call)[1], strict=True):
        facts = chief.facts(log_id, with_age=True)
        assert [facts["arrived"] in note for note in facts["notes"]] == [True] * is_far
        assert shown.get("arrived") == (facts["arrived"] if is_far else None)


def test_a_search_finds_exactly_what_arrived_in_the_period(users):
    chief, fire = users
    draw = random.Random(15)
    logged = []
    for _ in range(24):
        one = {"incident": new_incident().replace("bcf.", "west7."),
               "time": f"{draw.choice([1999, 2026, 2090])}-03-{draw.randint(10, 28)}T10:00:00Z",
               "text": draw.choice(["smoke", "flood"]),
               "agency": draw.choice(["fire.example", "psap.example"])}
        facts = chief.facts(chief.log("SIPMessage", **one))
        logged.append({**one, "arrived": facts["arrived"], "logId": facts["logId"]})
    for _ in range(5):
        first, last = sorted(draw.sample(range(len(logged)), 2))
        period = {"arrivedStart": logged[first]["arrived"], "arrivedEnd": logged[last]["arrived"]}
        some = draw.choice(logged)
        for reader, terms, fits in [
            (chief, {}, lambda one: True),
            (fire, {}, lambda one: one["agency"] == "fire.example"),
            (chief, {"q": "smoke"}, lambda one: one["text"] == "smoke"),
            (fire, {"q": "west7.ex"}, lambda one: one["agency"] == "fire.example"),
            (chief, {"q": some["incident"]}, lambda one: one is some),
            (chief, {"q": some["logId"].split(":")[4][-10:]}, lambda one: one is some),
            (chief, {"start": "2050-01-01T00:00Z"}, lambda one: one["time"] > "2050"),
        ]:
            assert [found["id"] for found in search(reader, limit=4, **period, **terms)] == [
                one["incident"] for one in reversed(logged[first:last + 1]) if fits(one)], terms


def test_a_rare_match_early_in_a_long_period_is_found_by_event_time(new_logger):
    logger = new_logger()
    logger.log("SIPMessage", text="ammonia", incident=new_incident())
    start, incident = from_now(), new_incident()
    logger.log("SIPMessage", text="ammonia", incident=incident)
    # Leaves with no event, as expired records leave, are quicker to make than 5,000 records.
    logger.sql("INSERT INTO leaf SELECT -n, gen_random_uuid(), '', now(), '', '', ''"
               " FROM generate_series(1, 5000) AS n")
    for terms in ({"q": "ammonia"}, {"start": "2026-01-01T00:00Z"}, {}):
        assert [found["id"] for found in search(logger, arrivedStart=start, **terms)] == [incident]


def test_a_bad_period_is_refused_and_the_access_record_has_a_good_one(users):
    chief = users[0]
    for query, cause in [("arrivedStart=soon", "arrivedStart: "),
                         ("arrivedStart=2026-03-02T00:00Z&arrivedEnd=2026-03-01T00:00Z",
                          "arrivedEnd is before arrivedStart")]:
        response = chief.get(f"/api/search?{query}")
        assert response.status == 400 and cause in response.json()["error"]
    chief.log(incident=new_incident())
    assert page(chief, arrivedEnd="2999-01-01T00:00Z")["results"]
    [(last,)] = chief.logger.sql("SELECT bytes FROM content ORDER BY seq DESC LIMIT 1")
    assert b"arrivedEnd=2999" in bytes(last)
