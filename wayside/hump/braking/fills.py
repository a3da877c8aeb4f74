"""Checks each fill sensor. Wagons move no faster than they can roll, and a cut that enters a track must show on it."""

import math
from collections.abc import Sequence

import numpy as np

from wayside.hump.physics.layout import Route
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.tuning.retarders import FILL
from yard.units import GRAVITY_MPS2


class FillCheck:
    """Of one track. Lengths are from its start."""

    def __init__(self, route: Route) -> None:
        self._route, slope = route, route.slope
        gates = (s.item for s in route.sections if abs(s.end_m - slope.track_start_m) < FILL.gate_m)
        self.gate = next(gates, None)
        """The section that a cut has left once it is wholly on the track."""
        heights_m = slope.heights_m(np.arange(slope.track_start_m, slope.track_end_m + FILL.step_m, FILL.step_m))
        self._gains_mps2: list[float] = (2 * GRAVITY_MPS2 * (heights_m[0] - np.minimum.accumulate(heights_m))).tolist()
        self.room_m: float | None = None
        """What is left once all cuts have closed up, by the last good readings and the wagons sent since."""
        self.is_outvoted = False
        self.is_entered = False
        self._entering: RollingCut | None = None
        self._least_m, self._most_m = 0.0, math.inf
        self._entry_mps = self._rests_at_m = self._moved_s = self._read_s = self._due_s = 0.0
        self._tests_arrival = self._is_stray = False
        self._lost_m = self._off_s = self._noted_s = 0.0
        self._lately_m = (math.inf, math.inf)
        """The room a few seconds ago, before a drift that is found only now had begun."""

    @property
    def reckoned_m(self) -> float | None:
        """Room that an outvoted sensor has lost at a stroke is not counted on, as something may be there."""
        return None if self.room_m is None else max(self.room_m - self._lost_m * self.is_outvoted, 0.0)

    def start_afresh(self, now_s: float) -> None:
        """People may have moved anything."""
        self._least_m, self._most_m, self._entering = 0.0, math.inf, None
        self.is_outvoted = self._tests_arrival = False
        self._lately_m = (math.inf, math.inf)
        self._moved_s, self._due_s = now_s, now_s + FILL.settles_s

    def watch_gate(self, now_s: float, is_occupied: bool, cuts: Sequence[RollingCut]) -> None:
        start_m = self._route.slope.track_start_m
        for cut in cuts:
            if cut.route is self._route and cut.estimate.front_m > start_m - FILL.slack_m:
                self._entering = cut
        if self.is_entered and not is_occupied:
            cut_m = -math.inf if self._entering is None else self._entering.tail_m
            if self._entering is not None and cut_m > start_m - FILL.slack_m:
                self.expect(now_s, self._entering, FILL.shows_within_s)
            else:
                self._least_m, self._most_m = 0.0, max(self._most_m, FILL.slack_m)
            self._entering = None
        self.is_entered = is_occupied

    def expect(self, now_s: float, cut: RollingCut, within_s: float) -> None:
        """It has just come wholly onto the track."""
        earlier_mps = 0.0 if self._is_at_rest(now_s) else self._entry_mps
        self._entry_mps = max(cut.estimate.speed_mps, earlier_mps)
        self._least_m, self._most_m, self._tests_arrival = 0.0, FILL.slack_m, True
        self._read_s, self._moved_s, self._due_s = now_s, now_s, now_s + within_s

    def believed_m(self, now_s: float, reading_m: float, is_watched: bool) -> float:
        """`is_watched` holds while nothing may move in the bowl but the cuts."""
        if self.room_m is None or (now_s < self._due_s and not self._tests_arrival):
            self.room_m, self._moved_s, self._read_s = reading_m, now_s, now_s
        elif not self.is_entered and now_s >= self._due_s:
            self._judge(now_s, reading_m, self.room_m, is_watched)
        # The sensor looks past wagons that reach back over the track's start, so no more than the room is believed.
        return (self.reckoned_m or 0.0) if self.is_outvoted else min(reading_m, self.room_m + FILL.slack_m)

    def _judge(self, now_s: float, reading_m: float, room_m: float, is_watched: bool) -> None:
        run_m = self._fastest_mps(now_s) * max(now_s - self._read_s, 0.0)
        self._least_m, self._most_m, self._read_s = self._least_m - run_m, self._most_m + run_m, now_s
        is_possible, is_test, self._tests_arrival = (
            self._least_m <= reading_m <= self._most_m,
            self._tests_arrival,
            False,
        )
        is_near = self._least_m - FILL.slack_m <= reading_m <= self._most_m + FILL.slack_m
        # Over thousands of readings, noise alone puts one just outside. It does not do so twice running.
        self._is_stray = is_near and not (is_possible or is_test or self._is_stray or self.is_outvoted)
        if self._is_stray:
            return
        if self.is_outvoted and not (is_test and is_possible):
            # One that drifts passes by the right reading, so it must stay there.
            if abs(reading_m - room_m) > FILL.slack_m:
                self._off_s = now_s
            self.is_outvoted = now_s - self._off_s < FILL.settles_s
        elif not is_possible and (is_watched or is_test):
            self.is_outvoted, self._off_s = True, now_s
            self._lost_m = self._least_m + FILL.slack_m - reading_m if reading_m < self._least_m else 0.0
            self.room_m = min(room_m, *self._lately_m)
        else:
            self.is_outvoted = False
        if not self.is_outvoted:
            self._follow(now_s, reading_m, room_m if is_possible else None)

    def _follow(self, now_s: float, reading_m: float, room_m: float | None) -> None:
        """With no `room_m`, what was known before no longer holds."""
        if room_m is None:
            self._least_m, self._most_m = 0.0, math.inf
        self._least_m = max(self._least_m, reading_m - FILL.slack_m)
        self._most_m = min(self._most_m, reading_m + FILL.slack_m)
        if abs(reading_m - self._rests_at_m) > FILL.slack_m:
            self._rests_at_m, self._moved_s = reading_m, now_s
        self.room_m = reading_m if room_m is None or self._is_at_rest(now_s) else max(reading_m, room_m)
        if now_s - self._noted_s > FILL.settles_s:
            self._lately_m, self._noted_s = (self._lately_m[1], self.room_m), now_s

    def _is_at_rest(self, now_s: float) -> bool:
        return now_s - self._moved_s > FILL.rests_after_s

    def _fastest_mps(self, now_s: float) -> float:
        if self._is_at_rest(now_s):
            return FILL.creep_mps
        step = min(int(min(self._most_m, 1e6) / FILL.step_m) + 1, len(self._gains_mps2) - 1)
        return math.sqrt(self._entry_mps**2 + self._gains_mps2[step]) + FILL.blown_mps
