"""Whether the cost of a query grows faster than its input: merged incidents, and large polygons."""
import time
from concurrent.futures import ThreadPoolExecutor

from helpers.jagged_polygons import comb, gml, star
from helpers.search_client import search
from helpers.soap_client import element, new_incident
from helpers.users import add_users
from measurements import take_turns

FACTOR = 4
RATIO_TARGET = 8  # linear is 4, and quadratic is 16
PERIOD = {"start": "2026-03-01T00:00:00Z", "end": "2026-03-02T00:00:00Z"}


def timed(action):
    def measure():
        began = time.perf_counter()
        assert action()
        return (time.perf_counter() - began) * 1000
    return measure


def chain_queries(log, length):
    """Logs a chain of merges, and returns the queries that follow it."""
    admin, reader = add_users(log, ("chief", "admin"), ("fire", "read", "--agency", "fire.example"))
    incidents = [new_incident() for _ in range(length + 1)]
    place = "<gml:Point><gml:pos>22.3 114.17</gml:pos></gml:Point>"

    def add(index):
        fields = {"incident": incidents[index], "time": "2026-03-01T12:00:00Z"}
        admin.log("SIPMessage", text="smoke on the stairs", agency="fire.example", **fields)
        admin.log("LocationResponse", f"<lgt:OtherContent>{place}</lgt:OtherContent>", **fields)
        admin.log("MergeIncident", element("lgt:ActualIncidentId", incidents[index + 1]), **fields)

    with ThreadPoolExecutor(16) as senders:
        list(senders.map(add, range(length)))
    events = "/Logging/v1/LogEventIds?startTime={start}&endTime={end}".format(**PERIOD)
    return {
        "Search": lambda: search(admin, q="smoke"),
        "Search by an agency's reader": lambda: search(reader, q="smoke"),
        "Search outside an area": lambda: not search(admin, q="smoke", area="10,10,100"),
        "Incidents by time and place": lambda: reader.list("ListIncidentsByDateAndLocation",
                                                           area=place, **PERIOD),
        "Events in a period, for an agency": lambda: reader.get(events).status == 200,
        "Events of the incident": lambda: reader.list("ListLogEventsByIncidentId",
                                                      incident=incidents[0])}


def polygon_queries(log, vertices):
    """Each stored polygon has its teeth between those of the query's, and does not touch it."""
    def store(outline):
        return log.log("LocationResponse", f"<lgt:OtherContent>{gml(outline)}</lgt:OtherContent>",
                       incident=new_incident())

    def misses(outline):
        area = gml(outline)
        return lambda: not log.list("ListIncidentsByLocation", area=area)

    combs, stars = comb(vertices), star(vertices)
    store(combs[0])
    store(stars[0])
    return {"Two combs": misses(combs[1]), "Two stars": misses(stars[1]),
            "Logging a star": lambda: store(stars[0])}


def growth(env):
    """Queries over 1,000 merges in a chain, and over 9,000 vertices, against a quarter as many."""
    for prepare, size in [(chain_queries, 1000), (polygon_queries, 9000)]:
        size = env.scaled(size, 100)
        with env.log() as small, env.log() as large:
            baseline, queries = prepare(small, size // FACTOR), prepare(large, size)
            for name, query in queries.items():
                figure, base = take_turns(timed(query), timed(baseline[name]))
                env.report.row(name, figure, "ms", base, most=RATIO_TARGET)
