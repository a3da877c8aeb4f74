"""The instructor's hold on the simulated world. Everything here runs on the world's own loop."""

import math
import time
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Protocol

from pydantic import Field

from files.errors import InputError
from onboard.daemon.cab import Button
from onboard.daemon.registers import Handles
from sim.wiring.interfaces import LocomotiveInterface
from sim.world.faults import parse_fault
from sim.world.world import World
from yard.locomotives.model import BRAKE_STEPS, NOTCHES
from yard.model import Frozen
from yard.units import kmh

_SHOWN = 30


class MoveHandles(Frozen):
    """Handles that are left out stay where they are."""

    kind: Literal["handles"]
    locomotive: int
    reverser: Literal[-1, 0, 1] | None = None
    notch: int | None = Field(default=None, ge=0, le=NOTCHES)
    brake: int | None = Field(default=None, ge=0, le=BRAKE_STEPS)
    sand: bool | None = None
    uncouple: bool | None = None


class PressButton(Frozen):
    kind: Literal["press"]
    locomotive: int
    button: Button


class InjectFault(Frozen):
    """It strikes at once. Without `seconds` it lasts until the faults are cleared."""

    kind: Literal["inject"]
    fault: str = Field(pattern="^[a-z-]{1,40}$")
    seconds: float | None = None
    options: dict[str, float | str] = Field(default_factory=dict, max_length=8)


class ClearFaults(Frozen):
    kind: Literal["clear-faults"]


class SetOfficers(Frozen):
    """Whether simulated duty officers work the console."""

    kind: Literal["officers"]
    on_duty: bool


Action = Annotated[MoveHandles | PressButton | InjectFault | ClearFaults | SetOfficers, Field(discriminator="kind")]


class Officers(Protocol):
    on_duty: bool
    view: dict[str, Any] | None


@dataclass(frozen=True, slots=True)
class Snapshot:
    number: int = 0
    shown: Mapping[str, Any] = field(default_factory=dict)


class InstructorDesk:
    def __init__(self, world: World, desks: Mapping[int, LocomotiveInterface], officers: Officers) -> None:
        self.world, self.addresses = world, tuple(desks)
        self._desks, self._officers = desks, officers
        self._done: deque[dict[str, Any]] = deque(maxlen=_SHOWN)
        self.snapshot = Snapshot()
        """Replaced and never altered, so the web thread may read it."""

    def act(self, user: str, action: Action) -> None:
        """Raises InputError."""
        if isinstance(action, MoveHandles):
            desk = self._desk(action.locomotive)
            desk.handles = desk.handles._replace(**action.model_dump(include=set(Handles._fields), exclude_none=True))
            return
        if isinstance(action, PressButton):
            self._desk(action.locomotive).press(action.button)
        elif isinstance(action, InjectFault):
            self._inject(action)
        elif isinstance(action, ClearFaults):
            self.world.faults.clear()
        else:
            self._officers.on_duty = action.on_duty
        self._done.append({"at_s": self.world.now_s, "user": user, **action.model_dump(mode="json")})

    def publish(self) -> None:
        """Call it after each step of the world."""
        world = self.world
        locomotives = {
            address: {
                "true_kmh": round(kmh(abs(each.speed_mps)), 2),
                "handles": self._desks[address].handles._asdict(),
                "notch": each.obeying.notch,
                "brake": each.obeying.brake,
                "train_brake": each.obeying.train_brake.name.lower(),
            }
            for address, each in world.locomotives.items()
        }
        faults = [
            {
                "fault": fault.kind,
                "options": {**fault.numbers, **fault.names},
                "left_s": None if fault.end_s == math.inf else math.ceil(fault.end_s - world.now_s),
            }
            for fault in world.faults.lasting
        ]
        shown = {
            "time_s": time.time(),
            "world_s": world.now_s,
            "view": self._officers.view,
            "officers_on_duty": self._officers.on_duty,
            "locomotives": locomotives,
            "faults": faults,
            "done": list(self._done),
            "incidents": [{"at_s": each.t_s, "text": each.text} for each in world.findings.violations[-_SHOWN:]],
        }
        self.snapshot = Snapshot(self.snapshot.number + 1, shown)

    def _desk(self, address: int) -> LocomotiveInterface:
        if address not in self._desks:
            raise InputError(f"There is no locomotive with address {address}")
        return self._desks[address]

    def _inject(self, action: InjectFault) -> None:
        lasting = "" if action.seconds is None else f"+{action.seconds:f}"
        options = ",".join(f"{key}={value}" for key, value in action.options.items())
        fault = parse_fault(f"{action.fault}@{self.world.now_s:.1f}{lasting}:{options}", self.world.graph)
        if "loco" in fault.numbers:
            self._desk(int(fault.numbers["loco"]))
        self.world.faults.add(fault)
