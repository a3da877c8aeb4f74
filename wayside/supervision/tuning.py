"""The constants of the watch over devices and work."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Tuning:
    look_every_s: float = 1.0
    """Nothing that is looked for here is more urgent."""
    throws_averaged: int = 3
    """One slow throw may be a stone in the blades."""
    slow_factor: float = 1.5
    """Over the drawn throw time: beyond what cold and a low voltage explain."""
    sampling_s: float = 0.4
    """What reading the field in cycles may add to a throw."""
    undetected_s: float = 2.0
    """Allowed on top of a slow throw, and for the first indications after a start."""
    signal_obeys_s: float = 3.0
    """For a control to go out, and its indication to come back."""
    flickers: int = 3
    """So many failures within an hour warn of a device that is about to fail for good."""
    work_stands_s: float = 45.0
    """Longer than a heavy train takes to release its brakes and start."""
    at_zone_end_m: float = 25.0
    """A consist that stands this near its zone's end stands because of it."""
    driver_short_m: float = 50.0
    """The same with a driver, who may come nearer to a signal only after asking to."""
    moves_off_s: float = 18.0
    moves_off_s_per_wagon: float = 0.3
    """Releasing the brakes and taking up the slack. After that, someone is asked to look."""
    moved_m: float = 2.0
    """Less is a jerk, or a correction of the position."""
    no_speed_mps: float = 0.8
    """Under every speed of the rules, so only something close ahead brings the permitted speed this low."""

    # What moves with no authority
    stays_s: float = 1.0
    """A shorter occupancy is a flicker of the circuit: no wagon is through a section so soon."""
    shunt_lost_s: float = 3.0
    """A section that is occupied again so soon has only lost its shunt."""
    clears_s: float = 3.0
    """A circuit shows clear this long after a consist has left it, at the latest."""
    between_axles_m: float = 25.0
    """No wagon has its bogies so far apart."""
    near_consist_m: float = 30.0
    """Until its first axle has been placed: a moving consist with two wagons more than declared is no runaway."""
    overhang_m: float = 3.0
    """From a locomotive's end to its first axle, at the most."""
    slack_share: float = 0.01
    """By which wagons are longer stretched than bunched."""
    shunts_s: float = 0.5
    """A circuit shows an axle within this time."""
    report_made_s: float = 0.2
    """A report tells of the locomotive's last cycle."""
    briskest_mps2: float = 0.5
    """Bounds what a speed may have changed by since it was reported."""
    unheard_s: float = 2.0
    """An older position no longer says where in its reservation a consist is."""
    visit_s: float = 900.0
    """An arriving train may wait this long on its way in. What stands longer counts as standing wagons."""
    rolling_mps: float = 0.3
    """Anything slower is swaying on the couplers."""
    brake_tells_s: float = 15.0
    """By then the full brake has made the heaviest train slower than it was, though its slack runs."""
    swing_s_per_wagon: float = 0.4
    """So much longer it may take to be slower than its locomotive was while the slack ran out."""


TUNING = Tuning()
