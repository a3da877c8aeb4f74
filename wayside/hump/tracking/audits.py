"""Follows a cut through a radar's beam twice, by the radar alone and without it. Track circuits say which is right."""

from collections.abc import Sequence
from enum import Enum, auto

from wayside.equipment import TICK_S
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.tuning.retarders import AUDIT


class Finding(Enum):
    OPEN = auto()
    BORNE_OUT = auto()
    REFUTED = auto()


class Audit:
    def __init__(self, now_s: float, cut: RollingCut, beam: tuple[float, float, int]) -> None:
        start_m, end_m, self.radar = beam
        self.cut, self.estimate, self.at_s = cut, cut.estimate, now_s
        self.reckoning = cut.estimate.copy()
        self.reckoning.enter_retarder()
        self.finding = Finding.OPEN
        self.scale: float | None = None
        """By what its readings are too high, once it has been refuted and if that explains it."""
        self._front_m = cut.estimate.front_m
        self._unseen_until_m: float | None = start_m + cut.course.first_axle_m + AUDIT.edge_m
        self._excess_mps = 0.0
        self._end_m = end_m + cut.course.length_m
        self.follow_route()

    def follow_route(self) -> None:
        self.route, first_m = self.cut.route, self.estimate.front_m - self.cut.course.first_axle_m
        self._ahead = [section for section in self.route.sections if first_m < section.start_m < self._end_m]

    def run_on(self, now_s: float, wind_mps: float, reading_mps: float | None) -> None:
        step_s, self.at_s, reckoning = now_s - self.at_s, now_s, self.reckoning
        if not step_s:
            return
        course = self.cut.course
        reckoning.advance(course, step_s, wind_mps, sum(self.cut.asked_mps2.values()) / course.gravity_mps2)
        if reading_mps:
            self._unseen_until_m = None
        if reading_mps is not None and self._unseen_until_m is None:
            self._excess_mps = reading_mps + reckoning.acceleration_mps2 * AUDIT.lag_s - reckoning.speed_mps
        self._front_m += (reckoning.speed_mps + self._excess_mps) * step_s
        if reading_mps == 0 and self._unseen_until_m is not None:
            # A radar that shows nothing says that the cut has not come into its beam.
            self._front_m = min(self._front_m, self._unseen_until_m + reckoning.speed_mps * AUDIT.lag_s)

    def entered_m(self, before: Sequence[bool | None], occupied: Sequence[bool | None]) -> float | None:
        """Where the cut's front is, if it has just entered a section."""
        for section in self._ahead:
            if occupied[section.item] and before[section.item] is False:
                front_m = section.start_m + self.cut.course.first_axle_m + self.reckoning.speed_mps * TICK_S / 2
                if min(abs(self._front_m - front_m), abs(self.reckoning.front_m - front_m)) < AUDIT.own_within_m:
                    self._ahead = [each for each in self._ahead if each.start_m > section.start_m]
                    return front_m
        return None

    def cleared_m(self, before: Sequence[bool | None], occupied: Sequence[bool | None]) -> float | None:
        """Where its front is, if it has just left a section that no wagon can bridge."""
        for start_m, end_m, section in self.route.sections:
            if occupied[section] is False and before[section] and end_m - start_m > AUDIT.unbridged_m:
                front_m = end_m + self.cut.course.last_axle_m + self.estimate.speed_mps * AUDIT.clears_after_s
                if abs(self.estimate.front_m - front_m) < AUDIT.own_within_m:
                    return front_m
        return None

    def hear(self, front_m: float) -> Finding:
        """What a circuit's word on the cut's place says of the radar."""
        reckoning = self.reckoning
        radar_off_m, reckoned_off_m = self._front_m - front_m, reckoning.front_m - front_m
        if abs(radar_off_m - reckoned_off_m) < AUDIT.agree_m:
            # What both accounts share is an error of the place at which they began.
            self._front_m, reckoning.front_m = self._front_m - reckoned_off_m, front_m
            finding = Finding.BORNE_OUT if abs(self._excess_mps) < AUDIT.jump_mps else Finding.OPEN
        elif abs(radar_off_m) <= AUDIT.off_m + AUDIT.off_s * reckoning.speed_mps:
            finding = Finding.BORNE_OUT if abs(radar_off_m) < abs(reckoned_off_m) else Finding.OPEN
        else:
            finding = Finding.REFUTED if abs(reckoned_off_m) < abs(radar_off_m) / 2 else Finding.OPEN
        if finding is not Finding.OPEN and self.finding is not Finding.REFUTED:
            self.finding = finding
        return finding

    def has_witness(self, occupied: Sequence[bool | None]) -> bool:
        """A circuit ahead can still tell the two accounts apart. One that the reckoning has overrun has done so."""
        first_m = self.reckoning.front_m - self.cut.course.first_axle_m
        clear = next((section for section in self._ahead if occupied[section.item] is False), None)
        return clear is not None and first_m < clear.start_m + AUDIT.own_within_m

    def calibrate(self, reading_mps: float | None) -> None:
        """A radar that is late or frozen reads about right while the cut rolls free, and no scale mends it."""
        scale = (reading_mps or 0.0) / max(self.estimate.speed_mps, AUDIT.jump_mps)
        is_out_of_scale = AUDIT.scales[0] < scale < AUDIT.scales[1] and abs(scale - 1) > AUDIT.least_scale_error
        self.scale = scale if is_out_of_scale else None
