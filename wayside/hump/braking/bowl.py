"""What stands and rolls on each bowl track, and how gently it must be met."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from wayside.equipment import Indications
from wayside.hump.braking.aim import rest_m
from wayside.hump.braking.fills import FillCheck
from wayside.hump.events import Events
from wayside.hump.physics.layout import Layout
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.physics.surroundings import Surroundings
from wayside.hump.tracking.silences import Silences
from wayside.hump.tuning.retarders import FILL, RETARDERS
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
        """As far as they are believed. What is reckoned stands in for a reading that has been outvoted."""
        self._checks = {track: FillCheck(route) for track, route in layout.routes.items()}
        self._gates = [(check.gate, check) for check in self._checks.values() if check.gate is not None]
        self._silences = Silences()
        self._readings: object = None
        self._occupied: object = None
        self.uncovered: dict[int, int] = {}
        """By track: how many more harmless wagons must arrive before cuts may couple at the usual speed."""
        self._last: dict[int, _LastCut] = {}

    def read(self, now_s: float, seen: Indications, cuts: Sequence[RollingCut], is_humping: bool) -> None:
        if seen.occupied is not self._occupied:
            self._occupied = occupied = seen.occupied
            for gate, check in self._gates:
                if occupied[gate] or check.is_entered:
                    check.watch_gate(now_s, bool(occupied[gate]), cuts if occupied[gate] is not None else ())
        if seen.free_m is self._readings:
            return
        self._readings, failing = seen.free_m, []
        self.free_m = free_m = dict(seen.free_m)
        for track, check in self._checks.items():
            if (reading_m := free_m.get(track)) is not None:
                free_m[track] = check.believed_m(now_s, reading_m, is_humping)
            if reading_m is None or check.is_outvoted:
                failing.append(track)
        newly = self._silences.note(now_s, failing)
        if len(newly) > _MOST_NAMED:
            text = f"{len(newly)} fill sensors have failed. Cuts go to their tracks at the coupling speed."
            self._events.add("fill-sensor-failed", text)
        for track in newly if len(newly) <= _MOST_NAMED else ():
            how = "has failed" if free_m.get(track) is None else "shows what the wagons sent there cannot explain"
            text = f"The fill sensor of track {track} {how}. Cuts go there at the coupling speed."
            self._events.add("fill-sensor-failed", text)

    def note_work(self, now_s: float, tracks: Iterable[int]) -> None:
        """People or a locomotive may be moving the wagons on these."""
        for track in tracks:
            self._checks[track].start_afresh(now_s)

    def sensor_works(self, track: int) -> bool:
        return self.free_m.get(track) is not None and track not in self._silences.failed

    def receive(self, now_s: float, cut: RollingCut) -> None:
        """A cut is wholly on its track."""
        track, estimate = cut.route.track, cut.estimate
        self.note_wagons(track, cut.wagons)
        if self._checks[track].gate is None:
            self._checks[track].expect(now_s, cut, FILL.ungated_s)
        estimate.doubt_resistance(RETARDERS.survey_spread_permille)
        self._last[track] = _LastCut(cut, now_s, now_s, self._as_obstacle(cut, cut.tail_m))

    def note_wagons(self, track: int, wagons: Sequence[Wagon]) -> None:
        self._last.pop(track, None)
        self.uncovered[track] = uncovered_after(self.uncovered.get(track, 0), wagons)
        check = self._checks[track]
        room_m = self._reckoned_m(track) if check.room_m is None else check.room_m
        check.room_m = max(room_m - sum(wagon.length_m for wagon in wagons), 0.0)

    def _reckoned_m(self, track: int) -> float:
        slope, room_m = self._layout.routes[track].slope, self._checks[track].reckoned_m
        return RETARDERS.unseen_free_share * (slope.track_end_m - slope.track_start_m) if room_m is None else room_m

    def forget_rolling(self, track: int) -> None:
        self._last.pop(track, None)

    def obstacle(self, now_s: float, track: int) -> Obstacle:
        slope, free_m = self._layout.routes[track].slope, self.free_m.get(track)
        if free_m is None or track in self._silences.failed:
            self._last.pop(track, None)
            free_m = self._reckoned_m(track)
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
