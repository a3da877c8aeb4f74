"""Has the bowl made ready for the next train: full tracks drawn out, and barrier groups placed on empty ones."""

import math
from collections import Counter
from dataclasses import dataclass

from wayside.dispatch.model import Train
from wayside.dispatch.station import Station
from wayside.interface import RequestKind
from wayside.safety.humping_check import SHORTEST_SEEN_M, HumpingCheck
from yard.norms.barrier import BarrierGroup
from yard.trains.model import SortingList


@dataclass(frozen=True, slots=True)
class BowlTuning:
    spare_m: float = 15.0  # a track with less than this to spare must be cleared first
    getting_full_m: float = 180.0  # with less after two more trains it is cleared beforehand, if that holds up neither
    time_to_clear_wagons: int = 25  # humping so many takes as long as clearing a track
    look_every_s: float = 2.0  # a fill sensor has a new reading by then
    still_m: float = 4.5  # wide enough for the noise of a fill sensor...
    still_for_s: float = 19.0  # ...and long enough for the slowest rolling cut to move further
    descent_s: float = 150.0  # by then a cut has entered its track
    sensor_follows_s: float = 5.0  # after staff have confirmed their work
    usual_clearing_s: float = 100.0  # if it takes longer after all, the train stops before the cut
    to_the_crest_s: float = 70.0  # the least time from loading a train to its first cut...
    s_per_wagon: float = 5.0  # ...and from each wagon to the next


BOWL = BowlTuning()


def _lengths_m(train: Train | None) -> Counter[int]:
    lengths_m: Counter[int] = Counter()
    for cut in train.cuts_left() if train else ():
        lengths_m[cut.track] += math.ceil(cut.length_m)
    return lengths_m


