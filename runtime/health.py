"""Conditions that last: each is announced when it begins and when it ends."""

from collections.abc import Iterable, Iterator

from journal.records import Notice, Severity
from journal.writers import BackgroundWriter, DiskTrouble


class Conditions:
    def __init__(self) -> None:
        self.active: tuple[Notice, ...] = ()
        """Replaced on change, so another thread may read it."""

    def update(self, present: Iterable[Notice]) -> list[Notice]:
        """Returns what there is to announce. A condition goes by its code, its locomotive and its device."""
        before, now = _by_identity(self.active), _by_identity(present)
        self.active = tuple(before.get(identity, notice) for identity, notice in now.items())
        began = [notice for identity, notice in now.items() if identity not in before]
        ended = [
            Notice(f"{notice.code}-ended", f"Ended: {notice.text}", Severity.INFO, notice.locomotive, notice.details)
            for identity, notice in before.items()
            if identity not in now
        ]
        return began + ended


def _by_identity(notices: Iterable[Notice]) -> dict[object, Notice]:
    return {(notice.code, notice.locomotive, notice.details.get("device")): notice for notice in notices}


def disk_conditions(writer: BackgroundWriter) -> Iterator[Notice]:
    for trouble, text in writer.troubles().items():
        yield Notice(trouble.value, text, Severity.WARNING if trouble is DiskTrouble.LOW_SPACE else Severity.ALARM)
