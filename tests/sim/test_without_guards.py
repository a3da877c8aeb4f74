"""Each hazard is played twice. With its protection no checker objects, and without it one does."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import pytest

from onboard.events import Code, Event
from onboard.protection import limits
from onboard.protection.guards import standard_guards
from sim.findings import Check
from sim.train.engine import DieselElectric
from tests.sim.runs import Run
from wayside.dispatch.planning import holding
from yard.generate.station import Layout, generate_yard
from yard.model import Grade
from yard.store import save_yard


class Hazard(NamedTuple):
    found: Check
    seconds: float
    scenario: dict
    backups: tuple[str, ...] = ()
    """Other protections that would step in. They are out in both runs."""
    mishap: Callable | None = None
    """For what no fault can stage."""
    grades: Mapping[str, tuple] = {}
    """Profiles that replace the yard's, by element."""


def leak(run, patch):
    step = DieselElectric.step

    def leaking(*given):
        forces = step(*given)
        return forces._replace(cylinder_mpa=forces.cylinder_mpa / 5, brake_n=forces.brake_n / 8)

    patch.setattr(DieselElectric, "step", leaking)


def leak_after_the_self_test(run, patch):
    run.advance(4)
    leak(run, patch)


def lose_feedback_with_wagons_in_range(run, patch):
    run.until(lambda row: row.phase == "couple" and row.true_speed_kmh > 5)
    sense = run.world.locomotives[1].sense
    patch.setattr(run.world.locomotives[1], "sense", lambda now_s: sense(now_s)._replace(feedback=None))


def part_and_go_on(run, _):
    """The loose wagons roll ahead as the locomotive is stopped. It is then restarted, if it lets itself be."""
    run.until(lambda row: row.phase == "push" and row.true_speed_kmh > 2.2, within_s=120)
    run.strike("coupler-break", ":wagon=1")
    computer = run.simulation.cabs[1].computer
    computer.supervisor.stop(Event(Code.OFFICER_STOP), [])
    run.advance(20)
    run.world.locomotives[1].visited = True


def strike_on_notch(notch, kind, run, _):
    run.until(lambda row: row.notch >= notch, within_s=60)
    run.strike(kind)


def trust_the_train(_, patch):
    """The server would refuse the trip before the locomotive is asked."""
    patch.setattr(holding, "unheld_rows", lambda *_: ())


def drop_heartbeat(run, _):
    run.until(lambda row: row.true_speed_kmh > 2, within_s=60)
    run.strike("dead", "+3:of=heartbeat")


def lose_odometer_and_fix(speed_kmh, run, _):
    run.until(lambda row: row.true_speed_kmh > speed_kmh and row.target_kmh > 2, within_s=60)
    run.strike("odometer-dead")
    run.strike("gnss-loss")


def light_engine(*handles, faults=()):
    """It is sent to a signal at danger, 50 m ahead. With `handles` (time, notch, brake) it has a driver."""
    script = [{"at_s": at_s, "notch": notch, "brake": brake} for at_s, notch, brake in handles]
    mode = "manual" if handles else "driverless"
    return {
        "trains": [],
        "locomotives": [{"mode": mode, "work": "none", "track": "H1", "handles": script}],
        "commands": [{"at_s": 6, "command": {"kind": "start", "locomotive": 1, "direction": "forward"}}],
        "faults": faults,
    }


def fetching(wagons, gap_m=15):
    return {"trains": [{"wagons": wagons, "track": "R1"}], "locomotives": [{"gap_m": gap_m}]}


SIGNAL_AHEAD = light_engine()
BRAKE_TRIED_FIRST = light_engine((15, 1, 0), (21, 0, 4), (35, 2, 0), faults=["weak-brake@1:share=0.1"])

BY_FORCE = ("weak braking", "running test")

HAZARDS = {
    "ladder": Hazard(Check.OVERRUN, 35, light_engine((15, 2, 0))),
    "stop curve": Hazard(Check.SIGNAL_PASSED, 65, SIGNAL_AHEAD),
    "self-test": Hazard(Check.SIGNAL_PASSED, 60, SIGNAL_AHEAD, ("low pressure", *BY_FORCE), leak),
    "low pressure": Hazard(Check.SIGNAL_PASSED, 60, SIGNAL_AHEAD, BY_FORCE, leak_after_the_self_test),
    "weak braking": Hazard(Check.SIGNAL_PASSED, 72, BRAKE_TRIED_FIRST),
    "link break": Hazard(Check.LINK_STOP, 5, SIGNAL_AHEAD, (), partial(strike_on_notch, 2, "radio-loss")),
    "silent equipment": Hazard(
        Check.COUPLING, 20, fetching(2, gap_m=40), ("running test",), lose_feedback_with_wagons_in_range
    ),
    "wrong controls": Hazard(
        Check.SIGNAL_PASSED, 28, SIGNAL_AHEAD, ("ladder", "excess effort"), partial(strike_on_notch, 2, "stuck-notch")
    ),
    "excess effort": Hazard(Check.OVERRUN, 25, light_engine((25, 0, 4), faults=["full-power@1"]), ("ladder",)),
    "unwanted move": Hazard(Check.OVERRUN, 35, light_engine((15, 0, 0)), ("ladder",), grades={"H1": ((0, 20),)}),
    "mass differs": Hazard(Check.COUPLING, 25, fetching(8), (), part_and_go_on),
    "cannot hold": Hazard(Check.OVERSPEED, 120, fetching(4), (), trust_the_train, {"e11": ((0, -60), (100, 0))}),
    "unasked brake": Hazard(Check.LATCH, 20, SIGNAL_AHEAD, ("commands ignored",), drop_heartbeat),
}

