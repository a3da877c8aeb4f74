"""A radar that reads a speed which a cut cannot have is not believed until the next track circuit bears it out."""

from dataclasses import dataclass

from wayside.equipment import Indications
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.tuning.tracker import TRACKER


@dataclass(slots=True)
class Dispute:
    radar: int
    section: int
    start_m: float
    at_s: float
    ahead_m: float = 0.0
    """How far ahead of its estimate the cut is, if the radar is right."""

    def radar_is_right(self, now_s: float, seen: Indications, cut: RollingCut, reading_mps: float) -> bool | None:
        """None until the cut enters the section, or fails to."""
        self.ahead_m += (reading_mps - cut.estimate.speed_mps) * (now_s - self.at_s)
        self.at_s = now_s
        early_m = self.start_m - (cut.estimate.front_m - cut.course.first_axle_m)
        if seen.occupied[self.section] is False:
            return True if -early_m > max(-self.ahead_m / 2, 0.0) + TRACKER.in_step_m else None
        return seen.occupied[self.section] is None or abs(early_m - self.ahead_m) < abs(early_m)


def dispute_of(now_s: float, seen: Indications, cut: RollingCut, radar: int, reading_mps: float) -> Dispute | None:
    """None if the reading is plausible, or if the estimate is no better, or if no circuit can settle it."""
    estimate = cut.estimate
    follows_on = now_s - cut.radar_at_s < TRACKER.silence_s and abs(reading_mps - cut.radar_mps) < TRACKER.disputed_mps
    if follows_on or abs(reading_mps - estimate.speed_mps) < TRACKER.disputed_mps:
        return None
    if cut.doubted_s or cut.may_be_ahead_m or cut.joined or not cut.counters_passed:
        return None
    # The two accounts must have drawn apart by the time that the circuit decides between them.
    apart_m = estimate.speed_mps * 2 * TRACKER.in_step_m / abs(reading_mps - estimate.speed_mps)
    from_m = estimate.front_m - cut.course.first_axle_m + min(apart_m, TRACKER.beam_near_m)
    ahead = next((section for section in cut.route.sections if section.start_m > from_m), None)
    if ahead is None or seen.occupied[ahead.item] is not False:
        return None
    return Dispute(radar, ahead.item, ahead.start_m, now_s)
