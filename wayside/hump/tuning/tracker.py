"""The constants by which cuts are followed."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class TrackerTuning:
    """The following of each cut, by counters, radars and its Kalman filter."""

    # At the crest
    seen_gap_m: float = 0.4  # the gap at which the detector reports a parting
    largest_offset_m: float = 15.0  # a list's length is wrong by no more, so more is a miscount
    longest_guess_s: float = 3.0  # an older position is not carried forward any further
    closing_margin_m: float = 6.0  # the doubt about where a loose cut stands
    parted_by_share: float = 0.7  # a cut has parted once this much of it is over the crest
    not_parted_m: float = 25.0  # pushed this far beyond its parting place, a cut's pin is still in
    due_gap_m: float = 0.8  # a gap that has been reported, however slow the detector...
    slack_m: float = 0.08  # ...once the cut's own couplers have each run out by this
    wagon_more_m: float = 7.0  # a cut with a wagon too many parts this much later
    bad_runner_permille: float = 1.5  # above the average, in a head wind too
    least_pushed_m: float = 10.0  # after a stop, the uncoupler has the time that this takes
    with_train_mps: float = 0.3  # a cut whose speed is this near the train's is not drawing away
    loose_after_s: float = 1.5  # a cut that has stood this long...
    earliest_parting_m: float = 4.0  # with less over the crest, not even one wagon draws away from a steady train
    pins_pulled_within_m: float = 40.0  # the uncoupler works no further before the crest
    coasting_mps2: float = 0.04  # the least by which the rise slows a cut...
    outbraked_mps: float = 0.15  # ...so a train that has lost this much more may have left one behind
    top_m: float = 3.0  # ...within this of its parting place is not over the top
    train_reach_m: float = 15.0  # a cut that stalls this near the train is pushed on by it
    drawn_away_by_m: float = 12.0  # this far past its parting place a free cut has left the train...
    touching_m: float = 1.5  # ...so one that is still this near...
    same_speed_mps: float = 0.15  # ...and as fast as the train to within this has coupled again
    drawing_away_mps: float = 0.6  # a loose cut that is this much faster than the train rolls free

    # Counters and radars
    axle_spread_m: float = 0.2  # axle places are assumed from a wagon's length
    coupled_gap_m: float = 7.5  # twice the gap between the axles across a coupling
    counter_near_m: float = 25.0  # a cut further from a counter does not own its axles
    adopt_within_m: float = 20.0  # a cut this near a counter off its route may have gone that way
    overdue_m: float = 8.0  # the estimate may run this far past a silent counter before it is doubted
    stalled_after_s: float = 4.0  # a slow cut has shown itself by then
    seen_stalled_after_s: float = 0.25  # if a radar sees it stand, three readings are enough
    stopping_mps: float = 1.0  # no cut comes to rest from a higher speed between two readings
    arrived_within_m: float = 5.0  # the doubt about where a cut meets the wagons ahead
    standing_mps: float = 0.1  # below this the estimate cannot tell rolling from standing
    beam_edge_m: float = 1.5  # so near a beam's edge it is not certain which cut is seen
    beam_near_m: float = 15.0  # a cut that is thought this far short of a beam may be in it
    radar_noise_mps: float = 0.035  # of one reading
    radar_lag_s: float = 0.1  # a reading is a tick old
    radar_batch: int = 12  # readings averaged for one correction, as free rolling changes slowly
    braking_batch: int = 4  # the same under braking, which must be followed closely
    braked_mps2: float = 0.1  # free rolling never slows a cut so fast
    radar_surprise_mps: float = 0.15  # four times the noise: such a reading is followed closely too
    silence_s: float = 0.55  # with no news for so long, cuts are reckoned on and none is taken to be late
    longest_restart_s: float = 5.0  # over a longer gap, reckoning places no cut

    # Devices that check each other
    in_step_m: float = 2.5  # a place by one device may differ this much from the same by another
    least_coupled_gap_m: float = 2.4  # axles that are nearer than this are of one bogie
    fresh_count_s: float = 0.3  # so soon after a count, the axle is still in the section
    crest_agrees_mps: float = 0.35  # a speed by axle timing and one by the fall are one if this near...
    crest_high_mps: float = 0.3  # ...and a radar this far above both is wrong: ten times its noise...
    crest_low_mps: float = 0.45  # ...or this far below, as it lags behind a cut that gathers speed
    spacing_doubt: float = 0.12  # share by which the assumed way from one bogie to the next may be wrong
    agreeing_axles: int = 6  # in a row, to be believed again: a frozen reading is right at one speed
    steady_for_s: float = 1.5  # over a longer time, a mean speed is not the present one
    late_count_s: float = 1.0  # no reading of the field takes so long
    display_follows_s: float = 1.5  # a control and the reading of its effect take no longer together
    display_blank_s: float = 5.0  # between two tests: time for the uncoupler to put a pin back
    seen_parting_mps: float = 0.5  # a cut that is this much faster than the train has opened its gap...
    reported_within_s: float = 0.8  # ...and the detector has said so within this
    parted_unseen_mps: float = 0.9  # a cut that is this much faster than the train...
    parted_unseen_s: float = 1.2  # ...for longer than radar and detector may lag has parted...
    parted_unseen_m: float = 2.0  # ...and is about this far ahead of it
    late_parting_s: float = 4.0  # no two cuts part within this, so a report that soon is of the same one

    # The filter's standard deviations
    parting_spreads: tuple[float, ...] = (1.5, 0.3)  # m and m/s: the train's place and speed at a parting
    curve_spread: float = 0.25  # share by which one wagon's resistance in curves scatters
    yard_curve_spread: float = 0.35  # share by which a yard's curves and switches differ from the design rules'
    friction_spread: float = 0.12  # share by which the grip on a cut's wheels scatters
    retarder_spread: float = 0.08  # share by which one retarder's grip differs from the last's
    unevenness_mps2: float = 0.0015  # joints and dips that the profile does not hold
    slope_doubt: float = 0.06  # share of a steep fall: errors of place and load outweigh resistance there
    settled_fall: float = 0.003  # metres a metre, up to which a fall is not steep
    braking_doubt: float = 0.07  # share by which a retarder's force wavers
    air_doubt: float = 0.15  # share by which gusts change the air's drag
    kept_friction_share: float = 0.6  # of a measured grip belongs to the wheels, and holds at the next retarder
    friction_drift: float = 0.03  # per root second, as other wagons of the cut come into the retarder
    surprise_sigmas: float = 4.0  # beyond this, something outside the model has happened
    wind_memory_s: float = 180.0  # about as long as a cut rolls


TRACKER = TrackerTuning()
