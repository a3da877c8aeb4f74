"""Tells when a run is over: its work is done, its time is up, or nothing moves any more."""

import math
from itertools import chain, repeat

from sim.run.post import Post
from sim.run.scenario import Scenario, TrainPlan
from sim.run.staff import Staff
from sim.world.world import World

_LONGEST_RUN_S = 6 * 3600.0
_GIVE_UP_AFTER_S = 400.0
_GIVE_UP_UNDER_LASTING_FAULT_S = 90.0
_DESCENT_CLEARS_S = 120.0
_MOST_PLACES = 10_000
_AT_SIGNAL_M = 60.0


class Ending:
    def __init__(self, scenario: Scenario, world: World, post: Post, staff: Staff) -> None:
        self._scenario, self._world, self._post, self._staff = scenario, world, post, staff
        self._done_so_far: tuple[int, ...] = ()
        self._places: set[tuple[int, int, bool]] = set()
        self._progress_s = 0.0
        self.completed = False
        self.give_up_s = _LONGEST_RUN_S

    def note_progress(self) -> None:
        self._progress_s = self._world.now_s

    def is_over(self, may_restart: bool) -> bool:
        world, scenario, now_s = self._world, self._scenario, self._world.now_s
        done_so_far = (world.ledger.wagons_humped, *(len(errands.left) for errands in self._staff.errands))
        if done_so_far != self._done_so_far or len(self._places) > _MOST_PLACES:
            self._done_so_far, self._places = done_so_far, set()
        # To go to and fro over the same ground is no progress.
        places = {
            (a, round(each.survey.travel_m * each.side / 5), each.speed_mps > 0)
            for a, each in world.locomotives.items()
        }
        clearing = any(f.end_s < math.inf or (scenario.recovery and not f.hidden) for f in world.faults.lasting)
        if not places <= self._places or clearing or self._staff.has_commands_left:
            self._progress_s = now_s
        self._places |= places
        stuck = now_s - self._progress_s > (_GIVE_UP_AFTER_S if may_restart else _GIVE_UP_UNDER_LASTING_FAULT_S)
        done = self._is_done()
        if scenario.duration_s is not None:
            self.completed = not stuck if scenario.arrivals else done
            return now_s >= scenario.duration_s
        if done and not self._staff.has_commands_left:
            # A fault that never clears may keep the locomotive from drawing back, though its train is humped.
            self.completed = self._hump_engines_are_idle() or (stuck and not may_restart)
            if self.completed and (self._descent_is_clear() or now_s - self._progress_s > _DESCENT_CLEARS_S):
                return True
        return stuck or now_s >= self.give_up_s

    def _is_done(self) -> bool:
        if self._staff.errands and not any(plan.work == "hump" for plan in self._scenario.locomotives):
            return all(not errands.left and self._has_arrived(errands.address) for errands in self._staff.errands)
        announced = zip(self._world.ledger.trains, chain(self._scenario.trains, repeat(TrainPlan())), strict=False)
        return all(train.gone == len(train.vehicles) for train, plan in announced if plan.announced)

    def _has_arrived(self, address: int) -> bool:
        """In truth, whatever the console says."""
        world, last = self._world, self._scenario.locomotives[address - 1].errands[-1]
        if address not in world.locomotives:
            return False
        graph, rake = world.graph, world.mechanics.rake_of(world.locomotives[address].vehicle)
        ends = [world.mechanics.survey(vehicle) for vehicle in (rake[0], rake[-1])]
        if last["kind"] == "couple":
            return len(rake) > 1
        if "track" in last:
            spans = graph.tracks[last["track"]].spans
            return any(graph.element_index[span.element] == end.element for span in spans for end in ends)
        place = graph.yard.signals[graph.signal_index[last["signal"]]].place
        signal = graph.pose(graph.element_index[place.element], place.offset_m)[:2]
        return any(math.dist(graph.pose(end.element, end.offset_m)[:2], signal) < _AT_SIGNAL_M for end in ends)

    def _hump_engines_are_idle(self) -> bool:
        """One that has been towed away must be gone from the console too."""
        plans, locomotives = self._scenario.locomotives, self._world.locomotives
        return all(
            shown["stage"] == "idle" and abs(getattr(locomotives.get(shown["address"]), "speed_mps", 0.0)) < 0.01
            for shown in self._post.server.overview()["locomotives"]
            if plans[shown["address"] - 1].work != "shunt"
        )

    def _descent_is_clear(self) -> bool:
        field = self._world.field
        return not any(
            field.circuits.occupied[section]
            for descent in self._world.descents.values()
            for start_m, end_m, section in descent.path.sections
            if start_m > descent.crest_m and end_m < descent.track_start_m + 5
        ) and not any(field.detectors.radars.speeds_mps)
