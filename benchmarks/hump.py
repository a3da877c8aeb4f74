"""Humps seeded trains in closed loop, each at planned speeds and at the best constant speed.

The whole system runs: wayside server, link, onboard computer and the simulated world. Trains alternate between summer
and winter, and between the built-in yard and Gremberg. The rival is the fastest whole speed that meets the planner's
own constraints for that train and weather. With --stand-in, the link and the onboard computer are left out.
"""

import argparse
import statistics
import tempfile
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from random import Random

from sim.findings import Check
from sim.run.scenario import Scenario, TrainPlan
from sim.run.simulation import Simulation
from sim.world.world import World
from tests.wayside.hump.rig import TEM2, Rig, built_in_graph
from wayside.hump.controller import HumpController
from wayside.hump.planning.study import study
from yard.graph import Graph
from yard.importing.importer import import_yard
from yard.rolling import Weather
from yard.store import load_yard, save_yard
from yard.trains.model import Mark, SortingList
from yard.trains.random_train import random_train
from yard.trains.sorting_list import as_csv
from yard.units import kmh, mps

OSM_FOLDER = Path(__file__).resolve().parents[2] / "shared" / "data" / "osm-yards"
HUMP_CHECKS = (Check.SWITCH, Check.COLLISION, Check.CAUGHT_CUT, Check.RETARDER, Check.SPECIAL_WAGON)
LONGEST_S = 2500.0
EXIT_TOLERANCES_KMH = {"hump": 1.0, "bowl": 0.5}


@dataclass
class Run:
    completed: bool
    time_s: float
    cuts: int
    astray: int
    stalled: int
    fill: float
    alarms: list[str]
    violations: Counter[str]
    couplings_kmh: list[float]
    dangerous_kmh: list[float]
    intervals_s: list[float]
    exit_errors_kmh: dict[str, list[float]] = field(default_factory=dict)


@dataclass
class Trial:
    seed: int
    yard: str
    season: str
    planned: Run
    constant: Run | None
    fine_gain: float
    """By calculation, against the best constant speed in steps of 0.1 km/h."""


def whole_system(scenario: Scenario) -> Run:
    """Stops once the last cut has passed its retarder: the locomotive's way back plays no part."""
    simulation = Simulation(scenario)
    world, controller = simulation.world, simulation.post.server.hump
    train = world.ledger.trains[0]
    quiet_ticks = 0
    # The controller sees a parting a moment late, so the hump has to stay quiet for a while.
    while world.now_s < LONGEST_S and quiet_ticks < 30:
        simulation.step()
        quiet_ticks = 0 if train.gone < len(train.vehicles) or controller.rolling else quiet_ticks + 1
    world.let_cuts_run_out()
    return judged(world, controller)


def with_stand_in(scenario: Scenario, graph: Graph, train: SortingList) -> Run:
    rng, coming_m = Random(scenario.seed), Counter()
    for cut in train.cuts:
        coming_m[cut.track] += cut.length_m
    free_m = {n: rng.uniform(1.1 * coming_m[n] + 100, track.length_m - 180) for n, track in graph.bowl_tracks.items()}
    weather = {"celsius": scenario.celsius, "wind_mps": scenario.head_wind_mps}
    rig = Rig(train, seed=scenario.seed, graph=graph, free_m=free_m.__getitem__, head_before_crest_m=90.0, **weather)
    if scenario.hump_speed_kmh != "planned":
        rig.hump.set_constant_speed(mps(scenario.hump_speed_kmh))
    while rig.world.now_s < LONGEST_S and (not rig.output.finished or rig.hump.rolling):
        rig.step()
    rig.run_for(2.0)
    rig.world.let_cuts_run_out()
    return judged(rig.world, rig.hump)


@cache
def graph_of(yard: str | None) -> Graph:
    return Graph(load_yard(Path(yard))) if yard else built_in_graph()


def judged(world: World, controller: HumpController) -> Run:
    train = world.ledger.trains[0]
    partings_s = [fate.parted_s for fate in train.cuts if fate.parted_s is not None] or [0.0]
    recorded = controller.record().get("cuts", [])
    run = Run(
        completed=train.gone == len(train.vehicles),
        time_s=max(partings_s) - min(partings_s),
        cuts=len(train.cuts),
        astray=sum(fate.track_reached != fate.cut.track for fate in train.cuts),
        stalled=sum(fate.stalled for fate in train.cuts),
        fill=world.bowl.fill() or 0.0,
        alarms=[text for cut in recorded for text in cut["deviations"]],
        violations=Counter(v.check.name for v in world.findings.violations if v.check in HUMP_CHECKS),
        couplings_kmh=[kmh(fate.coupling_mps) for fate in train.cuts if fate.coupling_mps is not None],
        dangerous_kmh=[kmh(fate.coupling_mps or 0) for fate in train.cuts if Mark.DANGEROUS in fate.cut.marks],
        intervals_s=[cut["interval_s"] for cut in recorded if cut["interval_s"] is not None],
    )
    run.alarms += [v.text for v in world.findings.violations if v.check in HUMP_CHECKS]
    retarders = world.graph.yard.retarders
    for fate, cut in zip(train.cuts, recorded, strict=False):
        true_mps = {retarders[passage.retarder].id: passage.exit_mps for passage in fate.passages}
        for passage in cut["retarders"]:
            if (exit_mps := true_mps.get(passage["retarder"])) is not None:
                errors_kmh = run.exit_errors_kmh.setdefault("bowl" if passage["position"] == 3 else "hump", [])
                errors_kmh.append(kmh(exit_mps) - passage["calculated_kmh"])
    return run


