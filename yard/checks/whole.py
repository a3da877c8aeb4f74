"""Runs every check on a yard, each only once those that it relies on have passed."""

from itertools import islice

from files.errors import InputError
from yard.checks.equipment import equipment_faults
from yard.checks.hump import hump_faults
from yard.checks.track import reference_faults, track_faults
from yard.graph import Graph
from yard.model import Yard

_MOST_COUNTED = 100


def check_yard(yard: Yard, name: str) -> None:
    """Raises InputError with the first fault's place and cause."""
    faults = list(islice(reference_faults(yard), _MOST_COUNTED))
    if not faults:
        graph = Graph(yard)
        for stage in (track_faults, equipment_faults, hump_faults):
            faults = faults or list(islice(stage(graph), _MOST_COUNTED))
    if faults:
        more = f" (and at least {len(faults) - 1} more)" if len(faults) > 1 else ""
        raise InputError(f"{name}: {faults[0]}{more}")
