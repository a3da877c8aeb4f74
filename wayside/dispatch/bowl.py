"""Has the bowl made ready for the next train: full tracks drawn out, and barrier groups placed on empty ones."""

import math
from collections import Counter

from wayside.dispatch.model import Train
from wayside.dispatch.station import Station
from wayside.interface import RequestKind
from wayside.safety.humping_check import SHORTEST_SEEN_M, HumpingCheck
from yard.norms.barrier import BarrierGroup
from yard.trains.model import SortingList

_SPARE_M = 25.0
"""A track with less than this to spare must be cleared first."""
_GETTING_FULL_M = 150.0
"""One with less than this is cleared if there is time: while the train before is still being humped."""
_TIME_TO_CLEAR_WAGONS = 15
_STILL_M = 0.7
_LOOK_EVERY_S = 2.0
_SENSOR_FOLLOWS_S = 5.0


class Bowl:
    def __init__(self, station: Station, check: HumpingCheck) -> None:
        self._station, self._check = station, check
        self._train_id: int | None = None
        self._needs_m: Counter[int] = Counter()
        self._barriers: dict[int, BarrierGroup] = {}
        self._rest = SortingList("", ())
        self._asked: dict[tuple[RequestKind, int], float] = {}
        """When each request was last seen open."""
        self._last_m: dict[int, float] = {}
        self._look_at_s = 0.0
        self._ready = self._early = False

    def ready_for(self, now_s: float, train: Train, before: Train | None) -> bool:
        """`before` is the train that is being humped meanwhile."""
        station = self._station
        if not station.field.fresh:
            return False
        if train.id != self._train_id:
            self._take(train)
        elif now_s < self._look_at_s:
            return self._ready
        self._look_at_s = now_s + _LOOK_EVERY_S
        self._early = before is not None and before.left >= _TIME_TO_CLEAR_WAGONS
        in_use = {cut.track for cut in before.cuts_left()} if before else set()
        prepared = [self._prepare(now_s, number, number in in_use) for number in self._needs_m]
        self._ready = all(prepared)
        return self._ready

    def _take(self, train: Train) -> None:
        station, cuts = self._station, train.cuts_left()
        self._train_id, self._needs_m, self._asked, self._last_m = train.id, Counter(), {}, {}
        for cut in cuts:
            self._needs_m[cut.track] += round(cut.length_m)
        self._rest = SortingList(train.listed.name, tuple(cuts))
        self._barriers = self._check.barriers_needed(self._rest, station.field.seen.head_wind_mps)

    @property
    def shoes(self) -> dict[str, int] | None:
        """Where a fill sensor has failed, the word of the ground staff stands for the barrier group."""
        station = self._station
        if all(station.field.seen.free_m.get(number) is not None for number in self._barriers):
            return None
        return {station.graph.bowl_tracks[number].id: group.shoes for number, group in self._barriers.items()}

    def _prepare(self, now_s: float, number: int, in_use: bool) -> bool:
        station = self._station
        for request in station.requests.open:
            if request.bowl_track == number and request.locomotive is None:
                self._asked[request.kind, number] = now_s
                self._last_m.pop(number, None)
                return False
        free_m, track = station.field.seen.free_m.get(number), station.graph.bowl_tracks[number]
        if free_m is None or free_m > track.length_m - SHORTEST_SEEN_M:
            confirmed = free_m is None and (RequestKind.PLACE_BARRIER, number) in self._asked
            if number in self._barriers and not confirmed and not in_use:
                self._ask(now_s, RequestKind.PLACE_BARRIER, number)
            return number not in self._barriers or confirmed
        # The sensor also sees a cut that still rolls. Its track can only have more room than it shows.
        still = abs(free_m - self._last_m.get(number, -10.0)) < _STILL_M
        self._last_m[number] = free_m
        spare_m = free_m - self._needs_m[number]
        if spare_m >= _GETTING_FULL_M or (RequestKind.PLACE_BARRIER, number) in self._asked:
            return True
        if (spare_m < _SPARE_M or self._early) and still and not in_use:
            self._ask(now_s, RequestKind.CLEAR_TRACK, number)
            return False
        return spare_m >= _SPARE_M

    def _ask(self, now_s: float, kind: RequestKind, number: int) -> None:
        """Asks again if the sensor does not bear a confirmation out."""
        station, wagons, advice = self._station, 0, ""
        if now_s < self._asked.get((kind, number), -math.inf) + _SENSOR_FOLLOWS_S:
            return
        if kind is RequestKind.PLACE_BARRIER:
            seen, cuts = station.field.seen, tuple(cut for cut in self._rest.cuts if cut.track == number)
            refusals = self._check.refusals(SortingList("", cuts), seen.free_m, None, seen.head_wind_mps)
            wagons, advice = self._barriers[number].wagons, " ".join(refusal.text for refusal in refusals)
        self._asked[kind, number] = now_s
        station.requests.make(kind, None, station.graph.bowl_tracks[number].id, number, wagons, advice)
        station.revision += 1
