"""One run: steps the world, the wayside and every locomotive together until the work is done or cannot go on."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from journal.records import Sink
from onboard.interface import Status
from sim.checks.ending import judge_ending, judge_stop_reasons
from sim.checks.judge import Judge
from sim.checks.locomotive import TraceRow
from sim.findings import written
from sim.run.cab import Cab
from sim.run.ending import Ending
from sim.run.post import Post
from sim.run.scenario import Scenario
from sim.run.staff import Staff
from sim.run.staging import Staging
from sim.train import records
from sim.train.engine import DieselElectric, EngineFactory
from sim.train.plugged import TrainModel
from sim.wiring.radio import Radio
from sim.world.fault_kinds import KINDS
from sim.world.faults import Fault
from yard.store import yard_check

_LOGGED = 2000
_LEAVES_DAMAGE = ("coupler-break", "wagon-foul")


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
        self.staging = staging = Staging(scenario, engine)
        self.world = world = staging.world
        world.mechanics.train_model = train_model
        keys = {address: world.rng(f"key {address}").randbytes(32) for address in world.locomotives}
        check = yard_check(world.graph.yard)
        self._radio = Radio(keys, world.rng("radio"), staging.radio_traces)
        self.post = Post(world, keys, check, self._radio, sink, scenario.wayside)
        plans = dict(enumerate(scenario.locomotives, start=1))
        self.cabs = {a: Cab(world, a, plan, keys[a], check, self._radio, sink) for a, plan in plans.items()}
        self.staff = Staff(scenario, staging, self.post)
        staged = bool(scenario.expect.stop_reasons) or any(train.unlisted_wagons for train in scenario.trains)
        self.judge = Judge(
            world,
            {address: staged or plan.driver != "good" or bool(plan.handles) for address, plan in plans.items()},
            {address: plan.gnss == "corrected" for address, plan in plans.items()},
            self.staff.ground.tracks_at_work,
        )
        hindered = staged or bool(scenario.receiving_fall_permille) or not all(t.announced for t in scenario.trains)
        for judge in self.judge.locomotives.values():
            judge.context.hindered = hindered
        self.post.commanded = self.judge.book.note
        self.staff.ground.unsecured = lambda address: self.judge.locomotives[address].movement.judge_unsecuring()
        self.staff.announce_trains()
        self.log: deque[Logged] = deque(maxlen=_LOGGED)
        self._may_restart, self._broken_off = True, False
        self.ending = Ending(scenario, world, self.post, self.staff)
        self.ended_s: float | None = None
        world.mechanics.compile()

    @property
    def completed(self) -> bool:
        return self.ending.completed

    def step(self) -> list[TraceRow]:
        """Advances 0.1 s, and returns a row of the trace for each locomotive."""
        world, now_s = self.world, self.world.now_s
        for address, to_locomotive, channel, frame in self._radio.arrivals(now_s):
            (self.cabs[address] if to_locomotive else self.post).receive(channel, frame)
        self.staff.act(self._may_restart)
        controls = self.post.tick()
        # A fault that the server has just read bears on the zone as it was, before the server cut it short.
        self.judge.causes.note_faults()
        for event in self.post.events:
            self.log.append(Logged(now_s, "wayside", event.text))
        commands, rows = {}, []
        for address in world.locomotives:
            cab = self.cabs[address]
            if (actuation := cab.tick(self._may_restart)) is not None and cab.outputs:
                commands[address] = cab.locomotive.told = actuation
                for onboard_event in cab.outputs.events:
                    self.log.append(Logged(now_s, f"locomotive {address}", onboard_event.text))
            if cab.outputs:
                rows.append(self._judge(address, cab, cab.outputs.status))
        humped = world.ledger.wagons_humped
        world.step(commands, self.staff.signaller.merge(controls) if self.staff.signaller else controls)
        if world.ledger.wagons_humped != humped:
            self._note_parting()
        if world.struck is not None:
            self._apply_faults(world.struck)
        return rows

    def _judge(self, address: int, cab: Cab, status: Status) -> TraceRow:
        judge, post = self.judge.locomotives[address], self.post
        self.judge.note_radio(address, self._radio.heard_s[address], self._radio.prompt_s(address))
        judge.context.desk, judge.context.frozen, judge.context.informed_s = cab.desk, cab.frozen, post.informed_s
        if self.world.ticks % 10 == 0:
            self.judge.consoles[address].judge(status, lambda: post.server.view() if post.is_up else None)
        return judge.judge(status, post.issued.get(address))

    def _note_parting(self) -> None:
        world = self.world
        for judge in self.judge.locomotives.values():
            wagons = world.ledger.among(world.mechanics.rake_of(judge.context.locomotive.vehicle))
            judge.context.humping = any(wagon.train.gone and not wagon.gone for wagon in wagons)
        for happening in (each for each in world.happenings if each.kind == records.PARTED):
            fate, hump = world.ledger.fate_of(happening.other), self.post.server.hump
            if fate and fate.planned_kmh is None and hump:
                shown = hump.view()
                planned = (cut["speed_kmh"] for cut in shown["next_cuts"] if cut["cut"] == fate.cut.number)
                by_hand = shown["constant_kmh"] or (shown["signal_by_hand"] and shown["set_kmh"])
                fate.planned_kmh = by_hand or next(planned, None)

    def run_second(self, on_rows: Callable[[Sequence[TraceRow]], None] = lambda _: None) -> None:
        for _ in range(10):
            on_rows(self.step())
        if self.ended_s is None and self.ending.is_over(self._may_restart):
            self.ended_s = self.world.now_s

    def break_off(self) -> None:
        """Ends the run here, with no word on whether its work is done."""
        self.ended_s, self._broken_off = self.world.now_s, True

    def run(self, on_rows: Callable[[Sequence[TraceRow]], None] = lambda _: None) -> None:
        while self.ended_s is None:
            self.run_second(on_rows)
        world = self.world
        if self.completed and self.scenario.duration_s is None:
            world.let_cuts_run_out()
        stops = {written(reason) for judge in self.judge.locomotives.values() for reason in judge.stops.stops}
        last_event = next((entry.text for entry in reversed(self.log) if entry.source != "fault"), "")
        judge_ending(world, self.ended_s, self.completed, self._must_complete(), last_event)
        judge_stop_reasons(world, self.ended_s, self.scenario.expect.stop_reasons, stops)
        self.judge.unavoidable.settle(self.post.alarms)

    def _must_complete(self) -> bool | None:
        scenario = self.scenario
        if scenario.expect.completed is not None:
            return scenario.expect.completed
        refused = any(alarm.code == "cannot-hold" for alarm in self.post.alarms)
        stops = [judge.stops for judge in self.judge.locomotives.values()]
        if self._broken_off or any(each.truly_too_heavy or (refused and each.stood_heavy) for each in stops):
            return None
        cut_short = scenario.duration_s is not None and not scenario.arrivals
        lasting = any(fault.end_s == math.inf or fault.kind in _LEAVES_DAMAGE for fault in self.world.faults.begun)
        return (scenario.restarts and not cut_short and (scenario.recovery or not lasting)) or None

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
        self.ending.note_progress()
        serious = [f for f in faults.lasting if not KINDS[f.kind].work_goes_on and "channel" not in f.numbers]
        cut_off = any(self._radio.is_cut_off(address) for address in self.cabs)
        is_clear = not serious and not cut_off and (self.scenario.restarts or not faults.begun)
        self._may_restart = is_clear or self.scenario.recovery
        self.post.frozen = bool(faults.of("wayside-freeze"))
        for address, cab in self.cabs.items():
            cab.frozen = bool(faults.of("onboard-freeze", address)) or cab.locomotive.dead
            cab.clock_gain = sum(fault.numbers["share"] for fault in faults.of("clock-drift", address))
        for fault in striking:
            self.log.append(Logged(now_s, "fault", fault.spec))
            if fault.kind == "wayside-restart":
                self.post.restart(fault.numbers.get("s", 0.0))
            for address, cab in self.cabs.items():
                if fault.kind == "onboard-restart" and fault.hits("loco", address):
                    cab.boot()
