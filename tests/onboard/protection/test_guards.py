import math
from types import SimpleNamespace

import pytest

from link.telegrams.model import Consist, Job, LimitKind
from onboard.equipment import Actuation, TrainBrake
from onboard.events import Code, Event
from onboard.protection.authority import Authority
from onboard.protection.guards import Lasting, standard_guards
from onboard.protection.supervisor import Supervisor
from onboard.situation.jobs import Stage
from tests.onboard.protection.staged import Staged
from tests.onboard.stand import CREST_M, HALF_M, hump_line, wagons, zone


def authority(**values):
    made = Authority()
    vars(made).update({"valid": True, **values})
    return made


def verdict(name, scene, **values):
    """What the guard says once the scene has lasted for two minutes."""
    guard = standard_guards()[name]
    for _ in range(2):
        scene.now_s, scene.order_s = scene.now_s + 120, scene.order_s + 120
        event = guard(scene, authority(**values))
    return event


def code(name, scene, **values):
    event = verdict(name, scene, **values)
    return event and event.code


def moving(speed_mps=1.0, **settings):
    return Staged(speed_mps=speed_mps, **settings)


def learnt(scene, **values):
    return scene.set(motion=SimpleNamespace(**values))


def test_a_passing_sign_is_forgiven_and_the_count_begins_anew():
    scene, event = Staged(), Event(Code.STALLED)
    signs = iter([event, event, None, event, event, event, event, None])
    guard = Lasting(lambda *_: next(signs), 1.0)
    assert [guard(scene.wait(0.5), None) for _ in range(8)] == [None] * 5 + [event, event, None]


@pytest.mark.parametrize(
    ("name", "patience_s", "scene"),
    [
        ("wrong controls", 1, lambda: moving().set(feedback__notch=1)),
        ("excess effort", 0.15, lambda: moving().set(feedback__effort_kn=99)),
        ("low pressure", 1, lambda: moving().set(response__least_pressure_mpa=0.9)),
        ("weak braking", 0.5, lambda: moving().set(motion__brake_gain=0.3)),
        ("position lost", 1, lambda: moving().set(estimate__position=None)),
        ("off route", 0.5, lambda: moving().set(placement__elsewhere=True, placement__centre_m=None)),
        ("wagons missing", 0.5, lambda: moving(consist=wagons(5))),
        ("mass differs", 3, lambda: moving(consist=wagons(5)).set(motion__mass_gain=0.3)),
        ("wagons undeclared", 3, lambda: moving().set(progress__wagons_side=1)),
        ("unseen start", 1.5, lambda: Staged().set(estimate__gnss_age_s=9.0, response__effort_kn=50.0)),
        ("stalled", 60, lambda: Staged().set(commanded__notch=1)),
    ],
)
def test_how_long_each_sign_must_last(name, patience_s, scene):
    guard, scene = standard_guards()[name], scene()
    found = [guard(scene.wait(step_s), authority()) is not None for step_s in (0.1, patience_s - 0.01, 0.02)]
    assert found == [False, False, True]


@pytest.mark.parametrize(("shown", "latest_s"), [({"link_up": False}, 0.1), ({"progress__stage": Stage.FAILED}, 0.4)])
def test_an_urgent_sign_is_seen_in_the_next_tick_and_any_other_within_four(shown, latest_s):
    scene, supervisor, events = moving(), Supervisor(1), []
    supervisor.self_test.passed = True
    supervisor.update(scene.wait(), None, events)
    for _ in range(round(latest_s * 10)):
        assert events == []
        supervisor.update(scene.wait().set(**shown), None, events)
    assert len(events) == 1


def test_no_guard_objects_to_a_sound_run():
    for scene in (Staged(), moving()):
        assert [name for name in standard_guards() if verdict(name, scene)] == []


