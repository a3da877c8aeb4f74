"""Reports a device that the others have outvoted, and stops humping when no majority is left."""

import math
from collections.abc import Callable

from wayside.hump.events import Events
from wayside.hump.physics.layout import Layout
from wayside.hump.physics.rolling_cut import RollingCut

_REPORTS_APART_S = 60.0


class Votes:
    def __init__(self, layout: Layout, events: Events, stop: Callable[[str], None]) -> None:
        """`stop` is given the reason to stop humping."""
        self._layout, self._events, self._stop = layout, events, stop
        self._reported_s: dict[str, float] = {}
        self.crest_radar_doubted = False
        """It is not used until it agrees with a counter again."""

    def against_counter(self, now_s: float, section: int, cut: RollingCut | None = None) -> None:
        """The cut is followed past this counter by its estimate alone."""
        if cut is not None:
            cut.counters_failed.add(section)
            if section == self._layout.length_check:
                cut.length_checked, cut.next_axle_by_m = True, math.inf
        self._outvote(now_s, f"the axle counter of section {self._layout.yard.sections[section].id}", cut)

    def against_circuit(self, now_s: float, section: int) -> None:
        self._outvote(now_s, f"the track circuit of section {self._layout.yard.sections[section].id}", None)

    def against_radar(self, now_s: float, retarder: int, cut: RollingCut) -> None:
        self._outvote(now_s, f"the speed meter of retarder {self._layout.retarder_name(retarder)}", cut)

    def against_crest_radar(self, now_s: float) -> None:
        self._outvote(now_s, "the speed meter at the crest", None)

    def against_parting_detector(self, now_s: float) -> None:
        self._outvote(now_s, "the parting detector", None)

    def unknown_axles(self, now_s: float, section: int) -> None:
        name = self._layout.yard.sections[section].id
        if self._is_news(now_s, name):
            self._events.add("unknown-axles", f"Axles that belong to no known cut have entered section {name}.")
            self._stop(f"an unknown vehicle has entered section {name}")

    def _outvote(self, now_s: float, device: str, cut: RollingCut | None) -> None:
        if self._is_news(now_s, device):
            text = f"The other devices contradict {device}. Cuts are followed without it."
            self._events.add("device-outvoted", text, cut.listed if cut else None)
        if cut is not None and device not in cut.outvoted:
            cut.outvoted.add(device)
            # One device may fail. If two seem to, it is as likely that the cut is not where it is thought to be.
            if len(cut.outvoted) == 2:
                self._stop(f"the devices do not agree on where cut {cut.listed.number} is")

    def _is_news(self, now_s: float, subject: str) -> bool:
        if now_s - self._reported_s.get(subject, -math.inf) < _REPORTS_APART_S:
            return False
        self._reported_s[subject] = now_s
        return True
