"""Judges that the locomotive gives up power in time when it is told to, or when it hears nothing."""

from link.telegrams.model import Mode, Phase
from onboard.interface import Status
from sim.checks.context import Context
from sim.findings import Check
from yard.model import Aspect

LINK_STOP_S = 2.2
_CUT_OFF_S = {Check.RED_SIGNAL: 1.0, Check.STOP_OBEYED: LINK_STOP_S}
_WORD_COMES_S = 0.65
"""One cycle and its delay. With nothing newer than this, the time to obey does not run."""
_LONGEST_DEAF_S = 2.2


class ReactionJudge:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._told_s: dict[Check, tuple[float, float]] = {}
        """When the order was given, and from when the locomotive could know."""

    def judge(self, status: Status, notch: int, brake: int) -> None:
        context, field = self._context, self._context.world.field
        silent_s = context.world.now_s + 1e-6 - context.heard_s
        if silent_s >= LINK_STOP_S and status.mode is not Mode.MANUAL and context.heard_s:
            context.tried(Check.LINK_STOP)
            if notch or not brake:
                context.report(Check.LINK_STOP, f"notch {notch} and brake {brake}, with the link lost")
        is_red = status.phase is Phase.HUMP and field.aspects[field.hump_signal] is Aspect.STOP
        self._time(Check.RED_SIGNAL, is_red and status.mode is not Mode.MANUAL, notch, "the signal closed")
        if context.locomotive.address in context.book.stopped:
            self._time(Check.STOP_OBEYED, True, notch, "an officer's stop")
        else:
            refused = context.humping and status.phase is Phase.HUMP and context.push_track not in context.book.consent
            self._time(Check.STOP_OBEYED, refused, notch, "consent was withdrawn")

    def _time(self, check: Check, told: bool, notch: int, what: str) -> None:
        if not told:
            self._told_s.pop(check, None)
            return
        context, now_s = self._context, self._context.world.now_s
        given_s, known_s = self._told_s.get(check, (now_s, now_s))
        if now_s - min(context.heard_s, context.informed_s) > _WORD_COMES_S:
            known_s = min(now_s, given_s + _LONGEST_DEAF_S)
        self._told_s[check] = (given_s, known_s)
        if context.load.speed_mps > 0.1:
            context.tried(check)
        if notch and now_s - known_s >= _CUT_OFF_S[check] - 1e-3:
            context.report(check, f"notch {notch}, {now_s - given_s:.1f} s after {what}")
