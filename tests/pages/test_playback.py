import pytest

from journal.reader import Reader
from journal.records import Commanded, Notice, Record, Severity, Stream
from journal.writers import new_journal
from wayside.console.history import Playback, RecentEvents

EVENTS = [
    Notice("link-down", "The link is down", Severity.ALARM).record(50.0, "wayside"),
    Commanded("officer", "stop", {"id": "1", "locomotive": 1}, False, "No").record(70.0, "wayside"),
]


@pytest.fixture
def playback(tmp_path):
    views = [Record(second + 0.5, Stream.VIEW, "wayside", "view", {"n": second}) for second in range(40, 130)]
    with new_journal(tmp_path / "journal.db") as sink:
        for record in sorted([*views[:50], *views[60:], *EVENTS], key=lambda record: record.time_s):
            sink.write(record)
    return Playback(lambda: Reader(tmp_path / "journal.db"))


@pytest.mark.verifies("WAY-6", "WAY-8")
def test_playback_shows_what_was_shown_and_nothing_where_there_is_a_gap(playback):
    assert playback.span() == {"from_s": 40.5, "to_s": 129.5}
    seen = [playback.moment(at_s)["view"] for at_s in (40.0, 60.2, 60.5, 125.9, 41.0, 95.0, 500.0)]
    assert seen == [None, {"n": 59}, {"n": 60}, {"n": 125}, {"n": 40}, None, None]


def test_events_read_the_same_live_and_from_the_journal(playback):
    recent = RecentEvents()
    for record in EVENTS:
        recent.listen(record)
    assert playback.moment(80.0)["lines"] == recent.lines()
    assert [line["deviation"] for line in recent.lines()] == [True, True]
    assert playback.moment(60.0)["lines"] == recent.lines()[:1]
