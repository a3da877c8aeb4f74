import inspect
from dataclasses import fields

from onboard.equipment import Actuation, Desk, Feedback
from onboard.interface import Inputs
from sim.catalogue.acts import BY_OFFICERS
from sim.catalogue.aim import aim_at
from sim.catalogue.failures import OFF_THE_WIRE_SIGNALS
from sim.catalogue.rows import ROWS
from sim.run.scenario import load_scenario
from sim.run.simulation import Simulation
from sim.sweep.plan import Sweep
from sim.world.fault_kinds import KINDS
from sim.world.signals import SIGNALS, Bundle, Way
from tests.sim.runs import Run
from tools.known_failures import CASES
from wayside.commands import COMMAND_TYPES
from wayside.equipment import Controls, Indications
from wayside.server import WaysideServer

BUNDLES = {
    Bundle.FEEDBACK: Feedback,
    Bundle.DESK: Desk,
    Bundle.ACTUATION: Actuation,
    Bundle.INDICATIONS: Indications,
    Bundle.CONTROLS: Controls,
}


def test_every_input_and_output_of_both_cores_has_rows():
    signals = {f"{kind.__name__}.{field.name}" for kind in (Inputs, *BUNDLES.values()) for field in fields(kind)}
    signals |= {f"WaysideServer.{name}" for name in inspect.signature(WaysideServer.tick).parameters if name != "self"}
    signals |= {"WaysideServer.order_for", "OnboardComputer.report"}
    # These three only carry the others.
    signals -= {"Inputs.feedback", "Inputs.desk", "WaysideServer.indications"}
    struck = {row.fault.partition("of=")[2].partition(",")[0] for row in ROWS.values()}
    covered = {
        f"{BUNDLES[each.bundle].__name__}.{each.field}"
        for name, each in SIGNALS.items()
        if each.field and name in struck
    }
    covered |= {"Indications.read_at_s"} if "indications" in struck else set()
    parts = {row.part for row in ROWS.values() if row.way}
    covered |= {signal for part, own in OFF_THE_WIRE_SIGNALS.items() if part in parts for signal in own}
    assert signals == covered


def test_a_measured_signal_fails_in_all_seven_ways():
    for part in ("cylinder", "radar-2", "fill", "fix"):
        assert {row.way for row in ROWS.values() if row.part == part} == set(Way)


def test_every_command_is_a_row_or_is_given_by_the_officers():
    given = {command["kind"] for row in ROWS.values() for command in row.commands}
    assert sorted(given | BY_OFFICERS) == sorted(COMMAND_TYPES) and not given & BY_OFFICERS


def test_every_kind_of_fault_is_in_a_row_or_has_a_twin_on_the_wire():
    twins = {"range-blind", "field-loss", "switch-lost", "section-fail", "power-loss"}
    assert {row.fault.replace("+", ":").partition(":")[0] for row in ROWS.values() if row.fault} | twins == set(KINDS)


def test_every_row_finds_its_device_and_can_be_struck():
    run = Run(Sweep().scenarios["hump"])
    run.until(lambda row: row.phase == "push" and row.true_speed_kmh > 3)
    aim = aim_at(run.simulation)
    named = {
        value[1:-1] for row in ROWS.values() for one in row.commands for value in one.values() if str(value)[0] == "{"
    }
    assert named <= aim.keys()
    assert [row.id for row in ROWS.values() if row.fault and not row.strike(run.simulation)] == []
    for row in (row for row in ROWS.values() if row.commands):
        row.strike(run.simulation)
    assert len(run.advance(3)) == 30


def test_every_case_of_the_hump_the_locomotive_and_the_station_can_be_staged():
    paths = sorted(CASES.glob("*.toml"))
    wanted = {f"{letter}{n + 1}" for letter, count in (("H", 8), ("L", 12), ("S", 9)) for n in range(count)}
    # S5 is a kind of yard, and has tests of its own.
    assert {path.stem.partition("-")[0] for path in paths} == wanted - {"S5"}
    for path in paths:
        assert Simulation(load_scenario(path)).step()
