import pytest

from files.errors import InputError
from sim.findings import Check
from sim.run.scenario import built_in_scenarios, load_scenario
from tests.sim.runs import Run
from wayside.commands import RequestFence, Role


@pytest.fixture
def played(unless_known):
    def play(name):
        run = Run(load_scenario(name))
        outcome = run.finish()
        assert run.found() <= {Check.SPEED_HOLDING, Check.SILENT_WAIT}
        with unless_known:
            assert outcome.violations == ()
        return run, outcome

    return play


SEEN_TO_THE_END = ["frozen-onboard", "reversed", "slip-on-each-notch", "stale-order"]
STOPPED = ["coupler-break", "full-power", "order-for-another"]
LOOKED_AT_CLOSELY = ["link-lost-at-buffer", "neighbours-signal", "route-wrong-way", "wagon-foul"]


def test_every_built_in_scenario_is_tested():
    assert built_in_scenarios() == sorted(SEEN_TO_THE_END + STOPPED + LOOKED_AT_CLOSELY)


@pytest.mark.verifies("ONB-8", "POS-3", "LNK-8")
@pytest.mark.parametrize("name", SEEN_TO_THE_END)
def test_the_train_is_humped_in_spite_of_the_hazard(name, played):
    assert played(name)[1].completed


@pytest.mark.verifies("ONB-8", "LNK-1")
@pytest.mark.parametrize("name", STOPPED)
def test_the_locomotive_stops_and_says_why(name, played):
    assert set(played(name)[1].stop_reasons) & set(load_scenario(name).expect.stop_reasons)


@pytest.mark.verifies("ONB-5", "ONB-8")
def test_wagons_pushed_toward_a_buffer_stop_short_of_it_when_the_link_is_lost(played):
    run, _ = played("link-lost-at-buffer")
    struck = next(row for row in run.rows if row.t_s >= run.world.faults.begun[0].start_s)
    assert struck.wagons and struck.true_speed_kmh > 3 and struck.to_limit_m < 150
    assert run.rows[-1].true_speed_kmh == 0 and run.rows[-1].to_limit_m > 0


@pytest.mark.verifies("ONB-1", "ONB-5")
def test_a_driver_who_takes_the_neighbours_signal_is_stopped_before_their_own(played):
    run, outcome = played("neighbours-signal")
    assert outcome.interventions and max(row.true_speed_kmh for row in run.rows) > 15
    assert run.rows[-1].true_speed_kmh < 1 and 0 < run.rows[-1].to_limit_m < 100


@pytest.mark.verifies("ONB-5")
def test_a_driver_who_sets_off_against_the_route_gets_no_power(played):
    run, _ = played("route-wrong-way")
    assert all(row.notch == 0 and row.true_speed_kmh < 1 for row in run.rows if row.t_s > 50)


@pytest.mark.verifies("WAY-1")
def test_no_push_starts_past_a_wagon_that_fouls_the_way(played):
    run, _ = played("wagon-foul")
    assert run.rows[-1].wagons == 8 and run.rows[-1].true_speed_kmh == 0
    assert (
        run.world.locomotives[1].survey.element == run.world.graph.leg_of(run.world.graph.tracks["R1"].spans[0]).element
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("version = 2", "version 2"),
        ("", "is empty"),
        ("seed = -1", "seed"),
        ("[[trains]]\nwagon = 3", "wagon"),
        ("[[trains]]\nwagons = 120", "too long for its receiving track"),
        ("[[trains]]\ntrack = 'B1'", "not a free receiving track"),
        ("[[locomotives]]\ntrack = 'nowhere'", "nowhere"),
        ("faults = ['gnss-loss@1:loco=2']", "no locomotive 2"),
        ("empty_tracks = [99]", "no bowl track 99"),
        ("[[commands]]\nat_s = 1\ncommand = { kind = 'fly' }", "unknown kind"),
        ("[[commands]]\nat_s = 1\ncommand = { kind = 'stop' }", "locomotive"),
        ("[expect]\nstop_reasons = ['tired']", "tired"),
    ],
)
def test_a_bad_scenario_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=rf"(?s)(bad\.toml|^fault).*{cause}"):
        Run(load_scenario(tmp_path / "bad.toml"))


@pytest.mark.verifies("ONB-10")
def test_a_blind_range_sensor_gives_no_hard_coupling():
    run = Run(trains=[{"wagons": 5}], faults=["range-blind@0"])
    assert max(row.true_speed_kmh for row in run.advance(120)) > 0.5
    assert run.found() == set()


def test_the_default_train_shrinks_to_fit_a_small_yard(mals, tmp_path):
    assert mals("yard", "new", "--receiving-wagons", 20, "-o", tmp_path / "small.json").returncode == 0
    assert 20 <= len(Run(yard=str(tmp_path / "small.json")).world.ledger.trains[0].vehicles) < 40


@pytest.mark.verifies("HMP-12")
def test_the_hump_master_cannot_ask_for_the_fence_that_they_consent_to():
    post = Run().simulation.post
    replies = [
        post.command(RequestFence(id=role, user="someone", role=role, track=1))
        for role in (Role.HUMP_MASTER, Role.MAINTAINER)
    ]
    assert [reply.accepted for reply in replies] == [False, True]
