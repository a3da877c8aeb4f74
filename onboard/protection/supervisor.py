"""Protection as a whole: from the scene to the permit that the gate enforces. It knows nothing of driving."""

import math
from dataclasses import replace
from enum import Enum
from typing import NamedTuple

from link.telegrams.model import Job, StopReason
from onboard.equipment import Desk, TrainBrake
from onboard.events import Code, Effect, Event
from onboard.gate import Permit
from onboard.interface import Rung
from onboard.protection.authority import MOVING_JOBS, Authority, Lookout, may_go_back
from onboard.protection.brake_proof import BrakeProof
from onboard.protection.evidence import Witness
from onboard.protection.findings import NO_FINDINGS, Findings, Probation
from onboard.protection.guards import ROUND_S, URGENT, standard_guards
from onboard.protection.ladder import Ladder
from onboard.protection.latch import Latch
from onboard.protection.permitted import PermittedSpeed
from onboard.protection.selftest import SelfTest
from onboard.situation.scene import Scene
from yard.locomotives.model import BRAKE_STEPS, LocomotiveType
from yard.rules import OCCUPIED_TRACK_MPS

TAKEN_OVER_MPS = OCCUPIED_TRACK_MPS
"""For a driver who goes on by hand with the link down, within the last zone."""
BACKWARD_MPS = -0.15
"""Anything slower is swaying on the couplers."""

_BRAKE_FAILED = (StopReason.WEAK_BRAKE, StopReason.OVERSPEED, StopReason.RUNAWAY)
_SUSPECT_SHARE = 0.4
"""What a brake is taken to give that has failed unmeasured."""
_STANDS_FOR_S = 0.35
"""Far from every curve a ruling stands for this long. Without that, a tick was measured to take 10 % longer."""
_CRUISING_MPS, _WELL_UNDER_MPS = 0.5, 0.3


class Test(Enum):
    """What braking from a walking pace has yet to show. Until then the speed is limited."""

    ROUTINE = "that the brake works"
    BRAKE = "that a weak brake has been mended"
    TRAIN = "that a parted train is whole"


class Ruling(NamedTuple):
    """All that leaves protection in a tick: the permit for the gate, and what driving has to keep within."""

    permit: Permit
    authority: Authority | None
    halt: bool
    """No movement is allowed, whether latched or not."""
    enforced_mps: float
    manual: bool
    taken_over: bool
    test: Test | None = None
    closes_up: bool = False


