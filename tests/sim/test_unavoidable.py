"""The one rule that excuses harm, on cuts and locomotives that no control code works."""

from dataclasses import replace

import pytest

from sim.checks.judge import Judge
from sim.findings import Check
from sim.world.faults import parse_fault
from tests.sim.bench import LOADED, Bench
from wayside.interface import Event
from yard.trains.model import Cut, SortingList


class Judged(Bench):
    def __init__(self, *faults, free_m=30.0):
        super().__init__()
        self.lay(self.world.descents[1].path)
        self.world.bowl.stand_wagons(1, free_m, 6, 12)
        self.controls = replace(self.controls, retarder_steps=self.steps(bowl=4))
        self.faults = [parse_fault(spec, self.graph) for spec in faults]
        for fault in self.faults:
            self.world.faults.add(fault)

    def steps(self, bowl):
        return tuple(bowl * (retarder.id == "RT3-1") for retarder in self.graph.yard.retarders)

    def judge(self):
        addresses = self.world.locomotives
        self.rule = Judge(self.world, dict.fromkeys(addresses, False), dict.fromkeys(addresses, True), set).unavoidable

    def let_go(self, front_m, speed_mps):
        vehicles = self.roll(1, front_m, speed_mps)
        (fate,) = self.world.ledger.add_train(SortingList("test", (Cut(1, 1, (LOADED,)),)), "R1", vehicles).cuts
        self.world.ledger.mark_gone(self.world.ledger.wagons[vehicles[0]], True)
        fate.parted_s = self.world.now_s + 0.1

    def verdict(self, alarms_s, code="cut-too-fast", **params):
        self.rule.settle([Event(at_s, code, params, "", alarm=True) for at_s in alarms_s])
        findings = self.world.findings
        return [each.check for each in findings.violations], [each.check for each in findings.unavoidable]


def through_the_bowl_retarder(*faults):
    bench = Judged(*faults)
    bench.judge()
    bench.let_go(bench.into_track_m(1) - 25, 4.0)
    bench.run(25)
    return bench


@pytest.mark.verifies("HMP-13")
@pytest.mark.parametrize(("alarms_s", "excused"), [([5.0], True), ([], False), ([0.5], False), ([90.0], False)])
def test_a_blow_behind_a_dead_last_retarder_is_excused_only_by_a_timely_alarm(alarms_s, excused):
    verdict = through_the_bowl_retarder("retarder-weak@0:share=0").verdict(alarms_s)
    assert verdict == (([], [Check.BLOW]) if excused else ([Check.BLOW], []))


def test_a_fault_elsewhere_neither_takes_the_excuse_away_nor_gives_it_by_its_alarm():
    faults = ("section-fail@0:section=B30", "fill-fail@0:track=30", "retarder-weak@0:share=0")
    assert through_the_bowl_retarder(*faults).verdict([5.0]) == ([], [Check.BLOW])
    assert through_the_bowl_retarder(*faults).verdict([5.0], "section-failed", section="B30") == ([Check.BLOW], [])


def test_a_blow_that_a_working_retarder_could_have_prevented_is_a_violation():
    bench = Judged("radar-fail@0")
    bench.controls = replace(bench.controls, retarder_steps=bench.steps(bowl=0))
    bench.judge()
    bench.let_go(bench.into_track_m(1) - 40, 4.0)
    bench.run(30)
    assert bench.verdict([1.0]) == ([Check.BLOW], [])


def test_harm_is_not_excused_once_another_cut_has_been_sent_toward_it():
    bench = through_the_bowl_retarder("retarder-weak@0:share=0")
    bench.let_go(bench.into_track_m(1) - 25, 1.0)
    bench.run(60)
    violations, unavoidable = bench.verdict([5.0])
    assert Check.BLOW in violations and unavoidable == []


def test_a_fault_that_comes_after_a_cuts_last_retarder_does_not_excuse_its_blow():
    bench = Judged("power-loss@7", free_m=60.0)
    bench.controls = replace(bench.controls, retarder_steps=bench.steps(bowl=0))
    bench.judge()
    bench.let_go(bench.into_track_m(1) - 17, 5.0)
    bench.run(30)
    assert bench.verdict([7.5]) == ([Check.BLOW], [])


@pytest.mark.parametrize(
    ("fault", "buffer_m", "excused"),
    [("gnss-loss@0", 35, True), ("gnss-loss@0", 95, False), ("section-fail@0:section=B30", 35, False)],
)
def test_a_locomotive_is_excused_only_within_its_shortest_stop(fault, buffer_m, excused):
    bench = Judged(fault)
    locomotive, _ = bench.locomotive("H1", buffer_m + 17.0)
    bench.mechanics.vehicles["speed_mps"][locomotive.vehicle] = -6.0
    bench.run(0.1)
    bench.judge()
    bench.run(40, reverser=-1, notch=1, until=lambda: bench.world.ledger.impacts)
    assert bench.verdict([1.0]) == (([], [Check.COLLISION]) if excused else ([Check.COLLISION], []))
