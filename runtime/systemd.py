"""The systemd unit of a daemon, and the signs of life that it waits for."""

import os
import socket
from contextlib import suppress
from typing import Literal


def unit_file(side: Literal["wayside", "onboard"]) -> str:
    settings = f"/var/lib/mals/{side}/{side}.toml"
    return f"""\
[Unit]
Description=mals {side}
Wants=network-online.target
After=network-online.target time-sync.target
StartLimitIntervalSec=0

[Service]
Type=notify
User=mals
ExecStart=/opt/mals/bin/mals {side} run {settings}
# The control cycle itself feeds the watchdog, so a frozen daemon is started again.
WatchdogSec=5
TimeoutStopSec=15
Restart=always
RestartSec=1
Nice=-10
UMask=0077
NoNewPrivileges=yes
ProtectSystem=strict
ProtectHome=yes
PrivateTmp=yes
ReadWritePaths=/var/lib/mals/{side}

[Install]
WantedBy=multi-user.target
"""


def tell_systemd_alive() -> None:
    """Does nothing outside systemd, and never waits."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.setblocking(False)
            sender.sendto(b"READY=1\nWATCHDOG=1", "\0" + address[1:] if address.startswith("@") else address)
