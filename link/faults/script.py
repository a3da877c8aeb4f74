"""Faults written as KIND@START[+SECONDS][:key=value,...]."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from files.errors import InputError

# Each kind's numbers, with their defaults. `p` is the chance for each frame.
FRAME_FAULTS: dict[str, dict[str, float]] = {
    "loss": {"p": 1.0},
    "burst": {"p": 0.1, "frames": 3.0},
    "skip": {"cycles": 3.0},
    "duplicate": {"p": 1.0},
    "reorder": {"p": 0.5, "ms": 600.0},
    "corrupt": {"p": 1.0},
    "truncate": {"p": 1.0},
    "delay": {"ms": 1200.0},
    "creep": {"ms_per_s": 20.0},
    "replay": {"p": 1.0},
    "reflect": {"p": 1.0},
    "wrong-address": {"p": 1.0},
    "wrong-key": {"p": 1.0},
}
END_FAULTS: dict[str, dict[str, float]] = {"drift": {"ppm": 1000.0}, "jump": {"ms": 5000.0}, "restart": {}}
DIRECTIONS = ("up", "down")
ENDS = ("locomotive", "wayside")

_RANGES = {
    "p": (0.0, 1.0),
    "frames": (1.0, 1e6),
    "cycles": (1.0, 1000.0),
    "ms": (0.0, 1e9),
    "ms_per_s": (0.0, 1e6),
    "ppm": (-5e5, 5e5),
}
_SPEC = re.compile(r"(?P<kind>[a-z-]+)@(?P<start>[^+:]+)(?:\+(?P<seconds>[^:]+))?(?::(?P<options>.+))?")


@dataclass(frozen=True, slots=True)
class Fault:
    kind: str
    start_s: float
    end_s: float
    numbers: Mapping[str, float]
    channel: str | None = None
    direction: str | None = None
    end: str | None = None


def parse_fault(spec: str, channels: Sequence[str]) -> Fault:
    """A channel goes by its name, or by its place counted from 1."""
    try:
        return _parse(spec.replace(" ", ""), channels)
    except InputError as error:
        raise InputError(f"fault {spec[:100]!r}: {error}") from None


def _parse(spec: str, channels: Sequence[str]) -> Fault:
    match = _SPEC.fullmatch(spec)
    if match is None:
        raise InputError("expected KIND@START[+SECONDS][:key=value,...], such as loss@10+5:channel=1")
    kind = match["kind"]
    kinds = FRAME_FAULTS | END_FAULTS
    if kind not in kinds:
        raise InputError(f"unknown kind; the kinds are {', '.join(kinds)}")
    start_s = _number("the start", match["start"], 0.0, 1e9)
    if match["seconds"] is None:
        end_s = start_s if kind in ("jump", "restart") else math.inf
    else:
        end_s = start_s + _number("the duration", match["seconds"], 0.0, 1e9)

    choices: dict[str, Sequence[str]] = (
        {"end": ENDS} if kind in END_FAULTS else {"channel": channels, "direction": DIRECTIONS}
    )
    numbers, chosen, given = dict(kinds[kind]), {}, set()
    for option in match["options"].split(",") if match["options"] else ():
        key, _, text = option.partition("=")
        if key in given:
            raise InputError(f"{key} is given twice")
        given.add(key)
        if key in numbers:
            lowest, highest = _RANGES[key]
            numbers[key] = _number(key, text, -highest if kind == "jump" else lowest, highest)
        elif key in choices:
            places = {str(place): name for place, name in enumerate(channels, 1)} if key == "channel" else {}
            chosen[key] = text if text in choices[key] else places.get(text, "")
            if not chosen[key]:
                raise InputError(f"{key} must be one of {', '.join(choices[key])}")
        else:
            raise InputError(f"{kind} has no option {key!r}; it has {', '.join([*numbers, *choices])}")
    if kind in END_FAULTS and "end" not in chosen:
        raise InputError(f"{kind} needs end=locomotive or end=wayside")
    return Fault(kind, start_s, end_s, numbers, **chosen)


def _number(name: str, text: str, lowest: float, highest: float) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not lowest <= number <= highest:
        raise InputError(f"{name} must be a number from {lowest:g} to {highest:g}, not {text!r}")
    return number
