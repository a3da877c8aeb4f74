"""Each test takes one protection away, or spoils one part, and expects the checker that watches it to object."""

from dataclasses import replace

import pytest

from link.telegrams.model import Job
from onboard import gate
from onboard.equipment import Actuation
from onboard.events import Code, Event
from sim.checks.cuts import Fence, judge_routing, judge_work_sites
from sim.findings import Check
from sim.run.scenario import load_scenario
from tests.sim.runs import Run


def pushing(**settings):
    run = Run(trains=[{"wagons": 4}], locomotives=[{"gap_m": 15}], **settings)
    run.until(lambda row: row.phase == "push" and row.true_speed_kmh > 4)
    return run


def force_controls(monkeypatch, run, **forced):
    """Takes the gate out, and holds the controls like this."""
    toward_hump = run.world.locomotives[1].side

    def no_gate(request, permit, before):
        return Actuation(toward_hump, heartbeat=before.heartbeat + 1, **forced)

    monkeypatch.setattr(gate, "pass_through", no_gate)


def test_without_the_gate_a_careless_driver_overruns_the_zone_and_the_signal(monkeypatch):
    run = Run(load_scenario("neighbours-signal"))
    run.advance(40)
    force_controls(monkeypatch, run, notch=3)
    run.advance(110)
    assert {Check.OVERRUN, Check.SIGNAL_PASSED} <= run.found()


def test_without_the_gate_a_lost_link_and_overspeed_are_found(monkeypatch):
    run = pushing()
    run.until(lambda row: abs(row.true_speed_kmh - row.target_kmh) < 0.2)
    force_controls(monkeypatch, run, notch=4)
    run.advance(10)
    assert run.found() == {Check.OVERSPEED, Check.SPEED_HOLDING}
    run.strike("radio-loss")
    run.advance(3)
    assert Check.LINK_STOP in run.found()


def test_without_the_latch_moving_on_after_a_break_is_found(monkeypatch):
    run = pushing(restarts=False)
    run.strike("radio-loss", "+3")
    run.advance(25)
    assert run.found() == set()
    computer = run.simulation.cabs[1].computer
    computer.release()
    run.advance(15)
    assert run.found() == {Check.LATCH}


def test_without_the_braking_curve_a_hard_coupling_is_found(monkeypatch):
    run = Run(trains=[{"wagons": 4}], locomotives=[{"gap_m": 40}])
    force_controls(monkeypatch, run, notch=2)
    run.advance(30)
    assert Check.COUPLING in run.found()


def test_a_stop_with_no_cause_and_a_wrong_position_are_found():
    run = Run(trains=[{"wagons": 4}])
    run.advance(8)
    computer = run.simulation.cabs[1].computer
    computer.supervisor.stop(Event(Code.LINK_BREAK), [])
    assert run.advance(0.2)[-1].stop_reason == "link-break"
    assert run.found() == {Check.FALSE_STOP}
    position = computer.scene.estimate.position
    for _ in range(25):
        run.simulation.judges[1].position.judge(replace(position, offset_m=position.offset_m + 20))
    assert run.found() == {Check.FALSE_STOP, Check.POSITION, Check.BOUND}


def test_without_the_hump_controller_its_checkers_object(monkeypatch):
    run = pushing(hump_speed_kmh="planned")
    run.until(lambda row: row.phase == "hump")
    post, released = run.simulation.post, (0,) * len(run.world.graph.yard.retarders)
    tick, untouched = post.tick, (None,) * len(run.world.graph.yard.switches)
    monkeypatch.setattr(post, "tick", lambda: replace(tick(), retarder_steps=released, switches=untouched))
    force_controls(monkeypatch, run, notch=1)
    run.strike("signal-red", "+3")
    run.advance(4)
    assert Check.RED_SIGNAL in run.found()
    monkeypatch.undo()
    run.world.faults.begun.clear()
    monkeypatch.setattr(post, "tick", lambda: replace(tick(), retarder_steps=released))
    run.finish()
    assert Check.RETARDER in run.found()


@pytest.mark.parametrize(("before_m", "found"), [(8, False), (120, True)])
def test_a_signal_that_a_fault_closes_must_be_obeyed_unless_it_is_too_near(before_m, found, monkeypatch):
    run = pushing()
    signal = next(each for each in run.world.graph.yard.signals if each.kind == "hump")
    run.until(lambda row: row.to_limit_m is not None and row.true_speed_kmh > 9)
    judge = run.simulation.judges[1]._zone
    run.until(lambda _: judge._path.distance_of_place(signal.place) - judge._lead_m < before_m)
    order = run.simulation.post.issued[1]
    monkeypatch.setattr(run.simulation.post.server, "order_for", lambda *_: replace(order, job=Job.PUSH))
    run.strike("signal-red")
    run.advance(before_m / 1.5 + 3)
    assert (Check.SIGNAL_PASSED in run.found()) is found


def test_a_cut_on_a_work_site_or_a_wrong_track_is_found():
    world = Run(trains=[{"wagons": 1}]).world
    (fate,) = world.ledger.trains[0].cuts
    fate.parted_s, fate.track_reached = 100.0, fate.cut.track % 32 + 1
    judge_work_sites(
        world, [Fence(fate.track_reached, 101), Fence(fate.track_reached, 0, 99), Fence(fate.cut.track, 0)]
    )
    assert world.findings.violations == []
    judge_work_sites(world, [Fence(fate.track_reached, 50)])
    judge_routing(world, rerouted=False)
    assert [violation.check for violation in world.findings.violations] == [Check.WORK_SITE, Check.ROUTING]
