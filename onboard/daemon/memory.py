"""Keeps protection's findings on disk, so that switching the computer off and on does not end them."""

import asyncio
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict

from files.documents import parse_json, validate
from files.private import read_private, write_private
from onboard.protection.findings import NO_FINDINGS, Findings

FINDINGS_VERSION = 1
_LIMIT_BYTES = 4096
_LOOK_EVERY_S = 0.1


class FindingsFile(BaseModel):
    model_config = ConfigDict(extra="forbid")

    format: Literal["mals-findings"] = "mals-findings"
    version: int = FINDINGS_VERSION
    findings: Findings


def findings_path(journal: Path) -> Path:
    return journal.with_name(f"{journal.name}.findings")


def load_findings(path: Path) -> Findings:
    """With no file, nothing was ever found. One that cannot be read is refused, as it may hold a fault."""
    if not path.exists():
        return NO_FINDINGS
    text = read_private(path, _LIMIT_BYTES).decode(errors="replace")
    return validate(parse_json(text, str(path)), str(path), FindingsFile).findings


class Memory:
    """The cycle sets `findings`, and never waits for the disk."""

    def __init__(self, path: Path, stored: Findings) -> None:
        self._path = path
        self.findings = self._stored = stored
        self.failure = ""

    async def run(self) -> None:
        while True:
            await self.store()
            await asyncio.sleep(_LOOK_EVERY_S)

    async def store(self) -> None:
        findings = self.findings
        try:
            if findings != self._stored:
                content = FindingsFile(findings=findings).model_dump_json().encode()
                await asyncio.to_thread(write_private, self._path, content)
        except OSError as error:
            self.failure = f"{self._path}: {error.strerror or error}"
        else:
            self._stored, self.failure = findings, ""
