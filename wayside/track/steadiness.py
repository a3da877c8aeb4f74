"""A device that has failed counts as failed until it has been sound for a while.

Otherwise a loose contact would give a zone and take it back every few seconds, and the train would creep up to it.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from wayside.equipment import Indications
from wayside.track.topology import Topology

SOUND_FOR_S = 10.0
"""Longer than a locomotive takes to be restarted and to move off."""

Devices = Literal["switches", "occupied", "aspects"]


class Steadiness:
    """The hump controller judges its own switches and circuits."""

    def __init__(self, topology: Topology) -> None:
        self._left_out = {"switches": topology.hump_switches, "occupied": topology.below_crest, "aspects": frozenset()}
        self._until_s: dict[tuple[Devices, int], float] = {}
        self._lay: dict[int, int | None] = {}
        """By switch: how it lay when it last lost its detection."""

    def distrust(self, now_s: float, devices: Devices, index: int) -> None:
        if index not in self._left_out[devices]:
            self._until_s[devices, index] = now_s + SOUND_FOR_S

    def note(self, now_s: float, before: Indications, read: Indications) -> None:
        """For two readings in a row."""
        for section in _returned(before.occupied, read.occupied):
            self.distrust(now_s, "occupied", section)
        for signal in _returned(before.aspects, read.aspects):
            self.distrust(now_s, "aspects", signal)
        for switch in _returned(read.switches, before.switches):
            self._lay[switch] = before.switches[switch]
        for switch in _returned(before.switches, read.switches):
            if self._lay.pop(switch, None) == read.switches[switch]:
                self.distrust(now_s, "switches", switch)
        if before.trailed is not read.trailed:
            for switch in before.trailed.difference(read.trailed).intersection(range(len(read.switches))):
                self.distrust(now_s, "switches", switch)

    def believed(self, now_s: float, read: Indications) -> Indications:
        if self._until_s:
            self._until_s = {device: until_s for device, until_s in self._until_s.items() if now_s < until_s}
        for devices, index in self._until_s:
            shown = getattr(read, devices)
            read = replace(read, **{devices: (*shown[:index], None, *shown[index + 1 :])})  # type: ignore[arg-type]
        return read


def _returned(before: Sequence[object], after: Sequence[object]) -> Sequence[int]:
    if before is after or None not in before:
        return ()
    return [index for index, was in enumerate(before) if was is None and after[index] is not None]
