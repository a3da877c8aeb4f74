"""Has the bowl made ready for the next train: full tracks drawn out, and barrier groups placed on empty ones."""

from collections import Counter

from wayside.dispatch.model import Train
from wayside.dispatch.station import Station
from wayside.interface import RequestKind
from wayside.safety.humping_check import SHORTEST_SEEN_M, HumpingCheck
from yard.trains.model import SortingList

_SPARE_M = 25.0
"""A track with less than this to spare must be cleared first."""
_GETTING_FULL_M = 150.0
"""One with less than this is cleared if there is time: while the train before is still being humped."""
_STILL_M = 0.7
_LOOK_EVERY_S = 2.0


class Bowl:
    def __init__(self, station: Station, check: HumpingCheck) -> None:
        self._station, self._check = station, check
        self._train_id: int | None = None
        self._needs_m: Counter[int] = Counter()
        self._barriers: dict[int, int] = {}
        self._asked: set[tuple[RequestKind, int]] = set()
        self._last_m: dict[int, float] = {}
        self._look_at_s = 0.0
        self._ready = self._early = False

    def ready_for(self, now_s: float, train: Train, before: Train | None) -> bool:
        """`before` is the train that is being humped meanwhile."""
        station = self._station
        if not station.field.fresh:
            return False
        if train.id != self._train_id:
            self._take(train, before)
        elif now_s < self._look_at_s:
            return self._ready
        self._look_at_s = now_s + _LOOK_EVERY_S
        in_use = {cut.track for cut in before.cuts_left()} if before else set()
        self._ready = all([self._prepare(number, number in in_use) for number in self._needs_m])  # noqa: C419
        return self._ready

    def _take(self, train: Train, before: Train | None) -> None:
        station, cuts = self._station, train.cuts_left()
        self._train_id, self._needs_m, self._asked, self._last_m = train.id, Counter(), set(), {}
        for cut in cuts:
            self._needs_m[cut.track] += round(cut.length_m)
        groups = self._check.barriers_needed(SortingList("", tuple(cuts)), station.field.seen.head_wind_mps)
        self._barriers = {number: group.wagons for number, group in groups.items()}
        self._early = before is not None and before.left > len(before.wagons) / 2

    def _prepare(self, number: int, in_use: bool) -> bool:
        station = self._station
        if any(request.bowl_track == number and request.locomotive is None for request in station.requests.open):
            self._last_m.pop(number, None)
            return False
        free_m, track = station.field.seen.free_m.get(number), station.graph.bowl_tracks[number]
        if free_m is None or free_m > track.length_m - SHORTEST_SEEN_M:
            wagons = self._barriers.get(number)
            return wagons is None or not self._ask(RequestKind.PLACE_BARRIER, number, in_use, wagons)
        # The sensor also sees a cut that still rolls. Its track can only have more room than it shows.
        still = abs(free_m - self._last_m.get(number, -10.0)) < _STILL_M
        self._last_m[number] = free_m
        spare_m = free_m - self._needs_m[number]
        if spare_m < _SPARE_M:
            return not self._ask(RequestKind.CLEAR_TRACK, number, in_use or not still)
        if spare_m < _GETTING_FULL_M and self._early and still and not in_use:
            return not self._ask(RequestKind.CLEAR_TRACK, number, wait=False)
        return True

    def _ask(self, kind: RequestKind, number: int, wait: bool, wagons: int = 0) -> bool:
        """False if this was asked for and confirmed before."""
        if (kind, number) in self._asked:
            return False
        if not wait:
            self._asked.add((kind, number))
            track = self._station.graph.bowl_tracks[number].id
            self._station.requests.make(kind, track=track, bowl_track=number, wagons=wagons)
            self._station.revision += 1
        return True
