import pytest

from files.errors import InputError
from journal.reader import Reader
from journal.writers import new_journal
from onboard.daemon.replay import replay
from sim.live.session import SHORT_RUN, with_small_yard
from sim.runner import run_scenario


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("replay")
    changes = {"duration_s": 40.0, "faults": ("onboard-restart@30",)}
    run_scenario(with_small_yard(SHORT_RUN, folder).model_copy(update=changes), journal=folder / "run.db")
    return folder / "run.db"


def rewritten(recorded, path, change):
    with Reader(recorded) as reader, new_journal(path) as sink:
        for record in reader.records():
            if (record := change(record)) is not None:
                sink.write(record)
    return path


def is_tick(record, number):
    return record.kind == "tick" and record.data["tick"] == number


@pytest.mark.verifies("WAY-6")
def test_both_sides_are_recorded_and_every_decision_is_reproduced(recorded):
    with Reader(recorded) as reader:
        records = list(reader.records())
    kinds = {(record.source.split("/")[0], record.kind) for record in records}
    assert {("wayside", kind) for kind in ("indications", "controls", "order", "report", "command", "view")} <= kinds
    ticks = [record for record in records if record.kind == "tick"]
    assert any(tick.data["notch"] for tick in ticks)
    result = replay(recorded)
    assert (result.runs, result.decisions, result.skipped, result.difference) == (2, len(ticks), 0, None)


def test_the_first_decision_that_differs_is_shown(recorded, tmp_path, mals):
    def press_stop(record):
        if not is_tick(record, 150):
            return record
        return record._replace(data=record.data | {"desk": record.data["desk"] | {"stop": True}})

    ended = mals("journal", "replay", rewritten(recorded, tmp_path / "j.db", press_stop))
    assert ended.returncode == 1
    assert "tick 150" in ended.stdout and "driver-stop" in ended.stdout


def test_a_gap_ends_a_run_and_the_next_start_is_replayed(recorded, tmp_path):
    result = replay(rewritten(recorded, tmp_path / "j.db", lambda record: None if is_tick(record, 200) else record))
    assert result.difference is None and result.runs == 2
    assert 95 <= result.skipped <= 105 and result.decisions > 290


def test_a_journal_with_nothing_to_replay_or_with_nonsense_says_so(recorded, tmp_path):
    with pytest.raises(InputError, match="no run of locomotive 9"):
        replay(recorded, 9)

    def spoil(record):
        return record._replace(data=record.data | {"now_s": "soon"}) if is_tick(record, 2) else record

    with pytest.raises(InputError, match="now_s"):
        replay(rewritten(recorded, tmp_path / "j.db", spoil))
