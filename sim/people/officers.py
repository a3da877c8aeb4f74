"""Simulated duty officers. They see only what the server shows, and act only through its commands."""

import math
import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from sim.people.console import View
from wayside import commands
from wayside.commands import AnyCommand, Role
from yard.model import Aspect
from yard.trains.model import SortingList

_ROUND_S = 1.0
_THINKING_S = 5.0
_DWELL_S = (20.0, 120.0)
_RETRY_S = 5.0
EXAMINED_AFTER_S = 55.0
"""How long it takes to have a retarder or a closed way examined, when the console asks for that."""
_SHARE_OFF_SIDINGS = 0.25
"""Of the shunters' trips, those to a headshunt, through the throat that the hump locomotives use."""


@dataclass(frozen=True, slots=True)
class Duty:
    hump_locomotives: tuple[int, ...] = (1,)
    shunters: tuple[int, ...] = ()
    hump_speed_kmh: float | None = None
    """None for the planned speeds."""
    mode: Literal["manual", "automatic", "driverless"] | None = None
    keep_working: bool = True
    """False sends no shunter anywhere once every train is humped."""


class Officers:
    """They undo what a fault has stopped. What another person has stopped they leave to that person."""

    def __init__(self, plan: Duty, rng: random.Random) -> None:
        self._plan, self._rng = plan, rng
        self._tag = f"{rng.getrandbits(32):08x}"
        self._given = 0
        self._round_at_s = 0.0
        self._begun = self._drew_back = False
        self._started: set[int] = set()
        self._fault_at_s = -math.inf
        self._noticed_s: dict[object, float] = {}
        self._tried_s: dict[object, float] = {}
        self._leave_at_s: dict[int, float] = {}

    def _signed(self, role: Role) -> dict[str, Any]:
        self._given += 1
        return {"id": f"officer-{self._tag}-{self._given}", "user": f"simulated {role.value}", "role": role}

    def announce(self, track: str, train: SortingList) -> commands.AnnounceTrain:
        return commands.AnnounceTrain(track=track, train=train, **self._signed(Role.STATION_MASTER))

    def due(self, now_s: float) -> bool:
        return now_s >= self._round_at_s

    def act(self, now_s: float, view: View, fault_active: bool = False) -> list[AnyCommand]:
        self._round_at_s = now_s + _ROUND_S - 1e-6
        if fault_active:
            self._fault_at_s = now_s
        given = [] if self._begun else list(self._begin())
        self._begun = True
        troubles: set[object] = set()
        trips: list[AnyCommand] = []
        for locomotive in view["locomotives"]:
            given += self._mind(now_s, locomotive, troubles)
            if locomotive["address"] in self._plan.shunters and (self._plan.keep_working or view["trains"]):
                trips += self._shunt(now_s, locomotive, view["shunting_tracks"], has_time=not trips)
        given += trips
        signal = view["hump_signal"]
        if signal and signal["cut_to_draw_back"] is not None:
            troubles.add("pin")
            if signal["by_hand"] != "back" and self._may_undo(now_s, "pin", by_person=signal["by_hand"] is not None):
                self._drew_back = True
                given.append(commands.SetHumpSignal(aspect=Aspect.BACK, **self._signed(Role.HUMP_MASTER)))
        elif self._drew_back:
            self._drew_back = False
            given.append(commands.SetHumpSignal(**self._signed(Role.HUMP_MASTER)))
        elif signal and (signal["closed_because"] or signal["by_hand"] == "red"):
            troubles.add("signal")
            if self._may_undo(now_s, "signal", by_person=signal["by_hand"] is not None):
                given.append(commands.SetHumpSignal(**self._signed(Role.HUMP_MASTER)))
        for retarder in signal["retarders_out_of_service"] if signal else ():
            troubles.add(retarder)
            examined = now_s >= self._noticed_s.setdefault(retarder, now_s) + EXAMINED_AFTER_S
            if examined and self._may_undo(now_s, retarder, by_person=False):
                given.append(commands.ReturnRetarder(retarder=retarder, **self._signed(Role.HUMP_MASTER)))
        for section in (item["params"]["section"] for item in view["to_do"] if item["code"] == "open-section"):
            troubles.update(("closure", ("closed", section)))
            examined = now_s >= self._noticed_s.setdefault("closure", now_s) + EXAMINED_AFTER_S
            if examined and self._may_undo(now_s, ("closed", section), by_person=False):
                given.append(commands.OpenSection(section=section, **self._signed(Role.STATION_MASTER)))
        for trouble in self._noticed_s.keys() - troubles:
            del self._noticed_s[trouble]
            self._tried_s.pop(trouble, None)
        return given

    def _begin(self) -> Iterator[AnyCommand]:
        if self._plan.hump_locomotives:
            yield commands.SetHumpSpeed(speed_kmh=self._plan.hump_speed_kmh, **self._signed(Role.HUMP_MASTER))
            yield commands.GiveConsent(**self._signed(Role.HUMP_MASTER))
        for address in self._plan.hump_locomotives:
            yield commands.StartWork(locomotive=address, **self._signed(Role.STATION_MASTER))

    def _mind(self, now_s: float, locomotive: View, troubles: set[object]) -> Iterator[AnyCommand]:
        address, reason = locomotive["address"], locomotive["stop_reason"]
        if not locomotive["link_up"] or locomotive["mode"] is None:
            return
        if address not in self._started:
            if self._plan.mode not in (None, locomotive["mode"]):
                yield commands.SetMode(locomotive=address, mode=self._plan.mode, **self._signed(Role.STATION_MASTER))
            if reason is None:
                self._started.add(address)
        if reason is None:
            return
        trouble = address, locomotive["latch_id"]
        troubles.add(trouble)
        by_person = reason == "officer" or locomotive["stopped_by_officer"]
        first_start = reason == "restarted" and address not in self._started and not by_person
        if locomotive["standstill"] and self._may_undo(now_s, trouble, by_person, at_once=first_start):
            latch_id = locomotive["latch_id"]
            yield commands.Restart(locomotive=address, latch_id=latch_id, **self._signed(Role.STATION_MASTER))

    def _may_undo(self, now_s: float, trouble: object, by_person: bool, at_once: bool = False) -> bool:
        noticed_s = self._noticed_s.setdefault(trouble, now_s)
        if by_person and self._fault_at_s < noticed_s - 2 * _ROUND_S:
            return False
        calm_s = -math.inf if at_once else max(noticed_s, self._fault_at_s)
        if now_s < max(calm_s, self._tried_s.get(trouble, -math.inf)) + _THINKING_S:
            return False
        self._tried_s[trouble] = now_s
        return True

    def _shunt(
        self, now_s: float, locomotive: View, tracks: Mapping[str, list[str]], has_time: bool
    ) -> Iterator[AnyCommand]:
        """An officer sends off one locomotive at a time."""
        address, sidings = locomotive["address"], tracks["siding"]
        if locomotive["stage"] != "idle" or locomotive["stop_reason"] or not locomotive["section"]:
            self._leave_at_s.pop(address, None)
            return
        stabled = locomotive["section"] in sidings
        if address not in self._leave_at_s:
            self._leave_at_s[address] = now_s + (self._rng.uniform(*_DWELL_S) if stabled else _RETRY_S)
        others = tracks["headshunt"]
        choices = others if not sidings or (stabled and self._rng.random() < _SHARE_OFF_SIDINGS) else sidings
        if has_time and now_s >= self._leave_at_s[address] and choices:
            self._leave_at_s[address] = now_s + _RETRY_S
            track = self._rng.choice(choices)
            yield commands.GoTo(locomotive=address, track=track, **self._signed(Role.STATION_MASTER))
