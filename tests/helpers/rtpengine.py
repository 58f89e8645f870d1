"""A private rtpengine, in user space and on loopback, and a client of its control protocol."""
import contextlib
import json
import socket
import subprocess
import uuid

from helpers.processes import wait_until
from helpers.unpacked_programs import find_program


class Rtpengine:
    def __init__(self, folder):
        self.log_path = folder / "rtpengine.log"
        with socket.socket(type=socket.SOCK_DGRAM) as trial:
            trial.bind(("127.0.0.1", 0))
            self.port = trial.getsockname()[1]

    def __enter__(self):
        with open(self.log_path, "wb") as log:
            self.process = subprocess.Popen(
                [find_program("rtpengine"), "--config-file=none", "--foreground", "--log-stderr",
                 "--table=-1", "--interface=127.0.0.1", f"--listen-ng=127.0.0.1:{self.port}",
                 "--num-threads=1", "--port-min=14000", "--port-max=15999"],
                stdout=log, stderr=log)
        try:
            wait_until(self.is_up)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def is_up(self):
        assert self.process.poll() is None, self.log_path.read_text()
        with contextlib.suppress(OSError):
            return self.ask("ping")

    def ask(self, command, **members):
        """An underscore in a member's name stands for a hyphen."""
        message = {name.replace("_", "-"): value for name, value in members.items()}
        message["command"] = command
        with socket.socket(type=socket.SOCK_DGRAM) as control:
            control.settimeout(30)
            control.connect(("127.0.0.1", self.port))
            control.send(f"{uuid.uuid4().hex} {json.dumps(message)}".encode())
            answer = json.loads(control.recv(65536).split(b" ", 1)[1])
        assert answer["result"] != "error", (answer, self.log_path.read_text())
        return answer
