"""What stands and rolls on each bowl track, and how gently it must be met."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from wayside.hump.braking.aim import rest_m
from wayside.hump.events import Events
from wayside.hump.physics.layout import Layout
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.physics.surroundings import Surroundings
from wayside.hump.tuning.retarders import RETARDERS
from yard.norms.skid import GUARD_SHOE_BEFORE_END_M
from yard.trains.model import Mark, Wagon

_MOST_NAMED = 3
_LONGEST_ROLL_S = 1500.0


@dataclass(frozen=True, slots=True)
class Obstacle:
    """What the next cut will meet. Distances are metres past the crest."""

    rest_m: float
    """The nearest that it may come to rest."""
    likely_m: float
    now_m: float
    speed_mps: float = 0.0
    in_s: float = 0.0
    """It will be at `now_m` and at that speed only after this time."""

    @staticmethod
    def standing(at_m: float) -> "Obstacle":
        return Obstacle(at_m, at_m, at_m)

    def nearest_after_m(self, seconds: float) -> float:
        rolled_m = RETARDERS.kept_speed_share * self.speed_mps * max(seconds - self.in_s, 0.0)
        return min(self.now_m + rolled_m, self.rest_m)


@dataclass(slots=True)
class _LastCut:
    cut: RollingCut
    released_s: float
    at_s: float
    obstacle: Obstacle


class BowlFill:
    def __init__(self, layout: Layout, surroundings: Surroundings, events: Events) -> None:
        self._layout, self._surroundings, self._events = layout, surroundings, events
        self.free_m: Mapping[int, float | None] = {}
        self.reckoned_free_m: dict[int, float] = {}
        """From the last good reading and the wagons sent since, for a track whose sensor has failed."""
        self.uncovered: dict[int, int] = {}
        """By track: how many more harmless wagons must arrive before cuts may couple at the usual speed."""
        self._last: dict[int, _LastCut] = {}

    def read(self, free_m: Mapping[int, float | None]) -> None:
        before, self.free_m = self.free_m, free_m
        if None not in free_m.values() and not self.reckoned_free_m:
            return
        newly = []
        for track in self._layout.routes:
            if free_m.get(track) is not None:
                self.reckoned_free_m.pop(track, None)
            elif track not in self.reckoned_free_m:
                route, last_m = self._layout.routes[track], before.get(track)
                unknown_m = RETARDERS.unseen_free_share * (route.slope.track_end_m - route.slope.track_start_m)
                self.reckoned_free_m[track] = unknown_m if last_m is None else last_m
                newly.append(track)
        if len(newly) > _MOST_NAMED:
            text = f"{len(newly)} fill sensors have failed. Cuts go to their tracks at the coupling speed."
            self._events.add("fill-sensor-failed", text)
        for track in newly if len(newly) <= _MOST_NAMED else ():
            text = f"The fill sensor of track {track} has failed. Cuts go there at the coupling speed."
            self._events.add("fill-sensor-failed", text)

    def sensor_works(self, track: int) -> bool:
        return self.free_m.get(track) is not None

    def receive(self, now_s: float, cut: RollingCut) -> None:
        """A cut is wholly on its track."""
        track, estimate = cut.route.track, cut.estimate
        self.note_wagons(track, cut.wagons)
        estimate.doubt_resistance(RETARDERS.survey_spread_permille)
        self._last[track] = _LastCut(cut, now_s, now_s, self._as_obstacle(cut, cut.tail_m))

    def note_wagons(self, track: int, wagons: Sequence[Wagon]) -> None:
        self._last.pop(track, None)
        self.uncovered[track] = uncovered_after(self.uncovered.get(track, 0), wagons)
        if track in self.reckoned_free_m:
            left_m = self.reckoned_free_m[track] - sum(wagon.length_m for wagon in wagons)
            self.reckoned_free_m[track] = max(left_m, 0.0)

    def forget_rolling(self, track: int) -> None:
        self._last.pop(track, None)

    def obstacle(self, now_s: float, track: int) -> Obstacle:
        slope, free_m = self._layout.routes[track].slope, self.free_m.get(track)
        if free_m is None:
            reckoned_m = slope.track_start_m + self.reckoned_free_m.get(track, 0.0)
            return Obstacle.standing(reckoned_m)
        seen_m = slope.track_start_m + free_m
        if seen_m > slope.track_end_m - 5 * RETARDERS.sensor_spread_m:
            seen_m = max(slope.track_end_m - GUARD_SHOE_BEFORE_END_M, slope.track_start_m)
        last = self._last.get(track)
        if last is not None and now_s - last.at_s >= RETARDERS.look_again_s and not self._follow(now_s, last, seen_m):
            del self._last[track]
            last = None
        return Obstacle.standing(seen_m) if last is None else last.obstacle

    def _follow(self, now_s: float, last: _LastCut, tail_m: float) -> bool:
        """Brings the last cut up to date with the sensor. False once it no longer rolls by itself."""
        cut, estimate = last.cut, last.cut.estimate
        front_m = tail_m + cut.course.length_m
        if now_s - last.released_s > _LONGEST_ROLL_S or front_m >= cut.likely_meets_m - 2 * RETARDERS.sensor_spread_m:
            return False
        while last.at_s < now_s - 1e-6:
            step_s = min(now_s - last.at_s, 4.0)
            estimate.advance(cut.course, step_s, self._surroundings.mean_wind_mps, 0.0)
            last.at_s += step_s
            if estimate.speed_mps <= 0:
                return False
        estimate.see_front(front_m + estimate.speed_mps * RETARDERS.sensor_lag_s, RETARDERS.sensor_spread_m)
        last.obstacle = self._as_obstacle(cut, tail_m)
        return True

    def _as_obstacle(self, cut: RollingCut, tail_m: float) -> Obstacle:
        course, estimate, wind_mps = cut.course, cut.estimate, self._surroundings.mean_wind_mps
        front_m, speed_mps, resistance = estimate.front_m, estimate.speed_mps, estimate.resistance_permille
        speed_spread, resistance_spread = estimate.spreads()
        slow_mps, stiff = max(speed_mps - speed_spread, 0.0), resistance + resistance_spread
        nearest_m = rest_m(course, front_m, slow_mps, cut.meets_m, stiff, wind_mps) - course.length_m
        likely_m = rest_m(course, front_m, speed_mps, cut.likely_meets_m, resistance, wind_mps) - course.length_m
        return Obstacle(max(nearest_m, tail_m), max(likely_m, tail_m), tail_m, speed_mps)


def uncovered_after(uncovered: int, wagons: Sequence[Wagon]) -> int:
    """Dangerous goods need ten harmless wagons behind them, and a wagon marked "careful" needs one."""
    for wagon in wagons:
        own = RETARDERS.cover_wagons if Mark.DANGEROUS in wagon.marks else int(bool(wagon.marks))
        uncovered = max(uncovered - 1, own)
    return uncovered
