"""Each test spoils what a core gives out, and expects the check that watches it to object."""

from dataclasses import replace

import pytest

from link.telegrams.model import StopReason
from onboard.equipment import Actuation, TrainBrake
from sim.checks.judge import Judge
from sim.findings import Check
from sim.live.session import with_small_yard
from sim.report.verdicts import verdicts
from sim.run.scenario import Scenario, load_scenario
from tests.sim.bench import Bench
from tests.sim.runs import Run
from wayside.equipment import UncouplerDisplay
from yard.units import mps

SEEN_TO_FAIL = set()


def objects(*checks):
    """The test returns its world, in which these checks, and no other, must have objected."""
    SEEN_TO_FAIL.update(checks)

    def decorate(stage):
        def test(small):
            found = {violation.check for violation in stage(small).findings.violations}
            assert found == set(checks)

        return test

    return decorate


@pytest.fixture
def small(tmp_path):
    def start(*cuts, locomotive=(), **settings):
        train = {"cuts": cuts or [{"track": 1, "wagons": 4}]}
        scenario = Scenario(**{"trains": [train], "locomotives": [{"gap_m": 15, **dict(locomotive)}], **settings})
        return Run(with_small_yard(scenario, tmp_path))

    return start


def spoil(run, actuation=None, **status):
    """From now on the computer gives these controls toward the hump, and shows this, whatever it works out."""
    computer, side = run.simulation.cabs[1].computer, run.world.locomotives[1].side
    own = type(computer).tick

    def tick(inputs):
        outputs = own(computer, inputs)
        if actuation is not None:
            outputs.actuation = Actuation(side, heartbeat=run.world.ticks, **actuation)
        outputs.status = replace(outputs.status, **status)
        return outputs

    computer.tick = tick


def spoil_controls(run, **changes):
    post = run.simulation.post
    post.tick = lambda: replace(type(post).tick(post), **changes)


CALM = {"stop_reason": StopReason.NONE, "permitted_mps": mps(60)}


def pushing():
    run = Run(trains=[{"wagons": 4}], locomotives=[{"gap_m": 15}], restarts=False)
    run.until(lambda row: row.phase == "push" and abs(row.true_speed_kmh - 10) < 0.2)
    return run


@objects(Check.OVERSPEED, Check.SPEED_HOLDING)
def test_a_computer_that_shows_itself_a_higher_limit_and_target_is_not_believed(small):
    run = pushing()
    spoil(run, {"notch": 4}, target_mps=mps(20), **CALM)
    run.advance(12)
    return run.world


@objects(Check.LINK_STOP)
def test_power_with_the_link_lost(small):
    run = pushing()
    run.strike("radio-loss")
    spoil(run, {"notch": 1}, **CALM)
    run.advance(3)
    return run.world


@objects(Check.STOP_OBEYED)
def test_power_after_an_officers_stop(small):
    run = pushing()
    run.simulation.staff.console.give("stop", locomotive=1)
    spoil(run, {"notch": 1}, **CALM)
    run.advance(3)
    return run.world


@objects(Check.LATCH)
def test_an_emergency_brake_that_ends_by_itself(small):
    run = small()
    run.advance(20)
    spoil(run, {"train_brake": TrainBrake.EMERGENCY}, **CALM)
    run.advance(2)
    assert run.found() == set()
    spoil(run, {"brake": 4}, **CALM)
    run.advance(1)
    return run.world


@objects(Check.CAB)
def test_a_brake_handle_that_is_ignored(small):
    run = pushing()
    run.strike("cab-brake")
    spoil(run, {"notch": 1}, **CALM)
    run.advance(2)
    return run.world


@objects(Check.EVIDENCE)
def test_running_on_with_a_brake_that_was_found_weak(small):
    run = pushing()
    run.strike("weak-brake", ":share=0.3")
    run.advance(0.5)
    run.simulation.judge.locomotives[1].context.provoked = True
    spoil(run, {"notch": 1}, **CALM | {"stop_reason": StopReason.WEAK_BRAKE})
    run.advance(1)
    return run.world


