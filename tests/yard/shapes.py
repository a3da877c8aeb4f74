"""Hump yards of varied shapes, drawn as bare maps and equipped by the importer."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.yard.layouts import osm_xml
from yard.generate.bowl import draw_bowl
from yard.generate.sketch import Sketch
from yard.importing.importer import import_yard
from yard.model import Yard

SHAPES = {
    "no push track": {},
    "switches up to the crest": {"neck_m": 9.0, "bypass": True},
    "one receiving track": {"receiving": 1, "run_round": False},
    "mirrored, with a push track": {"mirrored": True, "bypass": True, "push_m": 200.0},
    "mirrored, one track, switches up to the crest": {"mirrored": True, "receiving": 1, "neck_m": 15.0, "bypass": True},
    "dead ends that fan into the crest": {"receiving": 2, "run_round": False, "neck_m": 9.0},
}
"""By name: the arguments of `shaped_yard`."""

_SPACING_M = 5.3
_LADDER_STEP_M = 9 * _SPACING_M
_RECEIVING_M = 450.0


@cache
def shaped_yard(*, receiving=3, run_round=True, neck_m=70.0, bypass=False, push_m=0.0, mirrored=False) -> Yard:
    """The last switch lies `neck_m` before the crest. A `bypass` leaves there, and runs on beside the hump.

    With a bypass, `push_m` of plain track before it become a push track.
    """
    sketch = Sketch()
    draw_bowl(sketch, 8, 420.0)
    ways = [list(points) for points in sketch.network().points.values()]
    fan_x = -neck_m - (15.0 + push_m if bypass else 0.0)
    ways.append([(x, 0.0) for x in sorted({fan_x, -neck_m, 0.0})])
    if bypass:
        ways.append([(-neck_m, 0.0), (45.0 - neck_m, -4.0), (75.0 - neck_m, -9.0)])
    tracks = receiving + run_round
    far_x = fan_x - 2 * tracks * _LADDER_STEP_M - _RECEIVING_M
    near = [(fan_x - number * _LADDER_STEP_M, number * _SPACING_M) for number in range(tracks)]
    far = [(far_x + number * _LADDER_STEP_M, number * _SPACING_M) for number in range(tracks)]
    ways += [list(ends) for ends in zip(near, far, strict=True)]
    ways += [near] if tracks > 1 else []
    ways += [far, [far[0], (far_x - 150.0, 0.0)]] if run_round else []
    with TemporaryDirectory() as folder:
        path = Path(folder) / "shaped.osm"
        drawn = [[(-x if mirrored else x, y) for x, y in way] for way in ways]
        path.write_text(osm_xml(drawn, {(0.0, 0.0): {"railway": "hump_yard"}}))
        return import_yard(path).yard
