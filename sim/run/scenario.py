"""A scenario file: the yard, who and what stands in it, the faults, and how the run should end."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, PrivateAttr, field_validator

from files.documents import read_toml
from files.errors import InputError
from files.quoting import quoted
from link.telegrams.model import StopReason
from sim.findings import written
from wayside.interface import WaysideSettings
from yard.model import Frozen, Name
from yard.trains.model import Mark

SCENARIO_VERSION = 1
BUILT_IN_FOLDER = Path(__file__).parents[1] / "scenarios"

Mode = Literal["manual", "automatic", "driverless"]
Seconds = Annotated[float, Field(ge=0, le=1e6)]


class Handles(Frozen):
    """From `at_s` on, the driver holds the handles like this, whatever the cab shows."""

    at_s: Seconds
    toward: Literal["hump", "away"] = "hump"
    notch: int = Field(default=0, ge=0, le=8)
    brake: int = Field(default=0, ge=0, le=4)


class LocomotivePlan(Frozen):
    """Locomotives get the addresses 1, 2, 3 in the order of the file."""

    type: str = "tem2"
    mode: Mode = "driverless"
    driver: Literal["good", "careless", "asleep"] = "good"
    handles: tuple[Handles, ...] = ()
    work: Literal["hump", "shunt", "none"] = "hump"
    track: Name | None = None
    """By default behind a train, or else on a free siding."""
    gap_m: Annotated[float, Field(ge=15, le=2000)] | None = None
    """Behind its train."""
    reversed: bool | None = None
    """Its front looks away from the hump. By default drawn by seed."""
    gnss: Literal["corrected", "standalone"] = "corrected"
    errands: tuple[dict[str, Any], ...] = Field(default=(), max_length=100)
    """Commands `couple` and `go-to`, less `locomotive`. Officers see each to its end, one after another."""


class CutPlan(Frozen):
    track: int = Field(ge=1)
    wagons: int = Field(default=1, ge=1, le=200)
    gross_t: float = Field(default=80.0, ge=15, le=130)
    marks: frozenset[Mark] = frozenset()


class TrainPlan(Frozen):
    file: str | None = None
    """A sorting list. Without one, a train of `wagons` is made up by seed."""
    destinations: str | None = None
    wagons: Annotated[int, Field(ge=1, le=200)] | None = None
    """By default 60, or as many as a receiving track holds."""
    empty_share: float = Field(default=0.3, ge=0, le=1)
    marked_share: float = Field(default=0.0, ge=0, le=1)
    track: Name | None = None
    mass_error: Annotated[float, Field(ge=-0.15, le=0.15)] | None = None
    """True mass over declared, less one. By default drawn by seed, within 0.08."""
    unlisted_wagons: int = Field(default=0, ge=0, le=20)
    cuts: tuple[CutPlan, ...] = Field(default=(), max_length=200)
    """In place of a file."""
    gross_t: Annotated[float, Field(ge=15, le=130)] | None = None
    """Of every wagon of a made-up train."""
    head_gap_m: Annotated[float, Field(ge=1, le=2000)] | None = None
    """From its head to the end of its track. By default 10 to 30 m."""
    announced: bool = True


class WorldPlan(Frozen):
    """How the world departs from what is declared, on top of all that the seed draws."""

    resistance_scale: float = Field(default=1.0, ge=0.1, le=10)
    bowl_gradient_error_permille: float = Field(default=0.0, ge=-5, le=5)
    effort_gauge: bool = True
    read_backs: bool = True
    radio_traces: tuple[str, ...] = Field(default=(), max_length=2)


class TimedCommand(Frozen):
    """A duty officer's command, as the wayside server takes it, less `id` and `role`. It may name its `user`."""

    at_s: Seconds
    command: dict[str, Any]


class Expectation(Frozen):
    completed: bool | None = None
    """By default the work must be completed, unless a fault never clears."""
    stop_reasons: tuple[str, ...] = ()
    """If any are given, a locomotive must stop for one of them."""

    @field_validator("stop_reasons")
    @classmethod
    def _known(cls, reasons: tuple[str, ...]) -> tuple[str, ...]:
        known = [written(reason) for reason in StopReason if reason]
        for reason in reasons:
            if reason not in known:
                raise ValueError(f"{quoted(reason)} is not one of {', '.join(known)}")
        return reasons


