"""A client of /api/timeline."""
import json
from urllib.parse import urlencode


def timeline(reader, **terms):
    """Returns the head, the events and the lines."""
    response = reader.get("/api/timeline?" + urlencode(terms))
    assert response.status == 200, response.body
    head, *middle, end = map(json.loads, response.body.splitlines())
    assert end == {"end": {"error": None}}
    return (head["head"], [one["event"] for one in middle if "event" in one],
            [one["line"] for one in middle if "line" in one])
