"""What each fault does to the signal or the device that it strikes."""

from dataclasses import replace
from itertools import pairwise

import pytest

from files.errors import InputError
from sim.wiring.radio import Radio
from sim.wiring.traces import read_trace
from sim.world.faults import parse_fault
from sim.world.world import Departures, World
from tests.sim.bench import Bench
from tests.sim.runs import Run
from tests.wayside.hump.rig import LOADED, Rig, train_of


def struck(*specs):
    bench = Bench()
    faults = [parse_fault(spec, bench.graph) for spec in specs]
    for fault in faults:
        bench.world.faults.add(fault)
    return bench, faults


@pytest.mark.parametrize(
    ("spec", "shown"),
    [
        ("dead@1:of=temperature", [15, 0, 0, 0]),
        ("stuck@1:of=temperature", [15, 15, 15, 15]),
        ("weak@1:of=temperature,share=0.2", [15, 3, 7, 7]),
        ("late@1:of=temperature,s=3", [15, 15, 15, 35]),
        ("drifting@1:of=temperature", [15, 14.4, 33.1, 31.7]),
        ("wrong@1:of=temperature", [15, -5, 15, 15]),
        ("dead@1:of=temperature,every=4", [15, 0, 35, 0]),
        ("dead@1+2:of=temperature", [15, 0, 35, 35]),
    ],
)
def test_each_way_of_failing_spoils_a_reading_as_its_name_says(spec, shown):
    (bench, (fault,)), seen = struck(spec), []
    for tick in range(60):
        bench.world.weather.celsius = 15.0 if tick < 25 else 35.0
        seen.append(bench.world.field.indications(bench.world.now_s).air_celsius)
        bench.run(0.1)
    assert [seen[tick] for tick in (5, 19, 39, 59)] == pytest.approx(shown, abs=0.1)
    assert fault.hidden is spec.startswith("drifting")


@pytest.mark.parametrize(("spec", "counted"), [("axle-missed@0:axle=3", 7), ("dead@0+6:of=axles,section=MEASURING", 4)])
def test_a_counter_keeps_what_it_has_missed(spec, counted):
    bench, (fault,) = struck(spec)
    bench.lay(bench.world.descents[1].path)
    for _ in range(2):
        bench.roll(1, 11, 3.0)
        for _ in range(80):
            bench.run(0.1)
            shown = bench.world.field.indications(bench.world.now_s)
    assert shown.axle_counts[bench.graph.section_index["MEASURING"]].axles == counted and not fault.hidden


def test_a_weak_retarder_is_hidden_until_it_grips_and_a_stuck_cut_rolls_on_when_freed():
    def speed_after(*specs):
        bench, faults = struck(*specs)
        bench.lay(bench.world.descents[1].path)
        bench.controls = replace(bench.controls, retarder_steps=(2,) * len(bench.graph.yard.retarders))
        (wagon,) = bench.roll(1, 50, 6.0)
        bench.run(2)
        assert all(fault.hidden for fault in faults)
        bench.run(9)
        assert not any(fault.hidden for fault in faults)
        return bench.speed(wagon)

    assert speed_after("cut-stuck@0:retarder=RT1-1") == 0
    assert speed_after() + 0.5 < speed_after("retarder-weak@0:share=0.5") < speed_after("retarder-weak@0:share=0")


def test_slippery_wheels_are_gripped_as_ever_in_the_first_position_alone():
    def passages(*faults):
        rig = Rig(train_of((1, [LOADED])), faults=faults)
        rig.run_until(lambda: len(rig.fates[0].passages) == 3)
        return rig.fates[0].passages

    sound, slippery = passages(), passages("slippery-wheels@0:cut=1,share=0.1")
    assert slippery[0] == sound[0] and slippery[1].exit_mps > sound[1].exit_mps + 0.5


def test_a_stuck_pin_holds_its_cut_on_the_train():
    rig = Rig(train_of((1, [LOADED]), (20, [LOADED] * 3), (5, [LOADED])), faults=["pin-stuck@0:cut=2"])
    rig.run_until(lambda: not rig.world.faults.begun[0].hidden)
    rig.run_for(8)
    assert [fate.parted_s is not None for fate in rig.fates] == [True, False, False]


def test_pins_are_pulled_on_the_rise_well_before_the_cut_tips():
    run = Run(trains=[{"cuts": [{"track": 1}, {"track": 20}]}], locomotives=[{"gap_m": 15}], hump_speed_kmh=3)
    opened = run.until(lambda _: run.world.mechanics.vehicles["pin_open"].any())
    assert run.until(lambda _: run.world.ledger.wagons_humped).t_s - opened.t_s > 6


