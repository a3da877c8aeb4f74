"""A daemon as a child process, and its HTTP side."""

import asyncio
import http.client
import json
import os
import signal
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, Literal

from runtime.settings import WebSettings

_STOP_WITHIN_S = 8.0


class Daemon:
    def __init__(
        self, side: Literal["wayside", "onboard"], config: Path, web: WebSettings, scratch: Path | None
    ) -> None:
        """`scratch` is a folder that the daemon removes if this process dies first."""
        self.name, self.side, self.config, self.web = config.parent.name, side, config, web
        self.log = config.with_name("log.jsonl")
        self._scratch = scratch
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def exit_status(self) -> int | None:
        """None while it runs, and if it is not ours to run."""
        return None if self._process is None else self._process.poll()

    @property
    def is_ours(self) -> bool:
        return self._process is not None

    def start(self) -> None:
        command = [
            sys.executable,
            "-P",
            "-m",
            "sim.live.tether",
            str(self._scratch or ""),
            self.side,
            "run",
            str(self.config),
        ]
        environment = {name: value for name, value in os.environ.items() if name != "NOTIFY_SOCKET"}
        with self.log.open("ab") as log:
            # In a group of its own, Ctrl-C reaches only the parent, which then stops things in order.
            self._process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=log, stderr=log, env=environment, process_group=0
            )

    def signal(self, number: signal.Signals) -> None:
        if self._process is not None:
            self._process.send_signal(number)

    def kill(self) -> None:
        if self._process is not None:
            with self._process as process:
                process.kill()
                process.wait()
            self._process = None

    async def stop(self) -> int | None:
        """Returns the exit status, or None if it had to be killed or was not running."""
        self.signal(signal.SIGTERM)
        self.signal(signal.SIGCONT)
        with suppress(TimeoutError):
            async with asyncio.timeout(_STOP_WITHIN_S):
                while self._process is not None and self.exit_status is None:
                    await asyncio.sleep(0.02)
        status = self.exit_status
        self.kill()
        return status

    def last_words(self) -> str:
        with self.log.open("rb") as log:
            log.seek(max(self.log.stat().st_size - 4000, 0))
            return log.read().decode(errors="replace").strip().rpartition("\n")[2]

    async def ask(self, path: str, token: str = "", body: object = None, timeout_s: float = 3.0) -> tuple[int, Any]:
        """The status and the answer, or 0 and None if there was none."""
        return await asyncio.to_thread(self._ask, path, token, body, timeout_s)

    def _ask(self, path: str, token: str, body: object, timeout_s: float) -> tuple[int, Any]:
        headers = {"Content-Type": "application/json"} | ({"Authorization": f"Bearer {token}"} if token else {})
        method, content = ("GET", None) if body is None else ("POST", json.dumps(body))
        try:
            with closing(http.client.HTTPConnection(self.web.host, self.web.port, timeout=timeout_s)) as connection:
                connection.request(method, path, content, headers)
                response = connection.getresponse()
                text = response.read().decode()
                return response.status, json.loads(text) if "json" in response.getheader("Content-Type", "") else text
        except (OSError, http.client.HTTPException, ValueError):
            return 0, None
