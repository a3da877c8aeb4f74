"""The computer in closed loop with the simulated train, judged by the truth."""

from dataclasses import replace

import numpy as np
import pytest

from link.telegrams.model import Job, LimitKind, Mode, Restriction, SpeedStep, StopReason
from onboard.equipment import Desk
from onboard.events import Code
from onboard.interface import Rung
from tests.onboard.rig import Rig, changes_a_minute, crest_m, steady_errors_kmh
from yard.units import mps


def assert_clean(rig):
    assert rig.status.stop_reason is StopReason.NONE, rig.story()
    assert not rig.overspeeds()
    assert not any(row.notch and row.brake for row in rig.rows)


@pytest.mark.verifies("ONB-3", "ONB-4")
@pytest.mark.parametrize(
    ("wagons", "loco", "speed_kmh", "mass_error"),
    [(8, "tem7a", 3, -0.15), (14, "chme3", 5, 0.15), (30, "tem2", 7, 0.1)],
)
def test_the_speed_is_held_to_the_last_wagon(wagons, loco, speed_kmh, mass_error):
    rig = Rig(wagons, head_m=crest_m() - 25 * speed_kmh + 30, loco=loco, mass_error=mass_error)
    rig.give(Job.HUMP, crest_m() + 300, speed_kmh).start().finish()
    assert_clean(rig)
    errors_kmh = steady_errors_kmh(rig.rows)
    assert len(errors_kmh) > 0.75 * len(rig.rows)
    assert max(errors_kmh) <= 0.5
    assert np.percentile(errors_kmh, 95) <= 0.25
    assert changes_a_minute(rig.rows) <= 12
    assert (rig.status.job_done, rig.gone) == (True, wagons)
    assert rig.last.head_m < crest_m() + 5


@pytest.mark.verifies("HMP-1", "ONB-4")
def test_a_lower_step_is_met_in_time():
    rig = Rig(25, head_m=crest_m() - 330, seed=2, mass_error=0.15)
    step = SpeedStep(rig.consist().length_m + 10, mps(4))
    rig.give(Job.PUSH, crest_m() + 200, 10, steps=(step,)).start().run(
        300, until=lambda: rig.last.head_m > crest_m() - 10
    )
    assert_clean(rig)
    assert max(row.speed_kmh for row in rig.rows) > 9.7
    assert rig.last.speed_kmh == pytest.approx(4, abs=0.4)
    assert rig.computer.learnt.motion.mass_gain == pytest.approx(1.14, abs=0.08)
    assert {round(row.target_kmh) for row in rig.rows} == {0, 10, 4}


@pytest.mark.verifies("ONB-3", "ONB-4")
@pytest.mark.parametrize(("loco", "limit_kmh"), [("tem2", 18), ("chme3", 5), ("tem7a", 15)])
def test_a_light_engine_lets_its_brake_off_in_time_for_a_lower_limit(loco, limit_kmh):
    rig = Rig(head_m=60, loco=loco)
    rig.give(Job.RUN, 1600, 23, restrictions=(Restriction(350, 1500, mps(limit_kmh)),)).start()
    rig.run(200, until=lambda: rig.last.head_m > 350 + 2 * limit_kmh)
    assert_clean(rig)
    assert max(row.speed_kmh for row in rig.rows) > 22
    assert not any(row.rung for row in rig.rows)
    assert limit_kmh - 2 < rig.last.speed_kmh < limit_kmh
    assert max(steady_errors_kmh(rig.rows)) <= 0.5


@pytest.mark.verifies("ONB-4")
def test_the_search_for_the_orientation_keeps_to_what_a_short_zone_permits():
    rig = Rig(head_m=1270.6, seed=61)
    rig.give(Job.RUN, 1275.3, 10).start().run(120)
    assert_clean(rig)
    assert rig.last.head_m < 1274
    rig.give(Job.RUN, 1330, 10).finish()
    assert_clean(rig)
    assert rig.status.job_done


@pytest.mark.verifies("ONB-1")
def test_slack_that_runs_with_the_brake_off_teaches_nothing_of_the_brake():
    rig = Rig(50, head_m=900, loco="tem7a")
    rig.give(Job.PUSH, 1800, 8).start().run(20).give(Job.PUSH, 1800, 0).run(4).give(Job.PUSH, 1800, 8)
    rig.run(30, until=lambda: rig.last.notch)
    before = rig.evidence.brake_share
    rig.run(70, until=lambda: rig.last.brake)
    assert rig.last.speed_kmh > 7 and rig.evidence.brake_share == before


