"""Finds a retarder that does not report, within its working time, the step that it was given."""

from collections import deque
from collections.abc import Iterator, Sequence

from wayside.hump.events import Events
from wayside.hump.physics.layout import Layout
from wayside.hump.tracking.silences import Silences
from wayside.hump.tuning.retarders import RETARDERS

_MOST_NAMED = 3


class Obedience:
    def __init__(self, layout: Layout, events: Events) -> None:
        self._layout, self._events = layout, events
        reactions_s = [retarder.reaction_s for retarder in layout.yard.retarders]
        self._within_s = [RETARDERS.obeys_within * each_s + RETARDERS.reports_within_s for each_s in reactions_s]
        self._silences = Silences()
        self._longest_s = max(self._within_s, default=0.0)
        self._given: deque[tuple[float, Sequence[int]]] = deque()
        """The steps that were in force lately, each with the time until which they were."""
        self._steps: Sequence[int] = ()
        self._watched_from_s: float | None = None

    def interrupt(self) -> None:
        """Controls or indications may not have got through, which is no retarder's fault."""
        self._watched_from_s = None

    def _note_silent(self, now_s: float, reported: Sequence[int | None]) -> None:
        """Such a retarder is still worked, and is checked by its effect alone."""
        if newly := self._silences.note(now_s, (retarder for retarder, step in enumerate(reported) if step is None)):
            names = ", ".join(map(self._layout.retarder_name, newly))
            who = f"{len(newly)} retarders" if len(newly) > _MOST_NAMED else f"retarder {names}"
            self._events.add("retarder-report-failed", f"No step is reported by {who}.")

    def astray(self, now_s: float, steps: Sequence[int], reported: Sequence[int | None]) -> Iterator[tuple[int, int]]:
        """Each with the step that it reports. One on its way between two steps may report any that lies between."""
        given = self._given
        if self._silences.failed or None in reported:
            self._note_silent(now_s, reported)
        if self._watched_from_s is None:
            self._watched_from_s = now_s
        if steps is not self._steps:
            while given and given[0][0] < now_s - self._longest_s:
                given.popleft()
            if self._steps:
                given.append((now_s, self._steps))
            self._steps = steps
        if steps == reported or now_s - self._watched_from_s < self._longest_s:
            return
        for retarder in [n for n, (step, own) in enumerate(zip(steps, reported, strict=True)) if step != own]:
            lately = [
                steps[retarder],
                *(old[retarder] for at_s, old in given if at_s > now_s - self._within_s[retarder]),
            ]
            if (own := reported[retarder]) is not None and not min(lately) <= own <= max(lately):
                yield retarder, own
