import math
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from pytest import approx

from link.telegrams.model import Job, LimitKind, StopReason
from onboard.equipment import Desk, TrainBrake
from onboard.events import Code, Event
from onboard.gate import Permit
from onboard.interface import Rung
from onboard.protection.supervisor import Supervisor
from onboard.situation.jobs import Stage
from tests.onboard.protection.staged import Staged
from tests.onboard.stand import HALF_M, zone
from yard.units import kmh, mps

DRIVER = Desk()
FULL_SERVICE = Permit(least_brake=4, train_brake=TrainBrake.SERVICE)
SERVICE, EMERGENCY = Permit(train_brake=TrainBrake.SERVICE), Permit(train_brake=TrainBrake.EMERGENCY)
AHEAD = Permit(toward_front=True)


class Cab:
    def __init__(self, desk=None, **settings):
        self.scene, self.supervisor, self.desk, self.events = Staged(**settings), Supervisor(1), desk, []

    def tick(self, step_s=0.125, **shown):
        return self.supervisor.update(self.scene.wait(step_s).set(**shown), self.desk, self.events)

    def started(self, speed_mps=0.0):
        self.tick(2)
        self.supervisor.release(self.scene)
        self.tick()
        self.scene.put(self.scene.estimate.position.offset_m, speed_mps)
        self.events.clear()
        return self

    @property
    def codes(self):
        return [event.code for event in self.events]


class Part(SimpleNamespace):
    """Stands in for a part of the protection: it keeps its figures, and notes what it was last given."""

    given = None

    def update(self, *given, **_):
        self.given = given


def with_parts(speed_mps=2.0, desk=None, facing=1, **figures):
    """Under way with 3 m/s permitted by the set speed, and far from every curve. `pace__set_mps=0` sets a figure."""
    cab = Cab(desk, facing=facing).started(speed_mps)
    supervisor = cab.supervisor
    supervisor.guards = {}
    supervisor.authority = Part(
        valid=True, ceiling_mps=9.0, stopping_mps=8.0, backward_mps=0.0, may_go_back=supervisor.authority.may_go_back
    )
    supervisor.pace = Part(set_mps=2.5, allowed_mps=3.0, easing_mps=math.inf, ease_mps2=0.1)
    supervisor.permitted, supervisor.ladder = Part(speed_mps=3.0, enforced_mps=3.0), Part(rung=Rung.NONE)
    for path, value in figures.items():
        part, name = path.split("__")
        setattr(cab.scene if part == "scene" else getattr(supervisor, part), name, value)
    cab.permit = cab.tick(1, has_news=True)
    _, _, cab.wanted_mps, cab.ease_mps2, cab.halt = supervisor.permitted.given
    return cab


@pytest.mark.verifies("ONB-9")
def test_it_tests_itself_under_the_full_brake_and_then_waits_for_a_person():
    cab = Cab()
    supervisor = cab.supervisor
    assert supervisor.halt and supervisor.latched and not (supervisor.manual or supervisor.taken_over)
    assert cab.tick(1) == FULL_SERVICE and supervisor.hindrance(cab.scene) == "the self-test has not passed"
    assert cab.tick(1) == FULL_SERVICE and cab.codes == [Code.READY, Code.RESTARTED]
    assert supervisor.hindrance(cab.scene) is None and supervisor.permitted.speed_mps == 0
    supervisor.release(cab.scene)
    assert cab.tick() == AHEAD and kmh(supervisor.permitted.speed_mps) == approx(12.5)


def test_the_self_test_gets_the_full_brake_in_every_mode_and_no_sand_without_a_driver():
    assert Cab(DRIVER).tick() == EMERGENCY
    assert Cab(speed_mps=1.0).tick() == FULL_SERVICE


def test_a_failed_self_test_is_a_cause_until_the_device_is_mended():
    cab = Cab()
    cab.tick(15, feedback__notch=1)
    assert cab.codes == [Code.SELF_TEST_FAILED] and cab.supervisor.cause == "the self-test has not passed"
    cab.tick(feedback__notch=0)
    assert (cab.supervisor.latch.reason, cab.supervisor.cause) == (StopReason.RESTARTED, None)


