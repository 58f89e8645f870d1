"""Encodes test sounds with other people's encoders, and measures what is played back."""
import array
import ctypes
import io
import math
import struct
import subprocess
import wave

from helpers.siprec_client import rtp


class Sound:
    """The samples of a WAV file."""

    def __init__(self, data):
        with wave.open(io.BytesIO(data)) as file:
            self.rate, self.data = file.getframerate(), file.readframes(file.getnframes())
        assert len(data) == 44 + len(self.data)
        self.samples = array.array("h", self.data)
        self.seconds = len(self.samples) / self.rate

    def part(self, start, end):
        return self.samples[round(start * self.rate):round(end * self.rate)]

    def level(self, hertz, start, end):
        """The amplitude of one frequency, from 0 to 1."""
        part, step = self.part(start, end), 2 * math.pi * hertz / self.rate
        return abs(sum(sample * complex(math.cos(step * at), math.sin(step * at))
                       for at, sample in enumerate(part))) / len(part) / 16384

    def peak(self, start, end):
        return max(map(abs, self.part(start, end)))


class Playback:
    """A reader's ticket for one recording."""

    def __init__(self, reader, start):
        response = reader.get(f"/api/events/{start}/recording")
        assert response.status == 200, response.body
        self.reader, self.offer = reader, response.json()
        self.path = f"/api/audio/{self.offer['ticket']}"

    def get(self, rest="", headers=None):
        return self.reader.get(self.path + rest, headers or {})

    def sound(self, query=""):
        response = self.get(query)
        assert response.status == 200, response.body
        return Sound(response.body)


def sine(hertz, seconds, rate=8000, level=0.25):
    return array.array("h", (round(32767 * level * math.sin(2 * math.pi * hertz * at / rate))
                             for at in range(round(seconds * rate)))).tobytes()


def paced(payloads, kind, step=160, start=0, milliseconds=20, first=0, timestamp=0, ssrc=7):
    """(arrival, packet) for payloads that are sent in real time. None is a pause in sending."""
    sent = [(index, payload) for index, payload in enumerate(payloads) if payload is not None]
    return [(start + index * milliseconds,
             rtp(first + number, timestamp + index * step, payload, kind, ssrc))
            for number, (index, payload) in enumerate(sent)]


def pieces(data, size):
    return [data[at:at + size] for at in range(0, len(data), size)]


def by_gstreamer(samples, rate, elements, clock=None):
    """(arrival, packet) from a pipeline that encodes and packs these samples."""
    pipeline = (f"fdsrc ! rawaudioparse sample-rate={rate} num-channels=1 ! audioconvert ! "
                f"{elements} ! rtpstreampay ! fdsink")
    stream = io.BytesIO(subprocess.run(["gst-launch-1.0", "-q", *pipeline.split()], input=samples,
                                       stdout=subprocess.PIPE, check=True, timeout=120).stdout)
    packets = []
    while length := stream.read(2):
        packets.append(stream.read(int.from_bytes(length, "big")))
    times = [struct.unpack_from("!I", packet, 4)[0] for packet in packets]
    return [((time - times[0]) % 2**32 * 1000 // (clock or rate), packet)
            for time, packet in zip(times, packets)]


def by_ffmpeg(data, *options):
    return subprocess.run(["ffmpeg", "-v", "error", *" ".join(options).split()], input=data,
                          stdout=subprocess.PIPE, check=True, timeout=120).stdout


def library(name, constructor):
    loaded = ctypes.CDLL(name)
    getattr(loaded, constructor).restype = ctypes.c_void_p
    return loaded, lambda *arguments: ctypes.c_void_p(getattr(loaded, constructor)(*arguments))


def g729_frames(samples, has_dtx=False):
    """One for each 10 ms: 10 bytes of speech, 2 of a silence descriptor, or none."""
    bcg729, new_encoder = library("libbcg729.so.0", "initBcg729EncoderChannel")
    encoder, out, size = new_encoder(has_dtx), ctypes.create_string_buffer(10), ctypes.c_uint8()
    frames = []
    for piece in pieces(samples, 160):
        bcg729.bcg729Encoder(encoder, piece, out, ctypes.byref(size))
        frames.append(out.raw[:size.value])
    return frames


def amr_frames(samples, mode, has_dtx=False):
    """One for each 20 ms, in the storage format of RFC 4867."""
    opencore, new_encoder = library("libopencore-amrnb.so.0", "Encoder_Interface_init")
    encoder, out, frames = new_encoder(has_dtx), ctypes.create_string_buffer(64), []
    for piece in pieces(samples, 320):
        size = opencore.Encoder_Interface_Encode(
            encoder, mode, ctypes.create_string_buffer(piece), out, 0)
        frames.append(out.raw[:size])
    return frames


def amr_aligned(frames):
    return (b"\xf0" + bytes(frame[0] | 0x80 * (at < len(frames) - 1)
                            for at, frame in enumerate(frames))
            + b"".join(frame[1:] for frame in frames))


def amr_packed(frames, sizes):
    """The bandwidth-efficient payload. `sizes` has the number of bits of each frame type."""
    bits = "1111" + "".join(f"{at < len(frames) - 1:d}{frame[0] >> 2 & 31:05b}"
                            for at, frame in enumerate(frames))
    for frame in frames:
        bits += "".join(f"{byte:08b}" for byte in frame[1:])[:sizes[frame[0] >> 3 & 15]]
    return int(bits + "0" * (-len(bits) % 8), 2).to_bytes((len(bits) + 7) // 8, "big")


def key_press(code, start, timestamp, clock=8000, kind=101, first=0, ssrc=7):
    """A press of 100 ms as RFC 4733 sends it: updates, and then the end three times."""
    return [(start + 20 * step,
             rtp(first + number, timestamp,
                 struct.pack("!BBH", code, 10 | 0x80 * (step == 5), clock * step // 50),
                 kind | 0x80 * (number == 0), ssrc))
            for number, step in enumerate([1, 2, 3, 4, 5, 5, 5])]
