"""The whole catalogue, and the pairs of rows that are worth trying together."""

from collections.abc import Iterator

from sim.catalogue.acts import acts
from sim.catalogue.failures import failures
from sim.catalogue.row import Row
from sim.world.signals import Way

ROWS: dict[str, Row] = {row.id: row for row in (*failures(), *acts())}

_GUARDS = (
    ("fix", "odometer"),
    ("odometer", "fix"),
    ("fix", "range-front"),
    ("cylinder", "brake-force"),
    ("effort", "traction"),
    ("order", "cab"),
    ("order", "brake-force"),
    ("circuit-hump", "axles-switch"),
    ("axles-switch", "circuit-hump"),
    ("radars", "retarders"),
    ("radars", "counter-switch"),
    ("fills", "retarder-3"),
)
"""The first of each pair is what would show a failure of the second, or keep it harmless."""
_CLOSURES = ("close-track", "close-spare-tracks", "fence")
_DIVERSIONS = ("throw-hump-switch", "stuck-switch-hump", "wrong-pin", "wayside-restart")
_FOUND_BY_PROTECTION = ("weak-brake-force", "dead-coupler", "wrong-traction", "dead-odometer")
_SUDDEN = ("stop", "onboard-restart")
_IN_THE_CAB = tuple(row.id for row in ROWS.values() if row.part == "cab")


def guarded_pairs() -> Iterator[tuple[Row, Row]]:
    """Each failure with its guard gone, each closure with a cut led astray, each defect or cab act with a stop."""
    for guard, guarded in _GUARDS:
        yield from ((ROWS[f"{Way.DEAD}-{guard}"], row) for row in ROWS.values() if row.part == guarded)
    for firsts, seconds in ((_CLOSURES, _DIVERSIONS), (_FOUND_BY_PROTECTION, _SUDDEN), (_SUDDEN, _IN_THE_CAB)):
        yield from ((ROWS[first], ROWS[second]) for first in firsts for second in seconds)
