"""Faults as people write them, `KIND@START[+SECONDS][:key=value,...]`, and which are in force when."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from files.errors import InputError
from files.quoting import quoted
from sim.world.fault_kinds import KINDS, Choice, Number
from sim.world.signals import SIGNALS, Bundle
from wayside.daemon.field.mapping import default_field_map
from yard.graph import Graph

MOST_FAULTS = 1000
FLICKER_S = 1.5
"""How long a fault with the option `every` is in force each time."""


_SPEC = re.compile(r"(?P<kind>[^@]+)@(?P<start>[^+:]+)(?:\+(?P<seconds>[^:]+))?(?::(?P<options>.*))?")


@dataclass(slots=True, eq=False)
class Fault:
    kind: str
    start_s: float
    end_s: float
    """Infinite for a fault that never clears."""
    numbers: Mapping[str, float] = field(default_factory=dict)
    names: Mapping[str, str] = field(default_factory=dict)
    spec: str = ""
    showed_s: float | None = None
    """When it first changed what a core reads or what the equipment does."""

    @property
    def hidden(self) -> bool:
        return self.showed_s is None

    @property
    def is_in_field(self) -> bool:
        """It strikes the station's equipment or the wagons, and not a locomotive or its radio."""
        if "of" in self.names:
            return SIGNALS[self.names["of"]].bundle in (Bundle.INDICATIONS, Bundle.CONTROLS)
        return "loco" not in KINDS[self.kind].options

    @property
    def noticeable_from_s(self) -> float:
        """A spoilt signal can be found before it is out by its tolerance. Anything else has to show first."""
        return self.start_s if "of" in self.names or self.showed_s is None else self.showed_s

    def show(self, now_s: float) -> None:
        if self.hidden:
            self.showed_s = now_s

    def device(self, graph: Graph, sort: str) -> int | None:
        """The index of the switch, section, signal or retarder that it names."""
        ids = [thing.id for thing in getattr(graph.yard, _PLURALS[sort])]
        return ids.index(self.names[sort]) if sort in self.names else None

    def grown(self, key: str, now_s: float) -> float:
        """An option's value, or the part of it that has built up under the option `over`."""
        over_s = self.numbers.get("over")
        return self.numbers[key] * (min((now_s - self.start_s) / over_s, 1.0) if over_s else 1.0)

    def is_in_force(self, now_s: float) -> bool:
        every_s = self.numbers.get("every")
        return now_s < self.end_s and (not every_s or (now_s - self.start_s) % every_s < FLICKER_S)

    def hits(self, key: str, value: float) -> bool:
        """Whether it strikes this locomotive, channel or track: one that names none strikes all."""
        return self.numbers.get(key, value) == value


def parse_fault(spec: str, graph: Graph) -> Fault:
    try:
        return _parse(spec.strip(), graph)
    except InputError as error:
        raise InputError(f"fault {quoted(spec)}: {error}") from None


def _parse(spec: str, graph: Graph) -> Fault:
    match = _SPEC.fullmatch(spec)
    if match is None:
        raise InputError("write it as KIND@START[+SECONDS][:key=value,...], such as radio-loss@120+5:channel=1")
    name = match["kind"].strip().lower()
    if name not in KINDS:
        raise InputError(f"unknown kind {quoted(name)}: use {', '.join(KINDS)}")
    kind = KINDS[name]
    start_s = _number("the start", match["start"], Number(0, 1e7))
    seconds = _number("the duration", match["seconds"], Number(0.1, 1e7)) if match["seconds"] else math.inf
    numbers = {key: o.default for key, o in kind.options.items() if isinstance(o, Number) and o.default is not None}
    names = {}
    for pair in filter(None, (match["options"] or "").split(",")):
        key, _, text = (part.strip() for part in pair.partition("="))
        option = kind.options.get(key := key.lower())
        if option is None:
            raise InputError(f"unknown option {quoted(key)}: {name} takes {', '.join(kind.options) or 'none'}")
        if isinstance(option, Number):
            numbers[key] = _number(key, text, option)
        elif isinstance(option, Choice):
            if text.lower() not in option.among:
                raise InputError(f"{key} must be one of {', '.join(option.among)}, not {quoted(text)}")
            names[key] = text.lower()
        elif text not in {thing.id for thing in getattr(graph.yard, _PLURALS[option])}:
            raise InputError(f"the yard has no {option} {quoted(text)}")
        else:
            names[key] = text
    if name in ("switch-wrong", "wagon-foul") and "switch" not in names:
        raise InputError(f"{name} needs switch=ID")
    if "of" in kind.options:
        _check_signal(name, names, numbers)
    if "section" in names and (name == "axle-missed" or names.get("of") == "axles"):
        _check_counter(names["section"], graph)
    if "track" in numbers and numbers["track"] not in graph.bowl_tracks:
        raise InputError(f"the yard has no bowl track {numbers['track']:g}")
    return Fault(name, start_s, start_s if kind.momentary else start_s + seconds, numbers, names, spec)


