"""Finding incidents by location. geographiclib says where each edge is."""
import dataclasses
import math
import random

import pytest
from geographiclib.geodesic import Geodesic

from helpers import jagged_polygons
from helpers.search_client import search
from helpers.soap_client import NS, new_call, new_incident

WGS84 = Geodesic.WGS84
CRS = "urn:ogc:def:crs:EPSG::"
METRES, RADIANS, DEGREES = 9001, 9101, 9102
CENTRES = {
    "Maine": (44.31, -69.78),
    "equator": (0, 0),
    "date line": (-16.8, 179.9999),
    "beside a pole": (89.999, 45),
    "on a pole": (-90, 0),
}


def travel(start, azimuth, distance):
    end = WGS84.Direct(*start, azimuth, distance)
    return end["lat2"], end["lon2"]


def pos(place, height=""):
    return f"<gml:pos>{place[0]!r} {place[1]!r} {height}</gml:pos>"


def shape(name, content, crs=4326):
    return (f'<{name} xmlns:gml="{NS["gml"]}" xmlns:gs="{NS["gs"]}" srsName="{CRS}{crs}">'
            f"{content}</{name}>")


def measures(unit, **values):
    return "".join(f'<gs:{name} uom="urn:ogc:def:uom:EPSG::{unit}">\n{value!r}\n</gs:{name}>'
                   for name, value in values.items())


def point(place, crs=4326):
    return shape("gml:Point", pos(place), crs)


def circle(centre, radius):
    return shape("gs:Circle", pos(centre) + measures(METRES, radius=radius))


def ring(side, content):
    return f"<gml:{side}><gml:LinearRing>{content}</gml:LinearRing></gml:{side}>"


def pos_list(corners, height=""):
    lines = (f"{a!r} {b!r} {height} <!-- corner -->\n" for a, b in corners + corners[:1])
    return f"<gml:posList>{''.join(lines)}</gml:posList>"


def polygon(outline, *holes):
    return shape("gml:Polygon", ring("exterior", pos_list(outline))
                 + "".join(ring("interior", pos_list(hole)) for hole in holes))


def regular(centre, radius, count, first=0):
    return [travel(centre, first + 360 * i / count, radius) for i in range(count)]


@dataclasses.dataclass
class Figure:
    """A shape, with places as near to its edge as the promised accuracy allows."""
    xml: str
    inside: list
    outside: list


def accuracy(radius):
    return max(1, radius / 1000)


def a_circle(centre, size):
    return Figure(circle(centre, size), regular(centre, size - accuracy(size), 4),
                  regular(centre, size + accuracy(size), 5))


def a_sphere(centre, size):
    xml = shape("gs:Sphere", pos(centre, 26.3) + measures(METRES, radius=size), 4979)
    return dataclasses.replace(a_circle(centre, size), xml=xml)


def an_ellipse(centre, size):
    def off_edge(angle, offset):
        normal = math.atan2(2 * math.sin(angle), math.cos(angle))
        along = size * math.cos(angle) + offset * math.cos(normal)
        across = size / 2 * math.sin(angle) + offset * math.sin(normal)
        return travel(centre, 45 + math.degrees(math.atan2(across, along)),
                      math.hypot(along, across))

    xml = shape("gs:Ellipse", pos(centre) + measures(DEGREES, orientation=45)
                + measures(METRES, semiMajorAxis=size, semiMinorAxis=size / 2))
    return Figure(xml, [centre] + [off_edge(angle, -accuracy(size / 2)) for angle in range(5)],
                  [off_edge(angle, accuracy(size / 2)) for angle in range(5)])


def an_ellipsoid(centre, size):
    xml = shape("gs:Ellipsoid", pos(centre, -4) + measures(RADIANS, orientation=math.pi / 4)
                + measures(METRES, semiMajorAxis=size, semiMinorAxis=size / 2, verticalAxis=9),
                4979)
    return dataclasses.replace(an_ellipse(centre, size), xml=xml)


