"""Alarms get their positions from the premises file."""
from helpers.cfats_operator import Operator, alarm
from helpers.soap_client import NS

PREMISES_CSV = ("處所;;;\r\nName;Longitude;Alarm No.;Latitude\r\n"
                "\"新港中心; A\";114,1694;7;22,2975\r\nAirport;113,9185;8;22,308\r\n;;;\r\n")


def circle(latitude, longitude):
    return (f'<gs:Circle srsName="urn:ogc:def:crs:EPSG::4326"><gml:pos>{latitude} {longitude}'
            '</gml:pos><gs:radius uom="urn:ogc:def:uom:EPSG::9001">5</gs:radius></gs:Circle>')


def test_the_location_queries_find_an_alarm(new_logger, tmp_path):
    (tmp_path / "premises.csv").write_text(PREMISES_CSV, "utf-16")
    logger = new_logger({"cfats.premises": tmp_path / "premises.csv"})
    with Operator(logger).open() as operator:
        for message_id, number in enumerate(["000007", "8", "9"], 2):
            operator.send(alarm(message_id, AlarmNumber=number))
            operator.expect_ok(message_id)
        mall, airport, unlisted = (call.alarm for call in operator.finish().alarms)

    for record, place in (mall, (22.2975, 114.1694)), (airport, (22.308, 113.9185)):
        assert record.element.findtext(".//gml:pos", namespaces=NS) == "%s %s" % place
        assert logger.list("ListIncidentsByLocation", area=circle(*place)) == [record.incident]
        assert "premises" not in record.notes
    assert unlisted.element.find(".//gml:pos", NS) is None
    assert "AlarmNumber 9 is not in the premises file" in unlisted.notes


def test_a_bad_file_stops_the_start(new_logger, tmp_path):
    path = tmp_path / "premises.csv"
    logger = new_logger({"cfats.premises": path}, start=False)
    assert f"cfats.premises: cannot read {path}: No such file" in logger.refusal()
    path.write_text(PREMISES_CSV + "Pier;22,29;9;114,16\r\n", "big5hkscs")
    assert f'{path}: line 6: Latitude "114,16" is out of range' in logger.refusal()