def test_late_fixes_and_a_short_wheel_reach_the_computer_through_the_daemons_decoding():
    def inputs(*faults):
        run, seen = Run(trains=[{"wagons": 2}], locomotives=[{"gap_m": 40}], faults=faults), []
        computer = run.simulation.cabs[1].computer
        computer.tick = lambda given, tick=computer.tick: tick(seen.append(given) or given)
        run.advance(16)
        return seen, abs(run.world.locomotives[1].survey.travel_m)

    sound, travel_m = inputs()
    ages_s = [each.now_s - fix.time_s for each in sound[20:] for fix in each.fixes]
    assert 0.14 < min(ages_s) < max(ages_s) < 0.36
    assert all(each.feedback.effort_kn == round(each.feedback.effort_kn, 1) for each in sound)
    faulty, faulty_m = inputs("gnss-delay@12:s=3", "wheel-error@0:share=0.2")
    assert faulty[-1].odometer.pulses / faulty_m == pytest.approx(0.8 * sound[-1].odometer.pulses / travel_m, rel=0.05)
    assert all(each.now_s - fix.time_s > 3 for each in faulty[150:] for fix in each.fixes) and any(
        e.fixes for e in faulty[150:]
    )


def test_each_seed_has_its_own_resistances_and_the_world_keys_move_them():
    graph = Bench().graph
    levels = [World(graph, seed).running.resistance[-1] for seed in range(20)]
    assert min(levels) < 0.95 and max(levels) > 1.25
    plain, other = World(graph, 1), World(graph, 1, departures=Departures(2.0, 0.5))
    assert other.running.resistance[0] == pytest.approx(2 * plain.running.resistance[0])
    steeper = plain.mechanics.track.cells["rise_permille"] - other.mechanics.track.cells["rise_permille"]
    assert (steeper * plain.mechanics.track.cells["length_m"]).sum() == pytest.approx(0.5 * 32 * 900, rel=0.01)


def test_with_no_gauge_the_effort_is_that_of_the_declared_table():
    run = Run(world={"effort_gauge": False})
    run.until(lambda row: row.notch)
    locomotive = run.world.locomotives[1]
    assert (
        locomotive.sense(run.world.now_s).feedback.effort_kn
        == locomotive.type.starting_effort_kn[locomotive.obeying.notch - 1]
    )
    assert locomotive.forces.effort_kn < 1


def delays_s(radio, seconds):
    delays = []
    for tick in range(seconds * 10):
        radio.send(tick / 10, 1, True, "1", b"%d" % tick)
        delays += [(int(each.frame), tick - int(each.frame)) for each in radio.arrivals(tick / 10 + 0.099)]
    return dict(delays)


def test_fades_last_for_seconds_now_and_then():
    sent = sorted(delays_s(Radio([1], Bench().world.rng("radio")), 7200))
    assert max(later - earlier for earlier, later in pairwise(sent)) > 20


def test_a_trace_is_played_over_and_over(tmp_path):
    (tmp_path / "trace.csv").write_text("t_s;delay_ms\n0;20\n1;520,5\n2;\n3;20\n")
    delays = delays_s(Radio([1], Bench().world.rng("radio"), [read_trace(tmp_path / "trace.csv")]), 7)
    assert [delays.get(tick) for tick in (5, 15, 25, 35, 45)] == [0, 5, None, 0, 5]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t_s,delay_ms\n1,5\n0,5", "row 3.*must not fall"),
        ("t_s,delay_ms\n0,-5", "a delay is"),
        ("t_s,delay_ms\n0,5", "two"),
    ],
)
def test_a_bad_trace_is_refused_with_its_cause(text, cause, tmp_path):
    (tmp_path / "trace.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_trace(tmp_path / "trace.csv")


@pytest.mark.verifies("HMP-19")
def test_equipment_with_no_read_backs_humps_a_train_with_no_more_alarms():
    run = Run(world={"read_backs": False}, locomotives=[{"gap_m": 15}], trains=[{"wagons": 4}])
    outcome = run.finish()
    assert run.simulation.post.server.hump.seen.retarder_steps is None
    assert outcome.completed and not outcome.violations
    assert not [alarm for alarm in outcome.alarms if "retarder" in alarm.code or "display" in alarm.code]
