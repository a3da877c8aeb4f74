"""Where a move is to end, how fast it may near that place, and whether it has got there."""

import math

from link.telegrams.model import Job
from onboard.driving.tuning import BrakingStyle, StopTuning
from onboard.jobs import JobState
from onboard.protection.authority import Authority
from onboard.protection.curves import after_delay
from onboard.protection.limits import end_of_authority_m
from onboard.protection.permitted import speed_soon_mps
from onboard.situation.scene import Scene

TUNING = StopTuning()


def to_stop_m(scene: Scene, authority: Authority, end_m: float) -> float:
    margins, mark_m = authority.margins, scene.order.stop_mark_m
    short_m = TUNING.short_m + TUNING.stretch_share * margins.stretch_m
    short_m -= TUNING.bunched_m_per_wagon * len(scene.train.wagons) * scene.train.ahead
    # On a fall, protection's curve ends sooner, by what the train would roll while its brake comes on.
    brake, last_m = authority.brake, end_m - margins.last_m
    gain_mps2 = brake.runaway_mps2(brake.load.index(last_m), brake.work.deceleration_at(last_m))
    clear_m = max(TUNING.clear_of_curve_m, gain_mps2 * brake.delay_s**2)
    stop_m = min(end_m - short_m, last_m - clear_m, authority.steps.stop_m)
    return min(stop_m - scene.centre_m, math.inf if mark_m is None else mark_m - short_m - scene.lead_m)


def slowing_to_stop(scene: Scene, authority: Authority, style: BrakingStyle, left_m: float) -> tuple[float, float]:
    """The speed and the slope of the planned curve.

    Protection's curve comes nearer whenever the position's bound widens, and gives no grace for that. So the plan
    brakes for where that curve may end by then, and creeps whatever is left from there.
    """
    worst_margin_m = authority.margins.last_m + TUNING.bound_growth_m
    room_m = min(left_m, authority.end_m - worst_margin_m - scene.centre_m)
    delay_s = authority.brake.delay_s + style.slack_s + TUNING.swing_s_per_wagon * len(scene.train.wagons)

    def speed_after(run_m: float) -> float:
        rest_m = max(room_m - run_m, 1e-3)
        sure_mps2 = authority.brake.stoppable_mps(scene.centre_m + run_m, rest_m) ** 2 / (2 * rest_m)
        planned_mps2 = min(style.share * sure_mps2, style.firmest_mps2)
        return after_delay(math.sqrt(2 * planned_mps2 * rest_m), planned_mps2, delay_s)

    speed_mps = speed_after(0.0)
    if speed_mps <= TUNING.creep_mps:
        return TUNING.creep_mps, 0.0
    run_m = TUNING.slope_over_s * speed_mps
    return speed_mps, (speed_after(run_m) ** 2 - speed_mps**2) / (2 * run_m)


def is_last_call(scene: Scene, authority: Authority, left_m: float) -> bool:
    """The locomotive has run ahead into its slack, close to the protective curve."""
    return left_m < TUNING.near_m and speed_soon_mps(scene) > TUNING.last_call_share * authority.stopping_mps


def has_come(scene: Scene, authority: Authority, style: BrakingStyle, left_m: float, gap_m: float) -> bool:
    """What is left is not worth moving up for, unless wagons to couple to are `gap_m` away within it."""
    if scene.estimate.standstill and gap_m >= left_m:
        return left_m < style.arrived_m or authority.stopping_mps < TUNING.least_mps
    return left_m < 1.5 * style.arrived_m and scene.speed_mps > TUNING.at_curve_share * authority.stopping_mps


def at_mark(scene: Scene, authority: Authority | None, style: BrakingStyle) -> bool:
    """A stop for a vehicle in the way, or short of a signal, is no arrival."""
    arrived, route, load = scene.job_state is JobState.ARRIVED, scene.route, scene.load
    if not ((scene.standing or arrived) and authority and route and load and scene.forward):
        return arrived
    if scene.order.job is Job.HUMP:
        return not scene.train.wagons and not scene.wagons_side
    left_m = to_stop_m(scene, authority, end_of_authority_m(scene, route, load, None, stand_off=False))
    return left_m < style.arrived_m * (TUNING.stays_arrived if arrived else 1)
