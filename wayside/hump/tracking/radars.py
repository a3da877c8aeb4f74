"""Gives each speed meter's reading to the cut that it belongs to, unless the other devices contradict the meter."""

from collections.abc import Sequence

from wayside.equipment import Indications
from wayside.hump.events import Events
from wayside.hump.physics.layout import Layout
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.physics.surroundings import Surroundings
from wayside.hump.tracking.audits import Audit, Finding
from wayside.hump.tracking.crest import Crest
from wayside.hump.tracking.silences import Silences
from wayside.hump.tracking.votes import Votes
from wayside.hump.tuning.retarders import AUDIT
from wayside.hump.tuning.tracker import TRACKER

_CREST_PAST_M = 40.0
_MOST_NAMED = 3
_FASTEST_MPS = 20.0


class _Jitter:
    """A live radar's readings waver. How long one may stay the same is learnt from all the hump's radars."""

    def __init__(self) -> None:
        self._repeat_share = AUDIT.first_repeat_share
        self._last: dict[int, tuple[float, int]] = {}

    def is_frozen(self, radar: int, reading_mps: float) -> bool:
        last_mps, repeats = self._last.get(radar, (0.0, 0))
        repeats = repeats + 1 if reading_mps == last_mps else 0
        self._last[radar] = reading_mps, repeats
        if repeats < 2:
            self._repeat_share += (repeats - self._repeat_share) / AUDIT.repeats_remembered
            return False
        # Of the readings that follow a fresh one, this share repeats it.
        chance = min(self._repeat_share / (1 - self._repeat_share), 1.0)
        return max(chance, AUDIT.least_repeat_share) ** repeats < AUDIT.frozen_chance


