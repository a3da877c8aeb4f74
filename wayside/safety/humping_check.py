"""Before a train is humped: will each of its cuts be stopped on the track that it goes to?"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import lru_cache
from typing import Annotated

from files.errors import InputError
from yard.descent import Descent
from yard.norms.barrier import BarrierConditions, BarrierGroup, barrier_group
from yard.norms.inputs import Quantity, round_up
from yard.norms.sites import BowlSite
from yard.norms.skid import ALLOWED_SKID_M, AllowedSkid, SkidCase, skid_m
from yard.trains.model import Cut, Mark, SortingList, Wagon
from yard.trains.stock import USUAL_AXLES
from yard.units import mps

SHORTEST_SEEN_M = 7.0
"""A track counts as empty unless its sensor shows at least this much of it taken."""
_STRONGEST_WIND_MPS = 70.0


@dataclass(frozen=True, kw_only=True)
class SiteRules(BarrierConditions):
    """The station's own figures. The gradient is taken from each track, and the wind from each check."""

    allowed_skid_m: AllowedSkid = ALLOWED_SKID_M
    most_shoes: Annotated[int, Quantity("the shoes under the largest barrier group", "", 1, 1000)] = 12


class Cause(StrEnum):
    BARRIER_NEEDED = "barrier-needed"
    SHOES_NEEDED = "shoes-needed"
    CUT_TOO_LONG = "cut-too-long"
    CUT_UNSTOPPABLE = "cut-unstoppable"
    PROFILE_UNKNOWN = "profile-unknown"


@dataclass(frozen=True, slots=True)
class Unprotected:
    """`parameters` always hold `track` and `cut`; with `code` they let a console word `text` in another language."""

    code: Cause
    text: str
    parameters: Mapping[str, int | float | str]