@pytest.mark.verifies("ONB-8")
@pytest.mark.parametrize(
    ("link_up", "age_s", "event"),
    [
        (True, 3.0, None),
        (True, 3.1, Event(Code.LINK_BREAK, "no usable route task")),
        (False, 0.0, Event(Code.LINK_BREAK)),
        (False, math.inf, None),
    ],
)
def test_a_link_that_was_up_breaks_by_going_down_or_bringing_nothing(link_up, age_s, event):
    assert verdict("link break", Staged().set(link_up=link_up, order_s=100 - age_s)) == event


def test_plain_causes():
    assert code("officer's stop", Staged(stop=True)) is Code.OFFICER_STOP
    assert code("other yard", Staged().give(yard_check=99)) is Code.YARD_MISMATCH
    assert code("silent equipment", Staged().set(equipment_silent=True)) is Code.EQUIPMENT_FAILED


@pytest.mark.parametrize(
    ("speed_mps", "reading", "silent", "found"),
    [(1, True, False, True), (0, False, False, True), (0, True, False, False), (1, False, True, False)],
)
def test_a_dead_odometer_may_be_tried_again_at_rest_and_is_not_blamed_for_silent_equipment(
    speed_mps, reading, silent, found
):
    scene = moving(speed_mps).set(estimate__odometer_dead=True, has_odometer_reading=reading, equipment_silent=silent)
    assert code("dead odometer", scene) is (Code.ODOMETER_FAILED if found else None)


@pytest.mark.parametrize(
    ("step_s", "reverser", "found"), [(0.5, 1, None), (0.51, -1, Code.COMPUTER_HELD_UP), (0.9, 0, None)]
)
def test_a_computer_held_up_under_way(step_s, reverser, found):
    assert code("held up", moving().set(step_s=step_s, commanded__reverser=reverser)) is found


@pytest.mark.parametrize(
    ("commanded", "shown", "found"),
    [
        ((1, 2), (1, 3), Code.STUCK_NOTCH),
        ((1, 2), (1, 2), None),
        ((1, 2), (1, 1), None),
        ((1, 2), (-1, 2), Code.WRONG_WAY),
        ((-1, 2), (1, 2), Code.WRONG_WAY),
        ((1, 0), (-1, 0), None),
        ((0, 1), (0, 1), None),
    ],
)
def test_controls_that_do_not_follow(commanded, shown, found):
    scene = moving().set(commanded=Actuation(*commanded), feedback__reverser=shown[0], feedback__notch=shown[1])
    assert code("wrong controls", scene) is found
    assert code("wrong controls", scene.set(equipment_silent=True)) is None


@pytest.mark.parametrize(("effort_kn", "found"), [(150.0, None), (150.1, Code.STUCK_NOTCH)])
def test_35_percent_and_15_kn_too_much_effort(effort_kn, found):
    scene = moving().set(response__most_effort_kn=100.0, feedback__effort_kn=effort_kn)
    assert code("excess effort", scene) is found
    assert code("excess effort", scene.set(equipment_silent=True)) is None


@pytest.mark.parametrize(("pressure_mpa", "found"), [(0.281, None), (0.279, Code.WEAK_BRAKE)])
def test_under_three_quarters_of_the_pressure_less_the_gauges_error(pressure_mpa, found):
    scene = moving().set(response__least_pressure_mpa=0.4, feedback__cylinder_mpa=pressure_mpa)
    assert code("low pressure", scene) is found
    assert code("low pressure", scene.set(equipment_silent=True)) is None


@pytest.mark.parametrize(("speed_mps", "gain", "found"), [(1, 0.63, None), (1, 0.61, Code.WEAK_BRAKE), (0, 0.3, None)])
def test_a_brake_that_is_surely_weak_while_it_moves(speed_mps, gain, found):
    assert code("weak braking", learnt(moving(speed_mps), brake_gain=gain, brake_sigma=0.1)) is found


