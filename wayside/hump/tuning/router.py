"""The constants of routing."""

from dataclasses import dataclass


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
    reckoning_share: float = 0.05  # of the way from a counter, by which a cut's place may be wrong
    signal_in_hand_m: float = 3.0  # the signal closes for a held cut while its head can stop this far short
    review_every_s: float = 0.5  # a rolling cut covers under 4 m between two looks at its way

    # Switches
    return_after_s: float = 1.2  # the standard's time for a throw to be detected
    throw_factor: float = 1.1  # a machine may be this many times as slow as rated
    graze_margin_s: float = 0.3  # between one cut clearing a fouling point and the next reaching it
    throw_margin_s: float = 0.15  # a tick and a half, for the command to reach the machine
    retry_after_s: float = 5.0  # spares the motor of a jammed switch
    proving_throws: int = 2  # there and back, as a late answer to one test may pass for that to the next
    test_needs_s: float = 15.0  # a moving train is this far from a switch that is tested
    stray_quiet_s: float = 5.0  # after an unknown axle, its wagon may bridge the section
    parted_cut_mps: float = 4.0  # the mean speed of a cut from the train to the first switch
    lost_after_s: float = 2.5  # longer than a throw and its return
    undetected_limit_s: float = 5.0  # the standard closes the hump signal after this
    flicker_s: float = 20.0  # two losses of detection within this, and the next throw cannot be trusted
    too_late_s: float = 0.3  # a switch whose section a cut enters within this time counts as taken


ROUTER = RouterTuning()