def arc_band(centre, inner, outer, start, opening):
    return shape("gs:ArcBand", pos(centre) + measures(METRES, innerRadius=inner, outerRadius=outer)
                 + measures(DEGREES, startAngle=start)
                 + measures(RADIANS, openingAngle=math.radians(opening)))


def an_arc_band(centre, size):
    """It opens across north."""
    def off_edges(offset):
        arcs = [travel(centre, azimuth, radius) for azimuth in (311, 77)
                for radius in (size + offset * accuracy(size),
                               size / 2 - offset * accuracy(size / 2))]
        sides = [WGS84.Direct(*centre, azimuth, size * 0.7) for azimuth in (300, 140)]
        return arcs + [travel((at["lat2"], at["lon2"]), at["azi2"] + turn, offset)
                       for at, turn in zip(sides, (-90, 90))]

    return Figure(arc_band(centre, size / 2, size, 300, 200), off_edges(-1),
                  off_edges(1) + [centre])


def a_whole_band(centre, size):
    inner = size / 2
    return Figure(arc_band(centre, inner, size, 0, 360),
                  regular(centre, inner + accuracy(inner), 3),
                  regular(centre, inner - accuracy(inner), 3) + [centre])


def beside_edges(corners, turn):
    """A metre from each edge: to its right for a turn of 90, and to its left for -90."""
    lines = [WGS84.InverseLine(*a, *b) for a, b in zip(corners, corners[1:] + corners[:1])]
    spots = [line.Position(line.s13 * 0.4) for line in lines]
    return [travel((at["lat2"], at["lon2"]), at["azi2"] + turn, 1) for at in spots]


def a_polygon(centre, size):
    corners = regular(centre, size, 4)
    xml = shape("gml:Polygon", ring("exterior", "".join(map(pos, corners + corners[:1]))))
    return Figure(xml, [centre, corners[1]] + beside_edges(corners, 90), beside_edges(corners, -90))


def a_prism(centre, size):
    base = ring("exterior", pos_list(regular(centre, size, 4)[::-1], 36.6))
    xml = shape("gs:Prism", f"<gs:base><gml:Polygon>{base}</gml:Polygon></gs:base>"
                + measures(METRES, height=2.4), 4979)
    return dataclasses.replace(a_polygon(centre, size), xml=xml)


def a_polygon_with_a_hole(centre, size):
    hole = regular(centre, size / 2, 3)
    return Figure(polygon(regular(centre, size, 5), hole), beside_edges(hole, -90),
                  beside_edges(hole, 90) + [centre])


FIGURES = [a_circle, a_sphere, an_ellipse, an_ellipsoid, an_arc_band, a_whole_band, a_polygon,
           a_prism, a_polygon_with_a_hole]


def presence(location):
    return ('<presence xmlns="urn:ietf:params:xml:ns:pidf" entity="pres:caller@osp.example" '
            'xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10"><tuple id="a"><status><gp:geopriv>'
            f"<gp:location-info>{location}</gp:location-info><gp:method>GPS</gp:method>"
            "</gp:geopriv></status></tuple></presence>")


def find_service(location, more=""):
    return ('<findService xmlns="urn:ietf:params:xml:ns:lost1" serviceBoundary="reference">'
            f'<location id="a" profile="geodetic-2d">{location}</location>'
            f"<service>urn:service:sos</service>{more}</findService>")


def invite(location, gap="\r\n"):
    body = (f"--b\r\nContent-Type: application/sdp\r\n{gap}v=0\r\n"
            f"--b\r\nContent-Type: application/pidf+xml\r\n{gap}{presence(location)}\r\n--b--\r\n")
    return ("INVITE urn:service:sos SIP/2.0\r\nFrom: <sip:caller@osp.example>;tag=1\r\n"
            "Call-ID: 1@osp.example\r\nCSeq: 1 INVITE\r\n"
            f"Content-Type: multipart/mixed;boundary=b\r\n"
            f"Content-Length: {len(body)}\r\n\r\n{body}")


def locate(logger, location, **fields):
    """Logs a new incident there."""
    incident = new_incident()
    logger.log("LocationResponse", text=presence(location), incident=incident, **fields)
    return incident


