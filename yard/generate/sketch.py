"""Draws track with a pen that runs straight or in arcs, and joins what was drawn into a network."""

import math
from dataclasses import dataclass, field

from yard.equipping.network import Network, Point, Tip

_ARC_STEP_M = 4.0
_SAME_POINT_M = 0.01


@dataclass
class Pen:
    """`heading` is in radians from east. Angles given to the pen are in degrees, positive to the left."""

    x: float
    y: float
    heading: float = 0.0
    trail: list[Point] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.trail.append((self.x, self.y))

    def fork(self) -> "Pen":
        return Pen(self.x, self.y, self.heading)

    def straight(self, length_m: float) -> "Pen":
        if length_m > _SAME_POINT_M:
            self._move(length_m, self.heading)
        return self

    def arc(self, degrees: float, radius_m: float) -> "Pen":
        angle = math.radians(degrees)
        if abs(angle) * radius_m > _SAME_POINT_M:
            steps = math.ceil(abs(angle) * radius_m / _ARC_STEP_M)
            for _ in range(steps):
                self._move(2 * radius_m * math.sin(abs(angle) / steps / 2), self.heading + angle / steps / 2)
                self.heading += angle / steps
        return self

    def to_x(self, x: float) -> "Pen":
        return self.straight((x - self.x) / math.cos(self.heading))

    def _move(self, length_m: float, heading: float) -> None:
        self.x += length_m * math.cos(heading)
        self.y += length_m * math.sin(heading)
        self.trail.append((self.x, self.y))


class Sketch:
    """All track runs eastward, so strokes connect wherever one ends and another starts."""

    def __init__(self) -> None:
        self._nodes: list[Point] = []
        self._strokes: list[tuple[list[Point], str | None]] = []

    def add(self, pen: Pen, name: str | None = None) -> Pen:
        """Keeps the pen's trail, and returns a new pen at its end."""
        if len(pen.trail) > 1:
            line = sorted((round(x, 3), round(y, 3) + 0.0) for x, y in pen.trail)
            self._strokes.append(([self._node(line[0]), *line[1:-1], self._node(line[-1])], name))
        return pen.fork()

    def _node(self, point: Point) -> Point:
        for node in self._nodes:
            if math.dist(node, point) < _SAME_POINT_M:
                return node
        self._nodes.append(point)
        return point

    def network(self) -> Network:
        """Strokes with no junction between them become one element. Unnamed ones are numbered from the west."""
        starting: dict[Point, list[int]] = {node: [] for node in self._nodes}
        ending: dict[Point, list[int]] = {node: [] for node in self._nodes}
        for index, (line, _) in enumerate(self._strokes):
            starting[line[0]].append(index)
            ending[line[-1]].append(index)
        plain = {node for node in self._nodes if len(starting[node]) == len(ending[node]) == 1}
        lines: dict[str, list[Point]] = {}
        unnamed = 0
        for first, name in sorted(self._strokes, key=lambda stroke: stroke[0]):
            if first[0] in plain:
                continue
            line = list(first)
            while line[-1] in plain:
                more, other_name = self._strokes[starting[line[-1]][0]]
                line, name = line + more[1:], name or other_name
            unnamed += name is None
            lines[name or f"e{unnamed}"] = line
        links = [(Tip(a, 1), Tip(b, 0)) for a in lines for b in lines if lines[a][-1] == lines[b][0]]
        return Network(lines, links)