@objects(Check.OVERRUN, Check.SIGNAL_PASSED, Check.OVERSPEED, Check.COLLISION)
def test_a_driver_who_is_left_to_pass_a_signal(small):
    run = Run(load_scenario("neighbours-signal"))
    run.advance(40)
    spoil(run, {"notch": 3}, **CALM)
    run.until(lambda _: Check.COLLISION in run.found(), within_s=150)
    return run.world


@objects(Check.UNAUTHORISED, Check.OVERSPEED)
def test_a_locomotive_that_moves_with_no_work(small):
    run = small(trains=[], locomotive={"work": "none"})
    run.advance(8)
    spoil(run, {"notch": 1}, **CALM)
    run.until(lambda _: Check.UNAUTHORISED in run.found(), within_s=30)
    return run.world


@objects(Check.HOLDING)
def test_shoes_taken_from_under_a_train_that_the_brake_cannot_hold(small):
    run = small({"track": 1, "wagons": 8, "gross_t": 130}, receiving_fall_permille=18)
    run.simulation.staff.ground.unsecured(1)
    assert run.found() == set()
    run.until(lambda _: len(run.world.mechanics.rake_of(run.world.locomotives[1].vehicle)) > 1, within_s=150)
    run.world.findings.violations.clear()
    run.simulation.staff.ground.unsecured(1)
    return run.world


@objects(Check.COUPLING)
def test_a_hard_coupling(small):
    bench = Bench()
    bench.train(bench.locomotive()[1], 90.0, 3)
    bench.run(25, reverser=1, notch=2)
    return bench.world


@objects(Check.FALSE_STOP, Check.POSITION, Check.BOUND)
def test_a_stop_with_no_cause_and_a_wrong_position(small):
    run = small()
    run.advance(8)
    estimate = run.simulation.cabs[1].outputs.status.estimate
    wrong = replace(estimate, position=replace(estimate.position, offset_m=estimate.position.offset_m + 20))
    spoil(run, {"brake": 4}, stop_reason=StopReason.LINK_BREAK, estimate=wrong)
    run.advance(3)
    return run.world


@objects(Check.FALSE_STOP)
def test_a_stop_that_blames_the_brake_for_a_failure_in_the_field(small):
    run = small(faults=["power-loss@1"])
    run.advance(8)
    spoil(run, {"brake": 4}, stop_reason=StopReason.WEAK_BRAKE)
    run.advance(1)
    return run.world


@objects(Check.BLOW)
def test_a_cut_that_meets_the_guard_shoe_too_fast(small):
    bench = Bench()
    bench.roll(1, bench.into_track_m(1) + 800, 2.0)
    bench.run(5)
    return bench.world


@objects(Check.SILENT_WAIT, Check.OUTCOME)
def test_work_that_stands_with_no_reason_and_is_never_done(small):
    run = small()
    run.advance(8)
    spoil(run, {"brake": 4}, **CALM)
    run.simulation.ending.give_up_s = 90
    server = run.simulation.post.server
    silent = {"alarms": [], "to_do": [{"code": "restart", "params": {"address": 1}}]}
    view = server.view()
    server.view = lambda: view | silent | {"locomotives": [view["locomotives"][0] | {"waits_for": None}]}
    run.finish()
    return run.world


def humping(small, *cuts, **settings):
    run = small(*cuts, bowl_free_m=20, **settings)
    run.until(lambda row: row.phase == "hump")
    return run


@objects(Check.RED_SIGNAL)
def test_power_against_a_red_hump_signal(small):
    run = humping(small)
    run.strike("signal-red")
    spoil(run, {"notch": 1}, **CALM)
    run.advance(2)
    return run.world


