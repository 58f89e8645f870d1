"""The small and the large log, which several parts share. Both are filled through the service."""
import functools

from traffic import MIXED, CallGenerator
from wrk import post

SMALL_EVENTS = 500000
GROWTH = 10


@functools.cache
def opened(env, times):
    """A log, with the `generator` of the calls that will fill it."""
    log = env.enter_context(env.log())
    log.events = env.scaled(SMALL_EVENTS / 1000) * 1000 * times
    log.generator = CallGenerator(log.events)
    return log


def filled(env, times):
    log = opened(env, times)
    if log.generator.next == 0:
        post(log, MIXED, log.generator, log.events)
    log.settle()
    return log


def small(env):
    return filled(env, 1)


def large(env):
    return filled(env, GROWTH)
