"""Where each consist's first axle is, which is what track circuits go by.

A locomotive's own is known. Wagons may be longer or shorter than declared, so theirs is learnt at section borders.
"""

from typing import NamedTuple

from link.telegrams.model import Job
from wayside.dispatch.model import Engine
from wayside.dispatch.station import Station
from wayside.supervision.tuning import TUNING
from wayside.tasks.tuning import TUNING as ZONES


class Between(NamedTuple):
    low_m: float
    high_m: float


class LeadingAxles:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._learnt: dict[int, tuple[object, Between]] = {}
        """By locomotive: which wagons it had, and how far their first axle was beyond their declared end."""

    def place(self, engine: Engine) -> Between | None:
        """Along its way, when the circuits were last read. None if that is not known closely."""
        head = self._head(engine, self._station.field.seen.read_at_s)
        if head is None:
            return None
        holding = engine.placed
        if not (holding.wagons_ahead and holding.wagons_m):
            return Between(head.low_m - TUNING.overhang_m, head.high_m)
        wagons, beyond = self._learnt.get(engine.address, (None, head))
        if wagons != _wagons(engine):
            return None
        slack_m = TUNING.slack_share * holding.wagons_m
        # A circuit that was slow to show it must not make all later ones seem early.
        return Between(head.low_m + beyond.low_m - slack_m, head.high_m + max(beyond.high_m, 0.0) + slack_m)

    def entered(self, engine: Engine, border_m: float) -> None:
        """Its wagons have come into a section that was clear at the reading before."""
        if head := self._head(engine, self._station.field.read_before_s):
            low_m, high_m = border_m - head.high_m, border_m - head.low_m
            wagons, known = self._learnt.get(engine.address, (None, head))
            if wagons == _wagons(engine) and low_m < known.high_m and known.low_m < high_m:
                low_m, high_m = max(low_m, known.low_m), min(high_m, known.high_m)
            self._learnt[engine.address] = _wagons(engine), Between(low_m, high_m)

    def _head(self, engine: Engine, read_s: float) -> Between | None:
        """The declared end, from what that reading can have shown until now. Cuts leave it while it humps."""
        holding, position = engine.holding, engine.report.position if engine.report else None
        if holding is None or position is None or not (position.certain and position.facing):
            return None
        now_s = self._station.log.now_s
        if (
            engine.job is Job.HUMP
            or engine.off_way_since_s is not None
            or now_s > holding.heard_at_s + TUNING.unheard_s
        ):
            return None
        spans_s = read_s - TUNING.shunts_s - engine.heard_at_s, now_s - holding.heard_at_s + TUNING.report_made_s
        doubt_m = holding.bound_m + ZONES.border_doubt_m + TUNING.briskest_mps2 * max(map(abs, spans_s)) ** 2 / 2
        low_m, high_m = sorted(holding.head_m + holding.speed_mps * span_s for span_s in spans_s)
        return Between(low_m - doubt_m, high_m + doubt_m)


def _wagons(engine: Engine) -> object:
    return engine.train and (engine.train.id, engine.train.gone, engine.placed.wagons_ahead)