@pytest.mark.parametrize(
    ("shown", "detail"),
    [
        ({"estimate__position": None}, ""),
        ({"estimate__position__bound_m": 25.0}, None),
        ({"estimate__position__bound_m": 25.6}, "known to 26 m only"),
        ({"placement__turned_round": True, "standing_s": 4.9}, "the orientation is in doubt"),
        ({"placement__turned_round": True, "standing_s": 5.0}, None),
        ({"placement__bridged_m": 60.0}, None),
        ({"placement__bridged_m": 60.1}, "the track is in doubt"),
    ],
)
def test_a_lost_position_stops_only_a_move(shown, detail):
    expected = None if detail is None else Event(Code.POSITION_LOST, detail)
    assert verdict("position lost", moving().set(**shown)) == expected
    for order in ({"job": Job.STAND}, {"job": Job.UNCOUPLE}, {"zone": None}):
        assert verdict("position lost", moving(**order).set(**shown)) is None


@pytest.mark.parametrize(
    ("job", "shown", "found"),
    [
        (Job.RUN, {"placement__centre_m": None}, True),
        (Job.RUN, {"placement__bridged_m": 7.0}, False),
        (Job.RUN, {"placement__bridged_m": 7.1}, True),
        (Job.STAND, {"placement__centre_m": None}, True),
        (Job.STAND, {"placement__centre_m": None, "standing_s": 60.0}, False),
        (Job.RUN, {"placement__centre_m": None, "standing_s": 60.0}, True),
        (Job.RUN, {"placement__centre_m": None, "estimate__position": None}, False),
        (Job.RUN, {"placement__centre_m": None, "placement__elsewhere": False}, False),
    ],
)
def test_another_track_is_believed_after_twice_the_bound_and_a_metre(job, shown, found):
    scene = moving(job=job, bound_m=3.0).set(placement__elsewhere=True, estimate__position__element=1).set(**shown)
    assert verdict("off route", scene) == (Event(Code.OFF_ROUTE, "on beside") if found else None)


@pytest.mark.verifies("ONB-5")
@pytest.mark.parametrize(
    ("speed_mps", "lead_m", "tail_m", "passed"),
    [
        (0.1, 900.0, 500, None),
        (0.1, 900.1, 500, "signal M1"),
        (0.0, 900.1, 390, None),
        (-0.1, 900.1, 399.0, None),
        (-0.1, 800, 398.9, "rear"),
        (0.1, 800, 390, None),
    ],
)
def test_an_end_that_moves_out_of_the_zone_with_a_metre_of_slack_at_the_rear(speed_mps, lead_m, tail_m, passed):
    scene = moving(speed_mps, consist=wagons(20), zone=zone(900, 400, LimitKind.SIGNAL))
    scene.set(lead_m=lead_m, tail_m=tail_m)
    assert verdict("overrun", scene) == (passed and Event(Code.OVERRUN, passed))
    assert verdict("overrun", scene, valid=False) is verdict("overrun", scene.set(route=None)) is None


class Watched:
    """One guard, which has seen the locomotive at 500 m."""

    def __init__(self, name, speed_mps=0.0, commanded=None, **settings):
        self.guard, self.scene = standard_guards()[name], moving(speed_mps, **settings)
        self.scene.commanded = commanded or Actuation()
        self.first = self.at(500, speed_mps)

    def at(self, at_m, speed_mps, **shown):
        event = self.guard(self.scene.wait().put(at_m, speed_mps).set(**shown), authority(margin_m=2.0))
        return event and event.code


@pytest.mark.parametrize("facing", [1, -1, None])
@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(("count", "allowed_m"), [(0, 1), (20, 2)])
def test_rolling_a_metre_and_the_slack_from_a_standstill(facing, way, count, allowed_m):
    watched = Watched("unwanted move", facing=facing, consist=wagons(count))
    assert watched.at(500 + way * allowed_m, way * 0.1) is None
    assert watched.at(500 + way * (allowed_m + 0.1), way * 0.1) is Code.ROLLING_AWAY
    assert watched.at(500 + way * (allowed_m + 0.1), 0, standing_s=2.0) is None


