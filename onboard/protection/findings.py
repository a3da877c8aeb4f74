"""What protection has found wrong. A finding outlives every restart, and limits the speed until it is disproved."""

import math
from collections.abc import Container
from dataclasses import dataclass, replace

from link.telegrams.model import Job
from onboard.events import Code, Event
from onboard.protection.evidence import WEAK_BRAKE_SHARE, Evidence
from onboard.situation.scene import Scene
from yard.rules import CLOSING_MPS
from yard.units import mps

WALKING_MPS = mps(4.8)

_CLOSING_UP_M = 150.0
"""A train that is not whole again after this far is stopped anew."""
_WHOLE_SHARE = 0.78
_SURE_SHARE = 0.45
"""Of the brake's force: what a test must show beyond doubt."""
_TELLING_SIGMA = 0.2
"""Evidence that is less sure than this disproves nothing."""


@dataclass(frozen=True, slots=True)
class Parting:
    list_id: int
    at_locomotive: bool


@dataclass(frozen=True, slots=True)
class Findings:
    """All that is kept while the computer is off."""

    weak_brake: bool = False
    parting: Parting | None = None
    stopped_in_cab: bool = False


NO_FINDINGS = Findings()


class Probation:
    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        self._from_m: float | None = None
        self._was_standing = True

    @property
    def limit_mps(self) -> float:
        return CLOSING_MPS if self.findings.parting else WALKING_MPS if self.findings.weak_brake else math.inf

    @property
    def needs_test_stop(self) -> bool:
        """The brake and the mass show only in a change of speed. A coupler at the locomotive shows by itself."""
        parting = self.findings.parting
        return self.findings.weak_brake or (parting is not None and not parting.at_locomotive)

    def closes_up(self, scene: Scene) -> bool:
        """Wagons that were lost ahead lie on its way, so their absence is no reason to stand."""
        if not (self.findings.parting and scene.train.ahead) or self._from_m is None:
            return False
        return abs(scene.estimate.distance_m - self._from_m) < _CLOSING_UP_M

    def note(self, scene: Scene, causes: Container[Code], evidence: Evidence) -> None:
        """A brake that lacks pressure is no finding: that shows at a standstill, for as long as it lasts."""
        if Code.WEAK_BRAKE in causes and evidence.brake_is_weak:
            self.findings = replace(self.findings, weak_brake=True)
        if Code.TRAIN_PARTED in causes:
            self.findings = replace(self.findings, parting=Parting(scene.train.list_id, not scene.wagons_side))

    def review(self, scene: Scene, evidence: Evidence, events: list[Event], *, latched: bool) -> None:
        """Evidence is weighed when a stop is over, as the slack misleads while it runs."""
        stopped, self._was_standing = scene.standing and not self._was_standing and not latched, scene.standing
        if latched:
            self._from_m = scene.estimate.distance_m if scene.standing else None
        brake_is_sound = evidence.brake_share > max(WEAK_BRAKE_SHARE, _SURE_SHARE + evidence.brake_doubt)
        if self.findings.weak_brake and stopped and brake_is_sound:
            self.findings = replace(self.findings, weak_brake=False)
            events.append(Event(Code.BRAKE_PROVED))
        if (parting := self.findings.parting) and scene.order_s > -math.inf:
            given_up = scene.order.job is not Job.STAND and (
                not scene.train.wagons or scene.train.list_id != parting.list_id
            )
            moves_whole = stopped and evidence.mass_share > _WHOLE_SHARE and evidence.mass_sigma < _TELLING_SIGMA
            if given_up or (scene.wagons_side if parting.at_locomotive else moves_whole):
                self.findings = replace(self.findings, parting=None)
                events.append(Event(Code.TRAIN_WHOLE))
