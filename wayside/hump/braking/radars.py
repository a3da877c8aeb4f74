"""Gives each speed meter's reading to the cut that it belongs to."""

from collections.abc import Sequence

from wayside.equipment import Indications
from wayside.hump.events import Events
from wayside.hump.physics.layout import RADAR_BEFORE_M, RADAR_PAST_M, Layout
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.routing.crest import Crest

_CREST_PAST_M = 40.0
# Near the edge of a beam it is not certain which cut is seen.
_EDGE_M = 1.5
_NEAR_M = 15.0
_NOISE_MPS = 0.035
_LAG_S = 0.1
_BATCH, _BRAKING_BATCH = 12, 4
_MOST_NAMED = 3
_FASTEST_MPS = 20.0


class Radars:
    def __init__(self, layout: Layout, events: Events) -> None:
        self._layout, self._events = layout, events
        self.failed: frozenset[int] = frozenset()
        self.unknown_mps: dict[int, float] = {}
        self._crest_end_m = layout.measuring_end_m + _CREST_PAST_M

    def read(self, now_s: float, seen: Indications, cuts: Sequence[RollingCut], crest: Crest | None) -> None:
        radars_mps = seen.radars_mps
        if self.failed or None in radars_mps:
            self._note_failures(radars_mps)
        taken: set[int] = set()
        readings = 0
        for cut in cuts:
            course = cut.course
            first_m, last_m = cut.estimate.front_m - course.first_axle_m, cut.estimate.front_m - course.last_axle_m
            reading_mps = None
            for start_m, end_m, item in course.route.retarders:
                if first_m < start_m - RADAR_BEFORE_M - _NEAR_M:
                    break
                if last_m < end_m + RADAR_PAST_M + _EDGE_M and item not in taken:
                    taken.add(item)
                    readings += bool(radars_mps[item])
                    if first_m > start_m - RADAR_BEFORE_M - _EDGE_M and last_m < end_m + RADAR_PAST_M - _EDGE_M:
                        reading_mps = radars_mps[item] or reading_mps
                        if radars_mps[item] and item == course.route.retarders[-1].item:
                            cut.seen_by_last_radar = True
            if reading_mps is None and cut is cuts[-1] and self._crest_sees(first_m, last_m, crest):
                reading_mps = seen.crest_radar_mps
            if reading_mps and abs(reading_mps) < _FASTEST_MPS:
                self._use(now_s, cut, reading_mps)
        self.unknown_mps = {}
        moving = len(radars_mps) - radars_mps.count(0.0) - len(self.failed)
        if moving > readings:
            self.unknown_mps = {item: v for item, v in enumerate(radars_mps) if v and v > 0 and item not in taken}

    def _crest_sees(self, first_m: float, last_m: float, crest: Crest | None) -> bool:
        start_m = self._layout.measuring_start_m
        if last_m > self._crest_end_m - _EDGE_M or first_m < start_m + _EDGE_M:
            return False
        return crest is None or crest.programme.leading is None or crest.front_m < start_m - _EDGE_M

    @staticmethod
    def _use(now_s: float, cut: RollingCut, reading_mps: float) -> None:
        estimate = cut.estimate
        excess_mps = reading_mps + estimate.acceleration_mps2 * _LAG_S - estimate.speed_mps
        cut.radar_sum_mps += excess_mps
        cut.radar_readings += 1
        cut.radar_at_s = now_s
        braked = estimate.acceleration_mps2 < -0.1
        if cut.radar_readings >= (_BRAKING_BATCH if braked or abs(excess_mps) > 0.15 else _BATCH):
            estimate.see_speed(cut.radar_sum_mps / cut.radar_readings, _NOISE_MPS / cut.radar_readings**0.5)
            cut.radar_sum_mps, cut.radar_readings = 0.0, 0

    def _note_failures(self, radars_mps: Sequence[float | None]) -> None:
        failed = frozenset(item for item, speed_mps in enumerate(radars_mps) if speed_mps is None)
        newly = sorted(failed - self.failed)
        if len(newly) > _MOST_NAMED:
            self._events.add(
                "speed-meter-failed", f"{len(newly)} speed meters have failed. Cuts are braked by calculation."
            )
        for item in newly if len(newly) <= _MOST_NAMED else ():
            name = self._layout.retarder_name(item)
            text = f"The speed meter of retarder {name} has failed. It brakes by calculation."
            self._events.add("speed-meter-failed", text)
        self.failed = failed
