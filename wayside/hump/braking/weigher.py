"""Checks the weigher: each counted axle brings one load, and a wagon weighs about what its list says."""

import math
from collections.abc import Sequence

from wayside.equipment import Indications
from wayside.hump.events import Events
from wayside.hump.physics.layout import Layout
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.tuning.retarders import WEIGHER


def listed_share(cut: RollingCut) -> float:
    """The mass that the cut is braked by, as a share of its listed mass."""
    return cut.course.runner.mass_t / sum(wagon.mass_t for wagon in cut.as_listed.wagons)


class Weigher:
    def __init__(self, layout: Layout, events: Events) -> None:
        self._layout, self._events = layout, events
        self._last: tuple[int, float] | None = None
        self._unpaired = 0
        """Axles without a load; loads without an axle count against them."""
        self._unpaired_since_s = math.inf
        self._mended_in = 0
        self._loads_t = (0.0, 0.0)
        self._compared: list[RollingCut] = []

    def read(self, now_s: float, seen: Indications) -> float:
        """The tonnes that have just been added to the total and are no wagon's."""
        if (count := seen.axle_counts.get(self._layout.measuring)) is None:
            return 0.0
        (axles, weighed_t), self._last = self._last or (count.axles, seen.weighed_t), (count.axles, seen.weighed_t)
        axles, load_t = abs(count.axles - axles), seen.weighed_t - weighed_t
        if not (axles or load_t or self._unpaired):
            return 0.0
        is_load = abs(load_t) > WEIGHER.least_load_t
        is_paired = is_load and axles > 0
        if not is_paired:
            self._unpaired += axles - is_load
        self._unpaired_since_s = min(self._unpaired_since_s, now_s) if self._unpaired else math.inf
        if (
            is_paired and self._ends_spike(abs(load_t) / axles)
        ) or now_s - self._unpaired_since_s > WEIGHER.paired_within_s:
            if not self._mended_in:
                text = "The weigher and the axle counter of the measuring section disagree. Listed masses are used."
                self._events.add("weigher-disagrees", text)
            self._unpaired, self._unpaired_since_s, self._mended_in = 0, math.inf, WEIGHER.mended_after
        elif self._mended_in:
            self._mended_in = self._mended_in - 1 if is_paired else WEIGHER.mended_after
        return load_t if self._mended_in or not axles else 0.0

    def _ends_spike(self, load_t: float) -> bool:
        """An axle has a neighbour in its own wagon, which bears about the same."""
        (first_t, middle_t), self._loads_t = self._loads_t, (self._loads_t[1], load_t)
        return middle_t > max(first_t, load_t) + WEIGHER.spike_t

    def compare(self, cuts: Sequence[RollingCut]) -> None:
        """Either may be wrong. The weigher is believed, unless a retarder's effect on the cut bears the list out."""
        weighed = [cut for cut in cuts if cut.weighed]
        for cut in weighed:
            share = 1.0 if cut in self._compared else listed_share(cut)
            if min(share, 1 / share) < WEIGHER.listed_share:
                mass_t = cut.course.runner.mass_t
                text = f"Cut {cut.listed.number} weighs {mass_t:.0f} t, and is listed with {mass_t / share:.0f} t."
                self._events.add("mass-differs", text, cut.listed)
                cut.wheel_grip = min(share, cut.wheel_grip)
                cut.decide_anew()
        self._compared = weighed