class Scenario(Frozen):
    format: Literal["mals-scenario"] = "mals-scenario"
    version: int = Field(default=SCENARIO_VERSION, ge=1, le=SCENARIO_VERSION)
    name: Name = "One train over the hump"
    about: str = ""
    yard: str | None = None
    seed: int = Field(default=1, ge=0, lt=2**63)
    hump_speed_kmh: Annotated[float, Field(ge=1, le=15)] | Literal["planned"] = "planned"
    celsius: float = Field(default=15.0, ge=-50, le=50)
    head_wind_mps: float = Field(default=1.0, ge=-25, le=25)
    locomotives: tuple[LocomotivePlan, ...] = Field(default=(LocomotivePlan(),), min_length=1, max_length=50)
    trains: tuple[TrainPlan, ...] = Field(default=(TrainPlan(),), max_length=50)
    arrivals: TrainPlan | None = None
    """Such a train arrives whenever a receiving track is free, until `duration_s`."""
    empty_tracks: tuple[int, ...] = ()
    """Bowl tracks with no wagons on them at the start."""
    duration_s: Annotated[float, Field(ge=1, le=1e6)] | None = None
    """By default the run ends with the work."""
    faults: tuple[str, ...] = ()
    commands: tuple[TimedCommand, ...] = ()
    restarts: bool = True
    """Whether people restart the work once a fault has cleared."""
    recovery: bool = False
    """Maintainers mend what lasts, and officers who are told of no fault do all that the console suggests."""
    bowl_free_m: Annotated[float, Field(ge=0, le=5000)] | None = None
    """The room that each bowl track has beyond what its cuts need. By default anything from 100 m."""
    receiving_fall_permille: Annotated[float, Field(ge=-20, le=20)] | None = None
    """Regrades the receiving tracks, in the yard file too. Positive falls toward the hump."""
    world: WorldPlan = WorldPlan()
    wayside: WaysideSettings = WaysideSettings()
    expect: Expectation = Expectation()
    _file: Path | None = PrivateAttr(default=None)

    def files(self) -> list[Path]:
        """All that it reads, itself included."""
        names = [self._file, self.yard, *self.world.radio_traces]
        names += [*(plan.type for plan in self.locomotives if Path(plan.type).suffix)]
        names += [name for plan in (*self.trains, self.arrivals) if plan for name in (plan.file, plan.destinations)]
        return [Path(name) for name in names if name]

    def place(self, key: str) -> str:
        """For a message about one of its keys."""
        return f"{self._file}: {key}" if self._file else key


def built_in_scenarios() -> list[str]:
    return sorted(path.stem for path in BUILT_IN_FOLDER.glob("*.toml"))


def load_scenario(name_or_path: str | Path) -> Scenario:
    """A TOML file, or a built-in scenario by name. Paths in it count from its own folder."""
    path = Path(name_or_path)
    if not path.suffix and len(path.parts) == 1 and not path.is_file():
        if path.name not in built_in_scenarios():
            raise InputError(
                f"unknown scenario {quoted(path.name)}: use a TOML file or {', '.join(built_in_scenarios())}"
            )
        path = BUILT_IN_FOLDER / f"{path.name}.toml"
    scenario = read_toml(path, Scenario)
    if not scenario.model_fields_set:
        raise InputError(f"{path}: the file is empty")
    scenario._file = path

    def beside(file: str | None) -> str | None:
        return file and str(path.parent / file)

    def placed(train: TrainPlan) -> TrainPlan:
        return train.model_copy(update={"file": beside(train.file), "destinations": beside(train.destinations)})

    locomotives = tuple(
        plan.model_copy(update={"type": beside(plan.type)}) if Path(plan.type).suffix else plan
        for plan in scenario.locomotives
    )
    traces = tuple(map(beside, scenario.world.radio_traces))
    return scenario.model_copy(
        update={
            "yard": beside(scenario.yard),
            "locomotives": locomotives,
            "trains": tuple(map(placed, scenario.trains)),
            "arrivals": scenario.arrivals and placed(scenario.arrivals),
            **({"world": scenario.world.model_copy(update={"radio_traces": traces})} if traces else {}),
        }
    )