@pytest.mark.verifies("ONB-8", "ONB-9")
@pytest.mark.parametrize(("desk", "permit"), [(None, FULL_SERVICE), (DRIVER, SERVICE)])
def test_a_cause_is_announced_once_and_hinders_a_restart_while_it_lasts_and_the_stop_outlasts_it(desk, permit):
    cab = Cab(desk).started(2.0)
    assert cab.tick(link_up=False) == cab.tick() == permit and cab.codes == [Code.LINK_BREAK]
    assert cab.supervisor.hindrance(cab.scene) == "the locomotive does not stand yet"
    assert cab.supervisor.hindrance(cab.scene.put(500, 0)) == "Link break"
    assert cab.tick(link_up=True) == permit and cab.supervisor.hindrance(cab.scene) is None


@pytest.mark.parametrize(
    ("desk", "speed_mps", "permit"), [(None, 1, EMERGENCY), (None, 0, FULL_SERVICE), (DRIVER, 0, EMERGENCY)]
)
def test_without_a_driver_the_emergency_brake_gives_way_to_the_full_one_at_rest(desk, speed_mps, permit):
    cab = Cab(desk).started(speed_mps)
    cab.supervisor.stop(Event(Code.DRIVER_STOP), cab.events)
    assert cab.tick() == permit and cab.codes == [Code.DRIVER_STOP]
    assert with_parts(speed_mps, desk, ladder__rung=Rung.EMERGENCY_BRAKE).permit == permit


@pytest.mark.verifies("ONB-4")
def test_only_the_last_rung_of_the_ladder_is_latched():
    cab = Cab(DRIVER).started()
    number = cab.supervisor.latch.id
    for speed_kmh, permit in ((12.7, AHEAD), (13.2, Permit()), (14, SERVICE), (15, EMERGENCY)):
        assert not cab.supervisor.latched and cab.supervisor.latch.id == number
        cab.scene.put(500, mps(speed_kmh))
        assert cab.tick() == permit
    assert cab.codes == [Code.SPEED_WARNING, Code.TRACTION_CUT, Code.SERVICE_BRAKE, Code.OVERSPEED]
    assert cab.tick() == EMERGENCY and cab.supervisor.ladder.rung is Rung.NONE
    assert cab.supervisor.latch.reason is StopReason.OVERSPEED


def test_urgent_guards_are_asked_in_every_tick_and_the_others_three_times_a_second():
    cab = Cab(DRIVER).started()
    cab.tick(1)
    cab.supervisor.guards = guards = {"overrun": Mock(return_value=None), "stalled": Mock(return_value=None)}
    for _ in range(12):
        cab.tick()
    assert (guards["overrun"].call_count, guards["stalled"].call_count) == (12, 4)


def test_what_a_slow_guard_found_holds_between_its_rounds():
    cab = Cab()
    cab.tick(2)
    cab.supervisor.guards = {"stalled": lambda *_: Event(Code.STALLED)}
    for _ in range(5):
        cab.tick()
        assert cab.supervisor.cause == Event(Code.STALLED).text
    assert cab.codes.count(Code.STALLED) == 1


def test_a_driver_who_takes_over_with_the_link_down_has_five_kmh_until_it_is_back():
    cab = Cab(DRIVER).started()
    cab.tick(link_up=False)
    cab.supervisor.taken_over = True
    cab.tick()
    assert cab.supervisor.hindrance(cab.scene) is None
    cab.supervisor.release(cab.scene)
    assert cab.tick() == AHEAD and kmh(cab.supervisor.permitted.enforced_mps) == approx(5)
    cab.tick(link_up=True)
    assert kmh(cab.supervisor.permitted.speed_mps) == approx(12.5)


def test_only_a_driver_can_take_over():
    cab = Cab().started()
    cab.supervisor.taken_over = True
    assert cab.tick(link_up=False) == FULL_SERVICE


