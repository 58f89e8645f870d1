"""A client of /api/search."""
from urllib.parse import urlencode


def page(reader, **terms):
    response = reader.get("/api/search?" + urlencode(terms))
    assert response.status == 200, response.body
    return response.json()


def search(reader, **terms):
    """Follows every page, and keeps the first of each key."""
    found, after = {}, ""
    while after is not None:
        answer = page(reader, after=after, **terms)
        after = answer["next"]
        for result in answer["results"]:
            found.setdefault(result["key"], result)
    return list(found.values())
