"""Notes when a locomotive's own end passes the border of a section, as a reference for its locator.

The far end of its wagons would not do: their length is only declared, and a wrong one would mislead at every border.
"""

from typing import NamedTuple

from link.telegrams.model import Phase, Report
from link.telegrams.passages import LONGEST_S, Passage
from wayside.equipment import Indications
from wayside.tasks.holding import Holding
from wayside.tasks.tuning import TUNING
from wayside.track.field import Field
from wayside.track.topology import NO_SECTION


class _Shown(NamedTuple):
    section: int
    entered: bool
    after_s: float
    by_s: float


class PassageWatch:
    def __init__(self, field: Field) -> None:
        self._field = field
        self._seen: dict[int, Indications] = {}
        self._shown: dict[int, _Shown] = {}

    def latest(self, now_s: float, holding: Holding, report: Report) -> Passage | None:
        """Call it for each order."""
        address, seen = holding.address, self._field.seen
        before, self._seen[address] = self._seen.get(address, seen), seen
        # While humping, cuts work the circuits ahead.
        runs = holding.speed_mps > 0 and report.phase is not Phase.HUMP
        if runs and seen.occupied != before.occupied and (change := _change(holding, before, seen)):
            self._shown[address] = change
        shown = self._shown.get(address)
        if shown is None or not now_s - shown.by_s <= TUNING.passage_told_s:
            return None
        span_s = shown.by_s - shown.after_s
        return Passage(shown.section, shown.entered, max(now_s - shown.by_s, 0), span_s) if span_s < LONGEST_S else None


def _change(holding: Holding, before: Indications, seen: Indications) -> _Shown | None:
    """The leading end goes first, as a circuit shows it sooner."""
    reach_m = holding.bound_m + TUNING.passage_within_m
    for entered, end_m, lag_s in (
        (True, holding.head_m, TUNING.shows_occupied_s),
        (False, holding.rear_m, TUNING.shows_clear_s),
    ):
        if holding.wagons_m and holding.wagons_ahead == entered:
            continue
        # Beyond the zone it may be somebody else. Further in, a short section may clear between two bogies.
        from_m, to_m = max(end_m - reach_m, holding.behind.at_m), min(end_m + reach_m, holding.ahead.at_m)
        for *_, section in holding.way.sections_between(from_m, to_m)[:: -1 if entered else 1]:
            states = (before.occupied[section], seen.occupied[section]) if section != NO_SECTION else None
            if states == (not entered, entered):
                return _Shown(section, entered, before.read_at_s - lag_s, seen.read_at_s)
            if states != (False, False):
                break
    return None
