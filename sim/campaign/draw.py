"""Draws each run of a campaign from the campaign's seed and the run's number alone."""

import random
import shlex
from functools import cached_property
from pathlib import Path

from sim.run.scenario import LocomotivePlan, Scenario, TrainPlan
from sim.run.staging import most_wagons
from yard.generate.station import built_in_yard
from yard.locomotives.catalogue import BUILT_IN_TYPES
from yard.store import load_yard

MOST_WAGONS = 75
_SHARE_WITH_FAULTS = 0.5
# Kind and options, then the shortest and longest duration in seconds. All of them clear.
_FAULTS = (
    ("radio-loss", ":channel=1", 10, 200),
    ("radio-loss", ":channel=2", 10, 200),
    ("radio-loss", "", 1, 30),
    ("radio-delay", ":ms=1200", 3, 30),
    ("radio-replay", ":s=20", 3, 20),
    ("gnss-loss", "", 10, 60),
    ("gnss-jump", ":m=30", 5, 60),
    ("gnss-jump", ":m=5", 5, 30),
    ("wet-rail", "", 30, 300),
    ("signal-red", "", 5, 60),
    ("onboard-freeze", "", 1, 10),
    ("odometer-dead", "", 3, 20),
    ("field-loss", "", 2, 15),
)


class Campaign:
    def __init__(self, seed: int, yard: Path | None = None) -> None:
        self.seed, self._yard_file = seed, yard

    @cached_property
    def _most_wagons(self) -> int:
        yard = load_yard(self._yard_file) if self._yard_file else built_in_yard()
        return max(min(most_wagons(yard), MOST_WAGONS), 1)

    def command(self, run: int) -> str:
        yard = f" --yard {shlex.quote(str(self._yard_file))}" if self._yard_file else ""
        return f"mals sim campaign --seed {self.seed}{yard} --only {run}"

    def scenario(self, run: int) -> Scenario:
        rng = random.Random(f"campaign {self.seed}/{run}")
        wagons = rng.randint(1, self._most_wagons)
        mode = rng.choices(["driverless", "automatic", "manual"], [7, 1.5, 1.5])[0]
        faults: list[str] = []
        while rng.random() < _SHARE_WITH_FAULTS and len(faults) < 3:
            kind, options, shortest_s, longest_s = rng.choice(_FAULTS)
            faults.append(
                f"{kind}@{rng.uniform(20, 400 + 8 * wagons):.1f}+{rng.uniform(shortest_s, longest_s):.1f}{options}"
            )
        locomotive = LocomotivePlan.model_validate({"type": rng.choice(BUILT_IN_TYPES), "mode": mode})
        train = TrainPlan(
            wagons=wagons, empty_share=rng.choice([0.0, 0.3, 0.3, 0.6, 1.0]), mass_error=rng.uniform(-0.15, 0.15)
        )
        return Scenario(
            name=f"Run {run} of campaign {self.seed}",
            yard=self._yard_file and str(self._yard_file),
            seed=rng.getrandbits(32),
            hump_speed_kmh=rng.choice(["planned", "planned", "planned", 3.0, 5.0, 5.0, 7.0]),
            celsius=round(rng.uniform(-25, 35)),
            head_wind_mps=round(rng.uniform(-5, 6), 1),
            locomotives=(locomotive,),
            trains=(train,),
            faults=tuple(faults),
        )
