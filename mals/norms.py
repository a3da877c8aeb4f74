"""The yard safety norms as functions: the public names, as docs/python.md describes them."""

from yard.graph import Graph
from yard.model import Yard
from yard.norms.barrier import BarrierConditions, barrier_group
from yard.norms.longest_cut import LongestCutCase, longest_cut
from yard.norms.profile.runners import DesignCase
from yard.norms.profile.sheet import Study, study
from yard.norms.runaway.speeds import Reach, run_away
from yard.norms.securing import SecuringCase, securing
from yard.norms.skid import SkidCase, skid_m

__all__ = [
    "BarrierConditions",
    "DesignCase",
    "LongestCutCase",
    "Reach",
    "SecuringCase",
    "SkidCase",
    "barrier_group",
    "hump_profile",
    "longest_cut",
    "run_away",
    "securing",
    "skid_m",
]


def hump_profile(yard: Yard, case: DesignCase) -> Study:
    """Tries the design runners on the yard's hardest track, and proposes gradients."""
    return study(Graph(yard), case)