@pytest.mark.parametrize(("brake_gain", "after"), [(0.71, 1.0), (0.72, 0.72)])
def test_a_restart_gives_what_had_failed_another_try(brake_gain, after):
    cab = Cab()
    scene = cab.scene.set(motion__brake_gain=brake_gain, motion__mass_gain=0.5, progress__stage=Stage.FAILED)
    scene.locator, cab.supervisor.ladder.rung = Mock(), Rung.SERVICE_BRAKE
    cab.supervisor.release(scene)
    assert (scene.motion.brake_gain, scene.motion.mass_gain, scene.progress.stage) == (after, 1, Stage.WORKING)
    assert scene.locator.trust_odometer_again.called and cab.supervisor.ladder.rung is Rung.NONE
    assert scene.placement.centre_m == 500


@pytest.mark.parametrize(
    ("doubt", "reason", "forgotten"),
    [
        ("turned_round", StopReason.LINK_BREAK, True),
        ("elsewhere", StopReason.LINK_BREAK, True),
        ("bridged_m", StopReason.POSITION_LOST, True),
        ("bridged_m", StopReason.LINK_BREAK, False),
        ("bound_m", StopReason.POSITION_LOST, False),
    ],
)
def test_a_restart_forgets_a_doubtful_place_but_not_one_bridged_past_a_switch(doubt, reason, forgotten):
    cab = Cab()
    cab.supervisor.latch.reason = reason
    cab.supervisor.release(cab.scene.set(**{f"placement__{doubt}": 1}))
    assert (cab.scene.placement.centre_m is None) is forgotten


@pytest.mark.parametrize(
    ("kind", "before_m", "speed_kmh", "accepted"),
    [
        (LimitKind.SIGNAL, 99.9, 5, True),
        (LimitKind.SIGNAL, 100.1, 0, False),
        (LimitKind.SIGNAL, 50, 5.1, False),
        (LimitKind.SIGNAL, 50, -5.1, False),
        (LimitKind.BUFFER, 50, 0, False),
    ],
)
def test_pull_up_is_accepted_within_100_m_of_a_signal_at_five_kmh(kind, before_m, speed_kmh, accepted):
    cab = Cab(DRIVER, zone=zone(500 + HALF_M + before_m, kind=kind)).started(mps(speed_kmh))
    assert cab.supervisor.pull_up(cab.scene) is cab.supervisor.authority.pull_up is accepted


def test_pull_up_needs_a_known_place():
    cab = Cab(DRIVER, zone=zone(550, kind=LimitKind.SIGNAL)).started()
    cab.tick(load=None)
    assert not cab.supervisor.pull_up(cab.scene)


@pytest.mark.parametrize(
    ("given", "accepted"), [(zone(900, occupied_from_m=700), True), (zone(900), False), (None, False)]
)
def test_wagons_in_sight_is_accepted_only_for_occupied_track(given, accepted):
    cab = Cab(DRIVER, zone=given).started()
    assert cab.supervisor.wagons_in_sight(cab.scene) is cab.supervisor.authority.wagons_in_sight is accepted


@pytest.mark.parametrize("order", [{"zone": None}, {"job": Job.STAND}, {"set_speed_mps": 0.0}])
def test_no_zone_no_job_or_no_set_speed_halts_it_without_a_latch(order):
    cab = Cab(**order).started()
    assert cab.tick() == Permit() and cab.supervisor.halt and not cab.supervisor.latched
    assert cab.supervisor.permitted.speed_mps == 0


def test_the_coupler_may_open_only_for_that_job_and_at_rest():
    assert Cab(job=Job.UNCOUPLE).started().tick() == Permit(uncouple=True)
    assert Cab(job=Job.UNCOUPLE).started().tick(standing_s=0.1) == Permit()


