"""Lays surveyed gradients, signals and speed limits from a table over a yard."""

from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path

from files.columns import METRES, PERMILLE, Column, fold
from files.errors import InputError
from files.quoting import printable, quoted
from files.table import Row
from files.tables import read_table
from yard.checks.equipment import at_border
from yard.checks.track import TOLERANCE_M
from yard.checks.whole import check_yard
from yard.equipping.network import reverse
from yard.equipping.sections import sections_of
from yard.graph import Graph
from yard.importing.ways import length_of, part_of
from yard.model import Grade, Place, Signal, Span, SpeedLimit, Yard

SNAP_M = 1.0
"""A surveyed end or signal this near to the end of its track, or to a section's border, is taken to be there."""
_KINDS = {
    fold(word): kind
    for kind, words in {
        "gradient": ("gradient", "grade", "уклон"),
        "limit": ("limit", "speed limit", "ограничение"),
        "signal": ("signal", "сигнал", "светофор"),
        "repeater": ("repeater", "повторитель"),
        "remove": ("remove", "remove signal", "удалить"),
    }.items()
    for word in words
}
_COLUMNS = (
    Column("kind", ("type", "вид", "тип"), required=True, words=frozenset(_KINDS)),
    Column("element", ("netelement", "элемент")),
    Column("track", ("путь",)),
    Column("from_m", ("from", "offset_m", "offset", "at_m", "от", "начало"), units=METRES),
    Column("to_m", ("to", "до", "конец"), units=METRES),
    Column("rise_permille", ("rise", "gradient", "grade", "уклон"), units=PERMILLE),
    Column("speed_kmh", ("speed", "speed km/h", "скорость", "скорость км/ч")),
    Column("signal", ("id", "name", "сигнал", "светофор")),
    Column("direction", ("направление",)),
    Column("note", ("comment", "remark", "примечание")),
)
_DIRECTIONS = {"1": 1, "+1": 1, "+": 1, "forward": 1, "-1": -1, "-": -1, "−1": -1, "backward": -1, "back": -1}


def apply_overlay(yard: Yard, path: Path, notify: Callable[[str], object] = lambda _: None) -> Yard:
    """`notify` is told of whatever in the table was guessed or not read."""
    table = read_table(path, _COLUMNS)
    if table.unknown_headings and not (table.has("from_m") and table.has("to_m")):
        # A misspelt heading would stretch every row to the end of its track.
        unknown = quoted(table.unknown_headings[0])
        raise InputError(f"{path}: the heading {unknown} is unknown, and from_m or to_m is missing")
    overlay = _Overlay(yard)
    for row in table:
        overlay.take(row)
    note = f"Where {printable(path.name)} gives them, gradients, signals and limits are surveyed and not assumed."
    result = overlay.result(note)
    check_yard(result, f"{path}: with this overlay")
    for notice in table.passed_over():
        notify(f"{path}: {notice}")
    return result