class Radars:
    def __init__(self, layout: Layout, events: Events, votes: Votes) -> None:
        self._layout, self._events, self._votes = layout, events, votes
        self._silences = Silences()
        self._outvoted: set[int] = set()
        """Until the circuits bear one out over a whole passage."""
        self._crest_silent = False
        self._audits: dict[int, Audit] = {}
        self._leaving_mps: dict[int, float] = {}
        """Radars whose readings still run on from a cut that is thought to have left the beam."""
        self._jitter = _Jitter()
        self._occupied: Sequence[bool | None] = ()
        self._before_mps: Sequence[float | None] = ()
        self.unknown_mps: dict[int, float] = {}
        self._crest_end_m = layout.measuring_end_m + _CREST_PAST_M

    @property
    def failed(self) -> frozenset[int]:
        return self.silent.union(self._outvoted)

    @property
    def silent(self) -> frozenset[int]:
        return self._silences.failed

    def at_crest_mps(self, seen: Indications) -> float | None:
        return None if self._votes.crest_radar_doubted else seen.crest_radar_mps

    def read(
        self, now_s: float, seen: Indications, cuts: Sequence[RollingCut], crest: Crest | None, air: Surroundings
    ) -> None:
        radars_mps = seen.radars_mps
        if self.silent or None in radars_mps:
            self._note_failures(now_s, radars_mps)
        for item, before_mps in list(self._leaving_mps.items()):
            self._leaving_mps[item] = now_mps = radars_mps[item] or 0.0
            if not now_mps or abs(now_mps - before_mps) > AUDIT.runs_on_mps or self._jitter.is_frozen(item, now_mps):
                del self._leaving_mps[item]
        taken: set[int] = set()
        audits: dict[int, Audit] = {}
        readings, edge_m, near_m = 0, TRACKER.beam_edge_m, TRACKER.beam_near_m
        for cut in cuts:
            if cut.switches_left == len(cut.route.switches) and not cut.seen_by_last_radar:
                self._see_coming(cut, radars_mps, taken)
            course, front_m, reading_mps = cut.course, cut.estimate.front_m, None
            first_m, last_m = front_m - course.first_axle_m, front_m - course.last_axle_m
            for beam in course.route.beams:
                start_m, end_m, item = beam
                if first_m < start_m - near_m:
                    break
                if last_m < end_m + edge_m and item not in taken:
                    taken.add(item)
                    own_mps = radars_mps[item]
                    readings += bool(own_mps)
                    if first_m < start_m - edge_m or last_m > end_m - edge_m:
                        continue
                    audit = audits[item] = self._audit_of(now_s, cut, beam)
                    if own_mps and item in self._leaving_mps and not self._is_plausible(now_s, cut, own_mps):
                        own_mps = None
                    audit.run_on(now_s, air.wind_mps, own_mps)
                    own_mps = self._believed_mps(now_s, seen, audit, own_mps)
                    if own_mps:
                        reading_mps = own_mps
                        cut.seen_by_last_radar |= item == course.route.beams[-1][2]
                    # An empty beam reads zero too, so a zero counts only once the cut is well inside.
                    elif own_mps == 0 and first_m > start_m + TRACKER.overdue_m:
                        self._see_standing(now_s, cut)
            if reading_mps is None and cut is cuts[-1] and self._crest_sees(cut, first_m, last_m, crest):
                reading_mps = self.at_crest_mps(seen)
            if reading_mps and abs(reading_mps) < _FASTEST_MPS:
                self._use(now_s, cut, reading_mps)
        for item, audit in self._audits.items():
            if audits.get(item) is not audit:
                self._close(audit, radars_mps[item])
        self._audits, self._occupied, self._before_mps, self.unknown_mps = audits, seen.occupied, radars_mps, {}
        moving = len(radars_mps) - radars_mps.count(0.0) - (radars_mps.count(None) if self.silent else 0)
        if moving > readings:
            taken |= self._outvoted
            self.unknown_mps = {item: v for item, v in enumerate(radars_mps) if v and v > 0 and item not in taken}

    def note_crest_radar(self, seen: Indications) -> None:
        # With no news from the field at all, that is the failure to report.
        is_silent = seen.crest_radar_mps is None and seen.occupied.count(None) < len(seen.occupied)
        if is_silent and not self._crest_silent:
            text = "The speed meter at the crest has failed. Cuts are followed by the axle counters."
            self._events.add("crest-radar-failed", text)
        self._crest_silent = is_silent

    def _see_coming(self, cut: RollingCut, radars_mps: Sequence[float | None], taken: set[int]) -> None:
        """No counter lies before the last retarder, so a cut that runs better than was thought comes there early."""
        for start_m, _, radar in cut.route.beams[-1:]:
            reading_mps, estimate = radars_mps[radar], cut.estimate
            is_new = reading_mps and self._before_mps and self._before_mps[radar] == 0 and radar not in taken
            if reading_mps and is_new and radar not in self._outvoted:
                front_m = start_m + cut.course.first_axle_m + reading_mps * AUDIT.lag_s
                if AUDIT.edge_m < front_m - estimate.front_m < AUDIT.early_within_m:
                    estimate.see_front(front_m, AUDIT.edge_m / 2)

    def _close(self, audit: Audit, reading_mps: float | None) -> None:
        if audit.finding is Finding.BORNE_OUT:
            self._outvoted.discard(audit.radar)
        if reading_mps and abs(reading_mps - audit.estimate.speed_mps) < AUDIT.jump_mps:
            self._leaving_mps[audit.radar] = reading_mps

    def _audit_of(self, now_s: float, cut: RollingCut, beam: tuple[float, float, int]) -> Audit:
        audit = self._audits.get(beam[2])
        if audit is None or audit.estimate is not cut.estimate or now_s - audit.at_s > TRACKER.silence_s:
            return Audit(now_s, cut, beam)
        if audit.route is not cut.route:
            audit.follow_route()
        return audit

    def _believed_mps(self, now_s: float, seen: Indications, audit: Audit, reading_mps: float | None) -> float | None:
        radar, cut = audit.radar, audit.cut
        was_borne_out = False
        if seen.occupied is not self._occupied and self._occupied:
            was_borne_out = self._hear_circuits(now_s, seen, audit, reading_mps)
        if reading_mps and radar not in self._leaving_mps and self._jitter.is_frozen(radar, reading_mps):
            self._outvote(now_s, audit)
            audit.scale = None
        if radar in self._outvoted:
            # Calculation alone lets a cut out of the last retarder far less well than a scale that is roughly known.
            is_last = radar == cut.route.beams[-1][2]
            return reading_mps / audit.scale if reading_mps and audit.scale and is_last else None
        if not reading_mps or was_borne_out or self._is_plausible(now_s, cut, reading_mps):
            return reading_mps
        if audit.has_witness(seen.occupied):
            return None
        is_alone = radar == cut.route.beams[-1][2] and cut.estimate.front_m < cut.braked_by_m - TRACKER.arrived_within_m
        if is_alone and now_s - cut.radar_at_s < TRACKER.silence_s:
            self._outvote(now_s, audit)
            audit.calibrate(reading_mps)
            return None
        return reading_mps

    def _hear_circuits(self, now_s: float, seen: Indications, audit: Audit, reading_mps: float | None) -> bool:
        """True if they have just borne the radar out."""
        estimate, finding = audit.estimate, Finding.OPEN
        entered_m = audit.entered_m(self._occupied, seen.occupied)
        if entered_m is not None and reading_mps is not None:
            finding = audit.hear(entered_m)
        if finding is Finding.REFUTED:
            self._outvote(now_s, audit)
        is_blind = audit.radar in self._outvoted or now_s - audit.cut.radar_at_s > TRACKER.silence_s
        # No counter places a cut at its last retarder.
        if entered_m is not None and (is_blind or audit.radar == audit.route.beams[-1][2]):
            spread_s = AUDIT.entering_spread_s if is_blind else AUDIT.off_s
            estimate.see_front(entered_m, AUDIT.place_spread_m + spread_s * estimate.speed_mps)
        elif is_blind and (cleared_m := audit.cleared_m(self._occupied, seen.occupied)) is not None:
            estimate.see_front(cleared_m, AUDIT.place_spread_m + AUDIT.clearing_spread_s * estimate.speed_mps)
        if finding is Finding.REFUTED and audit.scale is None:
            audit.calibrate(reading_mps)
        return finding is Finding.BORNE_OUT

    @staticmethod
    def _is_plausible(now_s: float, cut: RollingCut, reading_mps: float) -> bool:
        """Also if the estimate is no better than the reading."""
        if now_s - cut.radar_at_s < TRACKER.silence_s and abs(reading_mps - cut.radar_mps) < AUDIT.jump_mps:
            return True
        is_unsure = cut.doubted_s or cut.may_be_ahead_m or cut.joined or not cut.counters_passed
        return bool(is_unsure) or abs(reading_mps - cut.estimate.speed_mps) < AUDIT.jump_mps

    def _outvote(self, now_s: float, audit: Audit) -> None:
        """All that the radar has said of this cut is forgotten."""
        audit.finding = Finding.REFUTED
        if audit.radar not in self._outvoted:
            self._outvoted.add(audit.radar)
            audit.estimate.take_over(audit.reckoning)
            audit.cut.radar_sum_mps, audit.cut.radar_readings = 0.0, 0
            self._votes.against_radar(now_s, audit.radar, audit.cut)
            audit.cut.decide_anew()

    def _crest_sees(self, cut: RollingCut, first_m: float, last_m: float, crest: Crest | None) -> bool:
        if cut.seems_wagons is not None and not cut.length_checked:
            # The wagons that it seems to have left behind come into the beam next, and are slower.
            return False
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
        excess_mps = reading_mps + estimate.acceleration_mps2 * estimate.lag_s - estimate.speed_mps
        cut.radar_sum_mps += excess_mps
        cut.radar_readings += 1
        cut.radar_at_s, cut.radar_mps = now_s, reading_mps
        changing = estimate.acceleration_mps2 < -TRACKER.braked_mps2 or abs(excess_mps) > TRACKER.radar_surprise_mps
        if (count := cut.radar_readings) >= (TRACKER.braking_batch if changing else TRACKER.radar_batch):
            estimate.see_speed(cut.radar_sum_mps / count, TRACKER.radar_noise_mps / count**0.5)
            cut.radar_sum_mps, cut.radar_readings = 0.0, 0

    def _note_failures(self, now_s: float, radars_mps: Sequence[float | None]) -> None:
        newly = self._silences.note(now_s, (item for item, speed_mps in enumerate(radars_mps) if speed_mps is None))
        if len(newly) > _MOST_NAMED:
            self._events.add(
                "speed-meter-failed", f"{len(newly)} speed meters have failed. Cuts are braked by calculation."
            )
        for item in newly if len(newly) <= _MOST_NAMED else ():
            name = self._layout.retarder_name(item)
            text = f"The speed meter of retarder {name} has failed. It brakes by calculation."
            self._events.add("speed-meter-failed", text)
