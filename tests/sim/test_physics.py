from dataclasses import replace

import pytest

from sim.findings import Check
from sim.world.faults import parse_fault
from tests.sim.bench import Bench
from yard.generate.station import built_in_yard
from yard.trains.model import Wagon

NO_LOSSES = {
    "rolling_permille": 0.0,
    "lead_area_m2": 0.0,
    "trail_area_m2": 0.0,
    "curve_factor": 0.0,
    "switch_factor": 0.0,
}


def test_a_cut_with_no_losses_gains_the_energy_of_its_drop():
    bench = Bench()
    descent = bench.world.descents[1]
    bench.lay(descent.path)
    (wagon,) = bench.roll(1, 30, 2.0, **NO_LOSSES)
    bench.run(20)
    body = bench.mechanics.vehicles[wagon]
    start_m = descent.crest_m + 30 - body["length_m"] / 2
    drop_m = descent.path.height_at(start_m) - descent.path.height_at(start_m + bench.travel(wagon))
    gained_m = (bench.speed(wagon) ** 2 - 4) / (2 * 9.81 * body["mass_kg"] / body["inertia_kg"])
    assert drop_m > 1.5
    assert gained_m == pytest.approx(drop_m, rel=0.03)


def test_a_retarder_at_its_top_step_takes_its_rated_height():
    def exit_speed(step):
        bench = Bench()
        path = bench.world.descents[1].path
        bench.lay(path)
        first = path.retarders[0]
        bench.controls = replace(
            bench.controls,
            retarder_steps=tuple(step * (i == first.item) for i in range(len(bench.graph.yard.retarders))),
        )
        (wagon,) = bench.roll(1, 20, 7.0, mass_kg=92e3, inertia_kg=92e3, grip=1.0, **NO_LOSSES)
        bench.run(60, until=lambda: bench.travel(wagon) > first.end_m - bench.world.descents[1].crest_m)
        return bench.speed(wagon), bench.graph.yard.retarders[first.item].energy_height_m

    (free_mps, _), (braked_mps, rated_m) = exit_speed(0), exit_speed(built_in_yard().retarders[0].steps)
    assert (free_mps**2 - braked_mps**2) / (2 * 9.81) == pytest.approx(rated_m, rel=0.1)


def test_a_plugged_in_train_model_moves_the_locomotive_and_its_nonsense_is_refused():
    bench = Bench()
    locomotive, _ = bench.locomotive()
    bench.mechanics.train_model = lambda rake, seconds: (rake.speed_mps * 0 + 2, rake.speed_mps * 0 + 2 * seconds)
    bench.run(5, brake=4)
    assert (locomotive.speed_mps, bench.travel(locomotive.vehicle)) == pytest.approx((2, 10))
    for nonsense in (([1, 2], [1, 2]), ([float("nan")], [0])):
        bench.mechanics.train_model = lambda *_, nonsense=nonsense: nonsense
        with pytest.raises(ValueError, match="finite speed and distance for each of 1 vehicles"):
            bench.run(0.1)


def test_cuts_that_meet_couple_and_keep_their_momentum():
    bench = Bench()
    at_m = bench.into_track_m(3) + 100
    (ahead,), (behind,) = bench.roll(3, at_m, 0.5), bench.roll(3, at_m - 16, 2.5)
    inertia = bench.mechanics.vehicles["inertia_kg"]
    expected_mps = (0.5 * inertia[ahead] + 2.5 * inertia[behind]) / (inertia[ahead] + inertia[behind])
    bench.run(2)
    assert bench.mechanics.rake_of(ahead) == [behind, ahead]
    assert bench.speed(ahead) == bench.speed(behind) == pytest.approx(expected_mps, abs=0.04)


def test_a_long_wagon_bridges_a_short_section_and_a_throw_under_it_is_caught():
    bench = Bench()
    descent = bench.world.descents[1]
    bench.lay(descent.path)
    switch = next(passage for passage in descent.path.switches if passage.facing)
    section = next(s.item for s in descent.path.sections if s.start_m < switch.at_m < s.end_m)
    bench.roll(1, switch.at_m - descent.crest_m + 12, 0.0, wagon=Wagon("", 60, 24.0))
    assert bench.world.field.circuits.occupied[section] is False
    wanted = tuple(1 - switch.position if i == switch.switch else None for i in range(len(bench.graph.yard.switches)))
    bench.controls = replace(bench.controls, switches=wanted)
    bench.run(0.1)
    assert bench.found() == [Check.SWITCH]