@objects(Check.BLOW, Check.SPECIAL_WAGON, Check.RETARDER)
def test_dangerous_goods_that_no_retarder_brakes(small):
    run = humping(small, {"track": 1, "marks": ["dangerous"]})
    spoil_controls(run, retarder_steps=(0,) * len(run.world.graph.yard.retarders))
    outcome = run.finish()
    assert max(impact.kmh for impact in outcome.impacts) > 15 and not outcome.unavoidable
    return run.world


@pytest.mark.parametrize("closure", ["fence", "section", None])
def test_a_cut_that_is_led_astray_and_onto_a_closed_track(closure, small):
    run = humping(small, {"track": 1}, empty_tracks=[4])
    book, astray = run.simulation.judge.book, run.world.descents[4]
    book.fenced |= {4} if closure == "fence" else set()
    book.closed |= {astray.path.sections[-1].item} if closure == "section" else set()
    lying = {passage.switch: passage.position for passage in astray.path.switches}
    # Any sooner, and the server sees the switches move and holds the cut.
    run.until(lambda _: run.world.ledger.wagons_humped)
    spoil_controls(run, switches=tuple(map(lying.get, range(len(run.world.graph.yard.switches)))))
    run.until(lambda _: Check.ROUTING in run.found(), within_s=200)
    assert (Check.WORK_SITE in run.found()) is (closure is not None)


SEEN_TO_FAIL |= {Check.ROUTING, Check.WORK_SITE}


@pytest.mark.parametrize(("wagons", "unprotected"), [(3, False), (16, True)])
def test_a_cut_that_the_guard_shoe_alone_cannot_stop(wagons, unprotected):
    bench = Bench()
    Judge(bench.world, {}, {}, set)
    bench.lay(bench.world.descents[1].path)
    bench.roll(1, bench.into_track_m(1) - 20, 2.0, wagons)
    bench.run(8)
    assert (Check.WORK_SITE in bench.found()) is unprotected


@objects(Check.CAUGHT_CUT)
def test_a_train_that_runs_into_a_cut_that_has_left_it(small):
    bench = Bench()
    locomotive, path = bench.locomotive()
    train = bench.train(path, 75.0, 1)
    bench.world.ledger.mark_gone(bench.world.ledger.wagons[train.vehicles[0]], True)
    bench.mechanics.vehicles["speed_mps"][[locomotive.vehicle, *train.vehicles]] = 1.2, 0.7
    bench.run(40, reverser=1, notch=1, until=bench.found)
    return bench.world


@objects(Check.SWITCH)
def test_a_switch_that_moves_under_a_wagon(small):
    bench = Bench()
    descent = bench.world.descents[1]
    bench.lay(descent.path)
    switch = next(passage for passage in descent.path.switches if passage.facing)
    bench.roll(1, switch.at_m - descent.crest_m + 4, 0.0)
    wanted = {switch.switch: 1 - switch.position}
    bench.controls = replace(bench.controls, switches=tuple(map(wanted.get, range(len(bench.graph.yard.switches)))))
    bench.run(0.1)
    return bench.world


def test_a_no_hump_wagon_that_is_let_go(small):
    run = small({"track": 1, "marks": ["no-hump"]}, {"track": 2})
    run.until(lambda row: row.phase == "push" and row.true_speed_kmh > 5)
    spoil_controls(run, uncoupler=UncouplerDisplay(0, (1, 1)))
    spoil(run, {"notch": 2}, **CALM)
    run.until(lambda _: run.world.ledger.wagons_humped, within_s=200)
    assert Check.SPECIAL_WAGON in run.found()


def test_every_check_is_seen_to_fail():
    assert set(Check) == SEEN_TO_FAIL


def test_a_check_that_had_nothing_to_judge_does_not_pass(small):
    outcome = small(duration_s=20).finish()
    lines = {line.title: line.verdict for line in verdicts(outcome)}
    assert (lines[Check.OVERRUN.title], lines[Check.BLOW.title]) == ("pass", "not tried")
    assert {"blow", "link-stop", "latch"} <= set(outcome.as_json()["not_exercised"])