class Supervisor:
    def __init__(self, locomotive: LocomotiveType, boot_id: int, findings: Findings = NO_FINDINGS) -> None:
        self.lookout, self.witness, self.permitted = Lookout(), Witness(locomotive), PermittedSpeed()
        self.ladder, self.latch, self.self_test = Ladder(), Latch(boot_id), SelfTest()
        self.probation, self.proof = Probation(replace(findings, stopped_in_cab=False)), BrakeProof()
        if findings.stopped_in_cab:
            self.latch.set(Event(Code.DRIVER_STOP))
        self.guards = standard_guards()
        self.taken_over = False
        self._causes: dict[Code, Event] = {}
        self._slow_causes: dict[Code, Event] = {}
        self._round_s = -math.inf
        self._standing_ruling: tuple[Scene, Ruling] | None = None

    @property
    def latched(self) -> bool:
        return bool(self.latch.reason)

    @property
    def findings(self) -> Findings:
        found = self.probation.findings
        return replace(found, stopped_in_cab=True) if self.latch.held_in_cab else found

    @property
    def suspected_brake_share(self) -> float | None:
        """What this stop suggests that the locomotive's brake gives. None if it casts no doubt on it."""
        if (evidence := self.witness.evidence).brake_is_weak:
            return evidence.brake_share
        return _SUSPECT_SHARE if self.latch.reason in _BRAKE_FAILED or self.probation.findings.weak_brake else None

    def stop(self, event: Event, events: list[Event]) -> None:
        events.append(event)
        self.latch.set(event)

    def hindrance(self, scene: Scene) -> str | None:
        """What stands in the way of a restart."""
        if not self.self_test.passed:
            return "the self-test has not passed"
        return self.cause if scene.standing else "the locomotive does not stand yet"

    @property
    def cause(self) -> str | None:
        """A danger that is still there."""
        if self.latch.reason is StopReason.SELF_TEST:
            return "the self-test has not passed"
        return next((event.text for event in self._causes.values()), None)

    def release(self) -> None:
        self.witness.restart()
        self.latch.release()
        self.ladder.rung = Rung.NONE

    def update(self, scene: Scene, desk: Desk | None, events: list[Event]) -> Ruling:
        """`desk` is None unless a driver drives."""
        manual = desk is not None
        self.taken_over &= manual and not scene.link_up
        probation = self.probation
        self.witness.watch(scene)
        evidence, found = self.witness.evidence, probation.findings
        probation.review(scene, evidence, events, latched=self.latched)
        if probation.findings is not found:
            self._round_s = -math.inf  # What the last round of guards saw has just been disproved.
        self.proof.update(scene, self.witness.trial, manual=manual)
        self.permitted.brake_share = self._sure_brake_share()
        if probation.findings.parting and scene.standing:
            self.witness.doubt_train()
        ruling = None if manual else self._ruling_that_stands(scene)
        most_mps = min(probation.limit_mps, self.proof.limit_mps)
        authority = ruling.authority if ruling else self.lookout.update(scene, manual=manual, most_mps=most_mps)
        if self.self_test.passed:
            self._guard(scene, authority, events)
        else:
            self._start_up(scene, events)
        if ruling is None or self.latched:
            ruling = self._rule(scene, authority, desk, events)
            self._standing_ruling = (scene, ruling) if self._far_from_curves(ruling) else None
        return ruling

    def _sure_brake_share(self) -> float:
        """In a stop for a failed brake, the permitted speed comes down no faster than what is left can follow."""
        if (evidence := self.witness.evidence).brake_is_weak:
            return evidence.brake_share - evidence.brake_doubt
        return _SUSPECT_SHARE if self.latch.reason in _BRAKE_FAILED else 1.0

    def _start_up(self, scene: Scene, events: list[Event]) -> None:
        self.permitted.take_up(scene)
        event = self.self_test.update(scene)
        if event and event.code is Code.READY:
            self.latch.reason = StopReason.OFFICER if self.latch.held_in_cab else StopReason.RESTARTED
            events += [event, Event(Code.RESTARTED)]
        elif event:
            self.stop(event, events)

    def _rule(self, scene: Scene, authority: Authority | None, desk: Desk | None, events: list[Event]) -> Ruling:
        manual = desk is not None
        free = authority if authority and authority.set_mps > 0 and scene.order.job in MOVING_JOBS else None
        if free and not self.latched:
            limit_mps = min(_limit_mps(scene, free), TAKEN_OVER_MPS if self.taken_over else math.inf)
            enforced_mps = self.permitted.update(scene, authority, limit_mps, free.allowed_mps, halt=False)
        else:
            free, enforced_mps = None, self.permitted.update(scene, authority, 0.0, 0.0, halt=True)
        if self.latched:
            self.ladder.rung = Rung.NONE
        elif event := self.ladder.update(scene, authority, enforced_mps, desk):
            if event.rule.effect is Effect.NONE:
                events.append(event)
            else:
                self.stop(event, events)
        permit, closes_up = self._permit(scene, free, manual), self.probation.closes_up(scene)
        return Ruling(permit, authority, not free, enforced_mps, manual, self.taken_over, self._test(), closes_up)

    def _test(self) -> Test | None:
        if self.probation.needs_test_stop:
            return Test.TRAIN if self.probation.findings.parting else Test.BRAKE
        return Test.ROUTINE if self.proof.limit_mps < math.inf else None

    def _far_from_curves(self, ruling: Ruling) -> bool:
        """Nothing but the set speed limits the move, or is about to."""
        authority = ruling.authority
        if authority is None or ruling.halt or ruling.manual or self.ladder.rung or authority.vehicle_m is not None:
            return False
        clear_mps = min(authority.stopping_mps, authority.ceiling_mps, authority.to_step_mps) - _WELL_UNDER_MPS
        return self.permitted.shown_mps == authority.allowed_mps < clear_mps

    def _ruling_that_stands(self, scene: Scene) -> Ruling | None:
        if self._standing_ruling is None:
            return None
        then, ruling = self._standing_ruling
        same = scene.order is then.order and scene.load is then.load and scene.range_ahead_m is None
        cruising = _CRUISING_MPS < scene.speed_mps < ruling.enforced_mps - _WELL_UNDER_MPS
        nearer_m = scene.centre_m + scene.placement.bound_m - then.centre_m - then.placement.bound_m
        same &= nearer_m < ruling.enforced_mps * _STANDS_FOR_S  # The position has not jumped, nor has its bound.
        return ruling if same and cruising and scene.now_s - then.now_s < _STANDS_FOR_S else None

    def _guard(self, scene: Scene, authority: Authority | None, events: list[Event]) -> None:
        guards, evidence = self.guards, self.witness.evidence
        if scene.now_s - self._round_s >= ROUND_S:
            others = (guard(scene, authority, evidence) for name, guard in guards.items() if name not in URGENT)
            self._round_s, self._slow_causes = scene.now_s, {event.code: event for event in others if event}
        causes = self._slow_causes.copy()
        for name in URGENT:
            if name in guards and (event := guards[name](scene, authority, evidence)):
                causes[event.code] = event
        if self.taken_over:
            causes.pop(Code.LINK_BREAK, None)
        if self.probation.closes_up(scene):
            causes.pop(Code.TRAIN_PARTED, None)
        if causes:
            self.probation.note(scene, causes, evidence)
        for code, event in causes.items():
            if code not in self._causes:
                self.stop(event, events)
        self._causes = causes

    def _permit(self, scene: Scene, free: Authority | None, manual: bool) -> Permit:
        """`free` is the authority, unless a halt is called for."""
        # Both brakes are ordered, as the way to either may have failed. A driver keeps his own.
        rung, own = self.ladder.rung, 0 if manual else BRAKE_STEPS
        if self.latch.effect is Effect.EMERGENCY or not self.self_test.passed:
            urgent = manual or (not scene.standing and self.self_test.passed)
            return Permit(least_brake=own, train_brake=TrainBrake.EMERGENCY if urgent else TrainBrake.SERVICE)
        if self.latched or rung is Rung.SERVICE_BRAKE:
            return Permit(least_brake=own, train_brake=TrainBrake.SERVICE)
        idle = not manual and rung is not Rung.TRACTION_CUT
        if free is None or rung is Rung.TRACTION_CUT:
            return Permit(uncouple=scene.order.job is Job.UNCOUPLE and scene.standing, idle=idle)
        ahead, back = free.stopping_mps > 0 and scene.speed_mps > BACKWARD_MPS, free.backward_mps > 0
        if not scene.forward:
            return Permit(ahead and back, ahead and back, idle=idle)
        return Permit(ahead, back, idle=idle) if scene.forward > 0 else Permit(back, ahead, idle=idle)


def _limit_mps(scene: Scene, authority: Authority) -> float:
    """The lowest limit of the way that the consist may be going."""
    if not scene.forward:
        return min(authority.backward_mps, authority.stopping_mps)
    if scene.speed_mps < BACKWARD_MPS or may_go_back(scene):
        return authority.backward_mps
    return min(authority.ceiling_mps, authority.stopping_mps)
