"""Protection as a whole: from the scene to the permit that the gate enforces. It knows nothing of the governor."""

import math

from link.telegrams.model import Job, LimitKind, StopReason
from onboard.equipment import Desk, TrainBrake
from onboard.events import Code, Effect, Event
from onboard.gate import Permit
from onboard.interface import Rung
from onboard.protection.authority import MOVING_JOBS, Authority
from onboard.protection.guards import ROUND_S, URGENT, WEAK_BRAKE_GAIN, standard_guards
from onboard.protection.ladder import Ladder
from onboard.protection.latch import Latch
from onboard.protection.pace import Pace
from onboard.protection.permitted import PermittedSpeed
from onboard.protection.selftest import SelfTest
from onboard.situation.scene import Scene
from yard.locomotives.model import BRAKE_STEPS
from yard.rules import OCCUPIED_TRACK_MPS, PULL_UP_MPS

TAKEN_OVER_MPS = OCCUPIED_TRACK_MPS
"""For a driver who goes on by hand with the link down, within the last zone."""

BACKWARD_MPS = -0.15
_PULL_UP_FROM_M = 100.0
_CRUISING_MPS = 0.5
_WELL_UNDER_MPS = 0.3
_CLEAR_FOR_S = 0.45


class Supervisor:
    def __init__(self, boot_id: int) -> None:
        self.authority, self.pace, self.permitted = Authority(), Pace(), PermittedSpeed()
        self.ladder, self.latch, self.self_test = Ladder(), Latch(boot_id), SelfTest()
        self.guards = standard_guards()
        self.manual = self.taken_over = False
        self.halt = True
        """No movement is allowed, whether latched or not."""
        self._causes: dict[Code, Event] = {}
        self._slow_causes: dict[Code, Event] = {}
        self._round_s = self._clear_until_s = -math.inf
        self._cruising_permit = Permit()

    @property
    def latched(self) -> bool:
        return bool(self.latch.reason)

    def stop(self, event: Event, events: list[Event]) -> None:
        events.append(event)
        self.latch.set(event)

    def hindrance(self, scene: Scene) -> str | None:
        """What stands in the way of a restart."""
        if not self.self_test.passed:
            return "the self-test has not passed"
        if not scene.standing:
            return "the locomotive does not stand yet"
        return self.cause

    @property
    def cause(self) -> str | None:
        """A danger that is still there."""
        if self.latch.reason is StopReason.SELF_TEST:
            return "the self-test has not passed"
        return next((event.text for event in self._causes.values()), None)

    def release(self, scene: Scene) -> None:
        if scene.motion.brake_gain < WEAK_BRAKE_GAIN:
            scene.motion.new_brake()
        scene.motion.new_train()
        scene.locator.trust_odometer_again()
        placement = scene.placement
        doubted = placement.bridged_m and self.latch.reason is StopReason.POSITION_LOST
        if doubted or placement.turned_round or placement.elsewhere:
            placement.forget()
        scene.progress.try_again()
        self.latch.release()
        self.ladder.rung = Rung.NONE

    def pull_up(self, scene: Scene) -> bool:
        route = scene.route if self.authority.valid else None
        at_signal = (
            route is not None
            and route.zone.ahead.kind is LimitKind.SIGNAL
            and route.ahead_m - scene.lead_m <= _PULL_UP_FROM_M
        )
        accepted = at_signal and abs(scene.speed_mps) <= PULL_UP_MPS
        self.authority.pull_up |= accepted
        return accepted

    def wagons_in_sight(self, scene: Scene) -> bool:
        accepted = scene.route is not None and scene.route.occupied_from_m < math.inf
        self.authority.wagons_in_sight |= accepted
        return accepted

    def update(self, scene: Scene, desk: Desk | None, events: list[Event]) -> Permit:
        """`desk` is None unless a driver drives."""
        self.manual = desk is not None
        self.taken_over &= self.manual and not scene.link_up
        if desk is None and scene.now_s < self._clear_until_s and not scene.has_news:
            self._guard(scene, events)
            if not self.latched and _CRUISING_MPS < scene.speed_mps < self.permitted.speed_mps - _WELL_UNDER_MPS:
                return self._cruising_permit
        self.authority.update(scene, manual=self.manual)
        self.pace.update(scene)
        if self.self_test.passed:
            self._guard(scene, events)
        elif event := self.self_test.update(scene):
            if event.code is Code.READY:
                self.latch.reason = StopReason.RESTARTED
                events += [event, Event(Code.RESTARTED)]
            else:
                self.stop(event, events)
        self._permit_speed(scene)
        if self.latched:
            self.ladder.rung = Rung.NONE
        elif event := self.ladder.update(scene, self.authority, self.permitted.enforced_mps, desk):
            if event.rule.effect is Effect.NONE:
                events.append(event)
            else:
                self.stop(event, events)
        self._cruising_permit = self._permit(scene)
        self._clear_until_s = scene.now_s + _CLEAR_FOR_S if desk is None and self._far_from_curves(scene) else -math.inf
        return self._cruising_permit

    def _far_from_curves(self, scene: Scene) -> bool:
        """While only the set speed limits the move, the curves are left alone between route tasks."""
        authority, pace, permitted_mps = self.authority, self.pace, self.permitted.speed_mps
        return (
            not self.halt
            and not self.ladder.rung
            and permitted_mps == pace.allowed_mps
            and min(authority.stopping_mps, authority.ceiling_mps) > permitted_mps + _WELL_UNDER_MPS
            and pace.easing_mps > pace.set_mps + _WELL_UNDER_MPS
            and scene.range_ahead_m is None
        )

    def _guard(self, scene: Scene, events: list[Event]) -> None:
        authority, guards = self.authority, self.guards
        if scene.now_s - self._round_s >= ROUND_S:
            others = (guard(scene, authority) for name, guard in guards.items() if name not in URGENT)
            self._round_s, self._slow_causes = scene.now_s, {event.code: event for event in others if event}
        causes = self._slow_causes.copy()
        for name in URGENT:
            if name in guards and (event := guards[name](scene, authority)):
                causes[event.code] = event
        if self.taken_over:
            causes.pop(Code.LINK_BREAK, None)
        for code, event in causes.items():
            if code not in self._causes:
                self.stop(event, events)
        self._causes = causes

    def _permit_speed(self, scene: Scene) -> None:
        authority, pace = self.authority, self.pace
        self.halt = self.latched or not authority.valid or scene.order.job not in MOVING_JOBS or pace.set_mps <= 0
        if self.halt:
            limit_mps = 0.0
        elif not scene.forward:
            limit_mps = min(authority.backward_mps, authority.stopping_mps)
        elif scene.speed_mps < BACKWARD_MPS or authority.may_go_back(scene):
            limit_mps = authority.backward_mps
        else:
            limit_mps = min(authority.ceiling_mps, authority.stopping_mps)
        if self.taken_over:
            limit_mps = min(limit_mps, TAKEN_OVER_MPS)
        eased = not self.halt and self.permitted.enforced_mps <= limit_mps
        self.permitted.update(
            scene, authority, min(limit_mps, pace.allowed_mps), pace.ease_mps2 / 2 if eased else None, self.halt
        )

    def _permit(self, scene: Scene) -> Permit:
        rung, authority, manual = self.ladder.rung, self.authority, self.manual
        if self.latch.effect is Effect.EMERGENCY or rung is Rung.EMERGENCY_BRAKE or not self.self_test.passed:
            moving = not scene.standing and self.self_test.passed
            if manual or moving:
                return Permit(train_brake=TrainBrake.EMERGENCY)
            return Permit(least_brake=BRAKE_STEPS, train_brake=TrainBrake.SERVICE)
        if self.latched or rung is Rung.SERVICE_BRAKE:
            return Permit(least_brake=0 if manual else BRAKE_STEPS, train_brake=TrainBrake.SERVICE)
        if self.halt or rung is Rung.TRACTION_CUT:
            return Permit(uncouple=scene.order.job is Job.UNCOUPLE and scene.standing)
        ahead, back = authority.stopping_mps > 0 and scene.speed_mps > BACKWARD_MPS, authority.backward_mps > 0
        if not scene.forward:
            return Permit(ahead and back, ahead and back)
        return Permit(ahead, back) if scene.forward > 0 else Permit(back, ahead)