def found(logger, area):
    return logger.list("ListIncidentsByLocation", area=area)


def meet(logger, one, other):
    """Whether the shapes intersect, which must not depend on which of them is the query."""
    answer = locate(logger, one) in found(logger, other)
    assert answer == (locate(logger, other) in found(logger, one))
    return answer


def check_edges(logger, figure):
    expected = [True] * len(figure.inside) + [False] * len(figure.outside)
    places = [point(place) for place in figure.inside + figure.outside]
    incident = locate(logger, figure.xml)
    assert [incident in found(logger, place) for place in places] == expected, figure.xml
    incidents = [locate(logger, place) for place in places]
    within = found(logger, figure.xml)
    assert [each in within for each in incidents] == expected, figure.xml


@pytest.fixture(autouse=True)
def no_earlier_places(logger):
    """The tests reuse a few centres, and each query would be tried against all that lie there."""
    logger.sql("DELETE FROM location")


@pytest.mark.parametrize("where", CENTRES)
@pytest.mark.parametrize("figure", FIGURES)
def test_edges_hold_for_an_event_and_for_a_query(logger, figure, where):
    size = 10 ** random.Random(figure.__name__ + where).uniform(1.5, 6.3)
    check_edges(logger, figure(CENTRES[where], size))


def test_the_largest_shape_is_not_turned_inside_out(logger):
    check_edges(logger, an_arc_band((35.26, 45), 3500e3))


def test_a_symmetric_polygon_holds_its_centre(logger):
    diamond = [(44.999999967323475, 0.0027319874858892238), (44.99806168308846, 0),
               (44.999999967323475, -0.0027319874858892238), (45.001938316250865, 0)]
    assert meet(logger, polygon(diamond), point((45, 0)))


@pytest.mark.parametrize("one, other", [((44.31, -69.78), (44.31, -69.78)),
                                        ((10, 180), (10, -180)), ((90, 0), (90, 120))])
def test_a_point_meets_itself_and_nothing_a_metre_off(logger, one, other):
    assert meet(logger, point(one), point(other))
    assert not meet(logger, point(one), point(travel(other, 100, 1)))


@pytest.mark.parametrize("where", CENTRES)
@pytest.mark.parametrize("gap", [-1, 1])
def test_areas_meet_when_their_edges_do(logger, where, gap):
    centre = CENTRES[where]
    other = travel(centre, 90, 800 + gap)
    assert meet(logger, circle(centre, 500), circle(other, 300)) == (gap < 0)
    assert meet(logger, a_polygon(centre, 500).xml, circle(other, 300)) == (gap < 0)
    sector = arc_band(centre, 0, 800, 45, 90)
    wedge = polygon([other, travel(centre, 80, 2000), travel(centre, 100, 2000)])
    assert meet(logger, sector, wedge) == (gap < 0)


def test_areas_meet_with_no_corner_in_each_other_but_not_through_a_hole(logger):
    wide, tall = [(1, 0), (1, 3), (2, 3), (2, 0)], [(0, 1), (3, 1), (3, 2), (0, 2)]
    small = polygon(regular((1.5, 1.5), 100, 3))
    assert meet(logger, polygon(wide), polygon(tall))
    assert meet(logger, polygon(wide), small)
    assert not meet(logger, polygon(wide, regular((1.5, 1.5), 1000, 4)), small)


@pytest.mark.parametrize("radius, expected", [(50050, True), (49950, False)])
def test_a_circle_meets_the_corner_that_is_nearest_on_the_ellipsoid(logger, radius, expected):
    """On a sphere, the corner to the east would be the nearer."""
    corners = [travel((5, 5), *way) for way in [(0, 50000), (45, 150e3), (90, 50200), (45, 100e3)]]
    assert meet(logger, polygon(corners), circle((5, 5), radius)) == expected


def test_a_circle_may_take_in_the_whole_earth(logger):
    assert meet(logger, circle((10, 20), 1e9), a_polygon((-10, -160), 100).xml)


