"""The public Python interface: the names in `__all__`, as docs/python.md describes them.

They load on first use, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from files.errors import InputError
    from sim.run.outcome import Outcome
    from sim.run.scenario import Scenario, load_scenario
    from sim.runner import run_scenario
    from sim.train.engine import Conditions, DieselElectric, Engine, Forces
    from sim.train.plugged import Rake
    from yard.store import load_yard
    from yard.trains.sorting_list import read_sorting_list

__all__ = [
    "Conditions",
    "DieselElectric",
    "Engine",
    "Forces",
    "InputError",
    "Outcome",
    "Rake",
    "Scenario",
    "load_scenario",
    "load_yard",
    "read_sorting_list",
    "run_scenario",
]

_HOMES = {
    "sim.run.outcome": ("Outcome",),
    "sim.runner": ("run_scenario",),
    "sim.run.scenario": ("Scenario", "load_scenario"),
    "sim.train.engine": ("Conditions", "DieselElectric", "Engine", "Forces"),
    "sim.train.plugged": ("Rake",),
    "files.errors": ("InputError",),
    "yard.store": ("load_yard",),
    "yard.trains.sorting_list": ("read_sorting_list",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(module), name)
    raise AttributeError(f"module 'mals' has no attribute {name!r}")
