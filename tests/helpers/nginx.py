"""Debian's nginx as one process on loopback."""
import contextlib
import socket
import subprocess

from helpers.processes import wait_until
from helpers.unpacked_programs import find_program


@contextlib.contextmanager
def reserved_port():
    """Bound but not listening, so that only a server which asks for this port gets it."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


@contextlib.contextmanager
def nginx(folder, block):
    """Runs `block` as the content of `http`."""
    paths = "".join(f"{name}_temp_path {folder}/{name};"
                    for name in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/nginx.pid; events {{}}\n"
        f"http {{ access_log off; {paths}\n{block}\n}}\n")
    with subprocess.Popen([find_program("nginx"), "-e", "stderr", "-p", folder,
                           "-c", folder / "nginx.conf"]) as process:
        try:
            wait_until(lambda: (folder / "nginx.pid").exists() or process.poll() is not None)
            assert process.poll() is None
            yield
        finally:
            process.terminate()
