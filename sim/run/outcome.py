"""What a run came to, as plain values that can be printed, stored or sent between processes."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from sim.checks.tally import POSITION_STEP_M, SPEED_STEP_KMH, Tally
from sim.findings import Check, Violation, written
from sim.run.simulation import Simulation
from sim.world.ledger import CutFate, Impact
from yard.units import kmh

_TICKS_PER_MINUTE = 600


@dataclass(frozen=True, slots=True)
class CutOutcome:
    cut: int
    wagons: int
    track_planned: int
    track_reached: int | None
    coupling_kmh: float
    """0 for a cut that stopped short, which `coupled` tells."""
    coupled: bool
    parted_s: float | None
    planned_kmh: float | None
    parting_kmh: float | None


class Alarm(NamedTuple):
    t_s: float
    code: str
    text: str


@dataclass(frozen=True, slots=True)
class Outcome:
    completed: bool
    violations: tuple[Violation, ...]
    wagons_humped: int
    hump_time_s: float
    sim_time_s: float
    wall_time_s: float
    cuts: tuple[CutOutcome, ...]
    steady_error_kmh: Tally
    steady_share: float | None
    changes_per_minute: float | None
    opposed_s: float
    """With traction and brake commanded together."""
    error_at_rest_m: Tally
    error_moving_m: Tally
    within_bound_share: float | None
    locomotive_couplings_kmh: tuple[float, ...]
    stops_short_m: tuple[float, ...]
    stop_reasons: tuple[str, ...]
    interventions: int
    link_breaks: int
    track_fill: float | None
    notices: tuple[str, ...] = ()
    unavoidable: tuple[Violation, ...] = ()
    alarms: tuple[Alarm, ...] = ()
    impacts: tuple[Impact, ...] = ()
    exercised: frozenset[Check] = frozenset()

    @property
    def passed(self) -> bool:
        return not self.violations

    def violations_of(self, check: Check) -> list[Violation]:
        return [violation for violation in self.violations if violation.check is check]

    def as_json(self) -> dict[str, Any]:
        """What `mals sim run --json` prints."""
        return {
            "completed": self.completed,
            "violations": [violation_json(each) for each in self.violations],
            "wagons_humped": self.wagons_humped,
            "hump_time_s": self.hump_time_s,
            "sim_time_s": self.sim_time_s,
            "wall_time_s": round(self.wall_time_s, 2),
            "cuts": [{name: getattr(cut, name) for name in CutOutcome.__slots__} for cut in self.cuts],
            "steady_error_worst_kmh": _rounded(self.steady_error_kmh.percentile(100)),
            "steady_error_p95_kmh": _rounded(self.steady_error_kmh.percentile(95)),
            "steady_share": _rounded(self.steady_share),
            "changes_per_minute": _rounded(self.changes_per_minute),
            "position_error_at_rest_m": _rounded(self.error_at_rest_m.percentile(100)),
            "position_error_moving_m": _rounded(self.error_moving_m.percentile(100)),
            "stop_reasons": list(self.stop_reasons),
            "link_breaks": self.link_breaks,
            "track_fill": _rounded(self.track_fill),
            "notices": list(self.notices),
            "unavoidable": [violation_json(each) for each in self.unavoidable],
            "alarms": [alarm._asdict() for alarm in self.alarms],
            "impacts": [{"t_s": round(t_s, 1), "kmh": round(speed_kmh, 2)} for t_s, speed_kmh in self.impacts],
            "not_exercised": [written(check) for check in Check if check not in self.exercised],
        }


def violation_json(found: Violation) -> dict[str, Any]:
    check = found.check
    return {
        "t_s": found.t_s,
        "check": written(check),
        "requirement": check.requirement,
        "loco": found.loco,
        "text": found.text,
    }


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 3)


def _share(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def _cut_outcome(fate: CutFate) -> CutOutcome:
    cut, coupling_kmh = fate.cut, round(kmh(fate.coupling_mps or 0.0), 2)
    coupled, parting_kmh = fate.coupling_mps is not None, fate.parting_mps and round(kmh(fate.parting_mps), 2)
    reached = (fate.track_reached, coupling_kmh, coupled)
    return CutOutcome(cut.number, len(cut.wagons), cut.track, *reached, fate.parted_s, fate.planned_kmh, parting_kmh)


def outcome_of(simulation: Simulation, wall_time_s: float) -> Outcome:
    ledger, judges = simulation.world.ledger, simulation.judge.locomotives.values()
    steady, at_rest, moving = Tally(SPEED_STEP_KMH), Tally(POSITION_STEP_M), Tally(POSITION_STEP_M)
    for judge in judges:
        steady.absorb(judge.speed.error_kmh)
        at_rest.absorb(judge.position.at_rest_m)
        moving.absorb(judge.position.moving_m)
    partings_s = [[fate.parted_s for fate in train.cuts if fate.parted_s is not None] for train in ledger.trains]
    located = at_rest.count + moving.count
    return Outcome(
        completed=simulation.completed,
        violations=tuple(sorted(simulation.world.findings.violations, key=lambda violation: violation.t_s)),
        wagons_humped=ledger.wagons_humped,
        hump_time_s=round(sum(max(times_s) - min(times_s) for times_s in partings_s if times_s), 1),
        sim_time_s=simulation.ended_s or simulation.world.now_s,
        wall_time_s=wall_time_s,
        cuts=tuple(_cut_outcome(fate) for train in ledger.trains for fate in train.cuts),
        steady_error_kmh=steady,
        steady_share=_share(
            sum(j.speed.steady_humping_ticks for j in judges), sum(j.speed.humping_ticks for j in judges)
        ),
        changes_per_minute=_share(
            _TICKS_PER_MINUTE * sum(j.speed.changes for j in judges), sum(j.speed.working_ticks for j in judges)
        ),
        opposed_s=sum(judge.speed.opposed_ticks for judge in judges) / 10,
        error_at_rest_m=at_rest,
        error_moving_m=moving,
        within_bound_share=_share(located - sum(judge.position.outside_ticks for judge in judges), located),
        locomotive_couplings_kmh=tuple(kmh(v) for speeds_mps in ledger.couplings_mps.values() for v in speeds_mps),
        stops_short_m=tuple(short_m for judge in judges for short_m in judge.stops_short_m),
        stop_reasons=tuple(written(r) for judge in judges for r in judge.stops.stops),
        interventions=sum(judge.stops.interventions for judge in judges),
        link_breaks=sum(cab.link_breaks for cab in simulation.cabs.values()),
        track_fill=simulation.world.bowl.fill(),
        notices=(
            *simulation.staging.notices,
            *(
                f"The fault {fault.spec} never had an effect."
                for fault in simulation.world.faults.begun
                if fault.hidden
            ),
        ),
        unavoidable=tuple(sorted(simulation.world.findings.unavoidable, key=lambda harm: harm.t_s)),
        alarms=tuple(Alarm(round(each.at_s, 1), each.code, each.text) for each in simulation.post.alarms),
        impacts=tuple(ledger.impacts),
        exercised=frozenset(simulation.world.findings.exercised),
    )
