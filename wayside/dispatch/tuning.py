"""The dispatcher's constants."""

from dataclasses import dataclass

from yard.units import mps


@dataclass(frozen=True, slots=True)
class Tuning:
    # Speeds
    on_hump_mps: float = mps(15)
    """Among retarders and quick switches."""
    down_the_hump_mps: float = mps(10)
    """With wagons: any faster, and the gradient changes more quickly than air brakes can follow."""
    drawing_back_mps: float = mps(10)
    """The signal may call it off at any moment."""
    orienting_mps: float = mps(5)
    """It may be going either way."""
    below_limit_mps: float = mps(2)
    """Room for the governor between the set speed and the limit."""

    # Moves
    orienting_m: float = 14.0
    """Free at each end: a locomotive gives its search for the orientation up after 12 m."""
    least_orienting_m: float = 8.0
    """With less ahead, the search is made within the move's own zone."""
    at_mark_m: float = 8.0
    """A locomotive aims to stop this near its mark, beyond its position bound."""
    route_retry_s: float = 0.7
    """About every second report, as a refused route is costly to try."""
    longest_trace_m: float = 3000.0
    """A plain start looks no farther along the switches than a yard is long."""
    tail_in_m: float = 17.0
    """How far the tail goes into a berth: a short stop must still leave it inside."""
    well_in_m: float = 60.0
    """The same at a trip's end, where there is room: it can then orient itself there."""
    around_m: float = 40.0
    """A new way reaches this far behind the consist, to hold its zone."""

    # Wagons
    spare_brake_share: float = 0.005
    """The locomotive gets rounded masses and has its own position, and must not refuse a train that has been freed."""
    rejoining_m: float = 150.0
    """A locomotive goes no farther than this for wagons that it has lost."""
    stray_m: float = 100.0
    """Wagons met this far short of where the train can end are not that train."""
    track_end_m: float = 15.0
    """A coupling move that ends this near the track's end has found nothing."""
    least_head_gap_m: float = 10.0
    """No train stops nearer to its signal."""
    fill_doubt_m: float = 15.0
    """What a fill sensor may be off by."""
    light_short_of_wagons_m: float = 5.0
    cut_short_of_wagons_m: float = 8.0
    """Left before wagons in the bowl, whose place only the fill sensor gives. A long consist stops less exactly."""
    inside_m: float = 15.0
    """A cut is set down at least this far clear of the track's ends."""

    # The crest
    beyond_cut_m: float = 300.0
    """The zone runs this far past the leading cut, for the braking curve."""
    before_signal_m: float = 25.0
    """A train comes back from the bowl this far behind the hump signal, to start again on the rise."""
    kept_behind_push_m: float = 60.0
    """After setting a cut down, the locomotive comes back a little farther than it stood."""
    load_retry_s: float = 5.0
    """Checking a train against the bowl is costly."""
    slow_stop_s: float = 10.0
    """From the order to stop until a long train brakes in full."""
    planning_s: float = 8.0
    """A train that is loaded on the move need not brake while its plan is made, as its zone ends at a closed signal."""

    # Planning
    plan_retry_s: float = 2.0
    """A search takes milliseconds, and the yard changes slowly."""
    plan_anyway_s: float = 30.0
    """A failed search is repeated, though nothing seems to have changed."""
    trains_tried: int = 3
    """Bounds the searches in one tick."""
    hump_approach_cost_m: float = 1500.0
    """Other movements keep off the push tracks and the neck where they can."""
    stuck_after_s: float = 15.0
    """Longer than a route takes to set."""
    patience_s: float = 600.0
    """Other work that stands in the way is over by then."""

    # Reports
    answer_within_s: float = 10.0
    """Neither a restart nor a change of mode may wait to take effect by surprise."""
    off_way_for_s: float = 3.0
    """A standing locomotive must insist this long that it is elsewhere before it is believed."""


TUNING = Tuning()
