from types import SimpleNamespace

import pytest
from pytest import approx

from link.telegrams.model import Job
from onboard.protection.permitted import PermittedSpeed, speed_soon_mps
from tests.onboard.protection.staged import PERMILLE_MPS2, Staged
from tests.onboard.stand import CREST_M, hump_line, line, wagons, zone
from yard.units import mps

STEP_S = 0.25
ENGINE_FALL_S = 1.2


class Running:
    """Has been permitted `from_mps`. Its brake acts after 2.8 s, so 4 s pass until engine and brake have answered."""

    def __init__(self, speed_mps=4.8, from_mps=5.0, deceleration_mps2=0.2, runaway_mps2=0.0, count=0):
        self.scene = Staged(speed_mps=speed_mps, consist=wagons(count))
        self.authority = SimpleNamespace(deceleration_mps2=deceleration_mps2, runaway_mps2=runaway_mps2, delay_s=2.8)
        self.permitted = PermittedSpeed()
        self.want(from_mps)

    def want(self, wanted_mps, seconds=STEP_S, ease_mps2=None, halt=False, **shown):
        """Returns the speed that is enforced in the end."""
        for _ in range(round(seconds / STEP_S)):
            self.permitted.update(self.scene.wait(STEP_S).set(**shown), self.authority, wanted_mps, ease_mps2, halt)
        return self.permitted.enforced_mps


@pytest.mark.parametrize(
    ("order", "rise", "speed_mps", "brake_kn", "gained_kn", "mass_t"),
    [
        ({}, 0, 2.0, 0, 100, 122.4),
        ({"zone": None}, 10, 2.0, 0, 100, 122.4),
        ({}, 0, 2.0, 60, 70, 122.4),
        ({}, 0, 2.0, 300, 0, 122.4),
        ({"consist": wagons(5)}, 10, 0.5, 0, 100 - 0.8 * 522.4 * 10 * PERMILLE_MPS2, 122.4 + 0.8 * 400),
        ({}, 10, -2.0, 0, 100, 122.4),
        ({}, 10, 0.0, 0, 100, 122.4),
        ({}, -10, 2.0, 0, 100, 122.4),
    ],
)
def test_effort_goes_on_speeding_the_lightest_likely_train_up_while_it_dies_away(
    order, rise, speed_mps, brake_kn, gained_kn, mass_t
):
    scene = Staged(speed_mps=speed_mps, graph=line(((0, rise),)), **order)
    scene.set(response__effort_kn=100.0, response__brake_kn=brake_kn)
    assert speed_soon_mps(scene) == approx(abs(speed_mps) + gained_kn / mass_t * (ENGINE_FALL_S + 0.3))


def test_nothing_is_permitted_at_first_and_a_higher_limit_holds_at_once():
    assert PermittedSpeed().speed_mps == PermittedSpeed().enforced_mps == 0
    running = Running(from_mps=0.0)
    assert running.permitted.speed_mps == running.permitted.enforced_mps == 0
    assert running.want(7.0) == running.permitted.speed_mps == 7.0


@pytest.mark.parametrize(("wanted_mps", "enforced_mps"), [(4.41, 4.41), (4.39, 5.0)])
def test_only_a_drop_that_could_not_be_seen_coming_is_given_grace(wanted_mps, enforced_mps):
    assert Running().want(wanted_mps) == enforced_mps


@pytest.mark.parametrize("cause", ["task_changed", "halt"])
@pytest.mark.parametrize(("deceleration_mps2", "followed_mps"), [(0.2, 0.13), (-0.2, 0.03)])
def test_a_new_task_or_a_halt_is_given_grace_unless_the_brake_can_follow_it(cause, deceleration_mps2, followed_mps):
    for drop_mps, grace in ((followed_mps - 0.005, False), (followed_mps + 0.005, True)):
        enforced_mps = Running(deceleration_mps2=deceleration_mps2).want(5 - drop_mps, **{cause: True})
        assert enforced_mps == (5 if grace else 5 - drop_mps)


