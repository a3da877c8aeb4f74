"""The field map file: which register holds which device of the yard."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import count, pairwise
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from files.documents import read_toml
from files.errors import InputError
from files.quoting import quoted
from yard.descent import find_descents
from yard.graph import Graph
from yard.model import Frozen

FIELD_MAP_VERSION = 2
WIDTHS = {"inputs.status": 5, "inputs.hump": 8, "inputs.axle_counters": 4, "inputs.display": 5, "outputs.display": 6}
"""In registers. Every other point takes one."""
NO_READ_BACKS: Mapping[str, object] = {"retarders": {}, "display": None}
"""The inputs that equipment may be without."""
LEASE_WIDTH = 11
WINDOW_WIDTH = 123

Register = Annotated[int, Field(ge=0, le=0xFFFF)]
Points = dict[str, Register]


class InputMap(Frozen):
    """Input registers. A device that is left out counts as failed, and so as occupied or at danger."""

    status: Register = 0
    hump: Register | None = None
    switches: Points = Field(default_factory=dict)
    sections: Points = Field(default_factory=dict)
    signals: Points = Field(default_factory=dict)
    axle_counters: Points = Field(default_factory=dict)
    radars: Points = Field(default_factory=dict)
    free_lengths: Points = Field(default_factory=dict)
    retarders: Points = Field(default_factory=dict)
    """Their states. With none mapped, the checks that need them are absent."""
    display: Register | None = None
    """What the uncoupler's display shows. Left out, it is not checked."""


class OutputMap(Frozen):
    """`lease` and `window` are holding registers. The rest are places in the image behind the window."""

    lease: Register = 0
    window: Register = 100
    display: Register | None = None
    switches: Points = Field(default_factory=dict)
    signals: Points = Field(default_factory=dict)
    retarders: Points = Field(default_factory=dict)


class FieldMap(Frozen):
    format: Literal["mals-field-map"] = "mals-field-map"
    version: int = FIELD_MAP_VERSION
    inputs: InputMap
    outputs: OutputMap | None = None
    """Left out where the server only reads another interlocking. There is then no lease, and so no standby."""


class Point(NamedTuple):
    register: int
    width: int
    name: str


class Page(NamedTuple):
    """Registers that go in one request."""

    first: int
    size: int


def points_of(side: InputMap | OutputMap) -> list[Point]:
    prefix = "inputs" if isinstance(side, InputMap) else "outputs"
    points = []
    for field, value in side:
        name = f"{prefix}.{field}"
        if isinstance(value, dict):
            points += [Point(at, WIDTHS.get(name, 1), f"{name}.{quoted(device)}") for device, at in value.items()]
        elif value is not None and field not in ("lease", "window"):
            points.append(Point(value, WIDTHS[name], name))
    return sorted(points)


def pages_of(points: Iterable[Point], limit: int) -> list[Page]:
    """No page splits a point, or takes in a register that is not mapped."""
    pages: list[Page] = []
    for point in points:
        if pages and sum(pages[-1]) == point.register and pages[-1].size + point.width <= limit:
            pages[-1] = Page(pages[-1].first, pages[-1].size + point.width)
        else:
            pages.append(Page(point.register, point.width))
    return pages


def load_field_map(path: Path, graph: Graph) -> FieldMap:
    field_map = read_toml(path, FieldMap)
    retarders = {retarder.id for retarder in graph.yard.retarders}
    devices: dict[str, Collection[str]] = {
        "switches": graph.switch_index,
        "sections": graph.section_index,
        "signals": graph.signal_index,
        "axle_counters": graph.section_index,
        "radars": retarders,
        "retarders": retarders,
        "free_lengths": {track.id for track in graph.bowl_tracks.values()},
    }
    for prefix, side in (("inputs", field_map.inputs), ("outputs", field_map.outputs)):
        if side is None:
            continue
        for field, known in devices.items():
            for device in getattr(side, field, ()):
                if device not in known:
                    raise InputError(f"{path}: {prefix}.{field}: the yard has no such device as {quoted(device)}")
        _check_apart(points_of(side), path)
    if (outputs := field_map.outputs) is not None:
        fixed = [
            Point(outputs.lease, LEASE_WIDTH, "outputs.lease"),
            Point(outputs.window, WINDOW_WIDTH, "outputs.window"),
        ]
        _check_apart(sorted(fixed), path)
    return field_map


def _check_apart(points: list[Point], path: Path) -> None:
    for point, following in pairwise([*points, Point(0x10000, 0, "the end of the address space")]):
        if point.register + point.width > following.register:
            raise InputError(f"{path}: {point.name}: register {following.register} is also taken by {following.name}")


def unmapped(field_map: FieldMap, graph: Graph) -> list[str]:
    """The points that the yard's devices call for and that the map lacks. Equipment may have no read-backs at all."""
    full = default_field_map(graph)
    optional = {"display": None} if field_map.inputs.retarders else NO_READ_BACKS
    sides = [(full.inputs.model_copy(update=optional), field_map.inputs), (full.outputs, field_map.outputs)]
    mapped = {point.name for _, side in sides if side for point in points_of(side)}
    return [
        point.name for whole, side in sides if whole and side for point in points_of(whole) if point.name not in mapped
    ]


def default_field_map(graph: Graph) -> FieldMap:
    """Every device of the yard, one after another."""
    yard = graph.yard
    retarders = [retarder.id for retarder in yard.retarders]

    def take(devices: Iterable[str], registers: Iterator[int], width: int = 1) -> Points:
        return {device: [next(registers) for _ in range(width)][0] for device in devices}  # noqa: RUF015

    # What times a rolling cut comes first, so that it is read together with the clock.
    free = count(WIDTHS["inputs.status"] + WIDTHS["inputs.hump"])
    inputs = InputMap(
        hump=WIDTHS["inputs.status"],
        radars=take(retarders, free),
        axle_counters=take(_counted_sections(graph), free, WIDTHS["inputs.axle_counters"]),
        free_lengths=take((track.id for track in graph.bowl_tracks.values()), free),
        switches=take(graph.switch_index, free),
        sections=take(graph.section_index, free),
        signals=take(graph.signal_index, free),
        retarders=take(retarders, free),
        display=next(free),
    )
    free = count(WIDTHS["outputs.display"])
    outputs = OutputMap(
        display=0,
        retarders=take(retarders, free),
        switches=take(graph.switch_index, free),
        signals=take(graph.signal_index, free),
    )
    return FieldMap(inputs=inputs, outputs=outputs)


def _counted_sections(graph: Graph) -> list[str]:
    """The measuring section, and that of each switch between the crest and the bowl."""
    yard = graph.yard
    if yard.hump is None:
        return []
    sections: set[int | None] = {graph.section_index[yard.hump.measuring_section]}
    for descent in find_descents(graph).values():
        for leg, successor in pairwise(descent.path.legs):
            for switch, _ in graph.settings(leg, successor):
                toe = yard.switches[switch].toe
                element = graph.element_index[toe.element]
                sections.add(graph.section_at(element, toe.side * graph.lengths_m[element]))
    return [section.id for index, section in enumerate(yard.sections) if index in sections]