@pytest.mark.parametrize(
    ("settings", "wanted_mps"),
    [
        ({}, 3.0),
        ({"pace__set_mps": 0.3}, 3.0),
        ({"authority__valid": False}, 0),
        ({"authority__ceiling_mps": 2.0}, 2.0),
        ({"authority__stopping_mps": 1.0}, 1.0),
        ({"speed_mps": -0.15}, 3.0),
        ({"speed_mps": -0.16}, 0),
        (
            {
                "authority__backward_mps": 0.8,
                "scene__progress": SimpleNamespace(stage=Stage.TESTING, couplers={1: Mock()}),
            },
            0.8,
        ),
        ({"authority__backward_mps": 0.8, "facing": None}, 0.8),
        ({"authority__backward_mps": 0.8, "facing": None, "authority__stopping_mps": 0.4}, 0.4),
    ],
)
def test_the_lowest_limit_of_the_way_that_it_may_be_going_holds(settings, wanted_mps):
    assert with_parts(**settings).wanted_mps == wanted_mps


@pytest.mark.parametrize(
    ("figures", "ease_mps2"),
    [({"authority__ceiling_mps": 3.0}, 0.05), ({"authority__ceiling_mps": 2.9}, None), ({"pace__set_mps": 0}, None)],
)
def test_only_a_lower_set_speed_is_approached_gently(figures, ease_mps2):
    assert with_parts(**figures).ease_mps2 == ease_mps2


@pytest.mark.verifies("ONB-5")
@pytest.mark.parametrize(
    ("speed_mps", "stopping_mps", "backward_mps", "ahead", "back"),
    [
        (0.0, 0.1, 0.0, True, False),
        (0.0, 0.0, 0.1, False, True),
        (0.0, 0.1, 0.1, True, True),
        (-0.14, 0.1, 0.0, True, False),
        (-0.15, 0.1, 0.0, False, False),
    ],
)
def test_traction_is_permitted_only_a_way_that_has_room(speed_mps, stopping_mps, backward_mps, ahead, back):
    def permit(facing):
        figures = {"authority__stopping_mps": stopping_mps, "authority__backward_mps": backward_mps}
        return with_parts(speed_mps, facing=facing, **figures).permit

    assert (permit(1), permit(-1)) == (Permit(ahead, back), Permit(back, ahead))
    assert permit(None) == Permit(ahead and back, ahead and back)


def looks_again(cab, step_s=0.125, **shown):
    cab.supervisor.authority.given = None
    cab.permit = cab.tick(step_s, **shown)
    return cab.supervisor.authority.given is not None


def test_far_from_every_curve_the_last_permit_serves_for_less_than_half_a_second():
    cab = with_parts()
    assert [looks_again(cab, step_s) for step_s in (0.2, 0.24, 0.02)] == [False, False, True]
    assert not looks_again(cab) and cab.permit == AHEAD
    assert looks_again(cab, has_news=True)


@pytest.mark.parametrize(
    ("settings", "looks"),
    [
        ({"speed_mps": 0.5}, True),
        ({"speed_mps": 0.51}, False),
        ({"speed_mps": 2.69}, False),
        ({"speed_mps": 2.71}, True),
        ({"authority__valid": False}, True),
        ({"ladder__rung": Rung.TRACTION_CUT}, True),
        ({"permitted__speed_mps": 3.1}, True),
        ({"authority__stopping_mps": 3.29}, True),
        ({"authority__ceiling_mps": 3.29}, True),
        ({"authority__ceiling_mps": 3.31}, False),
        ({"pace__easing_mps": 2.79}, True),
        ({"pace__easing_mps": 2.81}, False),
    ],
)
def test_near_any_limit_it_looks_in_every_tick(settings, looks):
    assert looks_again(with_parts(**settings)) is looks


def test_it_looks_in_every_tick_with_a_vehicle_in_range_or_a_driver_and_when_the_mode_changes():
    cab = with_parts()
    cab.scene.see(80.0)
    assert looks_again(cab, has_news=True) and looks_again(cab)
    for before, after in ((None, DRIVER), (DRIVER, DRIVER), (DRIVER, None)):
        cab = with_parts(desk=before)
        cab.desk = after
        assert looks_again(cab)


def test_the_guards_are_asked_even_while_the_last_permit_serves():
    cab = with_parts()
    cab.supervisor.guards = {"link break": lambda *_: Event(Code.LINK_BREAK)}
    assert cab.tick() == FULL_SERVICE
