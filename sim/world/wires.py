"""Spoils signals on their way between a core and its equipment."""

from collections import deque
from dataclasses import replace
from typing import Any, TypeVar, cast

from sim.world.faults import Fault, Faults
from sim.world.signals import SIGNALS, Bundle, Sort, Way
from wayside.equipment import AxleCount
from yard.graph import Graph

_DRIFTS_TO_WRONG_S = 30.0

Carried = TypeVar("Carried")


class _Wire:
    """One device's signal under one fault."""

    def __init__(self, fault: Fault, device: int | None) -> None:
        self.fault, self.mended = fault, False
        self.signal = SIGNALS[fault.names["of"]]
        self._way, self._device = Way(fault.kind), device
        self._past: deque[tuple[float, Any]] = deque()
        self._total: Any = None
        self._sent: Any = None

    def carry(self, now_s: float, bundle: Any) -> Any:
        signal = self.signal
        whole = getattr(bundle, signal.field) if signal.field else bundle
        true = whole if self._device is None else _item(whole, self._device)
        spoilt = self._count(now_s, true) if signal.sort is Sort.COUNT else self._spoil(now_s, true)
        if spoilt == true:
            return bundle
        if not self.mended and _differs(spoilt, true, signal.tolerance):
            self.fault.show(now_s)
        whole = spoilt if self._device is None else _with_item(whole, self._device, spoilt)
        return replace(bundle, **{signal.field: whole}) if signal.field else whole

    def _spoil(self, now_s: float, true: Any) -> Any:
        signal, past, is_first = self.signal, self._past, not self._past
        if is_first or self._way is Way.LATE:
            past.append((now_s, true))
        match self._way:
            case Way.DEAD:
                return signal.dead
            case Way.WEAK:
                return true and type(true)(true * self.fault.numbers["share"])
            case Way.WRONG:
                return signal.wrong(true) if is_first or signal.sort is not Sort.BUTTON else true
            case Way.DRIFTING:
                share = min((now_s - past[0][0]) / _DRIFTS_TO_WRONG_S, 2.0)
                return None if true is None else true + share * (signal.wrong(true) - true)
            case Way.LATE:
                while len(past) > 1 and past[1][0] <= now_s - self.fault.numbers["s"] + 1e-6:
                    past.popleft()
        return past[0][1]

    def _count(self, now_s: float, true: Any) -> Any:
        if self._way is Way.LATE:
            return true if self.mended else self._spoil(now_s, true)
        number = true.axles if isinstance(true, AxleCount) else true
        if self._total is None:
            self._total = (number, self.signal.wrong(number) if self._way is Way.WRONG else number)
        share = 1.0 if self.mended or self._way is Way.WRONG else self.fault.numbers.get("share", 0.0)
        self._total = (number, self._total[1] + share * (number - self._total[0]))
        counted = type(number)(self._total[1])
        if not isinstance(true, AxleCount):
            return counted
        if self._sent is None or self._sent.axles != counted:
            self._sent = AxleCount(counted, now_s if self._sent is None and counted != number else true.last_at_s)
        return self._sent


def _item(whole: Any, device: int) -> Any:
    return device in whole if isinstance(whole, frozenset) else whole[device]


def _with_item(whole: Any, device: int, value: Any) -> Any:
    if isinstance(whole, frozenset):
        return whole ^ {device}
    return (*whole[:device], value, *whole[device + 1 :]) if isinstance(whole, tuple) else {**whole, device: value}


def _differs(spoilt: Any, true: Any, tolerance: float) -> bool:
    return not (isinstance(spoilt, float) and isinstance(true, float)) or abs(spoilt - true) > tolerance


class Wires:
    """Those of one locomotive, or with no address, of the field."""

    def __init__(self, graph: Graph, address: int | None = None) -> None:
        self._graph, self._address = graph, address
        self._wires: list[_Wire] = []

    def set_faults(self, faults: Faults) -> None:
        wanted = [fault for fault in faults.active if "of" in fault.names and self._is_mine(fault)]
        known = [wire.fault for wire in self._wires if not wire.mended]
        for wire in self._wires:
            wire.mended = wire.mended or wire.fault not in wanted
        self._wires = [wire for wire in self._wires if not wire.mended or wire.signal.sort is Sort.COUNT]
        self._wires += [_Wire(fault, self._device_of(fault)) for fault in wanted if fault not in known]

    def carry(self, now_s: float, bundle: Bundle, value: Carried | None) -> Carried | None:
        """None if nothing arrives."""
        for wire in self._wires:
            if wire.signal.bundle is bundle and value is not None:
                value = cast(Carried | None, wire.carry(now_s, value))
        return value

    def _is_mine(self, fault: Fault) -> bool:
        return (
            fault.is_in_field if self._address is None else not fault.is_in_field and fault.hits("loco", self._address)
        )

    def _device_of(self, fault: Fault) -> int | None:
        sort = SIGNALS[fault.names["of"]].device
        if sort == "track":
            return int(fault.numbers[sort])
        return fault.device(self._graph, sort) if sort else None
