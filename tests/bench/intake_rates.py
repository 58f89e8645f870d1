"""The rates of intake, each in turns with its baseline and on a new log."""
import pgbench
from measurements import take_turns
from traffic import MIXED, PLAIN, REST, Town
from wrk import post

TURN_EVENTS = 125000
BARE_ROWS = 40000


def turn(rig, log, traffic, share=1, connections=64):
    """Gives a function that posts a turn's events, each time with new calls."""
    events = rig.scaled(TURN_EVENTS * share, 500)
    town = Town(events)

    def play():
        posting = post(log, traffic, town, events, connections)
        log.settle()
        return posting
    return play


def rate(*arguments):
    play = turn(*arguments)
    return lambda: play().rate


def soap(rig):
    """LogEvent on 64 connections, against pgbench."""
    rows, postings = rig.scaled(BARE_ROWS, 640), []
    with rig.log() as log:
        play = turn(rig, log, PLAIN)
        ours, *bare = take_turns(lambda: postings.append(play()) or postings[-1].rate,
                                 lambda: pgbench.rate(log, 16, rows),
                                 lambda: pgbench.rate(log, 64, rows))
    rig.report.row("SOAP / pgbench at its best", ours, "/s", max(bare), least=3)
    rig.report.note(f"pgbench: {bare[0]:,.0f} a second with 16 clients, {bare[1]:,.0f} with 64")
    costs = next(posting.costs for posting in postings if posting.rate == ours)
    rig.report.note("Microseconds of a core for each event: "
                    + ", ".join(f"{name} {1e6 * cost:.0f}" for name, cost in costs.items()))


def latency(rig):
    """The same on one connection."""
    with rig.log() as log:
        alone = turn(rig, log, PLAIN, 0.06, 1)
        ours, bare = take_turns(lambda: alone().latency,
                                lambda: pgbench.latency(log, rig.scaled(BARE_ROWS / 4)))
    rig.report.row("Median latency, SOAP / pgbench", ours, "ms", bare, most=2.5)


def rest(rig):
    """Unsigned REST LogEvents, against SOAP."""
    with rig.log() as log:
        ours, plain = take_turns(rate(rig, log, REST), rate(rig, log, PLAIN))
    rig.report.row("REST / SOAP", ours, "/s", plain, least=0.8)


def mixed(rig):
    """Calls with an INVITE and PIDF-LO, an answer, two texts, a location and five plain events."""
    with rig.log() as log:
        ours, plain = take_turns(rate(rig, log, MIXED, 0.4), rate(rig, log, PLAIN, 0.8))
    rig.report.row("Mixed / plain SOAP", ours, "/s", plain)


def verify(rig):
    """`i3logger verify` of plain events, against their intake."""
    with rig.log() as log:
        plain, ours = take_turns(rate(rig, log, PLAIN), lambda: log.verify()[0])
    rig.report.row("verify / SOAP", ours, "/s", plain, least=3)