@pytest.mark.verifies("ONB-1")
def test_slack_that_ran_out_while_coasting_does_not_pass_for_a_parted_train():
    rig = Rig(60, head_m=900, loco="chme3")
    rig.give(Job.PUSH, 1800, 2).start().run(60).give(Job.PUSH, 1800, 0.3).run(30)
    assert not any(row.brake for row in rig.rows[-300:])
    rig.give(Job.PUSH, 1800, 10).run(25, until=lambda: rig.evidence.mass_share < 0.8)
    assert rig.evidence.mass_share > 0.8
    assert_clean(rig)


@pytest.mark.verifies("ONB-3")
def test_a_limit_that_is_lifted_under_braking_is_not_set_before_the_brake_is_off():
    rig = Rig(head_m=60)
    rig.give(Job.RUN, 1600, 23, restrictions=(Restriction(350, 1500, mps(3)),)).start()
    rig.run(200, until=lambda: rig.last.brake and 5 < rig.last.speed_kmh < 14.2 and rig.last.head_m > 200)
    rig.change(restrictions=(), set_speed_mps=mps(13.8))
    rig.run(20)
    assert rig.last.target_kmh == pytest.approx(13.8) and max(steady_errors_kmh(rig.rows)) <= 0.5


@pytest.mark.verifies("ONB-3")
@pytest.mark.parametrize(("stop_s", "down_to_kmh"), [(0, 9.0), (3.5, 10)])
def test_a_long_train_that_was_braked_a_little_regains_its_speed_without_a_lurch(stop_s, down_to_kmh):
    rig = Rig(60, head_m=1000, loco="tem7a")
    rig.give(Job.PUSH, 1400, 10).start().run(300, until=lambda: rig.last.brake and rig.last.speed_kmh > 8)
    rig.run(100, until=lambda: rig.computer.learnt.motion.speed_mps < mps(down_to_kmh))
    rig.give(Job.PUSH, 1900, 0).run(stop_s).give(Job.PUSH, 1900, 10).run(70)
    assert rig.last.speed_kmh > 9.7 and max(steady_errors_kmh(rig.rows[-700:])) <= 0.5


@pytest.mark.verifies("ONB-10", "POS-3", "ONB-11")
@pytest.mark.parametrize(("facing", "loco", "driver"), [(1, "tem2", None), (-1, "tem7a", None), (-1, "chme3", "good")])
def test_from_a_cold_start_to_a_tested_coupling(facing, loco, driver):
    mode = Mode.MANUAL if driver else Mode.DRIVERLESS
    rig = Rig(6, gap_m=70, facing=facing, loco=loco, mode=mode, driver=driver)
    rig.give(Job.COUPLE, 620, 20, occupied_from_m=400).start().finish(200)
    report = rig.computer.report()
    assert (report.job_done, report.wagons_side, report.position.facing) == (True, facing, facing)
    touch = next(number for number, row in enumerate(rig.rows) if row.head_m > 590)
    assert 0 < rig.rows[touch - 1].speed_kmh <= 1.5
    assert rig.rows[touch].target_kmh == 0
    assert any(row.notch for row in rig.rows[touch + 20 :]), "the coupling was not tested"
    assert max(row.rung for row in rig.rows) <= Rung.WARNING, rig.story()


@pytest.mark.verifies("ONB-5", "ONB-10", "POS-4")
@pytest.mark.parametrize(("wagons", "on_the_rise"), [(0, False), (0, True), (70, True), (70, False)])
def test_a_planned_stop_ends_just_short_of_the_buffer(wagons, on_the_rise):
    end_m = crest_m() - 1 if on_the_rise else 1400
    rig = (
        Rig(wagons, head_m=end_m - 80, mass_error=0.15).give(Job.RUN, end_m, 10, kind=LimitKind.BUFFER).start().finish()
    )
    assert_clean(rig)
    assert rig.status.job_done
    assert 0 < end_m - max(row.head_m for row in rig.rows) <= end_m - rig.last.head_m
    assert end_m - rig.last.head_m < 5


@pytest.mark.verifies("ONB-4", "POS-5")
@pytest.mark.parametrize("from_m", [4.2, 4.8, 5.6, 8])
def test_a_bound_that_widens_in_the_last_metres_of_a_stop_brings_no_overspeed(from_m):
    rig = Rig(head_m=1340).give(Job.RUN, 1400, 10, kind=LimitKind.BUFFER).start()
    locator, widened_s = rig.computer.observer.locator, []
    estimate = locator.estimate

    def in_multipath(now_s):
        found = estimate(now_s)
        if widened_s or rig.status.to_limit_m < from_m:
            widened_s.append(now_s)
        return replace(found, position=replace(found.position, bound_m=min(1.8 + 0.15 * len(widened_s), 3.0)))

    rig.run(60, until=lambda: rig.last.head_m > 1360)
    locator.estimate = in_multipath
    assert_clean(rig.finish())
    assert widened_s and rig.status.job_done and 0 < 1400 - rig.last.head_m < 5