def test_polygons_at_the_vertex_limit_are_compared(logger):
    outlines = [polygon(regular(travel((40, 10), 45, away), 5000, 9999)) for away in (0, 10001)]
    assert not meet(logger, *outlines)
    assert len(found(logger, point((40, 10)))) == 1


@pytest.mark.parametrize("pair", [jagged_polygons.comb, jagged_polygons.star])
def test_one_tooth_in_thousands_decides(logger, pair):
    one, other = pair(9000)
    assert not meet(logger, jagged_polygons.gml(one), jagged_polygons.gml(other))
    # The tip of a tooth moves just past the end of the gap that it lies in.
    one[4001] = tuple(tip + (end - tip) * 1.01 for tip, end in zip(one[4001], other[4001]))
    assert meet(logger, jagged_polygons.gml(one), jagged_polygons.gml(other))


@pytest.mark.parametrize("gap, expected", [(0.04, True), (0.16, False)])
def test_large_polygons_meet_within_a_tenth_of_a_metre(logger, gap, expected):
    tip = travel((40, 10), 0, 5000)
    other = regular(travel(tip, 0, 5000 + gap), 5000, 300)
    assert meet(logger, polygon(regular((40, 10), 5000, 300)), polygon(other)) == expected


@pytest.mark.parametrize("size", [300, 3e6])
@pytest.mark.parametrize("where", CENTRES)
def test_large_polygons_meet_when_postgis_says_so(logger, where, size):
    """Jagged rings: apart, crossing, one on the other, and one in the other's hole."""
    chance = random.Random(f"{where} {size}")

    def jagged(centre, radius):
        return [travel(centre, 360 * i / 150, radius * chance.uniform(0.8, 1)) for i in range(150)]

    areas = {}
    for away, radius in [(0, 1), (0, 0.2), (0.6, 0.1), *(
            (chance.uniform(0, 2.5), chance.uniform(0.1, 1)) for _ in range(5))]:
        centre = travel(CENTRES[where], chance.uniform(0, 360), away * size)
        area = polygon(jagged(centre, radius * size), jagged(centre, radius * size * 0.4))
        areas[locate(logger, area)] = area
    expected = logger.sql(
        "WITH place AS (SELECT incident_id, core FROM location JOIN event USING (seq))"
        " SELECT a.incident_id, b.incident_id FROM place AS a, place AS b"
        " WHERE ST_Distance(a.core, b.core) < 0.1")
    assert len(areas) < len(expected) < len(areas) ** 2
    assert {(one, other) for one in areas for other in found(logger, areas[one])} == set(expected)


def test_search_compares_large_polygons(logger):
    def corners(outline):
        return ",".join(f"{a:.4f},{b:.4f}" for a, b in outline)

    incident = locate(logger, polygon(regular((5, 5), 5000, 900), regular((5, 5), 3000, 900)))
    logger.log("SIPMessage", text="grassfire", incident=incident)
    for radius, expected in [(2900, []), (3100, [incident])]:
        for words in ({}, {"q": "grassfire"}):
            results = search(logger, area=corners(regular((5, 5), radius, 50)), **words)
            assert [result["id"] for result in results] == expected


HERE = (44.31, -69.78)
BAD_SHAPES = {
    "EPSG::3463 is not WGS 84": point((377000.5, 521000.5), 3463),
    "the axes look swapped": point((-96, 30)),
    "longitude 200": point((30, 200)),
    '"north" in pos': shape("gml:Point", "<gml:pos>north 5</gml:pos>"),
    "radius is negative": circle(HERE, -5),
    "it has no radius": shape("gs:Circle", pos(HERE)),
    "not a known unit of length": shape("gs:Circle", pos(HERE) + measures(DEGREES, radius=1)),
    "innerRadius must be less": arc_band(HERE, 9, 5, 0, 90),
    "too few points": polygon([(0, 0), (1, 1)]),
    "crosses or touches itself": polygon([(0, 0), (1, 1), (0, 1), (1, 0)]),
    "hole 1 is outside": polygon(regular(HERE, 100, 4), regular((44, -69), 10, 4)),
    "the limit is 3500 km": polygon([(0, 0), (0, 180), (45, 90)]),
    "the limit is 10000": polygon([(i / 1e4, i % 2 / 100) for i in range(10000)]),
    "LineString is not one of the shapes": shape("gml:LineString", pos_list([(0, 0), (1, 1)])),
}


