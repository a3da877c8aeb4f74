"""Indications and controls as register values, in both directions. docs/interfaces.md lists the codes.

Zero always means failed or at danger, so an interface that has lost its memory permits nothing.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from operator import itemgetter
from typing import Any, TypeVar, cast

from runtime.modbus import joined, signed, words
from wayside.daemon.field.mapping import WIDTHS, InputMap, OutputMap, points_of
from wayside.equipment import AxleCount, Controls, Indications, UncouplerDisplay
from yard.graph import Graph
from yard.model import Aspect

STATUS_VERSION = 1
TRAILED = 0x8000
_ASPECTS = dict(
    enumerate((Aspect.STOP, Aspect.WHITE, Aspect.YELLOW, Aspect.YELLOW_GREEN, Aspect.GREEN, Aspect.BACK), 1)
)
_ASPECT_CODES: dict[Aspect | None, int] = {aspect: code for code, aspect in _ASPECTS.items()} | {None: 0}
_OCCUPANCY = {1: False, 2: True}
_SPARE = -1
"""An image has one register past its end, where devices that are not mapped read zero."""

Value = TypeVar("Value")


def _places(points: Mapping[str, int], devices: Iterable[str]) -> list[int]:
    return [points.get(device, _SPARE) for device in devices]


def _blank(side: InputMap | OutputMap) -> list[int]:
    return [0] * (max((point.register + point.width for point in points_of(side)), default=0) + 1)


def _fill(image: list[int], places: Sequence[int], codes: Iterable[int]) -> None:
    for place, code in zip(places, codes, strict=False):
        image[place] = code
    image[_SPARE] = 0


def _measure_code(value: float | None, per_unit: int) -> int:
    return 0 if value is None else 1 + min(max(round(value * per_unit), 0), 0xFFFE)


def _measure(code: int, per_unit: int) -> float | None:
    return (code - 1) / per_unit if code else None


def _display_codes(shown: UncouplerDisplay) -> list[int]:
    return [shown.wagons_gone, *(*shown.next_cuts, 0, 0, 0)[:3], int(shown.wrong_uncoupling)]


def _display(codes: Sequence[int]) -> UncouplerDisplay:
    gone, *counts, wrong = codes
    return UncouplerDisplay(gone, tuple(count for count in counts if count), bool(wrong))


class InputImage:
    def __init__(self, graph: Graph, mapping: InputMap) -> None:
        self.registers = _blank(mapping)
        self._mapping = mapping
        self._legs = [len(switch.legs) for switch in graph.yard.switches]
        self._switches = _places(mapping.switches, graph.switch_index)
        self._sections = _places(mapping.sections, graph.section_index)
        self._signals = _places(mapping.signals, graph.signal_index)
        self._radars = _places(mapping.radars, (retarder.id for retarder in graph.yard.retarders))
        self._top_steps = [retarder.steps for retarder in graph.yard.retarders]
        self._retarders = _places(mapping.retarders, (retarder.id for retarder in graph.yard.retarders))
        self._display = [] if (at := mapping.display) is None else list(range(at, at + WIDTHS["inputs.display"]))
        self._tracks = list(graph.bowl_tracks)
        self._free = _places(mapping.free_lengths, (track.id for track in graph.bowl_tracks.values()))
        self._counters = {graph.section_index[section]: at for section, at in mapping.axle_counters.items()}
        self._counter_places = [at + word for at in self._counters.values() for word in range(4)]
        self._counts: dict[int, tuple[list[int], AxleCount]] = {}
        self._decoded: dict[str, tuple[Callable[[list[int]], Any], tuple[int, ...], Any]] = {}
        self._encoded: Indications | None = None

    @property
    def status(self) -> tuple[int, int, int]:
        """The version, the clock and the time of the last scan."""
        at = self._mapping.status
        return self.registers[at], joined(self.registers, at + 1), joined(self.registers, at + 3)

    def set_clock(self, now_s: float) -> None:
        at = self._mapping.status
        self.registers[at : at + 3] = [STATUS_VERSION, *words(round(now_s * 1000))]

    def encode(self, shown: Indications) -> None:
        image, at = self.registers, self._mapping.status
        image[at + 3 : at + 5] = words(round(shown.read_at_s * 1000))
        last, self._encoded = self._encoded, shown
        if last is None or shown.switches is not last.switches or shown.trailed is not last.trailed:
            positions = (0 if position is None else position + 1 for position in shown.switches)
            _fill(image, self._switches, (code | TRAILED * (n in shown.trailed) for n, code in enumerate(positions)))
        if last is None or shown.occupied is not last.occupied:
            _fill(image, self._sections, (0 if occupied is None else 1 + occupied for occupied in shown.occupied))
        if last is None or shown.aspects is not last.aspects:
            _fill(image, self._signals, (_ASPECT_CODES[aspect] for aspect in shown.aspects))
        if last is None or shown.radars_mps is not last.radars_mps:
            _fill(image, self._radars, (_measure_code(speed_mps, 100) for speed_mps in shown.radars_mps))
        if last is None or shown.free_m is not last.free_m:
            _fill(image, self._free, (_measure_code(shown.free_m.get(track), 10) for track in self._tracks))
        if shown.retarder_steps is not None and (last is None or shown.retarder_steps is not last.retarder_steps):
            _fill(image, self._retarders, (0 if step is None else 1 + step for step in shown.retarder_steps))
        if shown.display is not None and (last is None or shown.display is not last.display):
            _fill(image, self._display, _display_codes(shown.display))
        for section, count in (
            shown.axle_counts.items() if not last or shown.axle_counts is not last.axle_counts else ()
        ):
            if (place := self._counters.get(section)) is not None:
                stamp_ms = round(max(count.last_at_s, 0.0) * 1000)
                image[place : place + 4] = [*words(count.axles), *words(stamp_ms)]
        if (hump := self._mapping.hump) is not None:
            image[hump : hump + 8] = [
                *words(round(shown.weighed_t * 10)),
                *words(shown.partings),
                _measure_code(shown.crest_radar_mps, 100),
                *(round(value * 10) & 0xFFFF for value in (shown.head_wind_mps, shown.air_celsius)),
                int(shown.main_power),
            ]

    def decode(self, time_of: Callable[[int], float]) -> Indications:
        """`time_of` turns the interface's stamps into the server's time. A code that means nothing counts as failed."""
        at = self._mapping.hump
        hump = [0] * 8 if at is None else self.registers[at : at + 8]
        switches, trailed = self._group("switches", self._switches, self._positions)
        return Indications(
            read_at_s=round(time_of(self.status[2]), 3),
            switches=switches,
            trailed=trailed,
            occupied=self._group("sections", self._sections, lambda codes: tuple(map(_OCCUPANCY.get, codes))),
            aspects=self._group("signals", self._signals, lambda codes: tuple(map(_ASPECTS.get, codes))),
            axle_counts=self._group("counters", self._counter_places, lambda _: self._axle_counts(time_of)),
            weighed_t=joined(hump, 0) / 10,
            partings=joined(hump, 2),
            crest_radar_mps=_measure(hump[4], 100),
            radars_mps=self._group("radars", self._radars, lambda codes: tuple(_measure(c, 100) for c in codes)),
            free_m=self._group(
                "free", self._free, lambda codes: {n: _measure(c, 10) for n, c in zip(self._tracks, codes, strict=True)}
            ),
            head_wind_mps=signed(hump[5]) / 10,
            air_celsius=signed(hump[6]) / 10,
            main_power=at is None or hump[7] == 1,
            retarder_steps=self._group("retarders", self._retarders, self._steps) if self._mapping.retarders else None,
            display=self._group("display", self._display, _display) if self._display else None,
        )

    def _group(self, name: str, places: list[int], decode: Callable[[Sequence[int]], Value]) -> Value:
        """The same object for as long as its registers stay the same, which spares the server a comparison."""
        # The two spare places make the getter give a tuple however few devices there are.
        read, before, value = self._decoded.get(name) or (itemgetter(*places, _SPARE, _SPARE), None, None)
        if (codes := read(self.registers)) != before:
            value = decode(codes[:-2])
            self._decoded[name] = (read, codes, value)
        return cast(Value, value)

    def _positions(self, codes: Sequence[int]) -> tuple[tuple[int | None, ...], frozenset[int]]:
        positions = tuple(code - 1 if 0 < code <= legs else None for code, legs in zip(codes, self._legs, strict=True))
        return positions, frozenset(switch for switch, code in enumerate(codes) if code & TRAILED)

    def _steps(self, codes: Sequence[int]) -> tuple[int | None, ...]:
        return tuple(c - 1 if 0 < c <= top + 1 else None for c, top in zip(codes, self._top_steps, strict=True))

    def _axle_counts(self, time_of: Callable[[int], float]) -> dict[int, AxleCount]:
        for section, at in self._counters.items():
            codes = self.registers[at : at + 4]
            if section not in self._counts or self._counts[section][0] != codes:
                count = AxleCount(signed(joined(codes, 0), 32), round(time_of(joined(codes, 2)), 3))
                self._counts[section] = (codes, count)
        return {section: count for section, (_, count) in self._counts.items()}


class OutputImage:
    def __init__(self, graph: Graph, mapping: OutputMap) -> None:
        self.registers = _blank(mapping)
        self._display = mapping.display
        self._legs = [len(switch.legs) for switch in graph.yard.switches]
        self._steps = [retarder.steps for retarder in graph.yard.retarders]
        self._switches = _places(mapping.switches, graph.switch_index)
        self._signals = _places(mapping.signals, graph.signal_index)
        self._retarders = _places(mapping.retarders, (retarder.id for retarder in graph.yard.retarders))

    def encode(self, controls: Controls) -> None:
        image = self.registers
        _fill(image, self._switches, (0 if position is None else position + 1 for position in controls.switches))
        _fill(image, self._signals, (_ASPECT_CODES[aspect] for aspect in controls.aspects))
        _fill(image, self._retarders, controls.retarder_steps or [0] * len(self._retarders))
        if (at := self._display) is not None:
            image[at : at + 6] = [*_display_codes(controls.uncoupler), controls.announcements & 0xFFFF]

    def clear(self) -> None:
        """Signals at danger, switches left alone, retarders released."""
        self.registers = [0] * len(self.registers)

    def decode(self) -> Controls:
        image = self.registers
        *display, announcements = [0] * 6 if self._display is None else image[self._display :][:6]
        return Controls(
            tuple(
                image[at] - 1 if 0 < image[at] <= n else None for at, n in zip(self._switches, self._legs, strict=True)
            ),
            tuple(_ASPECTS.get(image[at], Aspect.STOP) for at in self._signals),
            tuple(min(image[at], top) for at, top in zip(self._retarders, self._steps, strict=True)),
            _display(display),
            announcements,
        )