class HumpingCheck:
    def __init__(self, descents: Mapping[int, Descent], rules: SiteRules | None = None) -> None:
        self.rules = rules or SiteRules()
        self._sites = {number: BowlSite(descent) for number, descent in descents.items()}
        # The controller asks about each cut twice a second. Working it out each time tripled the controller's time.
        self._needs_nothing = lru_cache(maxsize=1024)(self._shoe_alone_stops)

    def refusals(
        self,
        train: SortingList,
        free_m: Mapping[int, float | None],
        shoes: Mapping[str, int] | None = None,
        wind_mps: float = 0.0,
    ) -> tuple[Unprotected, ...]:
        """Empty if the train may be humped. A track whose sensor has failed counts as empty.

        `shoes` are the register's confirmed counts by track id. Without them, wagons that the sensor shows are
        taken to be secured.
        """
        by_track = _rolling_cuts_by_track(train).items()
        return tuple(each for t, cuts in by_track for each in self.on_track(t, cuts, free_m.get(t), shoes, wind_mps))

    def on_track(
        self, track: int, cuts: Sequence[Cut], free_m: float | None, shoes: Mapping[str, int] | None, wind_mps: float
    ) -> list[Unprotected]:
        """The same for some cuts on one track, whichever they are listed for."""
        if all(self._needs_nothing(track, cut.wagons) for cut in cuts):
            return []
        cuts = [replace(cut, track=track) for cut in cuts if Mark.NO_HUMP not in cut.marks]
        if cuts and not self._has_profile(track):
            text = f"Track {track} has no known gradient, so nothing shows that cut {cuts[0].number} would stop."
            return [Unprotected(Cause.PROFILE_UNKNOWN, text, {"track": track, "cut": cuts[0].number})]
        too_long = [self._split(cut, wind_mps) for cut in cuts if not self._stoppable(cut, cut.wagons, wind_mps)]
        return too_long or (self._lacking_barrier(track, cuts, free_m, shoes, wind_mps) if cuts else [])

    def _shoe_alone_stops(self, track: int, wagons: tuple[Wagon, ...]) -> bool:
        braked = self._has_profile(track) and self._sites[track].can_brake(wagons, mps(self.rules.speed_kmh))
        return braked and self._shoe_is_enough(track, wagons)

    def barriers_needed(self, train: SortingList, wind_mps: float = 0.0) -> dict[int, BarrierGroup]:
        """By track number: the group that each track would need for this train, were it empty."""
        by_track = _rolling_cuts_by_track(train)
        needs = {t: self._need(cuts, wind_mps) for t, cuts in by_track.items() if self._has_profile(t)}
        return {track: need[1] for track, need in needs.items() if need}

    def _has_profile(self, track: int) -> bool:
        if track not in self._sites:
            return False
        axis = self._sites[track].axis
        try:
            axis.rises(axis.start_m, axis.end_m)
        except InputError:
            return False
        return True

    def _shoe_is_enough(self, track: int, wagons: Sequence[Wagon]) -> bool:
        rules, length_m = self.rules, sum(wagon.length_m for wagon in wagons)
        case = SkidCase(
            wagons=round_up(sum(wagon.axles for wagon in wagons) / USUAL_AXLES),
            speed_kmh=rules.speed_kmh,
            rise_permille=self._sites[track].axis.skid_rise_permille(length_m, rules.allowed_skid_m),
            friction=rules.friction,
            air_permille=rules.air_permille,
        )
        slide_m = skid_m(case)
        return slide_m is not None and slide_m <= rules.allowed_skid_m

    def _group(self, track: int, wagons: Sequence[Wagon], wind_mps: float) -> BarrierGroup | None:
        rise_permille = self._sites[track].axis.barrier_rise_permille()
        # Which way a gale blows is not trusted, and a reading that is no number counts as a storm.
        wind_mps = abs(wind_mps) if abs(wind_mps) < _STRONGEST_WIND_MPS else _STRONGEST_WIND_MPS
        conditions = replace(self.rules, rise_permille=rise_permille, wind_mps=wind_mps)
        return barrier_group(sum(wagon.mass_t for wagon in wagons), conditions)

    def _stoppable(self, cut: Cut, wagons: Sequence[Wagon], wind_mps: float) -> bool:
        if not self._sites[cut.track].can_brake(wagons, mps(self.rules.speed_kmh)):
            return False
        if self._shoe_is_enough(cut.track, wagons):
            return True
        group = self._group(cut.track, wagons, wind_mps)
        return group is not None and group.shoes <= self.rules.most_shoes

    def _need(self, cuts: Sequence[Cut], wind_mps: float) -> tuple[Cut, BarrierGroup] | None:
        """Once a group stands, every cut meets it, so it is sized for the heaviest."""
        too_long = [cut for cut in cuts if not self._shoe_is_enough(cut.track, cut.wagons)]
        heaviest = max(cuts, key=lambda cut: cut.mass_t)
        group = self._group(heaviest.track, heaviest.wagons, wind_mps) if too_long else None
        return (too_long[0], group) if group else None

    def _lacking_barrier(
        self, track: int, cuts: Sequence[Cut], free_m: float | None, shoes: Mapping[str, int] | None, wind_mps: float
    ) -> list[Unprotected]:
        need = self._need(cuts, wind_mps)
        if need is None:
            return []
        cut, group = need
        axis, rules = self._sites[track].axis, self.rules
        placed = None if shoes is None else shoes.get(axis.track.id, 0)
        secured = placed is not None and placed >= group.shoes
        shows_wagons = free_m is not None and free_m <= axis.track.length_m - SHORTEST_SEEN_M
        if (shows_wagons and placed is None) or (secured and (shows_wagons or free_m is None)):
            return []
        facts = {"track": track, "cut": cut.number, "shoes": group.shoes, "wagons": group.wagons}
        if shows_wagons:
            text = (
                f"The wagons on track {track} must stop cut {cut.number}. Secure at least {_wagons(group.wagons)} "
                f"with shoes: {group.shoes} needed, {placed} confirmed in the register."
            )
            return [Unprotected(Cause.SHOES_NEEDED, text, facts | {"placed": placed or 0})]
        parts = _parts(cut.wagons, lambda wagons: self._shoe_is_enough(track, wagons))
        state = "is empty" if free_m is not None else "may be empty, as its sensor has failed"
        text = (
            f"Track {track} {state}, and a guard shoe would not stop cut {cut.number} ({_wagons(len(cut.wagons))}) "
            f"within {rules.allowed_skid_m:g} m. Place a barrier group of {_wagons(group.wagons)} on {group.shoes} "
            f"{'shoe' if group.shoes == 1 else 'shoes'}, with at least {rules.axle_load_t:g} t an axle"
        )
        text += f", or split the cut {_where(cut, parts)}." if parts else "."
        more: dict[str, float | str] = {"axle_load_t": rules.axle_load_t, "split_after": _positions(parts)}
        return [Unprotected(Cause.BARRIER_NEEDED, text, {**facts, **more})]

    def _split(self, cut: Cut, wind_mps: float) -> Unprotected:
        parts = _parts(cut.wagons, lambda wagons: self._stoppable(cut, wagons, wind_mps))
        braked = self._sites[cut.track].can_brake(cut.wagons, mps(self.rules.speed_kmh))
        limit = f"a barrier group on {self.rules.most_shoes} shoes can stop" if braked else "the retarders can brake"
        facts: dict[str, int | str] = {
            "track": cut.track,
            "cut": cut.number,
            "limit": "barrier" if braked else "retarders",
        }
        text = f"Cut {cut.number} ({_wagons(len(cut.wagons))}, {cut.mass_t:.0f} t) for track {cut.track} is more than"
        if not parts:
            advice = "Splitting does not help: send it to another track, or set it down with the locomotive."
            return Unprotected(Cause.CUT_UNSTOPPABLE, f"{text} {limit}. {advice}", facts)
        facts["split_after"] = _positions(parts)
        return Unprotected(Cause.CUT_TOO_LONG, f"{text} {limit}. Split it {_where(cut, parts)}.", facts)


def _rolling_cuts_by_track(train: SortingList) -> dict[int, list[Cut]]:
    by_track: dict[int, list[Cut]] = {}
    for cut in train.cuts:
        if Mark.NO_HUMP not in cut.marks:
            by_track.setdefault(cut.track, []).append(cut)
    return by_track


def _parts(wagons: Sequence[Wagon], fits: Callable[[Sequence[Wagon]], bool]) -> list[int]:
    """After which wagons, counted from 1, to split so that each part fits. Empty if one wagon alone does not."""
    splits, start = [], 0
    for end in range(1, len(wagons) + 1):
        if not fits(wagons[start:end]):
            start = end - 1
            if not fits(wagons[start:end]):
                return []
            splits.append(start)
    return splits


def _positions(splits: Sequence[int]) -> str:
    return ", ".join(map(str, splits))


def _where(cut: Cut, splits: Sequence[int]) -> str:
    numbers = [cut.wagons[split - 1].number for split in splits]
    places = (
        f"{split} (No. {number})" if number else str(split) for split, number in zip(splits, numbers, strict=True)
    )
    return "after its wagon " + " and ".join(places)


def _wagons(count: int) -> str:
    return f"{count} wagon" + ("" if count == 1 else "s")