@pytest.mark.parametrize(
    ("commanded", "speed_mps", "found"),
    [
        (Actuation(1, notch=1, brake=1), 0.1, None),
        (Actuation(1), 0.1, None),
        (Actuation(-1), 0.1, None),
        (Actuation(0), 0.1, Code.ROLLING_AWAY),
        (Actuation(1, brake=1), 0.1, Code.ROLLING_AWAY),
        (Actuation(1), -0.1, Code.ROLLING_AWAY),
    ],
)
def test_a_move_is_wanted_under_power_or_with_the_brake_off_the_way_of_the_zone(commanded, speed_mps, found):
    assert Watched("unwanted move", commanded=commanded).at(502, speed_mps) is found


def test_a_wanted_move_may_coast_and_brake_to_its_next_stop():
    watched = Watched("unwanted move")
    assert watched.at(502, 1, commanded=Actuation(1, 1)) is watched.at(510, 1, commanded=Actuation(brake=4)) is None
    assert watched.at(520, 1) is watched.at(530, 0, standing_s=1.0) is None
    assert watched.at(531.1, 0.1) is Code.ROLLING_AWAY


def test_with_no_orientation_releasing_the_brake_is_no_wish_to_go():
    assert Watched("unwanted move", commanded=Actuation(1), facing=None).at(502, 0.1) is Code.ROLLING_AWAY


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(("stood_s", "found"), [(4.9, Code.ROLLING_AWAY), (5.0, None)])
def test_creeping_adds_up_unless_it_stands_for_five_seconds_between(way, stood_s, found):
    watched = Watched("unwanted move")
    watched.at(500, 0)
    assert watched.at(500 + way * 0.7, 0, standing_s=stood_s) is None
    assert watched.at(500 + way * 1.4, way * 0.1) is found


@pytest.mark.parametrize("facing", [1, -1])
@pytest.mark.parametrize(("notch", "found"), [(1, Code.WRONG_WAY), (0, Code.ROLLING_AWAY)])
def test_falling_back_a_metre_from_the_farthest_place(facing, notch, found):
    watched = Watched("unwanted move", 0.5, Actuation(facing, notch), facing=facing)
    assert [watched.at(*moment) for moment in ((505, 0.5), (510, 0.5), (509.5, -0.1), (509, -0.1))] == [None] * 4
    assert watched.at(508.9, -0.1) is found


def test_slipping_back_under_power_adds_up_over_short_halts():
    watched = Watched("unwanted move", 0.5, Actuation(1, 1))
    assert watched.at(500, 0.5) is watched.at(499.3, 0, standing_s=1.0) is None
    assert watched.at(498.6, -0.1) is Code.WRONG_WAY


def test_setting_off_the_wrong_way_after_a_moments_halt():
    watched = Watched("unwanted move", 0.5, Actuation(1, 1))
    assert watched.at(500, 0, standing_s=0.1) is None
    assert watched.at(498.9, -0.1) is Code.WRONG_WAY


def test_drawing_back_to_test_a_coupling_is_wanted():
    watched = Watched("unwanted move", commanded=Actuation(-1, 1))
    assert watched.at(500, 0) is watched.at(498, -0.1, progress__stage=Stage.TESTING) is None


def test_a_zone_that_turns_round_on_the_move_is_watched_again_from_the_stop():
    watched = Watched("unwanted move", 1, Actuation(1, 1))
    watched.at(510, 1)
    watched.scene.give(zone=zone(1900, direction=-1))
    assert [watched.at(at_m, 1) for at_m in (520, 530, 540)] == [None] * 3
    assert watched.at(545, 0) is None
    assert watched.at(547, 1) is Code.WRONG_WAY


def coupled(scene, *sides):
    for side in sides:
        scene.progress.couplers[side].closed = True
    return scene


@pytest.mark.parametrize(("facing", "ahead", "side"), [(1, True, 1), (1, False, -1), (-1, True, -1), (-1, False, 1)])
def test_declared_wagons_must_be_at_their_end_of_the_locomotive(facing, ahead, side):
    def found(*sides):
        return code("wagons missing", coupled(moving(facing=facing, consist=wagons(5, ahead=ahead)), *sides))

    assert [found(side), found(side, -side), found(-side), found()] == [None, None, Code.WRONG_WAY, Code.TRAIN_PARTED]


