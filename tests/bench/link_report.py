"""How long a week of one operator's trail takes to open."""
import concurrent.futures
import statistics
import time

from helpers.cfats_operator import Operator, alarm
from measurements import TURNS

WEEK_OF_ALIVES = 7 * 24 * 120
ALIVES_FOR_EACH_ALARM = 200
TERMS = "?operator=SES&start=2000-01-01T00:00Z&end=2100-01-01T00:00Z"


def play_circuit(log, listener, alives):
    with Operator(log, listener).open() as operator:
        for number in range(2, alives + 2):
            if number % ALIVES_FOR_EACH_ALARM:
                operator.ping(number)
            else:
                operator.send(alarm(number, AlarmNumber=number))
                operator.expect_ok(number)


def seconds(log, route, turns=TURNS):
    times = []
    for _ in range(turns):
        began = time.monotonic()
        assert log.get(f"/api/{route}{TERMS}").status == 200
        times.append(time.monotonic() - began)
    return statistics.median(times)


def week(env):
    """The alarm-link report and the folded trail, for a week of two circuits."""
    with env.log({"cfats.listen": "127.0.0.1:0, 127.0.0.1:0"}) as log:
        with concurrent.futures.ThreadPoolExecutor(2) as circuits:
            list(circuits.map(lambda one: play_circuit(log, one, env.scaled(WEEK_OF_ALIVES)),
                              range(2)))
        log.settle()
        whole = seconds(log, "timeline", 1)
        for name, route in (("Report", "reports/cfats"), ("Folded trail", "trail")):
            env.report.row(f"{name} / every record", seconds(log, route), "s", whole, under=1)
