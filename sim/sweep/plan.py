"""Which trials a sweep holds, and in what order a sample takes them."""

import random
import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from files.errors import InputError
from files.quoting import quoted
from sim.catalogue.rows import ROWS, guarded_pairs
from sim.run.scenario import Scenario
from sim.sweep.works import STAGES, scenario_of
from yard.generate.station import built_in_yard
from yard.graph import Graph
from yard.store import load_yard

_CHANCE_PAIRS = 60
_STAGES_A_PAIR = 3


class Trial(NamedTuple):
    work: str
    stage: str
    rows: tuple[str, ...]

    @property
    def row(self) -> str:
        return "+".join(self.rows)

    @property
    def id(self) -> str:
        return f"{self.work}/{self.stage}/{self.row}"


@dataclass(frozen=True)
class Sweep:
    seed: int = 1
    yard: Path | None = None

    @cached_property
    def scenarios(self) -> dict[str, Scenario]:
        graph = Graph(load_yard(self.yard) if self.yard else built_in_yard())
        made = {work: each for work in STAGES if (each := scenario_of(work, graph, self.yard, self.seed))}
        if "hump" not in made:
            raise InputError(f"{self.yard}: the yard has no hump with bowl tracks, so nothing to sweep")
        return made

    def command(self, trial: Trial) -> str:
        yard = f" --yard {shlex.quote(str(self.yard))}" if self.yard else ""
        return f"mals sim sweep --seed {self.seed}{yard} --only {trial.id}"

    def trials(self, most: int | None = None) -> list[Trial]:
        """A sample takes each row once before it takes any twice, and holds every smaller sample."""
        rng = random.Random(f"sweep {self.seed}")
        pairs: list[tuple[str, ...]] = [(first.id, second.id) for first, second in guarded_pairs()]
        pairs += [tuple(rng.sample(list(ROWS), 2)) for _ in range(_CHANCE_PAIRS)]
        by_row = []
        for rows in (*((row,) for row in ROWS), *dict.fromkeys(pairs)):
            own = list(self._at_each_stage(rows))
            random.Random(f"sweep {self.seed}/{rows}").shuffle(own)
            by_row.append(own if len(rows) == 1 else own[:_STAGES_A_PAIR])
        rng.shuffle(by_row)
        return [trial for turn in zip_longest(*by_row) for trial in turn if trial][:most]

    def _at_each_stage(self, rows: tuple[str, ...]) -> Iterator[Trial]:
        for work in self.scenarios:
            for stage in STAGES[work]:
                if all(ROWS[row].scope in stage.scopes for row in rows):
                    yield Trial(work, stage.name, rows)

    def find(self, trial_id: str) -> Trial:
        """Any rows at any stage, also those that a sweep does not put together. With no rows, the work as it is."""
        work, stage, rows, *rest = [*trial_id.strip().split("/"), "", ""]
        stages = [f"{each}/{one.name}" for each in self.scenarios for one in STAGES[each]]
        if f"{work}/{stage}" not in stages or any(rest):
            raise InputError(f"--only: {quoted(trial_id)} is not WORK/STAGE/ROW; the stages are {', '.join(stages)}")
        named = tuple(filter(None, rows.split("+")))
        for row in named:
            if row not in ROWS:
                raise InputError(f"--only: there is no row {quoted(row)}; `mals sim list` names them")
        return Trial(work, stage, named)
