"""Every constant that driving is tuned by: one record for each controller. Protection reads none of them."""

from typing import NamedTuple

from onboard.motion import FilterTuning
from yard.units import mps


class LearningTuning(NamedTuple):
    motion: FilterTuning = FilterTuning(
        first=(0.05, 0.12, 0.004, 0.12),
        speed_drift_mps=(0.001, 0.0015),
        drag_drift_mps2=(0.0002, 0.0004),
        force_share=0.1,
        mass_drift=0.004,
        brake_drift=0.012,
        wheel_mps=0.01,
        swing_mps=(0.0004, 0.0012, 0.004),
        start_swing_mps=0.002,
        near_wagons_factor=16.0,
    )
    notch_share: float = 0.04  # Of each reading of the effort: a notch is learnt in a few seconds.
    settled_lags: float = 1.5  # A notch is judged only after this many of the engine's lags,
    settled_share: float = 0.05  # and once no more than this is left of a higher one, which would swamp it.
    notch_gains: tuple[float, float] = (0.7, 1.3)  # Beyond these it is a fault, and nothing to drive by.
    weakest_brake: float = 0.2  # Of its force: with less, no step would differ from the next.
    mended_sigma: float = 0.4  # A weak brake may be whole again after a restart.


class BrakingStyle(NamedTuple):
    share: float  # Of the deceleration that protection counts on. The rest is for correcting.
    firmest_mps2: float  # Firmer braking could not be let off in time.
    slack_s: float  # For a person to react.
    arrived_m: float  # A consist that stands this near to where it was aimed does not move up.


class PlanTuning(NamedTuple):
    by_governor: BrakingStyle = BrakingStyle(0.7, 0.22, 0.0, 1.3)
    with_air_brakes: BrakingStyle = BrakingStyle(0.7, 0.05, 0.0, 1.3)
    by_hand: BrakingStyle = BrakingStyle(0.55, 0.18, 5.0, 3.0)
    unsure_from_mps: float = mps(4)  # A wheel's doubt of this much speed is within the margins, and is not given up.
    unsure_ease_per_s: float = 0.008  # Of the speed: it is shed a little faster than the doubt grows.
    under_limit: tuple[float, float] = (0.97, mps(0.8))  # A share of a limit, less this: the wheel's and our error.
    review_s: float = 0.35  # A speed that is held is looked at this often: well within `early_s`.
    early_s: float = 2.0  # A lower speed is met this early, as the brake needs time to come off.
    walking_mps: float = 0.8  # Every curve ends as gently as one down to this speed.
    gentlest_mps2: float = 0.003  # Keeps a curve from rising where the brake is barely enough.
    near_permitted_mps: float = mps(0.7)  # This near to the permitted speed, slowing is no longer left to coasting,
    hurried_mps2: float = 0.35  # and may be this firm.
    release_lags: float = 1.5  # Of the brake's: a higher speed is set only once it has stopped slowing the consist.
    left_curve_share: float = 1.1  # A curve this far above the set speed has been lifted, and does not just waver.
    on_curve: tuple[float, float] = (0.9, 0.1)  # A share of the curve, less m/s: the first notch comes off here.
    worth_s: float = 8.0  # A higher speed that would have to be given up sooner is not taken up.
    left_step_share: float = 1.15  # Likewise for the curve down to a step.
    orienting_mps: float = mps(1.5)  # Half of what is permitted.
    last_cut_mps: float = mps(0.5)  # This much slower, the locomotive falls back from its last cut,
    last_cut_m: float = 7.0  # until the gap shows or it is this far past the place of parting.
    coupling_mps: float = mps(1.0)  # A third of what is permitted,
    coupling_from_m: float = 4.5  # from this far, so that the speed has settled.


class StopTuning(NamedTuple):
    short_m: float = 2.4  # The middle of the 0 to 5 m in which a stop should end.
    stretch_share: float = 0.9  # Of the slack that protection expects to run out.
    bunched_m_per_wagon: float = 0.008  # Pushed wagons are shorter than declared.
    clear_of_curve_m: float = 0.5  # From the mark to where protection's curve ends: the last braking's scatter.
    bound_growth_m: float = 2.0  # Multipath that swells can widen the position's bound by this within one stop.
    creep_mps: float = mps(0.9)  # Below the speed that protection leaves to a consist that has not settled.
    least_mps: float = mps(0.3)  # With less permitted, to let the brake off is only to roll.
    swing_s_per_wagon: float = 0.04  # The brake takes this long to reach the far end.
    slope_over_s: float = 4.0  # The curve's slope is taken over about the brake's lags.
    near_m: float = 40.0  # From here on, power is kept off near protection's curve:
    last_call_share: float = 0.85  # above this share of it.
    at_curve_share: float = 0.93  # Above this share, so near to the mark, it brakes at once.
    stays_arrived: float = 1.6  # Times `arrived_m`: the position wavers at rest.