@pytest.mark.verifies("ONB-5", "POS-5")
@pytest.mark.parametrize("share", [0, 0.03, 0.1])
def test_a_wheel_that_reads_short_while_fixes_are_lost_stays_in_its_bound_and_off_the_buffer(share):
    rig = Rig(head_m=900).give(Job.RUN, 1400, 20, kind=LimitKind.BUFFER).start().run(30)
    rig.fault("gnss-loss")
    rig.fault("wheel-error", f"share={share}")
    assert_clean(rig.finish())
    position = rig.status.estimate.position
    assert abs(rig.path.distance_of(position.element, position.offset_m) - rig.centre_m) < position.bound_m
    assert rig.status.job_done and 0 < 1400 - rig.last.head_m < position.bound_m + 5


def test_nothing_that_driving_has_learnt_reaches_protection():
    rig = Rig(10, head_m=1000).give(Job.PUSH, 1900, 10).start().run(30)
    rig.computer.learnt.motion.brake_gain = rig.computer.learnt.motion.mass_gain = 0.1
    assert rig.run(5).status.stop_reason is StopReason.NONE
    assert (rig.evidence.brake_share, rig.evidence.mass_share) == pytest.approx((1, 1), abs=0.15)


@pytest.mark.verifies("HMP-2", "ONB-4", "ONB-10")
def test_a_halt_and_restart_on_the_rise_and_drawing_back():
    rig = (
        Rig(30, head_m=crest_m() - 70, empty_share=0, mass_error=0.15).give(Job.PUSH, crest_m() - 1, 5).start().run(40)
    )
    rig.change(set_speed_mps=0.0)
    assert (rig.run(0.5).last.notch, rig.last.target_kmh) == (0, 0)
    assert rig.run(35).last.speed_kmh == 0
    rig.change(set_speed_mps=mps(5))
    assert rig.run(20).last.speed_kmh > 1
    assert min(row.speed_kmh for row in rig.rows[-200:]) >= 0
    end_m = rig.centre_m - 40
    rig.give(Job.RUN, end_m, 8, back=True).finish()
    assert_clean(rig)
    assert 0 < rig.centre_m - rig.type.length_m / 2 - end_m < 5


@pytest.mark.verifies("ONB-4", "ONB-8", "ONB-9")
def test_a_link_break_stops_the_train_under_the_permitted_speed_until_a_restart():
    rig = Rig(20, head_m=1000, mass_error=0.15).give(Job.PUSH, 1500, 10).start().run(50)
    rig.link_up = False
    rig.run(5).link_up = True
    assert (rig.run(60).last.speed_kmh, rig.status.stop_reason) == (0, StopReason.LINK_BREAK)
    assert not any(row.notch for row in rig.rows[-650:])
    assert rig.start().run(20).last.speed_kmh > 1
    assert_clean(rig)


def test_wagons_with_their_air_brakes_are_taken_down_the_hump():
    rig = Rig(30, head_m=crest_m() - 5, empty_share=0)
    rig.locomotive.connect_air(rig.vehicles)
    rig.give(Job.RUN, crest_m() + 300, 13, limit_mps=mps(15), consist=rig.consist(air_brakes=True)).start().finish()
    assert_clean(rig)
    assert 0 < crest_m() + 300 - rig.last.head_m < 5


def test_wheel_slip_gets_less_power_and_sand():
    rig = Rig(60, head_m=1200, empty_share=0)
    rig.fault("wet-rail", "share=0.45")
    rig.give(Job.PUSH, 2000, 10).start().run(60, until=lambda: Code.WHEEL_SLIP in rig.codes)
    assert rig.actuation.sand
    assert rig.last.notch < rig.rows[-2].notch
    assert rig.run(40).last.speed_kmh > 2
    assert rig.run(20).last.speed_kmh > 2
    assert_clean(rig)


