"""The hump's constants: one record for each controller. A name ends in its unit; a share or a count has none."""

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
    outruns_train_mps: float = 3.0  # above the top of the scale, so no train catches it
    closing_up_mps: float = 0.4  # well under a gentle coupling, as a loose cut may be rolling back
    warning_shown_s: float = 20.0  # long enough for the uncoupler to look up between two pins


@dataclass(frozen=True, slots=True)
class RouterTuning:
    """The choice of tracks, and the switches."""

    # Tracks
    least_share_on_track: float = 0.5  # the rest of a cut may stand in the bowl retarder...
    overhang_clear_m: float = 10.0  # ...but this far from the fouling point
    ample_room_m: float = 30.0  # a diverted cut prefers a track with this much to spare
    last_chance_m: float = 35.0  # room is judged this near the last switch, when most is known
    stalled_clear_m: float = 2.0  # a stalled cut's place is a guess, so it must be this far past a fouling point
    unexplained_s: float = 0.9  # longer than a track circuit takes to clear
    explains_within_m: float = 15.0  # a cut or train this near an occupied section may be what occupies it
    review_every_s: float = 0.5  # a rolling cut covers under 4 m between two looks at its way

    # Switches
    return_after_s: float = 1.2  # the standard's time for a throw to be detected
    throw_factor: float = 1.1  # a machine may be this many times as slow as rated
    graze_margin_s: float = 0.3  # between one cut clearing a fouling point and the next reaching it
    throw_margin_s: float = 0.15  # a tick and a half, for the command to reach the machine
    retry_after_s: float = 5.0  # spares the motor of a jammed switch
    stray_quiet_s: float = 5.0  # after an unknown axle, its wagon may bridge the section
    parted_cut_mps: float = 4.0  # the mean speed of a cut from the train to the first switch
    lost_after_s: float = 2.5  # longer than a throw and its return
    undetected_limit_s: float = 5.0  # the standard closes the hump signal after this
    flicker_s: float = 20.0  # two losses of detection within this, and the next throw cannot be trusted
    too_late_s: float = 0.3  # a switch whose section a cut enters within this time counts as taken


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
    seen_not_parted_m: float = 10.0  # the same beyond where its gap should show; a wagon too many costs half of it
    with_train_mps: float = 0.3  # a cut whose speed is this near the train's is not drawing away
    loose_after_s: float = 1.5  # a cut that has stood this long...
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
    disputed_mps: float = 0.9  # more than an estimate errs by, or a retarder takes between two readings
    crest_disputed_mps: float = 0.5  # four standard deviations of a speed that is reckoned from the parting
    agreeing_readings: int = 15  # of a later cut, for an outvoted radar to be believed again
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


