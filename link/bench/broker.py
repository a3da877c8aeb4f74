"""A private Mosquitto on loopback."""

import os
import shutil
import socket
import subprocess
import time
from pathlib import Path
from types import TracebackType
from typing import Self

from files.errors import InputError

LOOPBACK = "127.0.0.1"
START_WITHIN_S = 20.0


def find_mosquitto() -> str | None:
    return shutil.which("mosquitto", path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/usr/local/sbin"]))


def free_port(kind: socket.SocketKind = socket.SOCK_DGRAM) -> int:
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


class Mosquitto:
    process: subprocess.Popen[bytes]

    def __init__(self, folder: Path, access: str = "allow_anonymous true") -> None:
        self.port = free_port(socket.SOCK_STREAM)
        self.address = f"{LOOPBACK}:{self.port}"
        self._configuration = folder / "mosquitto.conf"
        # Started by root, it would otherwise become a user who cannot read the private folder.
        user = "user root\n" if os.getuid() == 0 else ""
        self._configuration.write_text(
            f"{user}log_dest none\nset_tcp_nodelay true\nlistener {self.port} {LOOPBACK}\n{access}\n"
        )

    def start(self) -> None:
        self.process = subprocess.Popen(
            [find_mosquitto() or "mosquitto", "-c", self._configuration], stderr=subprocess.DEVNULL
        )
        give_up_s = time.monotonic() + START_WITHIN_S
        while self.process.poll() is None and time.monotonic() < give_up_s:
            with socket.socket() as probe:
                if probe.connect_ex((LOOPBACK, self.port)) == 0:
                    return
            time.sleep(0.02)
        self.kill()
        raise InputError(f"Mosquitto did not start on {self.address}")

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        self.kill()