UNSEEN = {
    "officer's stop": "the server also takes the speed out of the route task, so the stop is obeyed without it",
    "other yard": "the scene drops such a route task, which halts the locomotive without the guard",
    "held up": "the locomotive's own watchdog brakes, and the guard of an unasked brake latches that",
    "commands ignored": "the locomotive stands braked with it or without it; it only says why",
    "dropped reverser": "it sees the watchdog only under the brake; tests/onboard/test_feedback.py shows its latch",
    "late commands": "it acts at a restart while the fault lasts; tests/onboard/test_feedback.py shows its latch",
    "brake stays on": "the locomotive stands braked with it or without it; it only says why",
    "train brake fails": "the guard of low pressure follows it; tests/onboard/test_feedback.py shows the time gained",
    "runaway": "the full brake is already on, so it can only raise the alarm",
    "dead odometer": "the locator goes on by GNSS or by the last speed, so the stop curve still ends the move",
    "unseen start": "the bound grows by what the forces may have done, so the stop curve still ends the move",
    "position lost": "the growing bound counts against the room, so the stop curve still ends the move",
    "fruitless orienting": "the curves to both ends of the zone hold throughout the search",
    "off route": "the server stops a locomotive that a switch misled; a test below shows its latch",
    "zone end": "it acts once the zone is left or cut too short, so the checker objects with it too",
    "wagons missing": "the pilot does not go on without its wagons either, and nothing can stop the loose ones",
    "wagons undeclared": "the wayside declares every train that it has had coupled",
    "early cut": "the wayside stops a train with unlisted wagons before it gets to the crest",
    "stalled": "it ends work that cannot succeed, which is left undone either way",
    "blind contact": "the contact has been made, at coupling speed; it only says why the work stands",
    "coupling failed": "it ends work that cannot succeed, and no fault makes a coupling fail",
}


@pytest.fixture(scope="module")
def small_yard():
    return generate_yard(Layout(receiving_tracks=2, receiving_wagons=20, bowl_tracks=2, sidings=2))


def regraded(yard, grades):
    def profile(element):
        return tuple(Grade(from_m=from_m, rise_permille=rise) for from_m, rise in grades[element.id])

    elements = (
        each.model_copy(update={"grades": profile(each)}) if each.id in grades else each for each in yard.elements
    )
    return yard.model_copy(update={"elements": tuple(elements)})


def remove(name, supervisor, patch):
    if name == "ladder":
        patch.setattr(supervisor.ladder, "update", lambda *_: None)
    elif name == "stop curve":
        patch.setattr(limits, "end_of_authority_m", lambda scene, *_, **__: scene.centre_m + 1000)
    elif name == "running test":
        supervisor.proof.untested_mps = math.inf
    elif name == "self-test":
        supervisor.self_test.passed = True
    else:
        del supervisor.guards[name]


def played(hazard, yard_file, removed):
    run = Run(yard=str(yard_file), restarts=False, **hazard.scenario)
    # The hazard is a cause, so a protective stop is not a false one.
    run.simulation.judge.locomotives[1].context.provoked = True
    with pytest.MonkeyPatch.context() as patch:
        for name in removed:
            remove(name, run.simulation.cabs[1].computer.supervisor, patch)
        if hazard.mishap:
            hazard.mishap(run, patch)
        end_s = run.world.now_s + hazard.seconds
        while run.world.now_s < end_s and hazard.found not in run.found():
            run.advance(1)
    return run


@pytest.mark.verifies("ONB-5", "ONB-8")
@pytest.mark.parametrize("name", HAZARDS)
def test_a_checker_objects_once_the_protection_is_out(name, small_yard, tmp_path, unless_known):
    hazard, yard_file = HAZARDS[name], tmp_path / "yard.json"
    save_yard(regraded(small_yard, hazard.grades), yard_file)
    protected = played(hazard, yard_file, hazard.backups)
    with unless_known:
        assert protected.world.findings.violations == []
    assert hazard.found in played(hazard, yard_file, (name, *hazard.backups)).found()


@pytest.mark.verifies("ONB-8")
@pytest.mark.parametrize(
    ("speed_kmh", "removed", "latched"),
    [(1.5, (), True), (1.5, ("unseen start",), False), (4.0, ("unseen start",), True)],
)
def test_a_slow_engine_that_loses_wheel_and_fix_together_is_stopped(speed_kmh, removed, latched, small_yard, tmp_path):
    save_yard(small_yard, tmp_path / "yard.json")
    hazard = Hazard(Check.SIGNAL_PASSED, 40, SIGNAL_AHEAD, (), partial(lose_odometer_and_fix, speed_kmh))
    run = played(hazard, tmp_path / "yard.json", removed)
    assert hazard.found not in run.found() and (run.rows[-1].stop_reason == "odometer") is latched


@pytest.mark.verifies("ONB-9")
def test_a_locomotive_led_off_its_route_latches_though_the_wayside_stops_it_first(small_yard, tmp_path):
    save_yard(small_yard, tmp_path / "yard.json")
    go = {"at_s": 8, "command": {"kind": "go-to", "locomotive": 1, "track": "R1"}}
    scenario = light_engine(faults=["switch-wrong@0:switch=2"]) | {"commands": [go]}
    last = Run(yard=str(tmp_path / "yard.json"), restarts=False, **scenario).advance(95)[-1]
    assert (last.stop_reason, last.true_speed_kmh) == ("off-route", 0)


def test_every_guard_has_a_hazard_or_a_reason_why_no_checker_sees_it():
    assert sorted([*HAZARDS, *UNSEEN]) == sorted([*standard_guards(), "ladder", "stop curve", "self-test"])
