"""The constants of braking."""

from dataclasses import dataclass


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
    slowest_by_hand_mps: float = 1.8  # the same, where a step set by hand leaves no choice
    usual_parting_mps: float = 1.7  # stands for the humping speed of a cut that is still on the train
    proving_mps: float = 1.0  # what the first retarder must take from a cut to show surely how well it grips
    zone_speeds_mps: tuple[float, ...] = (3.2, 5.2)  # all cuts cross the switches at one speed in this range...
    heavy_wagon_t: float = 85.0  # ...the highest from which this wagon can still be braked
    blind_share: float = 0.3  # of a bowl retarder's power is counted on without its radar
    decide_before_m: float = 12.0  # an exit speed is chosen late, but before the brake must close
    change_cost: float = 0.3  # s² a metre of height: unusual braking is chosen only if an interval gains by it
    comfortable_s: float = 1.5  # wanted on top of the least interval...
    comfort_s_per_m: float = 0.006  # ...and more for a far place, as forecasts drift
    off_plan_mps: float = 0.4  # an exit this far from the calculated one has all cuts planned anew
    next_position_helps_s: float = 2.0  # what the next position can still mend of an interval

    # Aiming
    sigmas: tuple[float, ...] = (
        2.7,
        1.5,
    )  # a cut is aimed as if this much freer: as a rule, and if room is short
    gentle_sigmas: tuple[float, ...] = (3.4, 2.7)  # the same for a gentle coupling
    unfound_share: float = 0.5  # a cut that has shown more resistance than is usual may have this much more again
    outrun_sigmas: float = 2.0  # a cut that is this far ahead of its estimate is measured with a more open mind
    runaway_sigmas: float = 1.5  # dangerous goods that are too fast within this margin are held
    slowest_exit_mps: float = 0.45  # a slower cut may stop in the bowl retarder
    exit_spread_mps: float = 0.035  # how well a retarder meets its exit speed
    blind_exit_spread_mps: float = 0.25  # the same without its radar
    switch_spread: float = 0.5  # share by which a yard's switches may differ from its curves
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
    hurried_share: float = 0.55  # the same where the grip is in doubt, or no radar measures it
    proving_share: float = 0.3  # the same in the first retarder, so that it shows its grip within seconds...
    proved_cut_m: float = 45.0  # ...on a cut no longer than this; a longer one is still close to the train
    obeys_within: float = 1.5  # times the reaction time, a retarder reports the step that it was given...
    reports_within_s: float = 0.4  # ...with this for the way there and back
    early_s: float = 0.4  # on top of the reaction time, so that the force is there for the first axle
    holding_mps: float = 1.0  # a cut that is to be held gets the full force below this
    keep_within_steps: float = 0.7  # a smaller change is not made, which spares the valves...
    behind_by_steps: float = 0.3  # ...but the last retarder takes the next step once it lacks this much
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
    hinting_mps: float = 0.2  # but from this on it gives a hint...
    hinting_shares: tuple[float, ...] = (0.2, 0.6)  # ...with this much of the allowances: first position, and others
    stretch_mps: float = 3.0  # a long passage is judged in stretches, so that a late failure is not averaged away
    noise_mps: float = 0.15  # of two readings, and of wagons that surge in their couplers
    timing_s: float = 0.25  # by which valve and radar together may be later than rated
    place_m: float = 0.6  # by which the cut may reach the retarder later than was reckoned
    above_spread: float = 0.2  # share by which the grip of the position before is in doubt
    slowest_mps: float = 0.6  # a slower cut may stop within the reaction time
    jump_mps: float = 0.4  # no cut gains this between two readings, so it was struck or another is read
    unread_s: float = 0.6  # a longer gap in the readings ends a stretch
    slipperiest_share: float = 0.4  # greased wheels still take this much
    hardest_share: float = 1.7  # no retarder grips harder than this...
    unasked_mps2: float = 0.3  # ...and nothing else on the hump slows a cut by this...
    seized_mps: float = 0.8  # ...so a cut that loses this much more is being held fast
    seized_within_m: float = 10.0  # one that gets this far past the hardest stop has come free
    counted_m: float = 1.5  # of two places by the counters, where no radar sees the passage
    unread_mps: float = 0.3  # the doubt about a speed that no radar has read
    spread: float = 0.25  # of the grip, once it has been found short


