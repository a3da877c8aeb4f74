"""One run: steps the world, the wayside and every locomotive together until the work is done or cannot go on."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from journal.records import Sink
from sim.checks.context import Context
from sim.checks.cuts import judge_work_sites
from sim.checks.ending import judge_ending
from sim.checks.locomotive import LocomotiveJudge, TraceRow
from sim.run.cab import Cab
from sim.run.ending import Ending
from sim.run.post import Post
from sim.run.radio import Radio
from sim.run.scenario import Scenario
from sim.run.staff import Staff
from sim.run.staging import Stage
from sim.train.engine import DieselElectric, EngineFactory
from sim.train.plugged import TrainModel
from sim.world.faults import Fault
from yard.store import yard_check

_LOGGED = 2000
_HARMLESS = frozenset({"wet-rail", "notch-slip", "radar-fail", "fill-fail"})
"""Work goes on under these, so people restart a locomotive without waiting for them to clear."""


class Logged(NamedTuple):
    t_s: float
    source: str
    text: str


class Simulation:
    def __init__(
        self,
        scenario: Scenario,
        sink: Sink | None = None,
        engine: EngineFactory = DieselElectric,
        train_model: TrainModel | None = None,
    ) -> None:
        self.scenario = scenario
        self.stage = stage = Stage(scenario, engine)
        self.world = world = stage.world
        world.mechanics.train_model = train_model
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
        self._may_restart = True
        self._ending = Ending(scenario, world, self.post, self.staff)
        self._wagons_seen = 0
        self._humping = False
        self.ended_s: float | None = None
        world.mechanics.compile()

    @property
    def completed(self) -> bool:
        return self._ending.completed

    def step(self) -> list[TraceRow]:
        """Advances 0.1 s, and returns a row of the trace for each locomotive."""
        world, now_s = self.world, self.world.now_s
        for address, to_locomotive, channel, frame in self._radio.arrivals(now_s):
            (self.cabs[address] if to_locomotive else self.post).receive(channel, frame)
        self.staff.act(self._may_restart)
        controls = self.post.tick()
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
        world.step(commands, controls)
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
            if self._ending.is_over(self._may_restart):
                self.ended_s = self.world.now_s
        if self.completed and self.scenario.duration_s is None:
            self.world.let_cuts_run_out()
        stops = {reason for judge in self.judges.values() for reason in judge.reactions.stops}
        last_event = next((entry.text for entry in reversed(self.log) if entry.source != "fault"), "")
        judge_ending(self.world, self.scenario, self.completed, self.ended_s, stops, last_event)
        judge_work_sites(self.world, self.staff.fences)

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
        self._ending.note_progress()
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