class _Overlay:
    def __init__(self, yard: Yard) -> None:
        self._yard, self._graph = yard, Graph(yard)
        self._grades = {element.id: list(element.grades) for element in yard.elements}
        self._surveyed: dict[str, list[tuple[float, float, int]]] = {}
        self._unknown_after: dict[str, tuple[float, Row]] = {}
        self._signals = {signal.id: signal for signal in yard.signals}
        self._signal_rows: dict[str, int] = {}
        self._sections = {section.id: section.spans for section in yard.sections}
        self._limits = list(yard.limits)

    def take(self, row: Row) -> None:
        kind = _KINDS.get(fold(row.text("kind")))
        if kind is None:
            choices = ", ".join(dict.fromkeys(_KINDS.values()))
            raise row.error(f"expected one of {choices}, found {quoted(row.text('kind'))}", "kind")
        if kind == "gradient":
            self._gradient(row)
        elif kind == "limit":
            speed_kmh = row.number("speed_kmh")
            if not 0 < speed_kmh <= 400:
                raise row.error("a limit must be above 0 and at most 400 km/h", "speed_kmh")
            self._limits += [SpeedLimit(span=span, speed_kmh=speed_kmh) for span in self._stretch(row)]
        elif kind == "remove":
            if self._signals.pop(row.text("signal"), None) is None:
                raise row.error(f"there is no signal {quoted(row.text('signal'))}", "signal")
        else:
            self._signal(row, repeater=kind == "repeater")

    def result(self, note: str) -> Yard:
        for element, (offset_m, row) in self._unknown_after.items():
            if offset_m < self._graph.lengths_m[self._graph.element_index[element]] - TOLERANCE_M:
                raise row.error(f"element {quoted(element)} had no profile, so its gradients must reach its end")
        yard = self._yard
        return yard.model_copy(
            update={
                "assumed": tuple(dict.fromkeys((*yard.assumed, note))),
                "elements": tuple(e.model_copy(update={"grades": tuple(self._grades[e.id])}) for e in yard.elements),
                "signals": tuple(self._signals.values()),
                "sections": sections_of(self._sections),
                "limits": tuple(dict.fromkeys(self._limits)),
            }
        )

    def _line(self, row: Row) -> Sequence[Span]:
        """What the row's distances are measured along."""
        element, track, graph = row.text("element"), row.text("track"), self._graph
        if bool(element) == bool(track):
            raise row.error("name either an element or a track")
        if track:
            if track not in graph.tracks:
                raise row.error(f"there is no track {quoted(track)}", "track")
            return graph.tracks[track].spans
        if element not in graph.element_index:
            raise row.error(f"there is no element {quoted(element)}", "element")
        return [Span(element=element, from_m=0, to_m=graph.lengths_m[graph.element_index[element]])]

    def _distance(self, row: Row, key: str, line: Sequence[Span], default_m: float | None = None) -> float:
        distance_m = row.number(key) if default_m is None else row.optional_number(key)
        if distance_m is None:
            return default_m or 0.0
        if not 0 <= distance_m <= length_of(line) + SNAP_M:
            raise row.error(f"{distance_m:g} m is not between 0 and the length of {length_of(line):.1f} m", key)
        return length_of(line) if distance_m > length_of(line) - SNAP_M else distance_m

    def _stretch(self, row: Row) -> Sequence[Span]:
        line = self._line(row)
        from_m, to_m = self._distance(row, "from_m", line, 0.0), self._distance(row, "to_m", line, length_of(line))
        if abs(to_m - from_m) < 2 * TOLERANCE_M:
            raise row.error("the stretch has no length", "to_m")
        return part_of(line, from_m, to_m) if from_m < to_m else reverse(part_of(line, to_m, from_m))

    def _gradient(self, row: Row) -> None:
        rise = row.number("rise_permille")
        if abs(rise) > 80:
            raise row.error("a gradient must be from -80 to 80 permille", "rise_permille")
        for span in self._stretch(row):
            low_m, high_m = sorted((span.from_m, span.to_m))
            surveyed = self._surveyed.setdefault(span.element, [])
            for other_low_m, other_high_m, line in surveyed:
                if min(high_m, other_high_m) - max(low_m, other_low_m) > TOLERANCE_M:
                    raise row.error(f"the gradient overlaps that of row {line}")
            surveyed.append((low_m, high_m, row.line))
            old = self._grades[span.element]
            new = [grade for grade in old if not low_m <= grade.from_m <= high_m]
            new.append(Grade(from_m=low_m, rise_permille=rise * span.direction))
            length_m = self._graph.lengths_m[self._graph.element_index[span.element]]
            resumed = [grade for grade in old if grade.from_m <= high_m]
            if resumed and high_m < length_m - TOLERANCE_M:
                new.append(Grade(from_m=high_m, rise_permille=resumed[-1].rise_permille))
            self._grades[span.element] = sorted(new, key=lambda grade: grade.from_m)
            if not self._yard.elements[self._graph.element_index[span.element]].grades:
                self._unknown_after[span.element] = (_reached_m(surveyed), row)

    def _signal(self, row: Row, *, repeater: bool) -> None:
        name, line = row.text("signal"), self._line(row)
        if not 0 < len(name) <= 120:
            raise row.error("a signal needs a name of 1 to 120 characters", "signal")
        if self._signal_rows.setdefault(name, row.line) != row.line:
            raise row.error(f"row {self._signal_rows[name]} already places signal {quoted(name)}", "signal")
        direction = _DIRECTIONS.get(row.text("direction").lower())
        if direction is None:
            raise row.error(f"expected forward or backward, found {quoted(row.text('direction'))}", "direction")
        before = part_of(line, 0, self._distance(row, "from_m", line))
        place = before[-1].end if before else line[0].start
        place = self._border_at(row, place.model_copy(update={"direction": place.direction * direction}))
        # It takes over from the signal of its name, and from the one that stood in its place.
        replaced = [signal for signal in self._signals.values() if signal.id == name or signal.place == place]
        if any(signal.kind == "hump" and signal.id != name for signal in replaced):
            raise row.error("the hump signal stands there", "from_m")
        for signal in replaced:
            del self._signals[signal.id]
        kinds = [signal.kind for signal in replaced if signal.kind != "shunt"]
        self._signals[name] = Signal(id=name, place=place, kind="repeater" if repeater else [*kinds, "shunt"][0])

    def _border_at(self, row: Row, place: Place) -> Place:
        """Divides plain track where no border is near."""
        graph = self._graph
        element = graph.element_index[place.element]
        for low_m, high_m, _ in graph.sections_on[element]:
            for edge in (place.model_copy(update={"offset_m": at_m}) for at_m in (low_m, high_m)):
                if abs(edge.offset_m - place.offset_m) <= SNAP_M and at_border(graph, edge):
                    return edge
        index = graph.section_at(element, place.offset_m)
        if index is None:
            raise row.error("the yard has no sections, so it can have no signals")
        section = graph.yard.sections[index]
        run = _plain_run(graph, index)
        if run is None:
            raise row.error(f"a signal cannot stand inside section {quoted(section.id)}, around a junction", "from_m")
        at = next(number for number, span in enumerate(run) if span.element == place.element)
        before_m = length_of(run[:at]) + abs(place.offset_m - run[at].from_m)
        stem = section.id.partition("/")[0][:110]
        other = next(name for number in count(2) if (name := f"{stem}/{number}") not in self._sections)
        self._sections[section.id] = part_of(run, 0, before_m)
        self._sections[other] = part_of(run, before_m, length_of(run))
        self._graph = Graph(self._yard.model_copy(update={"sections": sections_of(self._sections)}))
        return place


def _reached_m(surveyed: list[tuple[float, float, int]]) -> float:
    """Where the first gap in the surveyed stretches of an element begins."""
    reached_m = min(surveyed)[0]
    for low_m, high_m, _ in sorted(surveyed):
        if low_m <= reached_m + TOLERANCE_M:
            reached_m = high_m
    return reached_m


def _plain_run(graph: Graph, section: int) -> Sequence[Span] | None:
    """The section's spans in order, unless it branches or holds a junction."""
    spans = graph.yard.sections[section].spans
    for first in (*spans, *reverse(spans)):
        run = [first]
        while len(run) < len(spans):
            leg = graph.leg_of(run[-1])
            onward = graph.successors(leg)
            if len(onward) != 1 or graph.settings(leg, onward[0]):
                break
            ahead = [span for span in (*spans, *reverse(spans)) if graph.leg_of(span) == onward[0]]
            if len(ahead) != 1:
                break
            run += ahead
        if len(run) == len(spans):
            return run
    return None