@dataclass(frozen=True, slots=True)
class AuditTuning:
    """The check of each radar against the track circuits and the cut's model."""

    lag_s: float = 0.2  # the usual age of a reading
    lag_spread_s: float = 0.08  # by which radars differ in that
    edge_m: float = 2.0  # a radar has found a cut that is this far into its beam
    early_within_m: float = 40.0  # no cut gains more on its estimate after the last counter
    jump_mps: float = 0.9  # more than an estimate errs by, or a retarder takes between two readings
    runs_on_mps: float = 0.4  # two readings in a row that differ by less are of one vehicle
    own_within_m: float = 6.0  # a circuit that changes further from the cut is late, or shows another
    agree_m: float = 1.0  # two accounts that are this near cannot be told apart
    off_m: float = 1.0  # by this much a sound radar may misplace a cut...
    off_s: float = 0.2  # ...and by its run in the time that two circuits may differ by
    scales: tuple[float, ...] = (0.3, 2.0)  # outside these, a reading is not of this cut
    least_scale_error: float = 0.08  # a cut's speed is not known better without its radar
    place_spread_m: float = 0.12  # of an axle's place in its wagon
    entering_spread_s: float = 0.04  # of the moment at which a circuit shows an axle
    clears_after_s: float = 0.45  # a circuit shows clear this long after the last axle...
    clearing_spread_s: float = 0.12  # ...give or take this
    unbridged_m: float = 20.0  # no wagon has its bogies further apart
    steady_after_s: float = 10.0  # a device that has failed is relied on again once it has worked for so long
    first_repeat_share: float = 0.4  # of readings equal the one before, until it has been measured
    least_repeat_share: float = 0.1  # the same at best, as registers hold whole cm/s
    repeats_remembered: int = 60
    frozen_chance: float = 1e-8  # a run of equal readings that is less likely than this is a fault


@dataclass(frozen=True, slots=True)
class FillTuning:
    """The check of each fill sensor against what is known to have gone onto its track."""

    slack_m: float = 7.0  # the noise of two readings, and the give of a group that is struck
    shows_within_s: float = 1.0  # a sensor reads once a second, and the circuit before the track clears late
    ungated_s: float = 6.0  # the same by the cut's estimate, where no circuit ends at the track's start
    gate_m: float = 1.0  # a section that ends this near the track's start tells when a cut is wholly on it
    step_m: float = 50.0  # of the table of a track's fall
    blown_mps: float = 1.0  # what the wind may add to a cut's speed, beyond the track's fall
    creep_mps: float = 0.5  # wagons that have come to rest do not move off faster by themselves
    rests_after_s: float = 60.0  # within the slack for so long, they have
    settles_s: float = 6.0  # a sensor has followed work on its track by then, or shown that it is steady


@dataclass(frozen=True, slots=True)
class WeigherTuning:
    """The check of the weigher against the axle counter and the sorting list."""

    paired_within_s: float = 1.0  # an axle's count and its load come no further apart
    mended_after: int = 8  # axles in a row with their loads
    least_load_t: float = 0.5  # a smaller change of the total is no axle
    spike_t: float = 8.0  # no wagon is loaded so unevenly that two axles in a row differ by this
    listed_share: float = 0.75  # of the greater of two masses: a list is out by 15 % at most, and a weigher by 5


RETARDERS = RetarderTuning()
AUDIT = AuditTuning()
FILL = FillTuning()
WEIGHER = WeigherTuning()
GRIP = GripTuning()
