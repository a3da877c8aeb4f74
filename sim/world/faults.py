"""Faults as people write them, `KIND@START[+SECONDS][:key=value,...]`, and which are in force when."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from files.errors import InputError
from files.quoting import quoted
from yard.graph import Graph

MOST_FAULTS = 1000


class Number(NamedTuple):
    lowest: float
    highest: float
    default: float | None = None
    whole: bool = False


class Kind(NamedTuple):
    """An option is a number in a range, or the name of a kind of thing in the yard file."""

    about: str
    options: Mapping[str, Number | str] = {}
    momentary: bool = False


_LOCO = {"loco": Number(1, 65535, whole=True)}
_RADIO = {"channel": Number(1, 2, whole=True), **_LOCO}

KINDS: dict[str, Kind] = {
    "radio-loss": Kind("No frame arrives on one channel, or on both.", _RADIO),
    "radio-delay": Kind("Frames arrive `ms` later.", {"ms": Number(0, 60_000, 1200), **_RADIO}),
    "radio-replay": Kind("Only frames from `s` seconds before arrive.", {"s": Number(0.5, 120, 30), **_RADIO}),
    "radio-crossed": Kind("A locomotive hears the others' frames and not its own.", _RADIO),
    "gnss-loss": Kind("The receiver has no fix.", _LOCO),
    "gnss-jump": Kind("Fixes lie `m` metres off, and are labelled good.", {"m": Number(-10_000, 10_000, 30), **_LOCO}),
    "odometer-dead": Kind("The wheel sensor gives no pulses.", _LOCO),
    "range-blind": Kind("The range sensors see nothing.", _LOCO),
    "wet-rail": Kind("Adhesion falls to `share` of dry rail's.", {"share": Number(0.1, 1, 0.55), **_LOCO}),
    "notch-slip": Kind("The wheels lose their grip for a second at each notch up.", _LOCO),
    "stuck-notch": Kind("The notch stays as it is; only the emergency brake drops it.", _LOCO),
    "full-power": Kind("Any notch gives full power.", _LOCO),
    "weak-brake": Kind("The brake gives `share` of its force.", {"share": Number(0, 1, 0.5), **_LOCO}),
    "coupler-break": Kind(
        "The coupler `wagon` wagons from the locomotive opens; by default the middle one.",
        {"wagon": Number(0, 200, whole=True), **_LOCO},
        momentary=True,
    ),
    "onboard-freeze": Kind("The onboard process hangs.", _LOCO),
    "onboard-restart": Kind("The onboard computer starts again, cold.", _LOCO, momentary=True),
    "wayside-restart": Kind("The wayside server starts again from its saved state.", momentary=True),
    "field-loss": Kind("No indications reach the wayside server."),
    "signal-red": Kind("A signal falls to danger; by default the hump signal.", {"signal": "signal"}),
    "switch-jam": Kind("A switch cannot finish a throw; by default the hump's first.", {"switch": "switch"}),
    "switch-lost": Kind("A switch loses its detection; by default the hump's first.", {"switch": "switch"}),
    "switch-wrong": Kind("A switch lies the other way than it is told and shown.", {"switch": "switch"}),
    "section-fail": Kind("A track circuit fails; by default the measuring section.", {"section": "section"}),
    "radar-fail": Kind("A retarder's speed meter fails; by default all do.", {"retarder": "retarder"}),
    "fill-fail": Kind("A track-fill sensor fails; by default all do.", {"track": Number(1, 10_000, whole=True)}),
    "power-loss": Kind("The hump loses its main power."),
    "wrong-uncoupling": Kind(
        "The next cut is uncoupled `wagons` too long, or too short.",
        {"wagons": Number(-10, 10, 1, whole=True)},
        momentary=True,
    ),
    "wagon-foul": Kind(
        "A wagon is left on a switch's `leg`, inside its fouling point.",
        {"switch": "switch", "leg": Number(0, 3, 1, whole=True)},
        momentary=True,
    ),
}

_SPEC = re.compile(r"(?P<kind>[^@]+)@(?P<start>[^+:]+)(?:\+(?P<seconds>[^:]+))?(?::(?P<options>.*))?")


@dataclass(frozen=True, slots=True)
class Fault:
    kind: str
    start_s: float
    end_s: float
    """Infinite for a fault that never clears."""
    numbers: Mapping[str, float] = field(default_factory=dict)
    names: Mapping[str, str] = field(default_factory=dict)
    spec: str = ""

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
        elif text not in {thing.id for thing in getattr(graph.yard, _PLURALS[option])}:
            raise InputError(f"the yard has no {option} {quoted(text)}")
        else:
            names[key] = text
    if name in ("switch-wrong", "wagon-foul") and "switch" not in names:
        raise InputError(f"{name} needs switch=ID")
    if "track" in numbers and numbers["track"] not in graph.bowl_tracks:
        raise InputError(f"the yard has no bowl track {numbers['track']:g}")
    return Fault(name, start_s, start_s if kind.momentary else start_s + seconds, numbers, names, spec)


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
        self._next_change_s = 0.0
        self.active: tuple[Fault, ...] = ()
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
        self._waiting, self.active, self._next_change_s = [], (), 0.0

    def advance(self, now_s: float) -> list[Fault] | None:
        """The faults that strike now, or None if nothing changed."""
        now_s += 1e-6
        if now_s < self._next_change_s:
            return None
        striking = [fault for fault in self._waiting if fault.start_s <= now_s]
        self._waiting = [fault for fault in self._waiting if fault.start_s > now_s]
        self.begun += striking
        self.active = tuple(fault for fault in (*self.active, *striking) if fault.end_s > now_s)
        changes_s = [*(fault.start_s for fault in self._waiting), *(fault.end_s for fault in self.active)]
        self._next_change_s = min(changes_s, default=math.inf)
        return striking

    def of(self, kind: str, loco: int | None = None) -> list[Fault]:
        return [f for f in self.active if f.kind == kind and (loco is None or f.hits("loco", loco))]
