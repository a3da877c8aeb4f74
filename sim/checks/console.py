"""Judges that work which stands for a minute has a true reason on the console."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from link.telegrams.model import Mode
from onboard.interface import Status
from sim.checks.context import Context
from sim.findings import Check
from yard.model import Aspect

SILENT_FOR_S = 60.0
_MOVED_M = 2.0
_UNDER_WAY_MPS = 0.1
_LOOKS_AGAIN_S = 10.0
_AT_LIMIT_M = 60.0
_COMMAND_FOR = {"resume-work": "start-work", "open-hump-signal": "set-hump-signal"}
_HOLD_NOTHING_UP = frozenset(
    {"wheel-size-off", "no-satellites", "brake-weakening", "engine-weakening", "locomotive-warning", "switch-slow"}
    | {"speed-meter-silent", "fill-sensor-silent", "work-stands"}
)

View = Mapping[str, Any]


class ConsoleJudge:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._stands_at_m, self._since_s, self._due_s = 0.0, 0.0, 0.0
        self._explained_s = -SILENT_FOR_S
        self._reported = False

    def judge(self, status: Status | None, look: Callable[[], View | None]) -> None:
        """Call it once a second. `look` gives the console, or None while that says that it has no data."""
        context, now_s = self._context, self._context.world.now_s
        travel_m = context.locomotive.survey.travel_m * context.locomotive.side
        if abs(travel_m - self._stands_at_m) > _MOVED_M:
            self._stands_at_m, self._since_s, self._reported = travel_m, now_s, False
        if self._reported or now_s < max(self._since_s + SILENT_FOR_S / 2, self._due_s) or not (view := look()):
            return
        self._due_s = now_s + _LOOKS_AGAIN_S
        shown = next(each for each in view["locomotives"] if each["address"] == context.locomotive.address)
        has_work = shown["stage"] != "idle" or (shown["working"] and any(not t["locomotive"] for t in view["trains"]))
        is_long = now_s - self._since_s >= SILENT_FOR_S
        if has_work and is_long:
            context.tried(Check.SILENT_WAIT)
        if (
            not has_work
            or abs(context.locomotive.speed_mps) > _UNDER_WAY_MPS
            or any(self._reasons(view, shown, status))
        ):
            # A reason that has just gone leaves the work a moment to start.
            self._explained_s = now_s
        elif is_long and now_s - self._explained_s > 2.5 * _LOOKS_AGAIN_S:
            self._reported = True
            text = f"has stood for {now_s - self._since_s:.0f} s, shown as {shown['stage']}, with no true reason given"
            context.report(Check.SILENT_WAIT, text)

    def _reasons(self, view: View, shown: View, status: Status | None) -> Iterator[bool]:
        """For each reason that the console gives, whether it is true."""
        context = self._context
        world, book, address = context.world, context.book, context.locomotive.address
        is_red = world.field.aspects[world.field.hump_signal] is Aspect.STOP
        is_latched = address in book.stopped or bool(status and status.stop_reason)
        is_disturbed = self._is_disturbed()
        truths = {"restart": is_latched, "latched": is_latched, "open-hump-signal": is_red}
        truths |= {
            "link-down": world.now_s - context.heard_s > 1 or is_disturbed,
            "confirm-request": bool(view["requests"]),
        }
        truths |= {"start-work": address not in book.at_work, "give-consent": book.restricts()}
        truths |= {
            "call-driver": bool(status and status.mode is Mode.MANUAL) and not is_latched,
            "set-route": not view["own_interlocking"],
            "resume-work": address not in book.at_work or is_disturbed,
        }
        for item in (item for item in view["to_do"] if item["params"].get("address", address) == address):
            # Advice that the server itself refuses, with nothing broken, is no way on.
            refused_s = book.refused_s.get(_COMMAND_FOR.get(item["code"], item["code"]), -SILENT_FOR_S)
            if world.faults.lasting or refused_s < max(world.now_s - SILENT_FOR_S, self._since_s):
                yield truths.get(item["code"], is_disturbed)
        for alarm in view["alarms"]:
            if alarm["active"] and alarm["code"] not in _HOLD_NOTHING_UP:
                yield truths.get(alarm["code"], is_disturbed)
        if waits := shown.get("waits_for"):
            yield self._waits_truly(waits["code"], view, status, is_red, is_latched, is_disturbed)
        if view["hump"] and shown["train"] and shown["train"] == view["hump"]["train"]:
            yield is_red and bool(view["hump"]["signal_closed_because"] or view["hump"]["held"])

    def _is_disturbed(self) -> bool:
        """There is something in the yard that could hold work up."""
        context, world = self._context, self._context.world
        fates = (fate for train in world.ledger.trains[-2:] for fate in train.cuts)
        damaged = (
            world.field.switches.trailed or world.left_foul or world.ledger.adrift or any(f.stalled for f in fates)
        )
        is_shared = len(context.book.at_work) > 1 or len(world.locomotives) != 1
        return bool(
            damaged or is_shared or context.hindered or context.book.restricts() or any(context.causes.current())
        )

    def _waits_truly(
        self, code: str, view: View, status: Status | None, is_red: bool, is_latched: bool, is_disturbed: bool
    ) -> bool:
        context = self._context
        truth, person = context.locomotive.survey, context.locomotive.person
        at_limit = status is not None and min(status.to_limit_m or 0, status.to_stop_m or math.inf) < _AT_LIMIT_M
        at_wagons = max(truth.range_ahead_m, truth.range_behind_m) > 0.2
        match code:
            case "restart":
                return is_latched
            case "indications":
                return context.world.now_s - context.informed_s > 1
            case "staff":
                return bool(view["requests"])
            case "authority" | "track-end" | "obstacle":
                return at_limit or at_wagons
            case "hump-signal":
                return is_red and bool(view["hump"]["signal_closed_because"] or view["hump"]["signal_by_hand"])
            case "hump" | "push-route" | "descent" | "bowl":
                return is_red and (is_disturbed or bool(view["requests"] or view["hump"]["rolling"]))
            case "consent":
                return not all(name in context.book.consent for name in ("", context.push_track))
            case "driver":
                return person is None or not person.notch
            case "standstill" | "moving-off":
                return False
        return is_disturbed or code == "arrival"
