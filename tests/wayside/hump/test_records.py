import json
from dataclasses import replace

import pytest

from files.errors import InputError
from tests.wayside.hump.rig import DANGEROUS, LOADED, NO_HUMP, TEM2, Rig, built_in_graph, train_of
from wayside.hump.controller import HumpController
from wayside.hump.model import Tempo
from yard.model import Aspect
from yard.units import kmh

TRAIN = train_of((1, [LOADED]), (32, [DANGEROUS] * 2), (24, [LOADED] * 5), (9, [LOADED] * 2))


def through_json(value):
    return json.loads(json.dumps(value, allow_nan=False))


def test_the_view_shows_the_list_the_rolling_cuts_and_the_tracks():
    rig = Rig(TRAIN)
    rig.run_until(lambda: rig.output.wagons_gone == 3)
    view = through_json(rig.hump.view())
    assert (view["current"], [cut["cut"] for cut in view["next_cuts"]]) == (2, [3, 4])
    assert [cut["cut"] for cut in view["rolling"]] == [1, 2]
    survey = rig.world.mechanics.survey(rig.world.ledger.trains[0].vehicles[0])
    middle_x = (view["rolling"][0]["front"][0] + view["rolling"][0]["tail"][0]) / 2
    assert middle_x == pytest.approx(rig.graph.pose(survey.element, survey.offset_m)[0], abs=1.0)
    assert view["tracks"][0]["free_m"] == pytest.approx(150, abs=4)


def restart(rig, saved):
    rig.hump = HumpController(rig.graph)
    rig.hump.restore(through_json(saved))


@pytest.mark.parametrize(("stale_s", "clock_shift_s"), [(0.0, 0.0), (2.0, 0.0), (2.0, 5000.0)])
def test_after_a_restart_in_mid_humping_rolling_cuts_are_found_again(stale_s, clock_shift_s):
    rig = Rig(TRAIN)
    rig.hump.set_tempo(Tempo.NORMAL)
    rig.hump.request_fence(4)
    rig.hump.consent_fence(4)
    rig.run_until(lambda: rig.output.wagons_gone == 3)
    saved = rig.hump.state()
    saved["humping"]["descent"]["read_at_s"] += clock_shift_s
    rig.run_for(stale_s)
    restart(rig, saved)
    rig.run_for(20)
    view = rig.hump.view()
    assert (rig.output.aspect, view["tempo"], view["tracks"][3]["fence"]) == (Aspect.STOP, "normal", "fenced")
    rig.hump.set_signal(None)
    rig.finish()
    assert rig.tracks_reached == [1, 32, 24, 9]
    assert [text for text in rig.violations if not text.startswith("locomotive 1 met")] == []
    assert max(kmh(fate.coupling_mps or 0) for fate in rig.fates) <= 5
    assert [cut["track_reached"] for cut in rig.hump.record()["cuts"]] == [1, 32, 24, 9]


def test_a_restart_just_after_the_next_train_is_loaded_keeps_the_last_ones_cuts():
    rig = Rig(train_of((1, [LOADED] * 2), (20, [LOADED] * 2)))
    rig.run_until(lambda: rig.output.finished)
    rig.route_set = False
    rig.hump.load(train_of((9, [LOADED])), TEM2)
    restart(rig, rig.hump.state())
    rig.run_until(lambda: not rig.hump.rolling)
    assert rig.codes.count("cut-arrived") == 2
    assert [fate.passages[-1].retarder for fate in rig.fates] == [
        rig.hump.layout.routes[track].retarders[-1].item for track in (1, 20)
    ]


def test_a_restart_during_a_set_down_shows_no_pin():
    rig = Rig(train_of((9, [NO_HUMP]), (20, [LOADED] * 2)))
    rig.run_until(lambda: rig.output.set_down)
    restart(rig, rig.hump.state())
    rig.run_for(5)
    assert (rig.output.set_down.track, rig.output.uncoupler.next_cuts, rig.violations) == (9, (), [])


def test_ticks_before_the_first_indications_are_not_taken_for_partings():
    rig = Rig(TRAIN)
    rig.run_until(lambda: rig.output.wagons_gone)
    blank = replace(rig.hump.seen, axle_counts={}, partings=0, weighed_t=0.0)
    restart(rig, rig.hump.state())
    rig.hump.tick(rig.world.now_s, blank, None)
    rig.step()
    assert rig.output.wagons_gone == 1


def test_a_cut_that_nothing_is_known_of_is_braked_by_the_radars_alone():
    rig = Rig(train_of((1, [LOADED])), free_m=lambda _: 40.0)
    rig.run_until(lambda: rig.output.finished)
    rig.hump = HumpController(rig.graph)
    rig.run_for(150)
    assert rig.violations == []
    assert kmh(rig.fates[0].passages[-1].exit_mps) < 5


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"version": 99}, "version 99"), ({"fences": [77]}, "no bowl track 77"), ({"tempo": "presto"}, "tempo")],
)
def test_a_state_that_does_not_fit_is_refused(change, cause):
    hump = HumpController(built_in_graph())
    with pytest.raises(InputError, match=cause):
        hump.restore(hump.state() | change)


def test_one_seed_gives_one_humping():
    def outputs():
        rig, seen = Rig(TRAIN), []
        for _ in range(400):
            rig.step()
            seen.append(rig.output)
        return seen

    assert outputs() == outputs()
