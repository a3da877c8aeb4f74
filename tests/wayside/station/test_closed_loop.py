"""The server with the real hump controller, the real onboard computer and the simulated world, on a small yard."""

import pytest

from sim.run.scenario import Scenario, TimedCommand, TrainPlan
from sim.run.simulation import Simulation
from tests.sim.runs import Run
from wayside.commands import COMMAND_TYPES, COMMANDS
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


class SetDown:
    """A train of two wagons, of which the first may not be humped."""

    def __init__(self, yard, folder, *faults):
        (folder / "train.csv").write_text(
            "cut,track,wagons,gross_t,length_m,marks\n1,2,1,60,14,no-hump\n2,3,1,60,14,\n"
        )
        self.run = Run(yard=yard, trains=[{"file": str(folder / "train.csv")}], faults=faults)
        self.server = self.run.simulation.post.server

    @property
    def shown(self):
        return self.server.overview()["locomotives"][0]

    def until(self, stage=None, waits_for=None):
        for _ in range(900):
            self.run.advance(1)
            if stage in (None, self.shown["stage"]) and waits_for in (
                None,
                (self.shown["waits_for"] or {}).get("code"),
            ):
                return self.shown["waits_for"]
        raise AssertionError(self.shown)

    def do(self, kind, **fields):
        signed = {"id": f"{kind} {self.run.world.now_s}", "user": "tester", "role": max(COMMAND_TYPES[kind].roles)}
        reply = self.server.command(self.run.world.now_s, COMMANDS.validate_python({"kind": kind, **signed, **fields}))
        assert reply.accepted, reply.text


def test_a_set_down_goes_on_after_an_onboard_restart_at_the_crest_and_a_cancellation_in_the_bowl(small_yard, tmp_path):
    work = SetDown(small_yard, tmp_path)
    work.until("connecting-air", "staff")
    work.run.strike("onboard-restart")
    work.until("connecting-air", "restart")
    work.until("detaching")
    work.do("cancel-work", locomotive=1)
    work.do(work.until("halting", "resumption")["params"]["way_out"], locomotive=1)
    outcome = work.run.finish()
    assert (outcome.completed, list(outcome.violations)) == (True, [])


def test_a_set_down_that_lacks_a_fill_reading_says_so_and_can_be_given_up(small_yard, tmp_path):
    work = SetDown(small_yard, tmp_path, "fill-fail@1:track=2")
    wait = work.until(waits_for="fill-reading")
    work.run.advance(50)
    assert "work-stands" in [alarm["code"] for alarm in work.server.view()["alarms"] if alarm["active"]]
    work.do(wait["params"]["way_out"], locomotive=1)
    work.do(work.until("halting", "withdrawal")["params"]["way_out"])
    work.until("idle")
    work.do("give-consent")
    work.do("go-to", locomotive=1, track="P2")
    work.until("idle")
    assert (work.shown["section"], work.run.found()) == ("P2", set())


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
