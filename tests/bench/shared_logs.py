"""The small and the large log, which several parts share. Both are filled through the service."""
import functools

from traffic import MIXED, Town
from wrk import post

SMALL_EVENTS = 500000
GROWTH = 10


@functools.cache
def opened(rig, times):
    """A log, which has the `town` that is to fill it."""
    log = rig.enter_context(rig.log())
    log.events = rig.scaled(SMALL_EVENTS / 1000) * 1000 * times
    log.town = Town(log.events)
    return log


def filled(rig, times):
    log = opened(rig, times)
    if log.town.next == 0:
        post(log, MIXED, log.town, log.events)
    log.settle()
    return log


def small(rig):
    return filled(rig, 1)


def large(rig):
    return filled(rig, GROWTH)