@pytest.mark.parametrize("settings", [{"job": Job.STAND}, {"job": Job.UNCOUPLE}, {"facing": None}])
def test_wagons_are_not_missed_without_a_move_or_a_known_end(settings):
    assert code("wagons missing", moving(consist=wagons(5), **settings)) is None
    assert code("wagons missing", moving(consist=wagons(5)).set(load=None)) is None


@pytest.mark.parametrize(("early_m", "found"), [(30, Code.TRAIN_PARTED), (29.9, None)])
def test_the_last_cut_may_leave_30_m_before_its_place(early_m, found):
    scene = Staged(1400, graph=hump_line(), job=Job.HUMP, consist=wagons(4))
    assert code("wagons missing", scene.put(max(scene.load.partings_m) - early_m, 1.0)) is found


@pytest.mark.parametrize(
    ("wagons_t", "gain", "found"),
    [
        (244.8, 0.57, Code.TRAIN_PARTED),
        (244.8, 0.59, None),
        (244.8, 1.54, None),
        (244.8, 1.56, Code.CONSIST_TOO_LONG),
        (244.0, 0.1, None),
    ],
)
def test_wagons_of_twice_the_locomotives_mass_that_surely_move_like_another(wagons_t, gain, found):
    scene = learnt(moving(consist=wagons(1, wagons_t)), mass_gain=gain, mass_sigma=0.1)
    assert code("mass differs", scene) is found
    assert code("mass differs", scene.put(500, 0)) is code("mass differs", scene.put(500, 1).set(load=None)) is None


@pytest.mark.parametrize("job", Job)
def test_undeclared_wagons_are_not_moved_or_humped(job):
    def found(speed_mps, consist=None):
        return code("wagons undeclared", moving(speed_mps, job=job, consist=consist).set(progress__wagons_side=-1))

    assert found(1) is (Code.CONSIST_TOO_LONG if job in (Job.RUN, Job.PUSH, Job.HUMP) else None)
    assert found(0) is (Code.CONSIST_TOO_LONG if job is Job.HUMP else None)
    assert found(1, wagons(2)) is None


THREE_LEFT = Consist(1, 4, 3, 240, 42, True)


def humping(short_m, job=Job.HUMP):
    """The first of four wagons is this far short of the crest, and the margin is 2 m."""
    watched = Watched("early cut", 1.0, graph=hump_line(), job=job, consist=wagons(4))
    watched.place_m = CREST_M - short_m - 56 - HALF_M
    assert watched.first is watched.at(watched.place_m, 1) is None
    return watched


@pytest.mark.parametrize(
    ("short_m", "job", "consist", "found"),
    [
        (2.1, Job.HUMP, THREE_LEFT, Code.CONSIST_TOO_LONG),
        (1.9, Job.HUMP, THREE_LEFT, None),
        (50, Job.RUN, THREE_LEFT, None),
        (50, Job.HUMP, Consist(2, 3, 3, 240, 42, True), None),
        (50, Job.HUMP, wagons(4, 70), None),
        (50, Job.HUMP, wagons(5), None),
    ],
)
def test_a_cut_that_leaves_short_of_the_crest_shows_a_longer_train(short_m, job, consist, found):
    watched = humping(short_m, job)
    watched.scene.give(consist=consist)
    assert [watched.at(watched.place_m, 1) for _ in range(2)] == [found, None]


def test_a_cut_that_leaves_with_no_zone_shows_nothing():
    watched = humping(50)
    watched.scene.give(consist=THREE_LEFT, zone=None)
    assert watched.at(watched.place_m, 1) is None