@pytest.mark.verifies("ONB-8")
@pytest.mark.parametrize(
    ("fault", "options", "reason"),
    [
        ("weak-brake", "share=0.35", StopReason.WEAK_BRAKE),
        ("coupler-break", "", StopReason.TRAIN_PARTED),
        ("full-power", "", StopReason.STUCK_NOTCH),
        ("odometer-dead", "", StopReason.ODOMETER),
    ],
)
def test_a_failure_shows_by_the_next_braking(fault, options, reason):
    rig = Rig(24, head_m=1000).give(Job.RUN, 1900, 12).start().run(45)
    rig.fault(fault, options)
    rig.run(15).change(set_speed_mps=0.0)
    assert rig.run(40, until=lambda: rig.status.stop_reason).status.stop_reason is reason, rig.story()


@pytest.mark.verifies("ONB-8")
@pytest.mark.parametrize(("wagons", "share", "speed_kmh"), [(0, 0.5, 9), (20, 0.3, 9), (60, 0.3, 0)])
def test_a_weak_brake_shows_in_the_next_stop_with_wagons_on_too(wagons, share, speed_kmh):
    """The longest train would coast to its mark, so it is stopped before."""
    rig = Rig(wagons, head_m=1100, empty_share=0).give(Job.RUN, 1400, 9).start().run(45)
    rig.fault("weak-brake", f"share={share}")
    rig.change(set_speed_mps=mps(speed_kmh))
    assert rig.finish(150).status.stop_reason is StopReason.WEAK_BRAKE, rig.story()
    assert rig.last.head_m < 1400


@pytest.mark.verifies("ONB-8")
def test_a_mended_odometer_can_be_restarted_and_a_dead_one_stops_again():
    rig = Rig(3, head_m=1000).give(Job.RUN, 1900, 12).start().run(30)
    rig.fault("odometer-dead", seconds=45)
    rig.run(5).start().run(25, until=lambda: rig.status.stop_reason)
    assert rig.status.stop_reason is StopReason.ODOMETER
    assert rig.run(25).start().run(25).last.speed_kmh > 5
    assert rig.status.stop_reason is StopReason.NONE, rig.story()


@pytest.mark.verifies("ONB-8", "ONB-9")
@pytest.mark.parametrize(
    ("after_s", "signal", "seconds"), [(20, "actuation", 2), (20, "heartbeat", 2), (0, "actuation", 6)]
)
def test_braking_by_the_locomotives_own_watchdog_is_latched(after_s, signal, seconds):
    rig = Rig(3, head_m=1000).give(Job.RUN, 1900, 10).start().run(after_s)
    rig.fault("dead", f"of={signal}", seconds)
    assert (rig.run(20).status.stop_reason, rig.last.speed_kmh) == (StopReason.UNASKED_BRAKE, 0)
    assert rig.start().run(15).last.speed_kmh > 2


def test_a_frozen_process_without_gnss_is_not_taken_for_a_dead_odometer():
    rig = Rig(6, head_m=1000, loco="tem7a").give(Job.RUN, 1900, 10).start().run(40)
    rig.fault("gnss-loss")
    for _ in range(80):
        rig.locomotive.sense(rig.world.now_s)
        rig.world.step({}, None)
    assert rig.run(1).status.stop_reason is StopReason.EQUIPMENT
    assert rig.start().run(25).last.speed_kmh > 5
    assert Code.ODOMETER_FAILED not in rig.codes


@pytest.mark.verifies("ONB-1", "ONB-5")
@pytest.mark.parametrize("wagons", [0, 25])
def test_a_driver_who_never_touches_the_handle_again_is_stopped_before_the_buffer(wagons):
    rig = Rig(wagons, head_m=1000, mode=Mode.MANUAL, driver="good", mass_error=0.15)
    rig.give(Job.RUN, 1150, 25, kind=LimitKind.BUFFER).start().run(
        30, until=lambda: rig.status.reverser and rig.last.speed_kmh > 3
    )
    rig.driver, rig.desk = None, Desk(rig.status.reverser, 4)
    rig.run(110)
    assert rig.last.speed_kmh == 0
    assert max(row.head_m for row in rig.rows) < 1150
    assert Code.SERVICE_BRAKE in rig.codes


@pytest.mark.parametrize("driver", ["careless", "asleep"])
def test_bad_drivers_are_held_inside_the_zone(driver):
    rig = Rig(3, head_m=1000, seed=2, mode=Mode.MANUAL, driver=driver).give(Job.RUN, 1350, 20).start().run(130)
    assert max(row.rung for row in rig.rows) >= Rung.SERVICE_BRAKE
    assert max(row.head_m for row in rig.rows) < 1350


def test_the_same_inputs_give_the_same_run():
    first, second = (Rig(3).give(Job.PUSH, 900, 10).start().run(15).rows for _ in range(2))
    assert first == second
