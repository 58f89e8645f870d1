"""How fast old records are derived again after an upgrade, and what that costs intake."""
import time

from intake_rates import turn
from measurements import take_turns
from traffic import MIXED

DEADLINE_SECONDS = 600
PENDING = "SELECT coalesce(sum(last - first + 1), 0)::bigint FROM stale_ranges(%s)"

# As if the new reader changed every record's keywords and places. The last step starts the work.
OUTDATE = ["UPDATE search SET is_cut = NOT is_cut", "UPDATE location SET reach = reach + 1",
           "VACUUM ANALYZE", "CHECKPOINT",
           "DELETE FROM reader_range; INSERT INTO reader_range VALUES (1, 'outdated')"]


class Backlog:
    """Marks the whole log as derived by another reader, and waits for the work to begin."""

    def __init__(self, log):
        self.log = log
        [(self.version,)] = log.sql("SELECT reader_of(max(seq)) FROM leaf")
        total = log.count()
        for statement in OUTDATE:
            log.sql(statement)
        self.count = self.await_under(total)
        self.began = time.monotonic()

    def pending(self):
        return self.log.sql(PENDING, [self.version])[0][0]

    def await_under(self, limit):
        deadline = time.monotonic() + DEADLINE_SECONDS
        while (count := self.pending()) >= limit:
            assert time.monotonic() < deadline, "the old records are not derived again"
            time.sleep(0.1)
        return count

    def finish(self):
        """Returns the records a second, the rebuilding of the n-gram index included."""
        self.await_under(1)
        self.log.settle()
        return self.count / (time.monotonic() - self.began)


def reindex(env):
    """Deriving mixed events again in the background, on an idle service and under full intake."""
    with env.log() as log:
        play = turn(env, log, MIXED, 0.4)

        def intake_meanwhile():
            backlog = Backlog(log)
            rate = play(settles=False).rate
            assert backlog.pending(), "the work ended before intake did; use a larger --scale"
            backlog.finish()
            return rate

        def intake_alone():
            log.sql("VACUUM ANALYZE")
            log.sql("CHECKPOINT")
            return play().rate

        alone, idle, meanwhile = take_turns(intake_alone, lambda: Backlog(log).finish(),
                                            intake_meanwhile)
    env.report.row("Deriving again / intake", idle, "/s", alone, least=1)
    env.report.row("Intake meanwhile / alone", meanwhile, "/s", alone, least=0.75)