@pytest.mark.parametrize("braking", [Actuation(brake=1), Actuation(train_brake=TrainBrake.SERVICE)])
@pytest.mark.parametrize(("since_s", "found"), [(19.9, None), (20.1, Code.CONSIST_TOO_LONG)])
def test_a_cut_may_draw_away_for_20_s_after_braking(braking, since_s, found):
    watched = humping(50)
    watched.at(watched.place_m, 1, commanded=braking)
    watched.scene.wait(since_s - 0.1).give(consist=THREE_LEFT)
    assert watched.at(watched.place_m, 1, commanded=Actuation()) is found


@pytest.mark.parametrize("way", [1, -1])
def test_the_search_for_the_orientation_ends_after_12_m_and_a_rest_allows_another(way):
    watched = Watched("fruitless orienting", facing=None)
    assert watched.at(500 + way * 12, 0.4) is None
    assert watched.at(500 + way * 12.1, 0.4) is watched.at(500 + way * 13, 0, standing_s=4.9) is Code.POSITION_LOST
    assert watched.at(500 + way * 13, 0, standing_s=5.0) is watched.at(500 + way * 24, 0.4) is None


def test_a_search_that_begins_at_once_counts_from_the_start_of_the_computer():
    for distance_m, found in ((-11.9, None), (12.1, Code.POSITION_LOST)):
        assert code("fruitless orienting", moving(facing=None).set(estimate__distance_m=distance_m)) is found


@pytest.mark.parametrize("settings", [{}, {"facing": None, "zone": None}])
def test_a_move_with_a_known_orientation_or_no_zone_is_no_search(settings):
    assert Watched("fruitless orienting", **settings).at(600, 1) is None


@pytest.mark.parametrize(("place_m", "detail"), [(620, "120 m ahead"), (480, "0 m ahead")])
def test_a_place_where_the_brakes_cannot_hold_is_named(place_m, detail):
    assert verdict("cannot hold", Staged(), cannot_hold_m=place_m) == Event(Code.CONSIST_TOO_HEAVY, detail)


@pytest.mark.parametrize(("speed_mps", "brake", "found"), [(0, 0, Code.STALLED), (0, 1, None), (0.1, 0, None)])
def test_a_consist_that_stands_under_power_with_the_brake_off(speed_mps, brake, found):
    assert code("stalled", moving(speed_mps).set(commanded=Actuation(1, 1, brake))) is found


@pytest.mark.parametrize(("stood_s", "found"), [(4.9, Code.COUPLING_FAILED), (5.0, None)])
def test_a_failed_coupling_stops_the_work_and_then_lets_a_person_restart_it(stood_s, found):
    assert code("coupling failed", Staged().set(progress__stage=Stage.FAILED, standing_s=stood_s)) is found


@pytest.mark.verifies("ONB-8")
@pytest.mark.parametrize(
    ("changes", "found"),
    [
        ({}, True),
        ({"response__effort_kn": 69.9}, False),
        ({"estimate__gnss_age_s": 2.0}, False),
        ({"estimate__gnss_age_s": None}, False),
        ({"estimate__standstill": False}, False),
        ({"load": None}, False),
    ],
)
def test_with_no_fix_an_effort_of_twice_what_holds_the_consist_and_10_kn_must_give_pulses(changes, found):
    scene = learnt(Staged(), resistance_at=lambda *_: 5.0).set(response__brake_kn=15.0, response__air_share=0.25)
    scene.set(air_kn=40.0, estimate__gnss_age_s=2.1, response__effort_kn=70.1).set(**changes)
    assert code("unseen start", scene) == (Code.ODOMETER_FAILED if found else None)


@pytest.mark.verifies("POS-4")
@pytest.mark.parametrize(
    ("certain", "centre_m", "found"), [(False, None, True), (True, None, False), (False, 5, False)]
)
def test_a_doubtful_position_that_is_not_in_the_zone_says_so(certain, centre_m, found):
    scene = Staged().set(estimate__position__certain=certain, placement__centre_m=centre_m)
    assert code("position lost", scene) == (Code.POSITION_LOST if found else None)
