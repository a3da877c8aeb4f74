"""Gathers the outcomes of a campaign into distributions."""

from collections import Counter
from typing import Any, NamedTuple

from sim.campaign.draw import Draw
from sim.checks.tally import POSITION_STEP_M, SPEED_STEP_KMH, Tally
from sim.findings import written
from sim.run.outcome import Outcome, violation_json
from sim.world.incidents import HARDEST_BLOW_KMH


class Failure(NamedTuple):
    run: int
    text: str
    command: str


class Summary:
    def __init__(self) -> None:
        self.runs = self.completed = self.runs_with_faults = 0
        self.sim_time_s = 0.0
        self.failures: list[Failure] = []
        self.violations: list[dict[str, Any]] = []
        self.steady_error_kmh = Tally(SPEED_STEP_KMH)
        self.steady_error_with_faults_kmh = Tally(SPEED_STEP_KMH)
        self.changes_per_minute = Tally(0.1)
        self.locomotive_coupling_kmh = Tally(0.02)
        self.cut_coupling_kmh = Tally(0.05)
        self.stop_short_m = Tally(0.1)
        self.error_moving_m = Tally(POSITION_STEP_M)
        self._steady_shares: list[float] = []
        self._fills: list[float] = []
        self._cuts = self._hard_couplings = self._unavoidable = 0
        self._opposed_s = 0.0

    def add(self, run: int, command: str, draw: Draw, outcome: Outcome) -> None:
        self.runs += 1
        self.completed += outcome.completed
        self.runs_with_faults += bool(draw.mishaps)
        self.sim_time_s += outcome.sim_time_s
        if outcome.violations:
            first = outcome.violations[0]
            self.failures.append(Failure(run, f"{written(first.check)} at {first.t_s} s: {first.text}", command))
            struck = [row for _, row in draw.mishaps]
            self.violations += [
                {"run": run, **violation_json(found), "mishaps": struck, "command": command}
                for found in outcome.violations
            ]
        self._unavoidable += len(outcome.unavoidable)
        self.error_moving_m.absorb(outcome.error_moving_m)
        self._add_cuts(outcome)
        for coupling_kmh in outcome.locomotive_couplings_kmh:
            self.locomotive_coupling_kmh.add(coupling_kmh)
        if draw.scenario.locomotives[0].mode != "manual":
            self._add_governor(draw, outcome)

    def _add_cuts(self, outcome: Outcome) -> None:
        self._cuts += len(outcome.cuts)
        for cut in outcome.cuts:
            if cut.coupled:
                self.cut_coupling_kmh.add(cut.coupling_kmh)
                self._hard_couplings += cut.coupling_kmh > HARDEST_BLOW_KMH
        if outcome.track_fill is not None:
            self._fills.append(outcome.track_fill)

    def _add_governor(self, draw: Draw, outcome: Outcome) -> None:
        steady = self.steady_error_with_faults_kmh if draw.mishaps else self.steady_error_kmh
        steady.absorb(outcome.steady_error_kmh)
        self._opposed_s += outcome.opposed_s
        if outcome.changes_per_minute is not None:
            self.changes_per_minute.add(outcome.changes_per_minute)
        if outcome.steady_share is not None:
            self._steady_shares.append(outcome.steady_share)
        for short_m in outcome.stops_short_m:
            self.stop_short_m.add(short_m)

    def figures(self) -> list[tuple[str, str]]:
        by_check = Counter(violation["check"] for violation in self.violations)
        coupled = self.cut_coupling_kmh.count
        nearest_m = min(self.stop_short_m.bins, default=0) * self.stop_short_m.step
        return [
            (
                "Runs",
                f"{self.runs}, {self.runs_with_faults} with faults, {self.sim_time_s / 3600:.1f} simulated hours",
            ),
            ("Completed", str(self.completed)),
            ("Violations", ", ".join(f"{count} {check}" for check, count in by_check.most_common()) or "none"),
            ("Unavoidable harm", str(self._unavoidable)),
            ("Steady-state error without faults, km/h", _spread(self.steady_error_kmh)),
            ("Steady-state error with faults, km/h", _spread(self.steady_error_with_faults_kmh)),
            ("Steady share of the humping", _mean_share(self._steady_shares)),
            ("Changes of notch or brake a minute, by run", _spread(self.changes_per_minute)),
            ("Traction against the brake, s a run", f"{self._opposed_s / max(self.runs, 1):.1f}"),
            ("Locomotive's coupling, km/h", _spread(self.locomotive_coupling_kmh)),
            ("Planned stops, m short of the mark", f"least {nearest_m:.1f}, {_spread(self.stop_short_m)}"),
            ("Position error on the move, m", _spread(self.error_moving_m)),
            ("Cuts' coupling, km/h", _spread(self.cut_coupling_kmh)),
            ("Cuts", f"{self._cuts}, of which {coupled} coupled, {self._hard_couplings} above 5 km/h"),
            ("Track fill, against 95 %", _mean_share(self._fills)),
        ]

    def as_json(self) -> dict[str, Any]:
        return {
            "runs": self.runs,
            "completed": self.completed,
            "violations": self.violations,
            "figures": dict(self.figures()),
        }


def _mean_share(shares: list[float]) -> str:
    return f"mean {sum(shares) / len(shares):.0%}" if shares else "none"


def _spread(tally: Tally) -> str:
    if not tally.count:
        return "none"
    return ", ".join(f"{name} {tally.percentile(p):.2f}" for name, p in (("median", 50), ("p95", 95), ("worst", 100)))
