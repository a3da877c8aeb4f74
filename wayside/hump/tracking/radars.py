"""Gives each speed meter's reading to the cut that it belongs to."""

from collections.abc import Sequence

from wayside.equipment import Indications
from wayside.hump.events import Events
from wayside.hump.physics.layout import Layout
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.tracking.crest import Crest
from wayside.hump.tracking.disputes import Dispute, dispute_of
from wayside.hump.tracking.votes import Votes
from wayside.hump.tuning.tracker import TRACKER

_CREST_PAST_M = 40.0
_MOST_NAMED = 3
_FASTEST_MPS = 20.0


class Radars:
    def __init__(self, layout: Layout, events: Events, votes: Votes) -> None:
        self._layout, self._events, self._votes = layout, events, votes
        self._silent: frozenset[int] = frozenset()
        self._outvoted: dict[int, int] = {}
        """Each with the number of readings in a row that have since agreed with a cut's estimate."""
        self._crest_outvoted = False
        self._disputes: dict[RollingCut, Dispute] = {}
        self.unknown_mps: dict[int, float] = {}
        self._crest_end_m = layout.measuring_end_m + _CREST_PAST_M

    @property
    def failed(self) -> frozenset[int]:
        return self._silent.union(self._outvoted)

    def at_crest_mps(self, seen: Indications) -> float | None:
        return None if self._crest_outvoted else seen.crest_radar_mps

    def read(self, now_s: float, seen: Indications, cuts: Sequence[RollingCut], crest: Crest | None) -> None:
        radars_mps = seen.radars_mps
        if self._silent or None in radars_mps:
            self._note_failures(radars_mps)
        if self._disputes:
            self._disputes = {cut: dispute for cut, dispute in self._disputes.items() if cut in cuts}
        taken: set[int] = set()
        readings, edge_m, near_m = 0, TRACKER.beam_edge_m, TRACKER.beam_near_m
        for cut in cuts:
            course, front_m, reading_mps = cut.course, cut.estimate.front_m, None
            first_m, last_m = front_m - course.first_axle_m, front_m - course.last_axle_m
            for start_m, end_m, item in course.route.beams:
                if first_m < start_m - near_m:
                    break
                if last_m < end_m + edge_m and item not in taken:
                    taken.add(item)
                    own_mps = radars_mps[item]
                    readings += bool(own_mps)
                    # An empty beam reads zero too, so a zero counts only once the cut is well inside.
                    inside = first_m > start_m + (-edge_m if own_mps else TRACKER.overdue_m) and last_m < end_m - edge_m
                    if own_mps is None or not inside or not self._is_believed(now_s, seen, cut, item, own_mps):
                        continue
                    if own_mps:
                        reading_mps = own_mps
                        cut.seen_by_last_radar |= item == course.route.beams[-1][2]
                    else:
                        self._see_standing(now_s, cut)
            if reading_mps is None and cut is cuts[-1] and self._crest_sees(cut, first_m, last_m, crest):
                reading_mps = self._crest_reading(now_s, cut, seen.crest_radar_mps)
            if reading_mps and abs(reading_mps) < _FASTEST_MPS:
                self._use(now_s, cut, reading_mps)
        self.unknown_mps = {}
        moving = len(radars_mps) - radars_mps.count(0.0) - len(self._silent)
        if moving > readings:
            self.unknown_mps = {item: v for item, v in enumerate(radars_mps) if v and v > 0 and item not in taken}

    def _is_believed(self, now_s: float, seen: Indications, cut: RollingCut, radar: int, reading_mps: float) -> bool:
        if radar in self._outvoted:
            agrees = abs(reading_mps - cut.estimate.speed_mps) < TRACKER.disputed_mps / 2 and not cut.asked_mps2
            self._outvoted[radar] = self._outvoted[radar] + 1 if agrees else 0
            if self._outvoted[radar] >= TRACKER.agreeing_readings:
                del self._outvoted[radar]
            return False
        dispute = self._disputes.get(cut)
        if dispute is None or now_s - dispute.at_s > TRACKER.silence_s:
            self._disputes.pop(cut, None)
            if (dispute := dispute_of(now_s, seen, cut, radar, reading_mps)) is None:
                return True
            self._disputes[cut] = dispute
        if dispute.radar != radar:
            return dispute_of(now_s, seen, cut, radar, reading_mps) is None
        is_right = dispute.radar_is_right(now_s, seen, cut, reading_mps)
        if abs(reading_mps - cut.estimate.speed_mps) < TRACKER.disputed_mps / 2:
            del self._disputes[cut]
            return True
        if is_right is None:
            return False
        del self._disputes[cut]
        if not is_right:
            self._outvoted[radar] = 0
            self._votes.against_radar(now_s, radar, cut)
            cut.decide_anew()
        elif reading_mps:
            cut.estimate.see_front(cut.estimate.front_m + dispute.ahead_m, TRACKER.in_step_m)
        return is_right

    def _crest_reading(self, now_s: float, cut: RollingCut, reading_mps: float | None) -> float | None:
        """So near the crest, a cut's speed follows from the train's. Its first reading there tests the radar."""
        if reading_mps and cut.tests_crest_radar:
            cut.tests_crest_radar = False
            # A low reading proves nothing, as a cut that is longer than listed is slower than reckoned.
            off_mps = reading_mps - cut.estimate.speed_mps
            self._crest_outvoted = off_mps > TRACKER.crest_disputed_mps / (2 if self._crest_outvoted else 1)
            if self._crest_outvoted:
                self._votes.against_crest_radar(now_s)
        return None if self._crest_outvoted else reading_mps

    def _crest_sees(self, cut: RollingCut, first_m: float, last_m: float, crest: Crest | None) -> bool:
        start_m = self._layout.measuring_start_m
        # Until a count has placed it, it may be short of the beam, which then still shows the cut before it.
        inside_m = TRACKER.beam_edge_m + (0.0 if cut.counted.get(self._layout.measuring) else TRACKER.in_step_m)
        if last_m > self._crest_end_m - TRACKER.beam_edge_m or first_m < start_m + inside_m:
            return False
        # Behind the last cut, it is the locomotive that may come into the beam.
        return (
            crest is None
            or not (crest.programme.leading or crest.located)
            or crest.front_m < start_m - TRACKER.beam_edge_m
        )

    @staticmethod
    def _see_standing(now_s: float, cut: RollingCut) -> None:
        """A radar also reads nothing when its beam is empty, so it must have followed the cut down to rest."""
        course, front_m = cut.course, cut.estimate.front_m
        slowed = cut.radar_mps < TRACKER.stopping_mps and now_s - cut.radar_at_s < TRACKER.silence_s
        # One that has met the wagons on its track, or is nearly out of its last retarder, has merely arrived.
        is_short = front_m < min(cut.braked_by_m, course.exits_m[-1]) - TRACKER.arrived_within_m
        if cut.seen_standing or (slowed and is_short):
            cut.seen_standing, cut.estimate.speed_mps = True, 0.0

    @staticmethod
    def _use(now_s: float, cut: RollingCut, reading_mps: float) -> None:
        estimate, cut.seen_standing = cut.estimate, False
        excess_mps = reading_mps + estimate.acceleration_mps2 * TRACKER.radar_lag_s - estimate.speed_mps
        cut.radar_sum_mps += excess_mps
        cut.radar_readings += 1
        cut.radar_at_s, cut.radar_mps = now_s, reading_mps
        changing = estimate.acceleration_mps2 < -TRACKER.braked_mps2 or abs(excess_mps) > TRACKER.radar_surprise_mps
        if (count := cut.radar_readings) >= (TRACKER.braking_batch if changing else TRACKER.radar_batch):
            estimate.see_speed(cut.radar_sum_mps / count, TRACKER.radar_noise_mps / count**0.5)
            cut.radar_sum_mps, cut.radar_readings = 0.0, 0

    def _note_failures(self, radars_mps: Sequence[float | None]) -> None:
        failed = frozenset(item for item, speed_mps in enumerate(radars_mps) if speed_mps is None)
        newly = sorted(failed - self._silent)
        if len(newly) > _MOST_NAMED:
            self._events.add(
                "speed-meter-failed", f"{len(newly)} speed meters have failed. Cuts are braked by calculation."
            )
        for item in newly if len(newly) <= _MOST_NAMED else ():
            name = self._layout.retarder_name(item)
            text = f"The speed meter of retarder {name} has failed. It brakes by calculation."
            self._events.add("speed-meter-failed", text)
        self._silent = failed
