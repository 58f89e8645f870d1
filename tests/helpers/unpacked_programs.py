"""Finds the programs of the Debian packages that contrib/test unpacks rather than installs."""
import shutil

from helpers.paths import REPO


def find_program(name):
    folders = [f"{root}/usr/{folder}" for root in (REPO / "build-packages", "")
               for folder in ("bin", "sbin")]
    program = shutil.which(name, path=":".join(folders))
    assert program, f"{name} is missing; run contrib/test"
    return program