class GovernorTuning(NamedTuple):
    capture_mps: float = 0.09  # Within this, a speed counts as reached, and is held by the forecast.
    escape_mps: float = 0.2  # Beyond this, it is approached anew.
    new_aim_mps: float = 0.1  # A smaller change is a curve, which needs no answer at once.
    period_t: float = 700.0  # Each such mass adds a tick between decisions: a heavy train changes slowly.
    longest_period_s: float = 0.6  # A cut may leave at any time.
    dwell_s: float = 0.45  # A level shows no effect sooner.
    look_ahead_s: float = 2.0  # About the engine's lag.
    closing_s: float = 2.5  # A gap in speed is closed at the rate that would take this long.
    far_closing_s: float = 25.0  # A wide gap adds to the gentle rate in this way.
    setting_off_s: float = 6.0  # No speed is reached from rest sooner: a creep would be overshot.
    briskest_light_mps2: float = 0.3  # More could not be taken off in time.
    least_mps2: float = 0.004  # The error of the learnt resistance: less may not close a gap at all.
    enough_share: float = 0.55  # Of the wanted rate. The next notch gives about twice as much.
    jerk_mps3: float = 0.15  # How quickly a rate can be taken off without overshooting.
    notch_up_s: tuple[float, float] = (1.0, 0.03)  # Between notches up, and more for each wagon: slack closes in turn.
    most_notches_up: int = 2  # At once, beyond those that only hold the train.
    few_wagons: int = 8  # With more, the slack matters.
    last_step_kn: float = 60.0  # A larger step of effort throws the locomotive about on a long train's springs.
    step_kn_per_mps: float = 400.0  # Farther from the set speed there is time to come down in several steps.
    take_up_s_per_wagon: float = 0.25  # Slack that the brake pulled out is taken up for this long,
    take_up_kn: float = 12.0  # with the first notch that gives this much,
    take_up_within_mps: float = 0.6  # if the set speed is this near,
    take_up_above_mps: float = 1.0  # the train rolls,
    take_up_below_kn: float = 70.0  # and no rise presses it together anyway.
    reserve_share: float = 0.15  # Of the last brake step: with less to spare, the wagons' brakes are used.
    calm_cost: float = 0.08  # A second. Below it, two decisions are left out.
    ample_mps2: float = 0.15  # More than this above the need sets a light engine hunting between power and brake.


class ForecastTuning(NamedTuple):
    change_cost: float = 2.0  # The price of a change of level. It trades error against changes a minute.
    error_mps: tuple[float, float] = (0.05, 0.075)  # The error that costs 1 a second: heaviest and lightest train.
    error_t_mps: float = 12.0  # Over the mass, added to the first: a notch moves a light train quickly.
    curve_error_mps: float = 0.06  # The same on a braking curve,
    curve_error_shares: tuple[float, float] = (0.01, 0.2)  # with this share of the speed on top, and at most this.
    noticed_cost: float = 3.0  # The error at this cost tells which way the speed drifts.
    dead_s: float = 0.3  # From a decision until the machinery begins to answer it.
    steps: int = 18  # Of the forecast. The first lasts one period,
    step_growth: float = 0.3  # and each is longer by this many: 13 to 40 s in all.


class PilotTuning(NamedTuple):
    firm_mps2: float = 0.45  # The brake that ends a move.
    last_metres_m: float = 30.0  # It ends a planned one from no farther,
    last_speed_mps: float = mps(3.6)  # and from no faster.
    dead_s: float = 0.2  # Until the brake begins to answer.
    overshot: tuple[float, float] = (5.0, 10.0)  # A mark beyond this many m and s has moved on: the stop is given up.
    almost_still_mps: float = 0.1  # The full brake gives no jolt from here.
    coasting_m: float = 10.0  # Within this of the mark, no power is taken if coasting gets there.
    gathering_share: float = 0.6  # Of the speed to drive at: below it, the air brakes would bring a train to a stand.
    room_to_orient_m: float = 14.0  # The longest search, and a little.
    orienting_shares: tuple[float, float] = (0.6, 1.5)  # Of the creep: power comes on below, and the brake above.


class TractionTuning(NamedTuple):
    spinning_share: float = 0.3  # Of the adhesion. With less effort, a wheel that seems to slip was only jolted.
    step_down_s: float = 0.8  # A notch less shows its effect in this time.
    recovery_s: float = 8.0  # A notch is given back after this,
    regain_s: float = 2.0  # or after this, if the sanded rail has borne its effort.
    sand_for_s: float = 120.0  # A slippery rail stays so for a while.
    sand_share: float = 0.7  # Of the effort at which the wheels slipped: sand runs above it.
    curves_every_s: float = 2.0  # Curves are looked at this often, and twice as far ahead.


class ProvingTuning(NamedTuple):
    least_m: float = 3.0  # The speed has to be seen steady first.
    speed_mps: float = mps(6)  # The faster, the more a test tells, and the more a failed one costs.
    speed_share: float = 0.85  # Of that, or of the speed to drive at.
    worth_mps: float = mps(6.9)  # Just under the speed that is driven at with an untested brake.
    grade_share: float = 0.6  # Of the full brake: the most that the gradient may pull with.
    most_m: float = 25.0  # A train that is slow to get there is not left untested.
    again_after_m: float = 60.0  # After a test that told too little.
