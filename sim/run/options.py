"""Lays the command line's options over a scenario."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from files.errors import InputError
from files.quoting import quoted
from sim.run.scenario import Scenario, TrainPlan

_LOWEST_KMH, _HIGHEST_KMH = 1.0, 15.0


def with_options(
    scenario: Scenario,
    *,
    yard: Path | None = None,
    train: Path | None = None,
    destinations: Path | None = None,
    loco: str | None = None,
    mode: str | None = None,
    driver: str | None = None,
    hump_speed: str | None = None,
    seed: int | None = None,
    faults: Sequence[str] = (),
) -> Scenario:
    """The locomotive's options hold for all locomotives, and the train's for the first train."""
    for_locomotives = _given(type=loco, mode=mode, driver=driver)
    trains = scenario.trains
    if for_train := _given(file=train and str(train), destinations=destinations and str(destinations)):
        trains = ((trains[0] if trains else TrainPlan()).model_copy(update=for_train), *trains[1:])
    changes = _given(
        yard=yard and str(yard),
        seed=seed,
        hump_speed_kmh=None if hump_speed is None else _hump_speed(hump_speed),
        locomotives=tuple(plan.model_copy(update=for_locomotives) for plan in scenario.locomotives),
        trains=trains,
        faults=(*scenario.faults, *faults),
    )
    return scenario.model_copy(update=changes)


def _given(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _hump_speed(text: str) -> float | str:
    if text.strip().lower() == "planned":
        return "planned"
    try:
        speed_kmh = float(text.replace(",", "."))
    except ValueError:
        speed_kmh = math.nan
    if not _LOWEST_KMH <= speed_kmh <= _HIGHEST_KMH:
        raise InputError(
            f"--hump-speed: {quoted(text)} is neither planned nor {_LOWEST_KMH:g} to {_HIGHEST_KMH:g} km/h"
        )
    return speed_kmh
