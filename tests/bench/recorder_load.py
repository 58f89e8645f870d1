"""Records many calls of two streams at once, and checks every sample."""
import contextlib
import time

from helpers.siprec_client import (AUDIO, Recorder, Session, events, metadata, multipart, noise,
                                   rtp, sdp)
from measurements import cpu_seconds, memory_bytes

CALLS = 200
SECONDS = 30
PACKET_SECONDS = 0.02
FORMAT_1_BYTES = 2 * 6000 * 81  # for a minute of two streams, in slots of 10 ms


def send_media(sessions, sounds, packets):
    """Returns how far the sender fell behind its clock, at worst."""
    began, worst = time.monotonic(), 0
    for number in range(packets):
        ahead = began + number * PACKET_SECONDS - time.monotonic()
        time.sleep(max(ahead, 0))
        worst = max(worst, -ahead)
        for stream, sound in enumerate(sounds):
            packet = rtp(number, 160 * number, sound[160 * number:160 * number + 160])
            for session in sessions:
                session.packet(packet, stream)
    return worst


def record(report, recorder, sessions, sounds, packets):
    process, count = recorder.process, len(sessions)
    idle, began = memory_bytes(process), time.monotonic()
    for session in sessions:
        session.ask("INVITE", multipart(sdp(AUDIO, AUDIO), metadata("Caller", "Call taker")))
    report.row("Setting up a call", 1000 * (time.monotonic() - began) / count, "ms")

    cpu, began = cpu_seconds(process), time.monotonic()
    lag = send_media(sessions, sounds, packets)
    load = (cpu_seconds(process) - cpu) / (time.monotonic() - began)
    report.row("Share of a core, for each call", 100 * load / count, "%")
    memory = memory_bytes(process) - idle
    report.row("Memory above idle, for each call", memory / count / 1e3, "kB")
    report.note(f"the sender was at most {1000 * lag:.0f} ms behind")
    for session in sessions:
        session.ask("BYE")


def calls(env):
    """i3recorder with 200 calls of two streams."""
    packets = env.scaled(SECONDS / PACKET_SECONDS)
    sounds = [noise(stream, 160 * packets) for stream in range(2)]
    with env.log() as log, Recorder(log) as recorder, contextlib.ExitStack() as stack:
        sessions = [stack.enter_context(Session(recorder.ports["SIP"])) for _ in range(CALLS)]
        record(env.report, recorder, sessions, sounds, packets)
        ends = [end for session in sessions for end in events(log, session.call)["EndRecMedia"]]
        exact = sum(end.sound() == sounds[int(end["Label"]) - 1] for end in ends)
        size = sum(end.path.stat().st_size for end in ends)
    lost = 2 * CALLS * packets - sum(int(end["Packets"]) for end in ends)
    env.report.row("Files that differ from what was sent", 2 * CALLS - exact, "", under=1)
    env.report.note(f"{lost} of {2 * CALLS * packets:,} packets were lost")
    minutes = CALLS * packets * PACKET_SECONDS / 60
    env.report.row("Disk for a call-minute, against format 1", size / minutes / 1e3, "kB",
                   FORMAT_1_BYTES / 1e3, most=1.25)