@dataclass(frozen=True, slots=True)
class RetarderTuning:
    """The exit speeds, and the steps that give them."""

    # The standard's limits
    hump_entry_mps: float = 8.5  # the fastest that a hump retarder may be entered
    bowl_entry_mps: float = 6.5  # the same for a bowl retarder
    deceleration_mps2: float = 4.0  # harder braking shifts loads
    coupling_kmh: float = 5.0  # the hardest coupling of ordinary wagons
    gentle_coupling_kmh: float = 3.0  # the same for marked wagons, and those that cover them
    cover_wagons: int = 10  # harmless wagons that must stand behind dangerous goods

    # Sharing the braking out
    entry_margin_mps: float = 0.45  # kept under an entry limit, for the error of the position before
    usual_exit_mps: float = 1.1  # stands for the bowl exit until the cut is aimed
    planned_share: float = 0.62  # of a position's power; the rest is for poor grip and corrections
    utmost_share: float = 0.7  # the same, where an interval needs it
    most_share: float = 0.8  # the same, whatever the reason
    slowest_hump_exit_mps: float = 3.0  # above the train's top speed, so that cuts do not bunch
    slowest_arrival_mps: float = 2.2  # at the bowl retarder; a slower cut could stall on the way
    zone_speeds_mps: tuple[float, ...] = (3.2, 5.2)  # all cuts cross the switches at one speed in this range...
    heavy_wagon_t: float = 85.0  # ...the highest from which this wagon can still be braked
    blind_share: float = 0.3  # of a bowl retarder's power is counted on without its radar
    decide_before_m: float = 12.0  # an exit speed is chosen late, but before the brake must close
    change_cost: float = 0.3  # s² a metre of height: unusual braking is chosen only if an interval gains by it
    comfortable_s: float = 1.5  # wanted on top of the least interval...
    comfort_s_per_m: float = 0.006  # ...and more for a far place, as forecasts drift
    next_position_helps_s: float = 2.0  # what the next position can still mend of an interval

    # Aiming
    sigmas: tuple[float, ...] = (
        2.7,
        1.5,
    )  # a cut is aimed as if this much freer: as a rule, and if room is short
    gentle_sigmas: tuple[float, ...] = (3.4, 2.7)  # the same for a gentle coupling
    runaway_sigmas: float = 1.5  # dangerous goods that are too fast within this margin are held
    slowest_exit_mps: float = 0.45  # a slower cut may stop in the bowl retarder
    exit_spread_mps: float = 0.035  # how well a retarder meets its exit speed
    blind_exit_spread_mps: float = 0.25  # the same without its radar
    air_spread: float = 0.15  # share by which a cut's air drag is in doubt...
    measured_at_mps: float = 4.5  # ...which counts, as resistance is measured at this speed...
    runs_at_mps: float = 2.0  # ...and acts in the bowl at this one
    survey_spread_permille: float = 0.2  # a bowl track settles by up to 0.3 from the drawn gradient
    spare_room_m: float = 25.0  # left behind a cut, beside the length of those still to come
    keeping_m: float = 0.12  # braking for this much below zero energy stops a cut in the retarder
    aim_last_before_m: float = 3.5  # the last aim with the free running still measured
    aim_every_m: float = 25.0  # a long cut is aimed again, as the wagons ahead move meanwhile
    approach_mps: float = 5.0  # the fastest that a cut is taken to near the wagons ahead
    sensor_spread_m: float = 1.5  # of a fill sensor's reading
    sensor_lag_s: float = 0.5  # its mean age
    look_again_s: float = 2.0  # a fill sensor has a new reading by then
    kept_speed_share: float = 0.75  # a rolling cut ahead keeps at least this of its speed
    unseen_free_share: float = 0.25  # of a track is taken to be free if its sensor never worked

    # Working a retarder
    dead_share: float = 0.6  # of the reaction time passes before the pressure moves
    working_share: float = 0.85  # of the length left is planned on; the rest is for a fine correction
    early_s: float = 0.4  # on top of the reaction time, so that the force is there for the first axle
    holding_mps: float = 1.0  # a cut that is to be held gets the full force below this
    keep_within_steps: float = 0.7  # a smaller change is not made, which spares the valves
    stalling_mps: float = 0.25  # a slower cut is released, so that it does not stop there
    before_contact_m: float = 2.0  # braking ends this far before the wagons ahead
    highest_friction: float = 1.45  # times the rated grip: the most that a step is chosen for
    empty_factor: float = 5.3  # an empty wagon slows this many times as hard as the rated one
    unknown_exits_mps: tuple[float, ...] = (6.8, 4.2, 1.1)  # by position: what suits any vehicle
    unknown_gentle_exit_mps: float = 0.7  # the same toward uncovered dangerous goods


@dataclass(frozen=True, slots=True)
class GripTuning:
    """The check of each passage against the braking that was asked for."""

    least_share: float = 0.7  # of the rated force; a sound retarder and clean wheels may each lack a tenth
    least_asked_mps: float = 0.6  # less braking than this is lost in the noise
    stretch_mps: float = 3.0  # a long passage is judged in stretches, so that a late failure is not averaged away
    noise_mps: float = 0.15  # of two readings, and of wagons that surge in their couplers
    timing_s: float = 0.25  # by which valve and radar together may be later than rated
    place_m: float = 0.6  # by which the cut may reach the retarder later than was reckoned
    above_spread: float = 0.2  # share by which the grip of the position before is in doubt
    slowest_mps: float = 0.6  # a slower cut may stop within the reaction time
    jump_mps: float = 0.4  # no cut gains this between two readings, so it was struck or another is read
    unread_s: float = 0.6  # a longer gap in the readings ends a stretch
    slipperiest_share: float = 0.4  # greased wheels still take this much
    spread: float = 0.25  # of the grip, once it has been found short


PLANNER = PlannerTuning()
ROUTER = RouterTuning()
TRACKER = TrackerTuning()
RETARDERS = RetarderTuning()
GRIP = GripTuning()
