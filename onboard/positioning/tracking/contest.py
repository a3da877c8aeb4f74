"""The belief that is held, and the rival that may replace it.

While fixes disagree with the belief, a rival is started from those fixes alone. It first casts doubt and in the end
takes over, sooner or later according to how well the belief was founded and how the fixes left it.
"""

import math

from onboard.positioning.readings import Discarded, Position
from onboard.positioning.tracking.belief import Belief, Surroundings
from onboard.positioning.tracking.filter import Observation, Offset
from onboard.positioning.tracking.verdict import Verdict, place_on, sum_up

OLDEST_FIX_S = 1.5

_COAST_AFTER_S = OLDEST_FIX_S + 1.0
_EXTRAPOLATED_STEP_S = 1.0
_LONGEST_HOLE_S = 120.0
_SETTLE_S = 3.0
_WIDEST_BOUND_M = 500.0
_STRAY_M = 15.0
"""A certain position's bound reaches no further than this into the next element."""
_WELL_FOUNDED_S = 30.0
_OUTVOTED_S = 180.0
_RIVAL_COUNTS_AFTER_S = 2.0
_TURNED_ROUND_M = 2.5
"""A belief that faced the wrong way would soon be further off than this."""
_RETRY_S = 1.0
_QUICK_TAKEOVER_S = 4.0
_CERTAIN_WITHOUT_WHEEL_S = 5.0
_CONTRADICTED_S = 3.0


