"""The longest cut that may be humped onto a track: the least of what each means of stopping it allows."""

from dataclasses import dataclass
from typing import Annotated

from yard.norms.barrier import SHOES, BarrierConditions, heaviest_cut_t
from yard.norms.inputs import ImpossibleValue, Quantity, round_down
from yard.norms.sites import BowlSite
from yard.norms.skid import ALLOWED_SKID_M, AllowedSkid, SkidCase, most_wagons_on_shoe
from yard.trains.model import Wagon
from yard.trains.stock import CONVENTIONAL_LENGTH_M
from yard.units import mps

_LONGEST_TRIED = 100


@dataclass(frozen=True, kw_only=True)
class LongestCutCase(BarrierConditions):
    shoes: Annotated[int | None, SHOES] = None
    """None where only a guard shoe lies on the track."""
    wagon_mass_t: Annotated[float, Quantity("the mass of the heaviest wagon", "t", 10, 110, "m")] = 100.0
    allowed_skid_m: AllowedSkid = ALLOWED_SKID_M
    count_guard_shoe: bool = False
    """Apply the guard shoe's limit even behind a barrier group."""
    retarder_wagons: Annotated[int | None, Quantity("the longest cut that the retarders brake", "wagons", 0, 500)] = (
        None
    )
    useful_length_m: Annotated[float | None, Quantity("the track's useful length", "m", 14, 5000)] = None
    train_wagons: Annotated[int | None, Quantity("the length of the train formed here", "wagons", 1, 300)] = None
    allowance_wagons: Annotated[
        float, Quantity("the allowance for the locomotive", "wagons", 0, 30, confirmed=False)
    ] = 3.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.train_wagons is not None and self.useful_length_m is None:
            raise ImpossibleValue("train_wagons", "it needs the track's useful length too")


@dataclass(frozen=True, slots=True)
class LongestCut:
    limits: dict[str, int | None]
    """By what sets it; None where that sets no limit."""
    stays_as_barrier: int | None
    """How many wagons have room to stay behind when the train leaves."""

    @property
    def wagons(self) -> int | None:
        return min((limit for limit in self.limits.values() if limit is not None), default=None)

    @property
    def limited_by(self) -> str | None:
        return next((name for name, limit in self.limits.items() if limit is not None and limit == self.wagons), None)


def longest_cut(case: LongestCutCase, site: BowlSite | None = None) -> LongestCut:
    limits: dict[str, int | None] = {}
    if case.shoes is not None:
        mass_t = heaviest_cut_t(case.shoes, case)
        limits["barrier group"] = None if mass_t is None else round_down(mass_t / case.wagon_mass_t)
    if case.shoes is None or case.count_guard_shoe:
        limits["guard shoe"] = most_wagons_on_shoe(
            SkidCase(
                wagons=1,
                speed_kmh=case.speed_kmh,
                rise_permille=case.rise_permille,
                friction=case.friction,
                air_permille=case.air_permille,
                allowed_skid_m=case.allowed_skid_m,
            )
        )
    if case.retarder_wagons is not None:
        limits["retarders"] = case.retarder_wagons
    elif site is not None:
        limits["retarders"] = _most_wagons_braked(case, site)
    return LongestCut(limits, _stays_as_barrier(case))


def _most_wagons_braked(case: LongestCutCase, site: BowlSite) -> int | None:
    wagon = Wagon("", case.wagon_mass_t, CONVENTIONAL_LENGTH_M)
    too_long = (n for n in range(1, _LONGEST_TRIED + 1) if not site.can_brake([wagon] * n, mps(case.speed_kmh)))
    first = next(too_long, None)
    return None if first is None else first - 1


def _stays_as_barrier(case: LongestCutCase) -> int | None:
    if case.useful_length_m is None or case.train_wagons is None:
        return None
    return max(0, round_down(case.useful_length_m / CONVENTIONAL_LENGTH_M - case.train_wagons - case.allowance_wagons))
