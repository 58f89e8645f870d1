"""Many CFATS operators at once.

The load is open-loop: each alarm has its moment, goes out whether or not earlier ones are answered,
and is timed from that moment. So a stall counts against every alarm that it holds up.
"""
import collections
import contextlib
import gc
import hashlib
import random
import re
import selectors
import sys
import time

from helpers.cfats_operator import Operator, alarm, alive

ALIVE_SECONDS = 30
DRAIN_SECONDS = 30
ACKNOWLEDGE = re.compile(rb"<AckMessageId>(\d+)</AckMessageId><OK>(\w+)</OK>")


class Message:
    def __init__(self, due, link, message_id, text):
        self.due, self.link, self.id, self.data = due, link, message_id, text.encode()
        self.is_alarm = "<Alarm" in text
        self.wait = self.is_ok = None


class Link:
    """An open session that never blocks."""

    def __init__(self, logger, number):
        self.socket = Operator(logger).open(provider=f"{number:03}").socket
        self.socket.setblocking(False)
        self.unsent = self.unread = b""
        self.waiting = {}

    def send(self, message):
        self.waiting[message.id] = message
        self.unsent += message.data

    def flush(self):
        """Returns whether everything has been sent."""
        with contextlib.suppress(BlockingIOError):
            self.unsent = self.unsent[self.socket.send(self.unsent):]
        return not self.unsent

    def answers(self):
        data = self.socket.recv(65536)
        if not data:
            sys.exit("The service hung up.")
        whole, _, self.unread = (self.unread + data).rpartition(b"</Acknowledge>")
        return [(self.waiting.pop(int(number)), ok == b"true")
                for number, ok in ACKNOWLEDGE.findall(whole)]


def plan(links, rate, seconds):
    """Each operator sends at a steady rate, from its own random offset."""
    chance = random.Random(1)
    messages = []
    for link in links:
        phase, alive_phase = chance.random() / rate, chance.random() * ALIVE_SECONDS
        moments = [(phase + beat / rate, True) for beat in range(rate * seconds)]
        moments += [(alive_phase + start, False) for start in range(0, seconds, ALIVE_SECONDS)
                    if alive_phase + start < seconds]
        for message_id, (due, is_alarm) in enumerate(sorted(moments), 2):
            text = alarm(message_id) if is_alarm else alive(message_id)
            messages.append(Message(due, link, message_id, text))
    return sorted(messages, key=lambda message: message.due)


def play(links, messages):
    selector = selectors.DefaultSelector()
    for link in links:
        selector.register(link.socket, selectors.EVENT_READ, link)
    coming, blocked, unanswered = collections.deque(messages), set(), len(messages)
    gc.disable()
    start = time.monotonic()
    while unanswered and (now := time.monotonic() - start) < messages[-1].due + DRAIN_SECONDS:
        while coming and coming[0].due <= now:
            message = coming.popleft()
            message.link.send(message)
            blocked.add(message.link)
        blocked = {link for link in blocked if not link.flush()}
        for key, _ in selector.select(coming[0].due - now if coming else 0.01):
            for message, is_ok in key.data.answers():
                message.wait, message.is_ok = time.monotonic() - start - message.due, is_ok
                unanswered -= 1
    gc.enable()


def send_alarms(logger, operators, rate, seconds):
    """Returns the alarms. Each that was answered has its `wait`, and `is_ok`."""
    links = [Link(logger, number) for number in range(operators)]
    messages = plan(links, rate, seconds)
    play(links, messages)
    for link in links:
        link.socket.close()
    assert all(message.is_ok or message.is_alarm for message in messages), "an Alive got no OK"
    return [message for message in messages if message.is_alarm]


def sound_alarms(logger, operators, rate, seconds):
    """The same, but every alarm must get an OK."""
    alarms = send_alarms(logger, operators, rate, seconds)
    assert all(alarm.is_ok for alarm in alarms), "an alarm got no OK"
    return alarms


def check_stored(logger, alarms):
    """The exact text of each must be in a record of a live alarm, with its OK in another."""
    stored = {digest for digest, in logger.sql(r"""
        SELECT md5(replace(replace(substring(convert_from(bytes, 'UTF8')
            FROM '<lgt:Text>([^<]*)</lgt:Text>'), '&lt;', '<'), '&gt;', '>'))
        FROM alarm JOIN content USING (seq)
        WHERE fact = 'live' AND alarm_id IN (SELECT alarm_id FROM alarm WHERE fact = 'accepted')
        """)}
    assert all(hashlib.md5(one.data).hexdigest() in stored for one in alarms), "an alarm is lost"