class Contest:
    def __init__(self, around: Surroundings) -> None:
        self._around, self._odometry = around, around.odometry
        self.belief: Belief | None = None
        self.rival: Belief | None = None
        self._rival_tried_s = self._doubt_until_s = -math.inf

    @property
    def beliefs(self) -> list[Belief]:
        return [belief for belief in (self.belief, self.rival) if belief and belief.hypotheses]

    def expire(self, now_s: float) -> None:
        """After a long hole in a log, in which nothing was heard or asked, the vehicle may be anywhere."""
        if self.belief and now_s - self.belief.time_s > _LONGEST_HOLE_S:
            self.belief = self.rival = None

    def add_extrapolated(self, seen: Observation) -> None:
        """The receiver's own dead reckoning stands in for an odometer, and for nothing else."""
        belief, self.rival = self.belief, None
        due = belief and belief.hypotheses and seen.time_s - belief.time_s >= _EXTRAPOLATED_STEP_S
        if belief and due and self._odometry.dead(seen.time_s):
            belief.add(seen)

    def add_measured(self, seen: Observation) -> Discarded | None:
        belief = self.belief
        if belief and belief.hypotheses:
            belief.add(seen)
        if not belief or not belief.hypotheses:
            self.belief, self.rival = self._start(seen), None
            return None if self.belief else Discarded.OFF_THE_MAP
        agrees = belief.best.filter.offset is Offset.NONE
        if agrees and belief.complete:
            self.rival = None
        elif self.rival:
            self._hear_rival(belief, self.rival, seen)
        elif seen.time_s - self._rival_tried_s >= _RETRY_S:
            self._start_rival(belief, seen)
        return None if agrees or self.belief is not belief else Discarded.OUTLIER

    def _start(self, seen: Observation) -> Belief | None:
        belief = Belief(self._around, seen)
        return belief if belief.hypotheses else None

    def _start_rival(self, belief: Belief, seen: Observation) -> None:
        self._rival_tried_s, self.rival = seen.time_s, self._start(seen)
        if self.rival and belief.best.filter.offset is Offset.UNSEEN:
            self.rival.lean_toward(belief)
        if self.rival and (self._odometry.standstill or belief.best.filter.false_offset_m < _TURNED_ROUND_M):
            self.rival.face_like(belief)

    def _hear_rival(self, belief: Belief, rival: Belief, seen: Observation) -> None:
        if rival.hypotheses and seen.time_s > rival.time_s:
            rival.add(seen)
        if not rival.hypotheses or max(seen.time_s - rival.agreed_s, rival.contradicted_for_s) > _RETRY_S:
            self.rival = None
        elif rival.agreed_s == seen.time_s and rival.agreed_for_s >= self._patience_s(belief, seen.time_s):
            # After a jump the old belief may yet be the right one, so the new one is doubted for as long again.
            disputed = belief.best.filter.offset is Offset.JUMPED and belief.contradicted_for_s < _CONTRADICTED_S
            self._doubt_until_s = seen.time_s + (rival.agreed_for_s if disputed else _SETTLE_S)
            self.belief, self.rival = rival, None

    def _patience_s(self, belief: Belief, now_s: float) -> float:
        """How long a rival must hold before it takes over."""
        offset = belief.best.filter.offset
        if belief.contradicted_for_s >= _CONTRADICTED_S or not belief.complete:
            return _QUICK_TAKEOVER_S
        if offset is Offset.CREPT and belief.best.filter.outvotes_fixes:
            return _OUTVOTED_S
        if self._odometry.dead(now_s) and not belief.best.filter.checked:
            return max(min(belief.agreed_for_s, 60.0) if offset is Offset.JUMPED else 0.0, _QUICK_TAKEOVER_S)
        if offset is Offset.CREPT:
            return _WELL_FOUNDED_S
        longest_s = 600.0 if offset is Offset.JUMPED else 120.0
        return min(max(6 * belief.agreed_for_s, 20.0), longest_s)

    def position(self, now_s: float, receiver_recovering: bool, doubt_m: float) -> Position | None:
        """`doubt_m` is what the filters know nothing of. It counts against certainty, and is left out of the bound."""
        self.expire(now_s)
        belief = self.belief
        if belief is None:
            return None
        verdict, dead = _sum_up(belief, now_s), self._odometry.dead(now_s)
        if verdict is None or verdict.bound_m > _WIDEST_BOUND_M:
            self.belief, self.rival = self.rival, None
            self._doubt_until_s = max(self._doubt_until_s, now_s + _SETTLE_S)
            return None
        if self.rival:
            self._weigh_rival(belief, self.rival, verdict, now_s, dead)
        length_m = self._around.graph.lengths_m[verdict.element]
        certain = (
            verdict.alone
            and verdict.bound_m + doubt_m < _STRAY_M + min(verdict.offset_m, length_m - verdict.offset_m)
            and belief.agreed_for_s >= _SETTLE_S
            and now_s >= self._doubt_until_s
            and belief.contradicted_for_s < min(_CONTRADICTED_S, belief.agreed_for_s / 10)
            and not (dead and (receiver_recovering or now_s - belief.agreed_s > _CERTAIN_WITHOUT_WHEEL_S))
        )
        bound_m = verdict.bound_m + self._around.graph.yard.map_error_m
        if not belief.oriented:
            bound_m += abs(self._around.setup.antenna_ahead_m)
        return Position(verdict.element, verdict.offset_m, bound_m, certain, verdict.facing, verdict.confidence)

    def _weigh_rival(self, belief: Belief, rival: Belief, verdict: Verdict, now_s: float, dead: bool) -> None:
        founded, offset = belief.agreed_for_s >= _WELL_FOUNDED_S, belief.best.filter.offset
        counts_after_s = _RIVAL_COUNTS_AFTER_S if founded else 0.0
        if founded and not dead and offset is not Offset.UNSEEN:
            patience_s = self._patience_s(belief, now_s)
            counts_after_s = (min(patience_s, _WELL_FOUNDED_S) if offset is Offset.CREPT else patience_s) / 2
        if rival.agreed_for_s < counts_after_s:
            if now_s - rival.time_s > _COAST_AFTER_S:
                self.rival = None
        elif (other := _sum_up(rival, now_s)) is None:
            self.rival = None
        elif (at_m := place_on(belief.best, rival.best)) is not None:
            verdict.bound_m = max(verdict.bound_m, abs(at_m - belief.best.now_m) + other.bound_m)
        else:
            verdict.alone = False
            if not (founded and offset is Offset.JUMPED):
                verdict.confidence /= 2


def _sum_up(belief: Belief, now_s: float) -> Verdict | None:
    if belief.hypotheses and now_s - belief.time_s > _COAST_AFTER_S:
        belief.advance(now_s - OLDEST_FIX_S - 0.01)
    return sum_up(belief, now_s)