def test_a_cut_that_overtakes_inside_the_fouling_point_is_a_side_collision():
    def run(clear_m):
        bench = Bench()
        one, other = bench.world.descents[1], bench.world.descents[2]
        switch = [passage for passage in one.path.switches if passage.facing][-1]
        toe_m = switch.at_m - one.crest_m
        fouling_m = bench.graph.yard.switches[switch.switch].fouling_m
        (standing,) = bench.roll(1, toe_m + fouling_m + clear_m + 13.92, 0.0)
        bench.mechanics.vehicles["hold_n"][standing] = 1e5
        bench.lay(other.path)
        bench.roll(2, toe_m - 5, 3.0)
        bench.run(20)
        return bench.found()

    assert run(clear_m=0.5) == []
    assert run(clear_m=-12) == [Check.COLLISION]


def test_a_cut_far_behind_on_the_other_leg_is_no_side_collision():
    bench = Bench()
    one, other = bench.world.descents[1], bench.world.descents[2]
    switch = [passage for passage in one.path.switches if passage.facing][-1]
    toe_m = switch.at_m - one.crest_m
    bench.mechanics.track.switches["clash_m"][switch.switch] = 50
    bench.roll(1, toe_m + 40, 3.0)
    bench.lay(other.path)
    bench.roll(2, toe_m + 1, 3.0, wagons=4)
    bench.run(10)
    assert bench.found() == []


@pytest.mark.parametrize("facing", [1, -1])
def test_slack_runs_in_from_the_locomotive_and_the_train_moves_as_one(facing):
    bench = Bench()
    locomotive, path = bench.locomotive(facing=facing)
    train = bench.train(path, 60.3, 50)
    bench.run(60, until=lambda: len(bench.mechanics.rake_of(locomotive.vehicle)) > 1, reverser=facing, notch=1)
    bench.run(1, reverser=facing, notch=3)
    assert bench.travel(train.vehicles[-1]) > 0.1 > abs(bench.travel(train.vehicles[0]))
    bench.run(60, reverser=facing, notch=3)
    assert locomotive.speed_mps * facing > 0.5
    assert bench.speed(train.vehicles[0]) == pytest.approx(abs(locomotive.speed_mps), abs=0.05)
    assert 0.5 < bench.travel(train.vehicles[-1]) - bench.travel(train.vehicles[0]) < 2.5


def test_a_heavy_train_on_the_locomotives_brake_alone_slows_by_hundredths():
    bench = Bench()
    locomotive, path = bench.locomotive()
    train = bench.train(path, 60.0, 50)
    bench.run(60, reverser=1, notch=6)
    bench.run(10, brake=4)
    before_mps = bench.speed(train.vehicles[25])
    bench.run(20, brake=4)
    assert 0.02 < (before_mps - bench.speed(train.vehicles[25])) / 20 < 0.07
    assert locomotive.speed_mps > 0


def test_on_wet_rail_the_wheels_slip_and_the_odometer_runs_ahead():
    bench = Bench()
    bench.world.faults.add(parse_fault("wet-rail@0", bench.graph))
    locomotive, path = bench.locomotive()
    bench.train(path, 60.0, 50)
    locomotive.sense(0.0)
    bench.run(20, reverser=1, notch=8)
    feedback, odometer, _ = locomotive.sense(bench.world.now_s)
    assert feedback.slip_relay
    assert odometer.pulses * 0.0785 > 1.5 * bench.travel(locomotive.vehicle)


@pytest.mark.verifies("ONB-8")
def test_the_locomotive_brakes_by_itself_when_the_heartbeat_ends():
    bench = Bench()
    locomotive, _ = bench.locomotive()
    bench.run(15, reverser=1, notch=2)
    assert locomotive.speed_mps > 1
    for _ in range(6):
        bench.world.step({}, None)
    assert (locomotive.obeying.notch, locomotive.obeying.brake) == (0, 4)
    for _ in range(150):
        bench.world.step({}, None)
    assert locomotive.speed_mps == 0


def test_running_into_a_buffer_stop_is_found():
    bench = Bench()
    bench.locomotive("H1", 40.0)
    bench.run(30, reverser=-1, notch=2)
    assert Check.COLLISION in bench.found()


def test_the_truth_differs_from_the_declared_by_seed():
    def truth(seed):
        bench = Bench(seed)
        train = bench.train(bench.locomotive()[1], 90.0, 3)
        return bench.mechanics.vehicles[train.vehicles][["mass_kg", "rolling_permille", "slack_m"]].tolist()

    assert truth(1) == truth(1) != truth(2)
    assert len({mass_kg for mass_kg, _, _ in truth(1)} | {80e3}) == 4
