"""All that the computer knows in one tick. Protection and driving both read it, and nobody can change it."""

from typing import NamedTuple

from link.telegrams.model import Order
from onboard.equipment import Actuation, Feedback
from onboard.jobs import JobState
from onboard.positioning.readings import Estimate
from onboard.situation.consist import Train
from onboard.situation.forces import MeasuredForces, SlackAction
from onboard.situation.load import Load
from onboard.situation.placement import Placement
from onboard.situation.route import Route
from yard.graph import Graph
from yard.locomotives.model import LocomotiveType


class Scene(NamedTuple):
    """Distances and speeds run along the zone. The consist's places hold only while there is a `load`."""

    graph: Graph
    locomotive: LocomotiveType
    now_s: float
    step_s: float

    link_up: bool
    order: Order
    order_s: float
    """When the last route task was sent."""
    other_yard: bool
    route: Route | None
    train: Train
    job_state: JobState

    commanded: Actuation
    """What the gate passed in the tick before."""
    feedback: Feedback
    equipment_silent: bool
    """`feedback` is then the last that came, and says nothing about the present."""
    forces: MeasuredForces
    slack: SlackAction
    closed_sides: tuple[int, ...]
    """The ends of the locomotive, +1 for its front, that have a vehicle at the coupler."""
    wagons_side: int
    range_ahead_m: float | None
    """To the nearest vehicle, if the locomotive leads."""

    estimate: Estimate
    has_odometer_reading: bool
    standing_s: float
    standing: bool
    """For long enough that the wagons have stopped running in and out."""
    placement: Placement
    forward: int
    """The reverser position that goes the way the zone runs; 0 while unknown."""
    speed_mps: float
    centre_m: float
    load: Load | None
    row: int
    """Of the load's tables, where the locomotive is."""

    @property
    def lead_m(self) -> float:
        return self.centre_m + self.locomotive.length_m / 2 + self.train.length_m * self.train.ahead

    @property
    def tail_m(self) -> float:
        return self.centre_m - self.locomotive.length_m / 2 - self.train.length_m * (not self.train.ahead)

    @property
    def humping(self) -> bool:
        return self.load is not None and self.load.crest_m is not None