def trial(seed: int, yards: dict[str, str | None], options: argparse.Namespace, folder: str) -> Trial:
    rng = Random(seed)
    name = list(yards)[seed // 2 % len(yards)]
    season = ("summer", "winter")[seed % 2]
    weather = Weather(rng.uniform(-3, 6), rng.uniform(10, 30) if season == "summer" else rng.uniform(-30, -10))
    marks = (Mark.DANGEROUS, Mark.CAREFUL)
    train = random_train(rng, rng.randint(*options.wagons), range(1, 33), marked_share=0.05, marks=marks)
    file = Path(folder) / f"{seed}.csv"
    file.write_text(as_csv(train), encoding="utf-8")
    scenario = Scenario(
        yard=yards[name],
        seed=seed,
        celsius=weather.air_celsius,
        head_wind_mps=weather.head_wind_mps,
        trains=(TrainPlan(file=str(file)),),
    )
    graph = graph_of(yards[name])

    def hump(speed_kmh: float | str) -> Run:
        own = scenario.model_copy(update={"hump_speed_kmh": speed_kmh})
        return with_stand_in(own, graph, train) if options.stand_in else whole_system(own)

    paper = study(graph, train, TEM2, weather)
    constant_kmh, fine_kmh = paper.constant.speeds_kmh[0], paper.planner.fastest_constant_kmh(0.1)[0]
    fine_gain = 1 - paper.plan.time_s * fine_kmh / (paper.constant.time_s * constant_kmh)
    with_rival = options.rival_every and seed // 4 % options.rival_every == 0
    return Trial(seed, name, season, hump("planned"), hump(constant_kmh) if with_rival else None, fine_gain)


def report(title: str, trials: Sequence[Trial]) -> None:
    runs = [each.planned for each in trials]
    print(
        f"{title}: {len(runs)} trains, {sum(run.cuts for run in runs)} cuts, {sum(r.completed for r in runs)} completed"
    )
    pairs = [
        (t.planned.time_s, t.constant.time_s)
        for t in trials
        if t.constant and t.constant.completed and t.planned.completed
    ]
    if pairs:
        gains = [1 - planned_s / constant_s for planned_s, constant_s in pairs]
        total = 1 - sum(pair[0] for pair in pairs) / sum(pair[1] for pair in pairs)
        print(f"  time saved: {total:.1%} in all; by train mean {statistics.mean(gains):.1%}, least {min(gains):.1%}")
        print(f"    under 15 %: {sum(g < 0.15 for g in gains)} trains; slower: {sum(g < 0 for g in gains)}")
        print(f"    cuts astray at the constant speed: {sum(t.constant.astray for t in trials if t.constant)}")
    print(
        f"  saved by calculation against a rival in 0.1 km/h steps: {statistics.mean(t.fine_gain for t in trials):.1%}"
    )
    print(f"  cuts on a wrong track: {sum(r.astray for r in runs)}; stalled on the way: {sum(r.stalled for r in runs)}")
    print(f"  violations: {dict(sum((run.violations for run in runs), Counter())) or 'none'}")
    print(f"  shortest measured interval: {min((s for run in runs for s in run.intervals_s), default=0):.1f} s")
    for kind, tolerance_kmh in EXIT_TOLERANCES_KMH.items():
        errors_kmh = [abs(error) for run in runs for error in run.exit_errors_kmh.get(kind, ())] or [0.0]
        share = sum(error <= tolerance_kmh for error in errors_kmh) / len(errors_kmh)
        print(f"  {kind} exits within {tolerance_kmh} km/h: {share:.1%}; worst {max(errors_kmh):.2f} km/h")
    couplings_kmh = [speed for run in runs for speed in run.couplings_kmh] or [0.0]
    gentle = sum(speed <= 5 for speed in couplings_kmh) / len(couplings_kmh)
    print(
        f"  couplings: {len(couplings_kmh)}, {gentle:.1%} at no more than 5 km/h; worst {max(couplings_kmh):.1f} km/h"
    )
    dangerous_kmh = [speed for run in runs for speed in run.dangerous_kmh]
    print(f"  dangerous cuts: {len(dangerous_kmh)}; worst coupling {max(dangerous_kmh, default=0):.1f} km/h")
    print(f"  track fill: mean {statistics.mean(run.fill for run in runs):.0%} (required: 95 %)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trains", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--wagons", type=int, nargs=2, default=(35, 50), metavar=("LEAST", "MOST"))
    parser.add_argument("--rival-every", type=int, default=1, help="run the constant rival for every Nth four trains")
    parser.add_argument("--stand-in", action="store_true", help="a plain speed follower pushes, which is far quicker")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(options.jobs) as pool:
        yards: dict[str, str | None] = {"built-in": None}
        if source := next(OSM_FOLDER.glob("*gremberg*.osm*"), None):
            yards["Gremberg"] = str(Path(folder) / "gremberg.json")
            save_yard(import_yard(source).yard, Path(folder) / "gremberg.json")
        else:
            print("Gremberg is left out, as ../shared/data/osm-yards is missing.")
        futures = [
            pool.submit(trial, seed, yards, options, folder)
            for seed in range(options.first_seed, options.first_seed + options.trains)
        ]
        trials = []
        for future in futures:
            trials.append(each := future.result())
            for text in each.planned.alarms + ["not completed"] * (not each.planned.completed):
                print(f"seed {each.seed}, {each.yard}, {each.season}: {text}", flush=True)
    for yard, season in sorted({(each.yard, each.season) for each in trials}):
        report(f"{yard}, {season}", [each for each in trials if (each.yard, each.season) == (yard, season)])
    report("All", trials)


if __name__ == "__main__":
    main()
