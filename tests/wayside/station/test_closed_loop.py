"""The server with the real hump controller, the real onboard computer and the simulated world, on a small yard."""

import pytest

from sim.run.scenario import Scenario, TimedCommand, TrainPlan
from sim.run.simulation import Simulation
from yard.generate.station import Layout, generate_yard
from yard.store import save_yard


@pytest.fixture(scope="module")
def small_yard(tmp_path_factory):
    path = tmp_path_factory.mktemp("yard") / "small.json"
    layout = Layout(receiving_tracks=2, receiving_wagons=10, bowl_tracks=4, bowl_length_m=300, sidings=2)
    save_yard(generate_yard(layout), path)
    return str(path)


@pytest.mark.verifies("ONB-10")
def test_a_no_hump_wagon_is_set_down_and_the_rest_is_humped(small_yard, tmp_path):
    listed = tmp_path / "train.csv"
    listed.write_text("cut,track,wagons,gross_t,length_m,marks\n1,2,1,60,14,no-hump\n2,3,1,60,14,\n")
    simulation = Simulation(Scenario(yard=small_yard, trains=(TrainPlan(file=str(listed)),)))
    simulation.run()
    assert simulation.completed
    assert not simulation.world.findings.violations
    (train,) = simulation.world.ledger.trains
    assert [(fate.track_reached, fate.set_down) for fate in train.cuts] == [(2, True), (3, False)]
    asked = [entry.text.rpartition(" ")[2] for entry in simulation.log if "to ground staff" in entry.text]
    assert asked == ["unsecure", "connect-air", "detach", "bleed-air"]


def test_a_light_engine_goes_into_the_bowl_and_comes_back(small_yard):
    commands = [
        TimedCommand(at_s=at_s, command={"kind": "go-to", "locomotive": 1, "track": track})
        for at_s, track in ((10, "B2"), (260, "P2"))
    ]
    scenario = Scenario(yard=small_yard, trains=(), locomotives=({"track": "P1"},), commands=commands, duration_s=480)
    simulation = Simulation(scenario)
    simulation.run()
    assert not simulation.staff.refusals
    assert not simulation.world.findings.violations
    assert [entry.text.rpartition(" ")[2] for entry in simulation.log if "stands on" in entry.text] == ["B2", "P2"]
    assert simulation.post.server.overview()["hump_signal"]["aspect"] == "red"
