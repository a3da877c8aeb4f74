"""One run: steps the world, the wayside and every locomotive together until the work is done or cannot go on."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from journal.records import Sink
from sim.checks.context import Context
from sim.checks.cuts import judge_routing, judge_work_sites
from sim.checks.findings import Check, written
from sim.checks.locomotive import LocomotiveJudge, TraceRow
from sim.run.cab import Cab
from sim.run.post import Post
from sim.run.radio import Radio
from sim.run.scenario import Scenario
from sim.run.staff import Staff
from sim.run.staging import Stage
from sim.train.engine import DieselElectric, EngineFactory
from sim.world.faults import Fault
from wayside.equipment import Controls
from yard.store import yard_check

LONGEST_RUN_S = 6 * 3600.0
_GIVE_UP_AFTER_S = 400.0
_GIVE_UP_UNDER_LASTING_FAULT_S = 90.0
_DESCENT_CLEARS_S = 120.0
_LOGGED = 2000
_HARMLESS = frozenset({"wet-rail", "notch-slip", "radar-fail", "fill-fail"})
"""Work goes on under these, so people restart a locomotive without waiting for them to clear."""


class Logged(NamedTuple):
    t_s: float
    source: str
    text: str


class Simulation:
    def __init__(self, scenario: Scenario, sink: Sink | None = None, engine: EngineFactory = DieselElectric) -> None:
        self.scenario = scenario
        stage = Stage(scenario, engine)
        self.world = world = stage.world
        keys = {address: world.rng(f"key {address}").randbytes(32) for address in world.locomotives}
        check = yard_check(world.graph.yard)
        self._radio = Radio(keys, world.rng("radio"))
        self.post = Post(world, keys, check, self._radio, sink)
        self.cabs: dict[int, Cab] = {}
        self.judges: dict[int, LocomotiveJudge] = {}
        staged_trouble = bool(scenario.commands or scenario.expect.stop_reasons)
        staged_trouble |= any(train.unlisted_wagons for train in scenario.trains)
        for address, plan in enumerate(scenario.locomotives, start=1):
            self.cabs[address] = Cab(world, address, plan, keys[address], check, self._radio, sink)
            context = Context(
                world, world.locomotives[address], staged_trouble or plan.driver != "good" or bool(plan.handles)
            )
            self.judges[address] = LocomotiveJudge(context, plan.gnss == "corrected")
        self.staff = Staff(scenario, stage, self.post, lambda a: self.judges[a].reactions.person_restarted())
        self.log: deque[Logged] = deque(maxlen=_LOGGED)
        self._controls: Controls | None = None
        self._may_restart = True
        self._progress: tuple[int, ...] = ()
        self._progress_s = 0.0
        self._wagons_seen = 0
        self._humping = False
        self.completed = False
        self.ended_s: float | None = None
        world.mechanics.compile()

    def step(self) -> list[TraceRow]:
        """Advances 0.1 s, and returns a row of the trace for each locomotive."""
        world, now_s = self.world, self.world.now_s
        for address, to_locomotive, channel, frame in self._radio.arrivals(now_s):
            (self.cabs[address] if to_locomotive else self.post).receive(channel, frame)
        self.staff.act(self._may_restart)
        self._controls = self.post.tick()
        for event in self.post.events:
            self.log.append(Logged(now_s, "wayside", event.text))
        commands, rows = {}, []
        for address, cab in self.cabs.items():
            judge = self.judges[address]
            if (actuation := cab.tick(self._may_restart)) is not None:
                commands[address] = actuation
            if cab.pressed_restart:
                judge.reactions.person_restarted()
            if cab.outputs:
                for onboard_event in cab.outputs.events if actuation else ():
                    self.log.append(Logged(now_s, f"locomotive {address}", onboard_event.text))
                obeyed = actuation or world.locomotives[address].obeying
                order = self.post.issued.get(address)
                rows.append(judge.judge(cab.outputs.status, obeyed, order, self._humping, cab.frozen))
        world.step(commands, self._controls)
        if world.ledger.wagons_humped != self._wagons_seen:
            self._wagons_seen = world.ledger.wagons_humped
            self._humping = any(0 < train.gone < len(train.vehicles) for train in world.ledger.trains[-20:])
        if world.struck is not None:
            self._apply_faults(world.struck)
        return rows

    def run(self, on_rows: Callable[[Sequence[TraceRow]], None] = lambda _: None) -> None:
        while self.ended_s is None:
            for _ in range(10):
                on_rows(self.step())
            if self._is_over():
                self.ended_s = self.world.now_s
        if self.completed and self.scenario.duration_s is None:
            self.world.let_cuts_run_out()
        self._judge_outcome()

    def progress(self) -> tuple[float, str]:
        """The share done, roughly, and a few words on it."""
        world = self.world
        words = f"{world.now_s:.0f} s, {world.ledger.wagons_humped} wagons"
        if self.scenario.duration_s:
            return world.now_s / self.scenario.duration_s, words
        wagons = sum(len(train.vehicles) for train in world.ledger.trains)
        return 0.4 * (1 - math.exp(-world.now_s / 200)) + 0.6 * world.ledger.wagons_humped / max(wagons, 1), words

    def _apply_faults(self, striking: list[Fault]) -> None:
        faults, now_s = self.world.faults, self.world.now_s
        self._radio.set_faults(faults)
        self._progress_s = now_s
        serious = [f for f in faults.active if f.kind not in _HARMLESS and "channel" not in f.numbers]
        cut_off = any(self._radio.is_cut_off(address) for address in self.cabs)
        self._may_restart = not serious and not cut_off and (self.scenario.restarts or not faults.begun)
        for address, cab in self.cabs.items():
            cab.frozen = bool(faults.of("onboard-freeze", address))
            context = self.judges[address].context
            context.cut_off_since_s = (
                min(context.cut_off_since_s, now_s) if self._radio.is_cut_off(address) else math.inf
            )
        for fault in striking:
            self.log.append(Logged(now_s, "fault", fault.spec))
            if fault.kind == "wayside-restart":
                self.post.restart()
            for address, cab in self.cabs.items():
                if fault.kind == "onboard-restart" and fault.hits("loco", address):
                    cab.boot()

    def _is_over(self) -> bool:
        world, now_s = self.world, self.world.now_s
        places = (round(each.survey.travel_m * each.side / 5) for each in world.locomotives.values())
        progress = (world.ledger.wagons_humped, *places)
        clearing = any(fault.end_s < math.inf for fault in world.faults.active)
        if progress != self._progress or clearing or self.staff.has_commands_left:
            self._progress, self._progress_s = progress, now_s
        stuck = now_s - self._progress_s > (_GIVE_UP_AFTER_S if self._may_restart else _GIVE_UP_UNDER_LASTING_FAULT_S)
        all_gone = all(train.gone == len(train.vehicles) for train in world.ledger.trains)
        if self.scenario.duration_s is not None:
            self.completed = not stuck if self.scenario.arrivals else all_gone
            return now_s >= self.scenario.duration_s
        if all_gone and not self.staff.has_commands_left:
            # A fault that never clears may keep the locomotive from drawing back, though its train is humped.
            self.completed = self._hump_engines_are_idle() or (stuck and not self._may_restart)
            if self.completed and (self._descent_is_clear() or now_s - self._progress_s > _DESCENT_CLEARS_S):
                return True
        return stuck or now_s >= LONGEST_RUN_S

    def _hump_engines_are_idle(self) -> bool:
        plans = self.scenario.locomotives
        return all(
            shown["stage"] == "idle" and abs(self.world.locomotives[shown["address"]].speed_mps) < 0.01
            for shown in self.post.server.overview()["locomotives"]
            if plans[shown["address"] - 1].work != "shunt"
        )

    def _descent_is_clear(self) -> bool:
        occupied = self.world.field.circuits.occupied
        return not any(
            occupied[section]
            for descent in self.world.descents.values()
            for start_m, end_m, section in descent.path.sections
            if start_m > descent.crest_m and end_m < descent.track_start_m + 5
        ) and not any(self.world.field.detectors.radars.speeds_mps)

    def _judge_outcome(self) -> None:
        world, expect, now_s = self.world, self.scenario.expect, self.ended_s or 0.0
        lasting = any(f.end_s == math.inf or f.kind in ("coupler-break", "wagon-foul") for f in world.faults.begun)
        must_complete = not lasting and self.scenario.restarts if expect.completed is None else expect.completed
        if self.scenario.duration_s is not None and not self.scenario.arrivals and expect.completed is None:
            must_complete = False
        if must_complete and not self.completed:
            last = next((entry.text for entry in reversed(self.log) if entry.source != "fault"), "")
            world.findings.add(now_s, Check.OUTCOME, f"the work was not completed; the last event was: {last}")
        if expect.completed is False and self.completed:
            world.findings.add(now_s, Check.OUTCOME, "the work was completed, though it should have been stopped")
        reasons = {written(r) for judge in self.judges.values() for r in judge.reactions.stops}
        if expect.stop_reasons and not reasons & set(expect.stop_reasons):
            world.findings.add(now_s, Check.OUTCOME, f"no locomotive stopped for {' or '.join(expect.stop_reasons)}")
        judge_work_sites(world, self.staff.fences)
        if self.completed and self.scenario.hump_speed_kmh == "planned" and not world.faults.begun:
            judge_routing(world, rerouted=bool(self.scenario.commands))
