"""The constants of the set speeds."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class PlannerTuning:
    """The set speeds, and the train at the crest."""

    # Intervals
    interval_s: float = 1.0  # the standard's least time between two cuts at one place
    mostly_braked_share: float = 0.55  # of the bowl retarder's work, before a cut may reach its leader
    clears_late_s: float = 0.4  # a track circuit shows clear this long after the last axle
    margin_s: float = 0.5  # added to each interval, for what the rolling model leaves out
    margin_sigmas: float = 1.5  # of the two running times, added likewise
    tempo_margins_s: tuple[float, ...] = (0.0, 1.0, 2.0)  # added at the limit, normal and slow tempo
    speed_tolerance_mps: float = 0.06  # the governor may run this much above the set speed
    uncoupler_s: float = 7.0  # the least time in which a person walks from pin to pin
    gentle_exit_mps: float = 0.7  # marked cuts leave the bowl retarder slowly, so clear it late

    # The search
    worthwhile_s: float = 0.5  # a peak that gains less is not worth its notch changes
    look_back_s: float = 150.0  # a cut that parted earlier is on its track, and binds nothing
    longest_lead_in_m: float = 300.0  # a train further back reaches any speed by the crest
    cuts_corrected: int = 4  # later cuts part too late to meet those that roll now
    slices_per_tick: int = 3  # keeps planning to a few milliseconds of a tick

    # The train
    review_every_s: float = 1.4  # with every track open only their room changes, and that slowly
    crest_clear_m: float = 5.0  # a slow cut's tail is this far down before the train starts again
    lead_in_m: float = 3.0  # the push is down to the humping speed this far before the crest
    running_resistance_permille: float = 1.2  # the least of the weight categories, so coasting is not overrated
    order_delay_s: float = 2.0  # from a closed signal to the locomotive's brake acting
    creep_mps: float = 0.15  # stands for a halt in the plan, so that its times stay finite
    drawn_away_m: float = 0.09  # once a cut has gained this energy, the train may speed up behind it
    standing_mps: float = 0.03  # a reported speed below this is noise
    shortfall_mps: float = 0.6  # a cut that parts this far below the set speed could be caught...
    slow_parting_mps: float = 1.6  # ...unless it is faster than this
    tips_within_m: float = 15.0  # a cut this near its parting place has its pin out
    early_parting_m: float = 1.5  # the place at which a cut tips is known to within this
    outruns_train_mps: float = 3.0  # above the top of the scale, so no train catches it
    closing_up_mps: float = 0.4  # well under a gentle coupling, as a loose cut may be rolling back
    warning_shown_s: float = 20.0  # long enough for the uncoupler to look up between two pins


PLANNER = PlannerTuning()