@pytest.mark.parametrize(
    ("deceleration_mps2", "ease_mps2", "rate_mps2"),
    [(0.2, None, 0.2), (0.8, None, 0.3), (-0.1, None, 0.003), (0.2, 0.05, 0.05), (0.02, 0.05, 0.02)],
)
def test_grace_waits_for_engine_and_brake_and_then_falls_as_the_train_can(deceleration_mps2, ease_mps2, rate_mps2):
    running = Running(deceleration_mps2=deceleration_mps2)
    assert running.want(1.0, 4, ease_mps2) == 5
    assert running.want(1.0, 2, ease_mps2) == approx(5 - 2 * rate_mps2)


def test_grace_begins_just_above_the_true_speed_with_what_a_fall_will_add():
    assert Running(speed_mps=2.0).want(1.0) == approx(2 + mps(2))
    assert Running(speed_mps=2.0, runaway_mps2=0.1).want(1.0) == approx(2 + mps(2) + 0.28)
    assert Running(speed_mps=2.0).want(1.0, step_s=0.5) == approx(2 + mps(2))
    assert Running(speed_mps=2.0).want(4.0) == 4


@pytest.mark.parametrize(
    "doubt",
    [{"estimate__slipping": True}, {"estimate__sliding": True}, {"estimate__odometer_dead": True}, {"step_s": 0.6}],
)
def test_it_is_not_tightened_to_a_doubtful_speed(doubt):
    assert Running(speed_mps=2.0).want(1.0, **doubt) == 5


@pytest.mark.parametrize(("back_mps", "seconds"), [(4.0, 10), (5.0, STEP_S)])
def test_grace_ends_when_the_limit_is_met_or_lifted(back_mps, seconds):
    running = Running()
    running.want(4.0)
    assert running.want(back_mps, seconds) == back_mps
    assert running.want(back_mps - 0.5) == back_mps - 0.5


@pytest.mark.parametrize(("count", "least_kmh", "settled_s"), [(0, 1.5, 2), (36, 2.04, 32)])
def test_a_walking_pace_is_left_until_the_slack_has_settled(count, least_kmh, settled_s):
    running = Running(speed_mps=0.1, from_mps=0.7, count=count)
    assert running.want(0.0, 8, halt=True) == approx(mps(least_kmh))
    running.scene.put(500, 0.0)
    assert running.want(0.0, halt=True, standing_s=settled_s - 0.1) == approx(mps(least_kmh))
    assert running.want(0.0, halt=True, standing_s=settled_s) == 0


def test_a_train_that_has_settled_needs_no_grace():
    assert Running(speed_mps=0.0).want(0.0, halt=True) == 0


@pytest.mark.parametrize(
    ("speed_mps", "deceleration_mps2", "shown_mps2"), [(4.0, 0.4, 0.4), (4.0, 0.02, 0.1), (0.0, 0.4, 2.0)]
)
def test_the_speed_that_is_shown_comes_down_smoothly(speed_mps, deceleration_mps2, shown_mps2):
    running = Running(speed_mps, deceleration_mps2=deceleration_mps2)
    assert running.want(4.45) == 4.45
    assert running.permitted.speed_mps == approx(5 - shown_mps2 * STEP_S)


@pytest.mark.parametrize(("past_m", "held_back"), [(9, True), (10, False)])
def test_a_cut_that_has_just_tipped_still_holds_a_locomotive_under_power_back(past_m, held_back):
    scene = Staged(CREST_M - 100, 2.0, graph=hump_line(), job=Job.HUMP, consist=wagons(1), zone=zone(CREST_M + 200))
    scene.put(scene.load.partings_m[0] + past_m, 2.0).set(response__effort_kn=100.0)
    lately_mps = speed_soon_mps(scene)
    scene.load.wagons_t[:] = 0.0
    assert (lately_mps < speed_soon_mps(scene)) is held_back
