"""The rates of intake, each in turns with its baseline and on a new log."""
import pgbench
from measurements import take_turns
from traffic import MIXED, PLAIN, REST, CallGenerator
from wrk import post

TURN_EVENTS = 125000
BARE_ROWS = 40000


def turn(env, log, traffic, share=1, connections=64):
    """Returns a function that posts a turn's events, each time with new calls."""
    events = env.scaled(TURN_EVENTS * share, 500)
    generator = CallGenerator(events)

    def play(settles=True):
        posting = post(log, traffic, generator, events, connections)
        if settles:
            log.settle()
        return posting
    return play


def rate(*arguments):
    play = turn(*arguments)
    return lambda: play().rate


def soap(env):
    """LogEvent on 64 connections, against pgbench."""
    rows, postings = env.scaled(BARE_ROWS, 640), []
    with env.log() as log:
        play = turn(env, log, PLAIN)
        ours, *bare = take_turns(lambda: postings.append(play()) or postings[-1].rate,
                                 lambda: pgbench.rate(log, 16, rows),
                                 lambda: pgbench.rate(log, 64, rows))
    env.report.row("SOAP / pgbench at its best", ours, "/s", max(bare), least=3)
    env.report.note(f"pgbench: {bare[0]:,.0f} a second with 16 clients, {bare[1]:,.0f} with 64")
    costs = next(posting.costs for posting in postings if posting.rate == ours)
    env.report.note("Microseconds of a core for each event: "
                    + ", ".join(f"{name} {1e6 * cost:.0f}" for name, cost in costs.items()))


def latency(env):
    """The same on one connection."""
    with env.log() as log:
        alone = turn(env, log, PLAIN, 0.06, 1)
        ours, bare = take_turns(lambda: alone().latency,
                                lambda: pgbench.latency(log, env.scaled(BARE_ROWS / 4)))
    env.report.row("Median latency, SOAP / pgbench", ours, "ms", bare, most=2.5)


def snapshot(env):
    """One connection, after many commits under a snapshot such as verify and pg_dump hold."""
    with env.log() as held, env.log() as free, held.cursor() as cursor:
        cursor.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT count(*) FROM leaf")
        plays = [turn(env, log, PLAIN, 0.06, 1) for log in (held, free)]
        for play in plays * 3:
            play()
        ours, usual = take_turns(*[lambda play=play: play().latency for play in plays])
    env.report.row("Median latency, under a snapshot / usual", ours, "ms", usual, most=1.2)


def rest(env):
    """Unsigned REST LogEvents, against SOAP."""
    with env.log() as log:
        ours, plain = take_turns(rate(env, log, REST), rate(env, log, PLAIN))
    env.report.row("REST / SOAP", ours, "/s", plain, least=0.8)


def mixed(env):
    """Calls with an INVITE and PIDF-LO, an answer, two texts, a location and five plain events."""
    with env.log() as log:
        ours, plain = take_turns(rate(env, log, MIXED, 0.4), rate(env, log, PLAIN, 0.8))
    env.report.row("Mixed / plain SOAP", ours, "/s", plain)


def verify(env):
    """`i3logger verify` of plain events, against their intake."""
    with env.log() as log:
        plain, ours = take_turns(rate(env, log, PLAIN), lambda: log.verify()[0])
    env.report.row("verify / SOAP", ours, "/s", plain, least=3)
