"""Queries on the large log against the small one. Each has the same size of answer in both."""
import contextlib
import datetime
import random
import statistics
import time
from urllib.parse import urlencode

import shared_logs
from helpers.soap_client import Answer, Response, envelope, request
from traffic import CALL, CALL_GAP, EVENTS_IN_CALL, INCIDENT, circle

QUERIES = 201  # of each kind, each about another call
TIME_LIMIT_SECONDS = 10  # for each kind, after which three queries are enough
HOUR = datetime.timedelta(hours=1)
PAGE = 25
MARGIN = 8 * PAGE  # calls at each end of the log, so that every page and hour is full


class Reader(contextlib.closing):
    """Keeps a connection, and counts the `seconds` that it waits there."""

    def __init__(self, log):
        super().__init__(log.connect())
        self.log, self.seconds = log, 0

    def __enter__(self):
        self.thing.connect()
        return self

    def fetch(self, method, path, body=None):
        began = time.perf_counter()
        self.thing.request(method, path, body)
        response = self.thing.getresponse()
        body = response.read()
        self.seconds += time.perf_counter() - began
        assert response.status == 200, body
        return Response(response.status, response.headers, body)

    def soap(self, operation, **terms):
        body = envelope(request(operation, **terms)).encode()
        return len(Answer(self.fetch("POST", "/Logging", body)).okay().ids)

    def page(self, **terms):
        return self.fetch("GET", "/api/search?" + urlencode(terms)).json()

    def first_page(self, **terms):
        """A busy service may return it as several short pages."""
        count, after = 0, ""
        while count < PAGE and after is not None:
            page = self.page(limit=PAGE - count, after=after, **terms)
            count, after = count + len(page["results"]), page["next"]
        return count

    def search(self, query, call):
        """Follows every page, to the end of the log. It must find the call's incident."""
        found, after = set(), ""
        while after is not None:
            page = self.page(q=query, after=after)
            found |= {result["id"] for result in page["results"]}
            after = page["next"]
        assert incident_id(call) in found, f"{query} was not found"
        return len(found)

    def log_id(self, call):
        """This query is not timed."""
        return self.log.list("ListLogEventsByCallId", call=call_id(call))[0]

    def pick(self, chance):
        generator = self.log.generator
        while not generator.is_inland(number := chance.randrange(MARGIN, generator.next - MARGIN)):
            continue
        return generator.call(number)


def call_id(call):
    return CALL.replace("@call@", call.call)


def incident_id(call):
    return INCIDENT.replace("@incident@", call.incident)


def hour_from(call):
    end = datetime.datetime.fromisoformat(call.time) + HOUR - datetime.timedelta(seconds=1)
    return {"start": call.time, "end": end.isoformat()}


def punctuated(phone):
    return f"({phone[1:4]}) {phone[4:7]}-{phone[7:]}"


# The size of the answer, and how a reader asks about a call.
KINDS = {
    "ListLogEventsByCallId": (EVENTS_IN_CALL, lambda reader, call: reader.soap(
        "ListLogEventsByCallId", call=call_id(call))),
    "ListLogEventsByIncidentId": (EVENTS_IN_CALL, lambda reader, call: reader.soap(
        "ListLogEventsByIncidentId", incident=incident_id(call))),
    "RetrieveLogEvent": (1, lambda reader, call: reader.soap(
        "RetrieveLogEvent", log_id=reader.log_id(call))),
    "Calls of one hour": (HOUR // CALL_GAP, lambda reader, call: reader.soap(
        "ListCallsByDateRange", **hour_from(call))),
    "Incidents within 1 km": (9, lambda reader, call: reader.soap(
        "ListIncidentsByLocation", area=circle(call.place, 1000))),
    "Search: recent incidents": (PAGE, lambda reader, call: reader.first_page(end=call.time)),
    "Search: a common word": (PAGE, lambda reader, call: reader.first_page(
        q=max(call.trouble.split(), key=len), end=call.time)),
    "Search: a rare word": (1, lambda reader, call: reader.search(call.name, call)),
    "Search: a phone number, punctuated": (1, lambda reader, call: reader.search(
        punctuated(call.phone), call)),
    "Search: a phone number, bare": (1, lambda reader, call: reader.search(call.phone, call)),
    "Search: a whole id": (1, lambda reader, call: reader.search(call_id(call), call)),
    "Search: part of a call id": (1, lambda reader, call: reader.search(call.call[9:21], call)),
    "Search: the end of a log id": (1, lambda reader, call: reader.search(
        reader.log_id(call).split(":")[4][-12:], call)),
}


def time_one(reader, kind, chance):
    """Returns the time of one query, in ms."""
    size, ask = KINDS[kind]
    reader.seconds = 0
    found = ask(reader, reader.pick(chance))
    assert found == size, f"{kind}: the answer has {found} items, not {size}"
    return reader.seconds * 1000


def browse(log):
    """Asks about a log that is being filled, whose grid still has gaps."""
    with Reader(log) as reader:
        for _, ask in KINDS.values():
            assert ask(reader, log.generator.call(random.randrange(log.generator.next)))


def compare(env):
    """The median time of each, on the large log against the small one."""
    small, large, chance = shared_logs.small(env), shared_logs.large(env), random.Random(1)
    env.report.note(f"{large.events:,} events against {small.events:,}")
    for kind, (size, _) in KINDS.items():
        # Or the small log, which was filled last, would be in memory and the large one on disk.
        large.warm()
        small.warm()
        times, deadline = [], time.monotonic() + TIME_LIMIT_SECONDS
        with Reader(large) as one, Reader(small) as other:
            while len(times) < 3 or len(times) < QUERIES and time.monotonic() < deadline:
                times.append([time_one(reader, kind, chance) for reader in (one, other)])
        slow, fast = map(statistics.median, zip(*times))
        env.report.row(f"{kind} ({size})", slow, "ms", fast, most=1.5)