class BowlPreparation:
    def __init__(self, station: Station, check: HumpingCheck) -> None:
        self._station, self._check = station, check
        self._room_m: dict[int, float] = {}
        """What each track will have left once all that rolls toward it has closed up."""
        self._still_since: dict[int, tuple[float, float]] = {}
        self._sent_at_s: dict[int, float] = {}
        self._worked_at_s: dict[int, float] = {}
        self._humped: tuple[Train | None, Counter[int]] = None, Counter()
        self._train_id: int | None = None
        self._rest = SortingList("", ())
        self._barriers: dict[int, BarrierGroup] = {}
        self._asked: dict[tuple[RequestKind, int], float] = {}
        """When each request for this train was last seen open."""
        self._watch_at_s = self._look_at_s = -math.inf
        self._ready = False
        self._to_clear: set[int] = set()
        """The tracks that are to be cleared for the next train, once their wagons stand."""
        self._overdue: dict[int, int | None] = {}
        """The same for the loaded train, each with its request once that is made."""

    def watch(self, now_s: float, humped: Train | None) -> None:
        """A fill sensor also sees a cut that still rolls, so its reading counts in full only once it stands still."""
        if now_s < self._watch_at_s:
            return
        self._watch_at_s = now_s + BOWL.look_every_s
        before, before_m = self._humped
        left_m = _lengths_m(before)
        for number, length_m in (before_m - left_m).items():
            self._room_m[number] = self._room_m.get(number, 0.0) - length_m
            self._sent_at_s[number] = now_s
        self._humped = humped, left_m if humped is before else _lengths_m(humped)
        for number, free_m in self._station.field.seen.free_m.items():
            if free_m is None:
                continue
            if abs(free_m - self._still_since.get(number, (0.0, -math.inf))[1]) > BOWL.still_m:
                self._still_since[number] = now_s, free_m
            if self._is_still(now_s, number):
                self._room_m[number] = free_m
            elif now_s > self._entered_s(number):
                self._room_m[number] = max(self._room_m.get(number, 0.0), free_m)
        self._clear_overdue(now_s, humped)

    def _clear_overdue(self, now_s: float, humped: Train | None) -> None:
        """Has each track that the loaded train still needs drawn out, and then given a barrier group if need be."""
        station = self._station
        if station.hump is not None and station.hump.full_track is not None:
            self._overdue.setdefault(station.hump.full_track, None)
        for number, request in list(self._overdue.items()):
            if request is None and humped is not None:
                if self._is_still(now_s, number):
                    self._overdue[number] = self._request(RequestKind.CLEAR_TRACK, number)
            elif station.requests.is_open(request):
                self._worked_at_s[number] = now_s
            elif now_s > self._worked_at_s.get(number, -math.inf) + BOWL.sensor_follows_s:
                del self._overdue[number]
                cuts = tuple(cut for cut in humped.cuts_left() if cut.track == number) if humped else ()
                needed = self._check.barriers_needed(SortingList("", cuts), station.field.seen.head_wind_mps)
                if number in needed:
                    self._request(RequestKind.PLACE_BARRIER, number, needed[number].wagons)

    def train_loaded(self) -> None:
        self._overdue, self._to_clear = dict.fromkeys(self._to_clear) | self._overdue, set()

    def tracks_at_work(self) -> set[int]:
        """No cut may be sent to these. One that is on its way already is waited for."""
        station = self._station
        asked = {r.bowl_track for r in station.requests.open if r.locomotive is None and r.bowl_track is not None}
        return asked.union(self._overdue) - station.hump.awaited_tracks if station.hump else set()

    def _entered_s(self, number: int) -> float:
        """When the last cut that was sent to a track is surely on it."""
        return self._sent_at_s.get(number, -math.inf) + BOWL.descent_s

    def _is_still(self, now_s: float, number: int) -> bool:
        since_s = self._still_since.get(number, (now_s, 0.0))[0]
        return now_s > max(since_s + BOWL.still_for_s, self._entered_s(number))

    def ready_for(self, now_s: float, train: Train, before: Train | None) -> bool:
        """`before` is the train that is being humped meanwhile."""
        station = self._station
        if not station.field.fresh:
            return False
        if train.id != self._train_id:
            self._take(train)
        elif now_s < self._look_at_s:
            return self._ready
        self._look_at_s, self._ready = now_s + BOWL.look_every_s, True
        later = [other for other in station.trains.values() if other not in (train, before) and other.left]
        after = min(later, key=lambda other: (not other.coupled, other.locomotive is None), default=None)
        before_m, own_m, after_m = _lengths_m(before), _lengths_m(train), _lengths_m(after)
        early = before is not None and before.left >= BOWL.time_to_clear_wagons
        at_work = {r.bowl_track: r.kind for r in station.requests.open if r.locomotive is None}
        self._to_clear = set()
        for number in own_m | after_m:
            free_m, track = station.field.seen.free_m.get(number), station.graph.bowl_tracks[number]
            may_work = number not in before_m and self._is_still(now_s, number)
            spare_m = self._room_m.get(number, free_m or 0.0) - before_m[number] - own_m[number]
            too_full = number in own_m and spare_m < BOWL.spare_m
            getting_full = spare_m - after_m[number] < BOWL.getting_full_m
            if number in at_work:
                self._asked[at_work[number], number] = now_s
                self._ready &= self._is_cleared_in_time(number, 0.0)
            elif number in self._overdue:
                self._ready &= number not in own_m
            elif free_m is None or free_m > track.length_m - SHORTEST_SEEN_M:
                self._ready &= self._has_barrier(now_s, number, free_m, number not in before_m)
            elif too_full and (RequestKind.PLACE_BARRIER, number) not in self._asked:
                if may_work:
                    self._ask(now_s, RequestKind.CLEAR_TRACK, number)
                    self._ready = False
                else:
                    self._to_clear.add(number)
                    wait_s = max(self._entered_s(number) - now_s, 0.0) + BOWL.still_for_s
                    self._ready &= self._is_cleared_in_time(number, wait_s)
            elif may_work and before and (early or number not in own_m) and getting_full:
                self._clear_beforehand(now_s, number, own_m)
        return self._ready

    def _is_cleared_in_time(self, number: int, wait_s: float) -> bool:
        """The train may start while a track is still being cleared, if its first cut for that track comes late."""
        due_s = BOWL.to_the_crest_s
        for cut in self._rest.cuts:
            if cut.track == number:
                return number not in self._barriers and due_s > wait_s + BOWL.usual_clearing_s
            due_s += BOWL.s_per_wagon * len(cut.wagons)
        return True

    def _clear_beforehand(self, now_s: float, number: int, own_m: Counter[int]) -> None:
        if not any((kind, number) in self._asked for kind in RequestKind):
            self._ask(now_s, RequestKind.CLEAR_TRACK, number)
            self._ready &= number not in own_m

    def _has_barrier(self, now_s: float, number: int, free_m: float | None, may_work: bool) -> bool:
        if number not in self._barriers or (free_m is None and (RequestKind.PLACE_BARRIER, number) in self._asked):
            return True
        if may_work and now_s > self._entered_s(number):
            self._ask(now_s, RequestKind.PLACE_BARRIER, number)
        return False

    def _take(self, train: Train) -> None:
        self._train_id, self._asked = train.id, {}
        self._rest = SortingList(train.listed.name, tuple(train.cuts_left()))
        self._barriers = self._check.barriers_needed(self._rest, self._station.field.seen.head_wind_mps)

    @property
    def shoes(self) -> dict[str, int] | None:
        """Where a fill sensor has failed, the word of the ground staff stands for the barrier group."""
        station = self._station
        if all(station.field.seen.free_m.get(number) is not None for number in self._barriers):
            return None
        return {station.graph.bowl_tracks[number].id: group.shoes for number, group in self._barriers.items()}

    def _ask(self, now_s: float, kind: RequestKind, number: int) -> None:
        """Asks again if the sensor does not bear a confirmation out."""
        station, wagons, advice = self._station, 0, ""
        if now_s < self._asked.get((kind, number), -math.inf) + BOWL.sensor_follows_s:
            return
        if kind is RequestKind.PLACE_BARRIER:
            seen, cuts = station.field.seen, tuple(cut for cut in self._rest.cuts if cut.track == number)
            refusals = self._check.refusals(SortingList("", cuts), seen.free_m, None, seen.head_wind_mps)
            wagons, advice = self._barriers[number].wagons, " ".join(refusal.text for refusal in refusals)
        self._asked[kind, number] = now_s
        self._request(kind, number, wagons, advice)

    def _request(self, kind: RequestKind, number: int, wagons: int = 0, advice: str = "") -> int:
        station = self._station
        station.revision += 1
        return station.requests.make(kind, None, station.graph.bowl_tracks[number].id, number, wagons, advice)
