"""What a cut would come to on a way where the hump master has set retarders by hand."""

from collections.abc import Mapping

import numpy as np

from wayside.hump.physics.course import Course
from wayside.hump.physics.forecast import Rolling, forecast
from wayside.hump.tuning.retarders import RETARDERS
from yard.units import mps


def hand_shares(course: Course, by_hand: Mapping[int, int]) -> dict[int, tuple[float, float]]:
    """By position: the share of its power that is set by hand, and the share that those steps apply."""
    shares, drawn = {}, course.route.slope.yard.retarders
    for index, stage in enumerate(course.route.stages if by_hand else ()):
        powers = {r.item: drawn[r.item].energy_height_m * course.top_shares[r.item] for r in stage.retarders}
        if own := [item for item in powers if item in by_hand]:
            applied = sum(powers[item] * by_hand[item] / course.top_steps[item] for item in own)
            shares[index] = sum(powers[item] for item in own) / sum(powers.values()), applied / sum(powers.values())
    return shares


def harm_by_hand(course: Course, by_hand: Mapping[int, int], wind_mps: float) -> str | None:
    """Why a cut that is still on the train may not take this way. None if the other retarders can make up for it."""
    own = [retarder.item for retarder in course.route.retarders if retarder.item in by_hand]
    if not own:
        return None
    setting = " and ".join(
        f"retarder {course.route.slope.yard.retarders[item].id} is set to step {by_hand[item]} by hand" for item in own
    )
    if course.is_dangerous:
        return f"{setting}, and the cut carries dangerous goods"
    if any(by_hand[item] > course.top_steps[item] for item in own):
        return f"{setting}, which is too hard for this cut"
    speeds_mps, resistances = np.array([RETARDERS.usual_parting_mps]), np.array([course.runner.resistance_permille])
    start = Rolling(course.parting_m, speeds_mps, resistances, wind_mps, by_hand=hand_shares(course, by_hand))
    ahead = forecast(course, start)

    def speed_mps(front_m: float) -> float:
        return course.speed_mps(float(ahead.energies_at(front_m)[0]))

    slowest_mps = min(speed_mps(at_m) for at_m in (*course.exits_m[:-1], course.entries_m[-1]))
    if slowest_mps < RETARDERS.slowest_by_hand_mps or speed_mps(course.exits_m[-1]) < RETARDERS.slowest_exit_mps:
        return f"{setting}, which would stall this cut"
    entries = zip(course.entries_m, course.route.stages, strict=True)
    enters_too_fast = any(speed_mps(entry_m) > stage.entry_limit_mps for entry_m, stage in entries)
    if enters_too_fast or speed_mps(course.exits_m[-1]) > mps(RETARDERS.coupling_kmh):
        return f"{setting}, which leaves this cut too fast"
    return None
