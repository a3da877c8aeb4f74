"""Draws each run of a campaign from the campaign's seed and the run's number alone."""

import random
import shlex
from collections import defaultdict
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from sim.catalogue.row import Scope
from sim.catalogue.rows import ROWS
from sim.run.scenario import LocomotivePlan, Scenario, TrainPlan
from sim.run.simulation import Simulation
from sim.run.staging import most_wagons
from yard.generate.station import built_in_yard
from yard.locomotives.catalogue import BUILT_IN_TYPES
from yard.model import Yard
from yard.store import load_yard

MOST_WAGONS = 75
_SHARE_WITH_FAULTS = 0.5
_SHARE_MARKED, _SHARE_HEAVY, _SHARE_FALLING = 0.2, 0.15, 0.2
_HEAVIEST_WAGON_T = 94.0
_LONGEST_RECOVERY_S = 2400.0


class Draw(NamedTuple):
    scenario: Scenario
    mishaps: tuple[tuple[int, str], ...] = ()
    """Rows of the catalogue, each with the second at which it strikes."""

    def strike(self, simulation: Simulation) -> None:
        """Call it every simulated second."""
        for at_s, row in self.mishaps:
            if at_s == round(simulation.world.now_s) and 1 in simulation.world.locomotives:
                ROWS[row].strike(simulation)
        wagons = sum(len(train.vehicles) for train in simulation.world.ledger.trains)
        simulation.ending.give_up_s = _LONGEST_RECOVERY_S + 120 * wagons


class Campaign:
    def __init__(self, seed: int, yard: Path | None = None) -> None:
        self.seed, self._yard_file = seed, yard

    @cached_property
    def _yard(self) -> Yard:
        return load_yard(self._yard_file) if self._yard_file else built_in_yard()

    def command(self, run: int) -> str:
        yard = f" --yard {shlex.quote(str(self._yard_file))}" if self._yard_file else ""
        return f"mals sim campaign --seed {self.seed}{yard} --only {run}"

    def draw(self, run: int) -> Draw:
        rng = random.Random(f"campaign {self.seed}/{run}")
        most = max(min(most_wagons(self._yard), MOST_WAGONS), 1)
        is_heavy = rng.random() < _SHARE_HEAVY
        wagons = rng.randint(max(2 * most // 3, 1) if is_heavy else 1, most)
        mode = rng.choices(["driverless", "automatic", "manual"], [7, 1.5, 1.5])[0]
        locomotive = LocomotivePlan.model_validate({"type": rng.choice(BUILT_IN_TYPES), "mode": mode})
        train = TrainPlan(
            wagons=wagons,
            empty_share=rng.choice([0.0, 0.3, 0.3, 0.6, 1.0]),
            marked_share=0.1 if rng.random() < _SHARE_MARKED else 0.0,
            gross_t=_HEAVIEST_WAGON_T if is_heavy else None,
            mass_error=rng.uniform(-0.15, 0.15),
        )
        bowl = [track.number for track in self._yard.tracks if track.kind == "bowl" and track.number]
        # The two that endanger a standing train are drawn together more often than by chance.
        falls = rng.random() < (0.5 if is_heavy else _SHARE_FALLING)
        scenario = Scenario(
            name=f"Run {run} of campaign {self.seed}",
            yard=self._yard_file and str(self._yard_file),
            seed=rng.getrandbits(32),
            hump_speed_kmh=rng.choice(["planned", "planned", "planned", 3.0, 5.0, 5.0, 7.0]),
            celsius=round(rng.uniform(-25, 35)),
            head_wind_mps=round(rng.uniform(-5, 6), 1),
            locomotives=(locomotive,),
            trains=(train,),
            empty_tracks=tuple(number for number in bowl if rng.random() < 0.2),
            receiving_fall_permille=round(rng.uniform(0.5, 4.0), 1) if falls else None,
            recovery=True,
        )
        return Draw(scenario, self._mishaps(rng, wagons, mode))

    def _mishaps(self, rng: random.Random, wagons: int, mode: str) -> tuple[tuple[int, str], ...]:
        """A part first and then one of its rows, so that a part with many rows is not struck more often."""
        parts: dict[str, list[str]] = defaultdict(list)
        for row in ROWS.values():
            if mode == "manual" or row.scope is not Scope.DRIVER:
                parts[row.part].append(row.id)
        mishaps: list[tuple[int, str]] = []
        while rng.random() < _SHARE_WITH_FAULTS and len(mishaps) < 3:
            mishaps.append((rng.randint(20, 400 + 8 * wagons), rng.choice(rng.choice(list(parts.values())))))
        return tuple(sorted(mishaps))
