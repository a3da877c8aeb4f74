"""The onboard computer: inputs in, actuation and events out, ten times a second."""

from link.telegrams.model import Report
from onboard.interface import Inputs, Outputs
from onboard.settings import OnboardSettings
from yard.graph import Graph
from yard.locomotives.model import LocomotiveType


class OnboardComputer:
    def __init__(
        self, graph: Graph, yard_check: int, locomotive: LocomotiveType, settings: OnboardSettings, boot_id: int
    ) -> None:
        """`boot_id` must differ from one start to the next, so that an old release does nothing."""

    def tick(self, inputs: Inputs) -> Outputs:
        raise NotImplementedError

    def report(self) -> Report:
        raise NotImplementedError