@pytest.mark.parametrize("cause", BAD_SHAPES)
def test_a_bad_shape_in_a_query_gets_521_with_the_cause(logger, cause):
    dates = {"start": "2026-01-01T00:00:00Z", "end": "2027-01-01T00:00:00Z"}
    for answer in (logger.ask("ListIncidentsByLocation", area=BAD_SHAPES[cause]),
                   logger.ask("ListIncidentsByDateAndLocation", area=BAD_SHAPES[cause], **dates)):
        assert (answer.status, answer.code) == (200, 521)
        assert cause in answer.cause


@pytest.mark.parametrize("cause", BAD_SHAPES)
def test_a_bad_shape_in_an_event_loses_only_the_shape(logger, cause):
    incident = locate(logger, BAD_SHAPES[cause] + point(HERE))
    [log_id] = logger.list("ListLogEventsByIncidentId", incident=incident)
    facts = logger.facts(log_id)
    assert [location["shape"] for location in facts["locations"]] == ["Point"]
    assert any(cause in note for note in facts["notes"])
    assert found(logger, point(HERE)) == [incident]


AREA = circle(HERE, 50)
LOCATION_EVENTS = {
    "LoST query as XML": dict(
        kind="LoSTQuery",
        body=f"<lgt:LoSTQueryAdapter>{find_service(AREA)}</lgt:LoSTQueryAdapter>"),
    "LoST query as text": dict(kind="LoSTQuery", text=find_service(AREA)),
    "location response as XML": dict(kind="LocationResponse", body=presence(AREA)),
    "location response with a declaration": dict(
        kind="LocationResponse", text='\n<?xml version="1.0" encoding="UTF-8"?>' + presence(AREA)),
    "SIP": dict(kind="CallSignalingMessage", text=invite(AREA)),
    "SIP parts with no blank line": dict(kind="CallSignalingMessage", text=invite(AREA, gap="")),
    "extension": dict(extension=f'<v:Fix xmlns:v="urn:example:vendor">{AREA}</v:Fix>'),
}


@pytest.mark.parametrize("case", LOCATION_EVENTS)
def test_a_location_is_found_whatever_carries_it(logger, case):
    incident = new_incident()
    logger.log(incident=incident, **LOCATION_EVENTS[case])
    assert found(logger, point(travel(HERE, 10, 49))) == [incident]
    assert found(logger, point(travel(HERE, 10, 51))) == []


def test_a_lost_query_names_the_incident_when_the_header_does_not(logger):
    incident = new_incident()
    ids = ('<n:nenaCallIncidentId xmlns:n="urn:nena:xml:ns:lostExt:Ids" '
           f'callID="{new_call()}" incidentTrackingId="{incident}"/>')
    logger.log("LoSTQuery", f"<lgt:LoSTQueryAdapter>{find_service(AREA, ids)}"
               "</lgt:LoSTQueryAdapter>")
    assert found(logger, point(HERE)) == [incident]


def test_service_boundaries_and_civic_addresses_are_not_locations(logger):
    response = ('<findServiceResponse xmlns="urn:ietf:params:xml:ns:lost1"><mapping>'
                f'<serviceBoundary profile="geodetic-2d">{a_polygon(HERE, 9000).xml}'
                "</serviceBoundary></mapping></findServiceResponse>")
    civic = ('<civicAddress xmlns="urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr">'
             "<country>US</country><A1>ME</A1></civicAddress>")
    for fields in (dict(kind="LoSTResponse", body=response),
                   dict(kind="LoSTResponse", text=response), dict(extension=response),
                   dict(kind="LoSTQuery", body=find_service(civic))):
        assert logger.facts(logger.log(incident=new_incident(), **fields))["locations"] == []
    assert found(logger, circle(HERE, 1e8)) == []
