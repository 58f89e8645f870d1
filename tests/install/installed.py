"""The installed programs, run as systemd would run them."""
import configparser
import os
import pathlib
import pwd
import socket
import subprocess
import tempfile
import uuid

from helpers.processes import Daemon
from helpers.soap_client import Client


def as_account(name, **variables):
    """Options for subprocess."""
    account = pwd.getpwnam(name)
    return {"user": account.pw_uid, "group": account.pw_gid, "cwd": "/",
            "extra_groups": os.getgrouplist(name, account.pw_gid),
            "env": {"PATH": os.environ["PATH"], "HOME": account.pw_dir, **variables}}


def run(command, account="root", status=0):
    """Returns all that a shell command prints."""
    result = subprocess.run(["bash", "-ec", command], stdout=subprocess.PIPE, text=True,
                            stderr=subprocess.STDOUT, timeout=900, **as_account(account))
    assert result.returncode == status, result.stdout
    return result.stdout


class Service(Daemon, Client):
    """Ready when it says so on its NOTIFY_SOCKET. The sandbox has the default ports to itself."""

    port, cfats_ports, data_dir = 8911, [1234], pathlib.Path("/var/lib/i3logger")

    def __init__(self, command, account, **variables):
        name = uuid.uuid4().hex
        self.command = command
        self.options = as_account(account, NOTIFY_SOCKET=f"@{name}", **variables)
        self.log_path = pathlib.Path(tempfile.gettempdir(), name)
        self.manager = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.manager.bind(f"\0{name}")
        self.manager.settimeout(120)

    @classmethod
    def of_unit(cls, name, *arguments, **variables):
        unit = configparser.ConfigParser(interpolation=None)
        unit.read_string(pathlib.Path(f"/lib/systemd/system/{name}.service").read_text())
        service = unit["Service"]
        assert service["Type"] == "notify"
        return cls([*service["ExecStart"].split(), *arguments], service["User"], **variables)

    def await_word(self, word):
        try:
            assert self.manager.recv(100).decode() == word
        except TimeoutError:
            raise AssertionError(f"no {word}: {self.stderr()}") from None

    def __enter__(self):
        with open(self.log_path, "ab") as log:
            self.process = subprocess.Popen(self.command, stdout=log, stderr=log, umask=0o077,
                                            **self.options)
        self.await_word("READY=1")
        assert "\nready\n" in self.stderr()
        return self

    def __exit__(self, *_):
        with self.manager:
            self.stop()
            self.await_word("STOPPING=1")