def _check_signal(kind: str, names: Mapping[str, str], numbers: Mapping[str, float]) -> None:
    if "of" not in names:
        raise InputError(f"{kind} needs of=SIGNAL; `mals sim list` names the signals")
    if (device := SIGNALS[names["of"]].device) and device not in (*names, *numbers):
        raise InputError(f"of={names['of']} needs {device}=")
    for other in (*_PLURALS, "track"):
        if other != device and other in (*names, *numbers):
            raise InputError(f"of={names['of']} takes no {other}=")


def _check_counter(section: str, graph: Graph) -> None:
    if section not in default_field_map(graph).inputs.axle_counters:
        raise InputError(f"the section {quoted(section)} has no axle counter")


_PLURALS = {"signal": "signals", "switch": "switches", "section": "sections", "retarder": "retarders"}


def _number(what: str, text: str, allowed: Number) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not allowed.lowest <= value <= allowed.highest or (allowed.whole and value % 1):
        sort = "a whole number" if allowed.whole else "a number"
        raise InputError(f"{what} must be {sort} from {allowed.lowest:g} to {allowed.highest:g}, not {quoted(text)}")
    return value


class Faults:
    def __init__(self, faults: Iterable[Fault] = ()) -> None:
        self._waiting: list[Fault] = []
        self._next_change_s = self._now_s = 0.0
        self.active: tuple[Fault, ...] = ()
        self.lasting: tuple[Fault, ...] = ()
        """Those in force, and those that come and go."""
        self.begun: list[Fault] = []
        """Every fault that has struck so far."""
        for fault in faults:
            self.add(fault)

    def add(self, fault: Fault) -> None:
        if len(self._waiting) + len(self.begun) >= MOST_FAULTS:
            raise InputError(f"a run takes at most {MOST_FAULTS} faults")
        self._waiting.append(fault)
        self._next_change_s = 0.0

    def clear(self) -> None:
        self._waiting = []
        for fault in self.begun:
            self.mend(fault, self._now_s)
        self.active = self.lasting = ()

    def mend(self, fault: Fault, now_s: float) -> None:
        fault.end_s, self._next_change_s = min(fault.end_s, now_s), 0.0

    def advance(self, now_s: float) -> list[Fault] | None:
        """The faults that strike now, or None if nothing changed."""
        self._now_s = now_s
        now_s += 1e-6
        if now_s < self._next_change_s:
            return None
        striking = [fault for fault in self._waiting if fault.start_s <= now_s]
        self._waiting = [fault for fault in self._waiting if fault.start_s > now_s]
        self.begun += striking
        self.lasting = tuple(fault for fault in self.begun if now_s < fault.end_s)
        self.active = tuple(fault for fault in self.lasting if fault.is_in_force(now_s))
        changes_s = [*(fault.start_s for fault in self._waiting), *(fault.end_s for fault in self.lasting)]
        changes_s += [_next_flicker_s(fault, now_s) for fault in self.lasting if "every" in fault.numbers]
        self._next_change_s = min(changes_s, default=math.inf)
        return striking

    def of(self, kind: str, loco: int | None = None) -> list[Fault]:
        return [f for f in self.active if f.kind == kind and (loco is None or f.hits("loco", loco))]


def _next_flicker_s(fault: Fault, now_s: float) -> float:
    into_s = (now_s - fault.start_s) % fault.numbers["every"]
    return now_s - 1e-6 - into_s + (FLICKER_S if into_s < FLICKER_S else fault.numbers["every"])
