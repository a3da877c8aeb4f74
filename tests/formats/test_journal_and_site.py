import tomllib
from pathlib import Path

import pytest

from files.documents import read_toml
from journal.chain import Anchor
from journal.reader import Reader
from journal.records import Notice, Stream
from journal.reports.summary import summarise
from journal.store import Store
from journal.verify import verify
from onboard.daemon.settings import OnboardFile
from wayside.daemon.field.mapping import FieldMap
from wayside.daemon.settings import WaysideFile
from wayside.standby.state import State, load_state

SAMPLES = Path(__file__).parent / "samples"
ANCHOR = Anchor.parse("11:509e3fe4850d38c955c223b9dfe8dbd593b2dd588e33a2c61477b8a31189315c")


def test_journal_version_1_verifies_reads_whole_and_can_be_continued(tmp_path):
    path = tmp_path / "journal.db"
    path.write_bytes((SAMPLES / "journal-1.db").read_bytes())
    verdict = verify(path)
    assert verdict.head == ANCHOR and verdict.pruned_blocks
    with Reader(path) as reader:
        occupied = [record.data["occupied"] for record in reader.records(streams=[Stream.DETAIL])]
        summary = summarise(reader, 1_800_000_000)
    assert occupied == [[place == step for place in range(6)] for step in range(3)]
    assert [(entry.user, entry.code) for entry in summary.entries] == [
        ("Иванова", "command"),
        ("", "overrun"),
        ("", "over-permitted"),
    ]
    assert summary.locomotives[0].distance_m == 7
    store = Store(path)
    store.append([Notice("new", "New").record(1_800_000_100, "wayside")])
    store.close()
    assert verify(path, ANCHOR).whole


@pytest.mark.parametrize(("name", "model"), [("wayside", WaysideFile), ("onboard", OnboardFile), ("field", FieldMap)])
def test_settings_version_1_open_whole(name, model):
    path = SAMPLES / "site-1" / f"{name}.toml"
    assert read_toml(path, model).model_dump(mode="json", exclude_unset=True) == tomllib.loads(path.read_text())


def test_state_file_version_1_opens_whole():
    assert load_state(SAMPLES / "site-1/state.json") == State(revision=3, serial=9, server={"closed": ["Д1"]})
