"""Yards that are not shaped like the built-in one are worked all the same, or say that they cannot be."""

import pytest

from mals.commands.yard import check
from tests.sim.runs import Run
from tests.wayside.station.table_yard import TableYard
from tests.yard.shapes import SHAPES, shaped_yard
from wayside.dispatch.planning.rehearsal import hindrances
from yard.graph import Graph
from yard.importing.importer import import_yard
from yard.store import save_yard


def assert_humps(yard, track, folder):
    assert hindrances(yard) == []
    save_yard(yard, folder / "yard.json")
    outcome = Run(yard=str(folder / "yard.json"), trains=[{"wagons": 5, "track": track}]).finish()
    assert (outcome.completed, outcome.wagons_humped, list(outcome.violations)) == (True, 5, [])


@pytest.mark.parametrize("shape", SHAPES)
def test_a_train_is_humped_from_the_straightest_and_the_outermost_track(shape, tmp_path):
    yard = shaped_yard(**SHAPES[shape])
    tracks = [track.id for track in yard.tracks if track.kind == "receiving"]
    assert len(tracks) == SHAPES[shape].get("receiving", 3)
    assert any(track.kind == "push" for track in yard.tracks) == ("push_m" in SHAPES[shape])
    for track in sorted({tracks[0], tracks[-1]}):
        assert_humps(yard, track, tmp_path)


@pytest.mark.parametrize("crest", ["13520458010", "2161658181"])
def test_grosskorbetha_humps_from_both_crests(shared_data, tmp_path, crest):
    assert_humps(import_yard(shared_data / "osm-yards" / "grosskorbetha.osm.gz", hump=crest).yard, "R1", tmp_path)


@pytest.fixture
def unworkable():
    """One circuit covers the only track and the switch before the crest, so no track is left to return to."""
    yard = shaped_yard(receiving=1, run_round=False, neck_m=9.0, bypass=True)
    track, throat = (next(s for s in yard.sections if s.id == name) for name in ("R1", "S1"))
    merged = track.model_copy(update={"spans": track.spans + throat.spans})
    sections = (merged, *(section for section in yard.sections if section not in (track, throat)))
    signals = tuple(signal for signal in yard.signals if signal.id in ("HUMP", "CREST-B"))
    return yard.model_copy(update={"sections": sections, "signals": signals})


def test_the_check_names_a_track_that_cannot_be_worked(unworkable, tmp_path, capsys):
    save_yard(unworkable, tmp_path / "yard.json")
    check(tmp_path / "yard.json")
    assert "Trains on R1 cannot be humped" in capsys.readouterr().out


def test_a_train_with_no_way_to_the_hump_raises_an_alarm_within_half_a_minute():
    table = TableYard(["R1"], Graph(shaped_yard()))
    table.do("close-section", section="NECK")
    table.arrive("R2", 5)
    table.do("start-work", locomotive=1)
    table.run_until(lambda: table.seen_of()["wagons"])
    table.run(30)
    assert "no-way" in table.alarms()
    table.do("open-section", section="NECK")
    table.do("give-consent")
    table.run_until(lambda: table.humped == 5)
    assert not table.alarms()
