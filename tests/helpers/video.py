"""H.264 from ffmpeg, cut into RTP packets by ffmpeg or GStreamer, and files that hold it."""
import base64
import functools
import re
import socket
import struct
import subprocess
import tempfile

from helpers.fake_recordings import Recording

FPS = 25
H264 = "96 H264/90000 packetization-mode=1"
PAGE_BYTES = 1 << 17


def output(*command, **options):
    return subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=120,
                          **options).stdout


def pictures(source, *options):
    """The hash of each decoded picture. `source` is an address, a path or a file's content."""
    with tempfile.NamedTemporaryFile() as file:
        if isinstance(source, bytes):
            file.write(source)
            file.flush()
            source = file.name
        lines = output("ffmpeg", "-v", "fatal", "-nostdin", "-threads", "1", *options, "-i", source,
                       "-fps_mode", "passthrough", "-autoscale", "0", "-f", "framemd5", "-")
    return re.findall(r"^\d.* (\w{32})$", lines.decode(), re.M)


def changed(packet, *, number=0, ticks=0, ssrc=None):
    """Adds to a packet's sequence number and timestamp."""
    old = struct.unpack("!HII", packet[2:12])
    return packet[:2] + struct.pack("!HII", (old[0] + number) % 2**16, (old[1] + ticks) % 2**32,
                                    old[2] if ssrc is None else ssrc) + packet[12:]


@functools.cache
class Clip:
    """A test pattern with a key frame every 10 frames."""

    def __init__(self, frames=30, size="160x120", x264="bframes=0", pattern="testsrc2"):
        self.file = tempfile.NamedTemporaryFile(suffix=".mp4")
        output("ffmpeg", "-v", "error", "-y", "-f", "lavfi", "-i", f"{pattern}=s={size}:r={FPS}",
               "-frames:v", str(frames), "-pix_fmt", "yuv420p", "-c:v", "libx264", "-threads", "1",
               "-preset", "veryfast", "-x264-params", f"keyint=10:scenecut=0:{x264}",
               self.file.name)
        self.pictures = pictures(self.file.name)

    @functools.cached_property
    def by_gstreamer(self):
        """Packets with the parameter sets in band, in STAP-A."""
        stream = output("gst-launch-1.0", "-q", "filesrc", f"location={self.file.name}", "!",
                        "qtdemux", "!", "rtph264pay", "mtu=400", "config-interval=-1", "ssrc=7",
                        "aggregate-mode=zero-latency", "seqnum-offset=65500",
                        f"timestamp-offset={2**32 - 40000}", "!", "rtpstreampay", "!", "fdsink")
        packets, at = [], 0
        while at < len(stream):
            size = int.from_bytes(stream[at:at + 2], "big")
            packets.append(stream[at + 2:at + 2 + size])
            at += 2 + size
        return packets

    @functools.cached_property
    def by_ffmpeg(self):
        """A payload map with sprop-parameter-sets, and packets with none. Some are RTCP."""
        ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with ours, tempfile.NamedTemporaryFile("r") as sdp:
            with theirs:
                sender = subprocess.Popen(
                    ["ffmpeg", "-v", "error", "-nostdin", "-i", self.file.name, "-c", "copy", "-f",
                     "rtp", "-packetsize", "500", "-sdp_file", sdp.name, "-"], stdout=theirs)
            packets = list(iter(lambda: ours.recv(2048), b""))
            assert sender.wait() == 0
            return "96 H264/90000 " + re.search(r"a=fmtp:96 (.*)", sdp.read())[1], packets


def parameter_sets(payload_map):
    return [base64.b64decode(each)
            for each in re.search(r"sets=([^;]+)", payload_map)[1].split(",")]


def paced(packets, start=0.0):
    """Gives each packet its arrival in seconds: that of its frame, at a steady rate."""
    frames = {}
    return [(start + (0 if 192 <= packet[1] <= 223
                      else frames.setdefault(packet[4:8], len(frames))) / FPS, packet)
            for packet in packets]


def entries(arrivals, payload_map=H264):
    """A file's content after its header. In place of a packet, a string is a new payload map."""
    content, latest = bytearray(81), 0

    def entry(kind, data):
        return kind + struct.pack("!H", len(data)) + latest.to_bytes(5, "big") + data

    is_mapped = False
    for seconds, packet in arrivals:
        latest = max(latest, round(seconds * 1000))
        if isinstance(packet, str):
            payload_map, is_mapped = packet, False
            continue
        mapping = entry(b"M", payload_map.encode() + b"\n")
        data = entry(b"C" if 192 <= packet[1] <= 223 else b"R", packet)
        if len(content) % PAGE_BYTES + len(mapping + data) >= PAGE_BYTES:
            content += bytes(-len(content) % PAGE_BYTES)
            is_mapped = False
        content += data if is_mapped else mapping + data
        is_mapped = True
    return bytes(content[81:])


def video_recording(sender, arrivals, payload_map=H264, **fields):
    return Recording(sender, entries(arrivals, payload_map), "video", version=2, **fields)
