"""Plans a train away from any hump, for a person to look at."""

from dataclasses import dataclass
from typing import Any

from files.errors import InputError
from wayside.hump.model import Tempo
from wayside.hump.physics.layout import Layout
from wayside.hump.planning.brief import Brief
from wayside.hump.planning.planner import Plan, Planner, finish
from wayside.hump.programme import Programme
from wayside.safety.humping_check import HumpingCheck
from yard.graph import Graph
from yard.locomotives.model import LocomotiveType
from yard.rolling import Weather
from yard.trains.model import SortingList


@dataclass(frozen=True, slots=True)
class Study:
    train: SortingList
    planner: Planner
    plan: Plan
    constant: Plan
    """The fastest single speed that meets the same constraints."""
    notices: tuple[str, ...]

    def as_json(self) -> dict[str, Any]:
        plan = self.plan
        return {
            "cuts": [
                {
                    "cut": cut.number,
                    "track": cut.track,
                    "wagons": len(cut.wagons),
                    "speed_kmh": plan.speeds_kmh[index],
                    "limit": plan.limits[index],
                    "wait_s": round(plan.waits_s.get(index, 0.0), 1),
                    "set_down": self.planner.cuts[index].set_down,
                }
                for index, cut in enumerate(self.train.cuts)
            ],
            "time_s": round(plan.time_s, 1),
            "constant_time_s": round(self.constant.time_s, 1),
            "constant_speed_kmh": self.constant.speeds_kmh[0],
            "notices": list(self.notices),
        }

    def as_text(self) -> str:
        plan, constant = self.plan, self.constant
        lines = [" cut  track  wagons  tonnes  km/h  limited by"]
        for index, cut in enumerate(self.train.cuts):
            wait = f"; the train waits {plan.waits_s[index]:.0f} s first" if index in plan.waits_s else ""
            figures = f"{cut.number:4} {cut.track:6} {len(cut.wagons):7} {cut.mass_t:7.0f} {plan.speeds_kmh[index]:5}"
            lines.append(f"{figures}  {plan.limits[index]}{wait}")
        saved = 1 - plan.time_s / constant.time_s if constant.time_s else 0.0
        lines += [
            "",
            f"Planned speeds:      {plan.time_s:5.0f} s from the first parting to the last, {saved:.0%} less.",
            f"Best constant speed: {constant.time_s:5.0f} s at {constant.speeds_kmh[0]} km/h, "
            f"limited by {constant.limits[0]}.",
        ]
        return "\n".join(lines)


def study(
    graph: Graph,
    train: SortingList,
    locomotive: LocomotiveType,
    weather: Weather | None = None,
    tempo: Tempo = Tempo.LIMIT,
) -> Study:
    layout, weather = Layout(graph), weather or Weather()
    if not train.cuts:
        raise InputError(f"{train.name}: the train has no wagons")
    for cut in train.cuts:
        if cut.track not in layout.routes:
            raise InputError(f"{train.name}: cut {cut.number} is for track {cut.track}, which the yard does not have")
    planner = finish(Brief(layout, Programme(train), locomotive, None, weather).planner(tempo))
    return Study(train, planner, finish(planner.plan()), planner.constant_plan(), _notices(layout, train, planner))


def _notices(layout: Layout, train: SortingList, planner: Planner) -> tuple[str, ...]:
    notices = list(train.notices)
    longest_m = max((track.length_m for track in layout.yard.tracks if track.kind == "receiving"), default=None)
    if longest_m is not None and train.length_m > longest_m:
        notices.append(
            f"The train is {train.length_m:.0f} m long, and no receiving track holds over {longest_m:.0f} m."
        )
    if any(cut.set_down for cut in planner.cuts):
        notices.append("The times leave out the trips on which the locomotive sets no-hump wagons down.")
    empty_m = {track: descent.track.length_m for track, descent in layout.descents.items()}
    refusals = HumpingCheck(layout.descents).refusals(train, empty_m)
    return (*notices, *(f"With the bowl empty: {refusal.text}" for refusal in refusals))
