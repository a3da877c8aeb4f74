"""What the scene can tell the locator: where a border was passed, and what the forces may do to a silent wheel."""

from collections import deque

from link.telegrams.passages import Passage
from onboard.situation.load import WAGON_ROTATING_FACTOR
from onboard.situation.scene import Scene
from yard.locomotives.model import BRAKE_STEPS

_OVERHANG_M = (1.0, 4.0)
"""From a locomotive's coupler to its outer axle."""
_BORDER_M = 1.0
"""How far a border may lie from its place in the yard file."""
_RUN_SHARE = 0.12
_MEMORY_TICKS = 150
_HELD_MPS2, _HOLDING_SHARE, _EFFORT_SHARE = -1.0, 0.7, 1.15
_IDLE_KN = 3.0


class PassageReader:
    def __init__(self) -> None:
        self._run: deque[tuple[float, float]] = deque(maxlen=_MEMORY_TICKS)
        self._last: tuple[int, bool] | None = None

    def note(self, now_s: float, distance_m: float) -> None:
        self._run.append((now_s, distance_m))

    def error_m(self, scene: Scene, passage: Passage, order_age_s: float) -> tuple[float, float] | None:
        """Between which distances from the estimate, toward the front, the truth lies. Each passage is read once."""
        route, forward, half_m = scene.route, scene.forward, scene.locomotive.length_m / 2
        end = 1 if passage.entered else -1
        if passage[:2] == self._last or not (route and scene.load and forward) or scene.placement.bridged_m:
            return None
        self._last = passage[:2]
        borders_m = [
            s.start_m if passage.entered else s.end_m for s in route.path.sections if s.item == passage.section
        ]
        latest_s = scene.now_s - passage.age_s
        runs_m = self._runs_since_m(scene, latest_s - passage.span_s - order_age_s, latest_s)
        if len(borders_m) != 1 or not runs_m or end * forward in scene.closed_sides:
            return None
        errors_m = [borders_m[0] - end * (half_m - overhang_m) - scene.centre_m for overhang_m in _OVERHANG_M]
        least_m, most_m = min(runs_m), max(runs_m)
        low_m = min(errors_m) + least_m - _RUN_SHARE * abs(least_m) - _BORDER_M
        high_m = max(errors_m) + most_m + _RUN_SHARE * abs(most_m) + _BORDER_M
        return (low_m, high_m) if forward > 0 else (-high_m, -low_m)

    def _runs_since_m(self, scene: Scene, earliest_s: float, latest_s: float) -> list[float]:
        """Along the zone, from each tick in that time and from one on either side. Empty if it is too long ago."""
        runs_m: list[float] = []
        for time_s, distance_m in reversed(self._run):
            if time_s >= latest_s:
                runs_m.clear()
            runs_m.append((scene.estimate.distance_m - distance_m) * scene.forward)
            if time_s <= earliest_s:
                return runs_m
        return []


def most_push_mps2(scene: Scene) -> float:
    """The most that the forces can speed the consist up by, either way."""
    load, forces, commanded = scene.load, scene.forces, scene.commanded
    # A locomotive at wagons that are not its own presses on them, or pulls at them, and they stand.
    if scene.closed_sides and not scene.train.wagons:
        return _HELD_MPS2
    mass_t, grade_kn, resistance_kn = scene.locomotive.mass_t, 0.0, 0.0
    if load:
        row = scene.row
        mass_t += WAGON_ROTATING_FACTOR * load.wagons_t.item(row)
        grade_kn = load.grade_kn.item(row)
        resistance_kn = load.locomotive_kn.item(row) + load.wagons_kn.item(row) - grade_kn
    effort_kn, way = _EFFORT_SHARE * forces.effort_kn, scene.feedback.reverser * scene.forward
    driving_kn = abs(way * effort_kn - grade_kn) if way else effort_kn + abs(grade_kn)
    holding_kn = forces.brake_kn + forces.air_kn + resistance_kn
    push_mps2 = (driving_kn - _HOLDING_SHARE * holding_kn) / mass_t
    # No consist is taken where its full brake cannot hold it.
    if commanded.brake == BRAKE_STEPS and effort_kn < _IDLE_KN:
        return min(push_mps2, -(1 - _HOLDING_SHARE) * holding_kn / mass_t)
    return push_mps2
