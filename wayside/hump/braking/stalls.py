"""Brakes a cut that can no longer be turned away from one that has stalled on its way."""

import math
from collections.abc import Sequence

from wayside.hump.braking.aim import energy_to_arrive_m
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.tuning.retarders import RETARDERS
from yard.units import mps


def note_blocked(cuts: Sequence[RollingCut]) -> None:
    """Gives each cut the place of the nearest stalled one ahead of it."""
    for place, cut in enumerate(cuts):
        ahead = (other for other in cuts[:place] if other.stalled or other.seized_at_m is not None)
        in_the_way = (other for other in ahead if other.tail_m > cut.tail_m and other.fouls(cut.route))
        blocked_m = min((_rest_tail_m(other) for other in in_the_way), default=math.inf)
        if blocked_m != cut.blocked_m:
            cut.blocked_m = blocked_m
            cut.decide_anew()


def _rest_tail_m(cut: RollingCut) -> float:
    return cut.tail_m if cut.stalled or cut.seized_at_m is None else cut.seized_at_m - cut.course.length_m


def brake_short(cut: RollingCut, wind_mps: float) -> None:
    """Lowers its exit speeds on the hump. It is held at the position above, if no exit from there is slow enough."""
    course, estimate, cut.held_in = cut.course, cut.estimate, None
    above = [stage for stage in range(cut.stages_left, len(course.exits_m)) if course.entries_m[stage] < cut.blocked_m]
    # Wagons beyond the bowl retarder's entry are aimed at like any others.
    if not above or above[-1] == len(course.exits_m) - 1:
        return
    for stage in above[:-1]:
        cut.exit_energies_m[stage] = min(cut.exit_energies_m[stage], course.energy_m(RETARDERS.slowest_hump_exit_mps))
    stage, exit_m = above[-1], course.exits_m[above[-1]]
    freest = estimate.resistance_permille - RETARDERS.sigmas[0] * estimate.spreads()[1]
    gentle_mps = mps(RETARDERS.gentle_coupling_kmh)
    energy_m = energy_to_arrive_m(course, exit_m, cut.blocked_m, gentle_mps, freest, wind_mps)
    cut.exit_energies_m[stage] = min(cut.exit_energies_m[stage], energy_m)
    if exit_m > cut.blocked_m or energy_m < course.energy_m(RETARDERS.slowest_exit_mps):
        cut.held_in = stage
