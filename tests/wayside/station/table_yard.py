"""A yard as on a table: ideal locomotives and field devices around the real server, fast enough to run for hours.

Wagons vanish at the crest, and a few lines stand in for the hump controller. The simulator tests the real one.
"""

import math
from itertools import count
from types import SimpleNamespace
from unittest.mock import patch

from link.telegrams.codec import decode_order, encode_order
from link.telegrams.model import Job, Mode, Phase, Position, Report, StopReason
from sim.checks.zone import lay_out
from wayside.commands import COMMAND_TYPES, COMMANDS
from wayside.equipment import Indications, UncouplerDisplay
from wayside.hump.model import HumpOutput
from wayside.interface import Heard, Locomotive, WaysideSettings
from wayside.server import WaysideServer
from yard.descent import find_descents
from yard.generate.station import built_in_yard
from yard.graph import Graph
from yard.locomotives.catalogue import load_locomotive_type
from yard.model import Aspect
from yard.path import Path
from yard.trains.model import Cut, SortingList, Wagon

STEP_S = 0.5
YARD_CHECK = 7
TEM2 = load_locomotive_type("tem2")
WAGON_M = 14.0
BUILT_IN = Graph(built_in_yard())


def train_of(wagons, name="train", track=None):
    cuts = [Cut(n + 1, track or n % 30 + 1, (Wagon("", 60.0, WAGON_M),)) for n in range(wagons)]
    return SortingList(name, tuple(cuts))


class TableHump:
    def __init__(self, graph, **_):
        self.switches = frozenset(s.switch for d in find_descents(graph).values() for s in d.path.switches)
        self.signal = SimpleNamespace(by_hand=None, latched=None)
        self.revision = self.rolling = self.partings = self.first = self.wagons = self.wagons_before = 0
        self.awaited_tracks, self.shut_tracks, self.full_track = set(), frozenset(), None
        self.misleading_switches = []
        self.out_of_service, self.cut_to_draw_back, self.borrowed, self.way_misleads = [], None, False, False

    def load(self, train, *_):
        self.first, self.wagons = self.partings, len(train.wagons)

    def unload(self):
        self.wagons = 0

    def tick(self, now_s, seen, pusher):
        self.partings = seen.partings
        gone = self.partings - self.first
        aspect = Aspect.STOP
        if self.signal.by_hand is Aspect.BACK:
            aspect = Aspect.BACK
        elif self.borrowed:
            aspect = Aspect.WHITE
        elif pusher and pusher.route_set and gone < self.wagons:
            aspect = self.signal.by_hand or Aspect.GREEN
        return HumpOutput(
            aspect,
            set_speed_mps=0.0 if aspect in (Aspect.STOP, Aspect.BACK) else 2.0,
            humping=gone > 0,
            uncoupler=UncouplerDisplay(self.wagons_before + gone, (1,) * min(self.wagons - gone, 3)),
            wagons_gone=gone,
            finished=0 < self.wagons <= gone,
        )

    def set_signal(self, aspect):
        self.signal.by_hand = aspect

    def borrow_route(self, _):
        """The test lays the switches."""
        self.borrowed = True
        return True

    def return_route(self):
        self.borrowed = False

    def state(self):
        return {"first": self.first, "wagons": self.wagons}

    def restore(self, state):
        self.first, self.wagons = state["first"], state["wagons"]

    def take_events(self):
        return []

    def view(self):
        return {}

    def set_constant_speed(self, _):
        pass

    def waits_for(self):
        return None

    def set_locomotive_tracks(self, tracks, at_work):
        self.shut_tracks = tracks | at_work


def intervals(path, from_m, to_m):
    """(element, low offset, high offset)."""
    for number in range(path.leg_number_at(from_m), path.leg_number_at(to_m) + 1):
        start_m, end_m = path.starts_m[number : number + 2]
        low_m, high_m = max(from_m, start_m), min(to_m, end_m)
        element, direction = path.legs[number]
        if high_m > low_m:
            yield (
                (element, low_m - start_m, high_m - start_m)
                if direction > 0
                else (element, end_m - high_m, end_m - low_m)
            )


def overlap(one, other, by_m=0.03):
    return any(a[0] == b[0] and min(a[2], b[2]) - max(a[1], b[1]) > by_m for a in one for b in other)


class Rake:
    """It lies on `path` from `rear_m` to `head_m`."""

    def __init__(self, graph, track, rear_m, length_m):
        self.path = Path(graph, dict.fromkeys(map(graph.leg_of, track.spans)))
        self.rear_m = self.path.distance_of_place(track.spans[0].start) + rear_m
        self.length_m = length_m

    @property
    def head_m(self):
        return self.rear_m + self.length_m

    def covers(self, inset_m=0.0):
        return list(intervals(self.path, self.rear_m + inset_m, self.head_m - inset_m))


class TableLocomotive(Rake):
    def __init__(self, graph, track, rear_m):
        super().__init__(graph, track, rear_m, TEM2.length_m)
        self.wagons, self.wagons_ahead, self.front_ahead = 0, True, True
        self.speed_mps, self.order, self.zone_path = 0.0, None, None
        self.reason, self.latch_id, self.done_id = StopReason.NONE, 0, None
        self.oriented = True
        self.silent, self.silent_s, self.mode = False, 0.0, Mode.DRIVERLESS

    @property
    def centre_m(self):
        return self.rear_m + TEM2.length_m / 2 if self.wagons_ahead else self.head_m - TEM2.length_m / 2

    def latch(self, reason):
        if self.reason is StopReason.NONE:
            self.reason, self.latch_id = reason, self.latch_id + 1

    def report(self):
        leg, offset_m = self.path.place_at(self.centre_m)
        toward_front = 1 if self.front_ahead else -1
        job_id = self.order.job_id if self.order else 0
        return Report(
            YARD_CHECK,
            self.mode,
            Phase.IDLE,
            Position(leg.element, offset_m, 0.5, True, leg.direction * toward_front * self.oriented),
            self.speed_mps * toward_front,
            self.speed_mps == 0,
            0.0,
            0.0,
            job_id,
            self.done_id == job_id,
            wagons_side=toward_front * (1 if self.wagons_ahead else -1) if self.wagons else 0,
            list_id=self.order.consist.list_id if self.order and self.order.consist else 0,
            wagons_known=200,
            stop_reason=self.reason,
            latch_id=self.latch_id,
        )

    def take(self, order):
        if order.zone is not None and (self.order is None or order.zone != self.order.zone):
            self.zone_path = lay_out(self.path.graph, order.zone)
        if self.order and order.job_id != self.order.job_id:
            self.done_id = None
        self.order, self.mode = order, self.mode if order.mode is None else order.mode
        if order.stop:
            self.latch(StopReason.OFFICER)
        elif order.release == self.latch_id and not self.speed_mps:
            self.reason = StopReason.NONE

    def room_m(self):
        """To where it is to stop; None if it may not move."""
        order = self.order
        if order is None or order.zone is None or order.job is Job.STAND or self.reason or self.done_id == order.job_id:
            return None
        leg, offset_m = self.path.place_at(self.centre_m)
        centre_m = self.zone_path.distance_of(leg.element, offset_m)
        if centre_m is None:
            return None
        if self.zone_path.direction_on(leg.element) != leg.direction:
            if self.speed_mps:
                return None
            self.path, self.rear_m = self.path.reversed(), self.path.length_m - self.head_m
            self.wagons_ahead, self.front_ahead = not self.wagons_ahead, not self.front_ahead
        end_m = order.zone.ahead.at_m if order.stop_mark_m is None else order.stop_mark_m
        return end_m - 2.5 - (centre_m + self.head_m - self.centre_m)


class TableYard:
    """`places` are the tracks of the locomotives, whose addresses count from 1."""

    def __init__(self, places=(), graph=BUILT_IN, **settings):
        self.graph, self.yard, self.settings = graph, graph.yard, WaysideSettings(**settings)
        self.locomotives = {}
        for address, place in enumerate(places, start=1):
            track, rear_m = place if isinstance(place, tuple) else (place, 30.0)
            self.locomotives[address] = TableLocomotive(graph, graph.tracks[track], rear_m)
        self.server = self.new_server()
        self.now_s, self.humped, self.trains, self.events, self.mishaps = 0.0, 0, [], [], []
        self.lying = [0] * len(self.yard.switches)
        self.throwing = {}
        self.aspects = (Aspect.STOP,) * len(self.yard.signals)
        self.faults = {"occupied": {}, "switches": {}, "aspects": {}}
        """By kind and index: what is indicated in place of the truth."""
        self.trailed, self.field_down, self.staff_confirm = frozenset(), False, True
        self.controls = self.seen = self.retarder_steps = None
        self.free_m = dict.fromkeys(graph.bowl_tracks, 500.0)
        self.issued = {}
        self._ids = count()
        self.run(1)

    def new_server(self):
        fleet = {address: Locomotive(f"L{address}", TEM2) for address in self.locomotives}
        with patch("wayside.dispatch.station.HumpController", TableHump):
            return WaysideServer(self.graph, YARD_CHECK, fleet, self.settings)

    def command(self, kind, **fields):
        signed = {"id": f"c{next(self._ids)}", "user": "tester", "role": max(COMMAND_TYPES[kind].roles)}
        return self.server.command(self.now_s, COMMANDS.validate_python({"kind": kind, **signed, **fields}))

    def do(self, kind, **fields):
        reply = self.command(kind, **fields)
        assert reply.accepted, reply.text
        return reply

    def stand_wagons(self, track_id, wagons):
        track = self.graph.tracks[track_id]
        self.trains.append(Rake(self.graph, track, track.length_m - 20 - wagons * WAGON_M, wagons * WAGON_M))

    def arrive(self, track_id, wagons=20, train=None):
        self.do("announce-train", track=track_id, train=train or train_of(wagons, f"train on {track_id}"))
        self.stand_wagons(track_id, wagons)

    def fail(self, kind, name, shows=None):
        index = {"occupied": self.graph.section_index, "switches": self.graph.switch_index}
        self.faults[kind][index.get(kind, self.graph.signal_index)[name]] = shows

    def mend(self):
        self.trailed, self.field_down = frozenset(), False
        for faults in self.faults.values():
            faults.clear()
        for locomotive in self.locomotives.values():
            locomotive.silent = False

    def shows(self, signal):
        return self.controls.aspects[self.graph.signal_index[signal]]

    def seen_of(self, address=1):
        return self.server.view()["locomotives"][address - 1]

    def alarms(self):
        return {alarm["code"] for alarm in self.server.view()["alarms"] if alarm["active"]}

    def run(self, seconds, each_step=None):
        for _ in range(round(seconds / STEP_S)):
            self.step()
            if each_step:
                each_step()

    def run_until(self, condition, within_s=1500):
        until_s = self.now_s + within_s
        while not condition():
            assert self.now_s < until_s, self.server.overview()
            self.step()

    def occupied(self):
        return {
            section
            for rake in (*self.locomotives.values(), *self.trains)
            for element, low_m, high_m in rake.covers(inset_m=1.5)
            for from_m, to_m, section in self.graph.sections_on[element]
            if from_m < high_m and low_m < to_m
        }

    def _indications(self):
        occupied = [False] * len(self.yard.sections)
        for section in self.occupied():
            occupied[section] = True
        switches = [None if switch in self.throwing else lies for switch, lies in enumerate(self.lying)]
        shown = {"occupied": occupied, "switches": switches, "aspects": list(self.aspects)}
        for kind, faults in self.faults.items():
            for index, value in faults.items():
                shown[kind][index] = value
        return Indications(
            self.now_s,
            tuple(switches),
            self.trailed,
            tuple(occupied),
            tuple(shown["aspects"]),
            {},
            0.0,
            self.humped,
            0.0,
            (0.0,) * len(self.yard.retarders),
            dict(self.free_m),
            0.0,
            15.0,
            retarder_steps=self.retarder_steps,
        )

    def step(self):
        self.now_s += STEP_S
        heard = {address: Heard(each.report(), 0.1) for address, each in self.locomotives.items() if not each.silent}
        self.seen = None if self.field_down else self._indications()
        self.controls, events, self.urgent = self.server.tick(self.now_s, self.seen, heard, heard)
        self.events += events
        for address in heard:
            self.issued[address] = decode_order(encode_order(self.server.order_for(address, self.now_s)))
            self.locomotives[address].take(self.issued[address])
        self.aspects = self.controls.aspects
        for switch, position in enumerate(self.controls.switches):
            if position is not None and position != self.lying[switch]:
                self.throw(switch, position)
        self.throwing = {switch: until_s for switch, until_s in self.throwing.items() if until_s > self.now_s}
        for locomotive in self.locomotives.values():
            self._move(locomotive)
        if self.staff_confirm:
            for request in self.server.requests:
                if request.kind == "detach":
                    self._detach(self.locomotives[request.locomotive])
                self.command("confirm-request", request=request.id)

    def _detach(self, locomotive):
        wagons = Rake(self.graph, self.yard.tracks[0], 0.0, 0.0)
        wagons.path, wagons.length_m = locomotive.path, locomotive.wagons * WAGON_M
        wagons.rear_m = locomotive.rear_m + TEM2.length_m
        if not locomotive.wagons_ahead:
            wagons.path, wagons.rear_m = (
                wagons.path.reversed(),
                wagons.path.length_m - locomotive.rear_m - wagons.length_m,
            )
            locomotive.rear_m += wagons.length_m
        wagons.rear_m += 0.1
        locomotive.wagons, locomotive.length_m = 0, TEM2.length_m
        self.trains.append(wagons)

    def throw(self, switch, position):
        toe = self.yard.switches[switch].toe
        element = self.graph.element_index[toe.element]
        at_m = self.graph.lengths_m[element] * toe.side
        if any(overlap(rake.covers(), [(element, at_m - 1, at_m + 1)]) for rake in self.locomotives.values()):
            self.mishaps.append(f"switch {self.yard.switches[switch].id} thrown under a vehicle")
        self.lying[switch], self.throwing[switch] = position, self.now_s + 3.0

    def _move(self, locomotive):
        locomotive.silent_s = locomotive.silent_s + STEP_S if locomotive.silent else 0.0
        if locomotive.silent_s >= 2.0:
            locomotive.latch(StopReason.LINK_BREAK)
        order, room_m = locomotive.order, locomotive.room_m()
        braking = 0.1 if locomotive.wagons else 0.4
        target_mps = 0.0
        if room_m is not None:
            if room_m < -2.5:
                locomotive.latch(StopReason.OVERRUN)
            limits = (restriction.speed_mps for restriction in order.restrictions)
            curve_mps = math.sqrt(2 * braking * room_m) if room_m > 0.3 else 0.0
            target_mps = min(order.set_speed_mps, 7.0, curve_mps, max(room_m, 0) / STEP_S, *limits)
        speed_mps = locomotive.speed_mps
        locomotive.speed_mps = max(min(target_mps, speed_mps + braking * STEP_S), speed_mps - 3 * braking * STEP_S, 0)
        if locomotive.speed_mps:
            self._advance(locomotive, locomotive.speed_mps * STEP_S)
        elif room_m is not None and (room_m <= 0.3 or (order.job is Job.HUMP and not locomotive.wagons)):
            locomotive.done_id = order.job_id

    def _advance(self, locomotive, by_m):
        graph = self.graph
        locomotive.rear_m += by_m
        legs = list(locomotive.path.legs)
        del legs[locomotive.path.leg_number_at(locomotive.head_m - by_m) + 1 :]
        while sum(graph.lengths_m[leg.element] for leg in legs) < locomotive.head_m:
            ways = [
                onto
                for onto in graph.successors(legs[-1])
                if all(self.lying[s] == at and s not in self.throwing for s, at in graph.settings(legs[-1], onto))
            ]
            if not ways:
                self.mishaps.append(f"ran into a buffer or a switch after {self.yard.elements[legs[-1].element].id}")
                locomotive.rear_m, locomotive.speed_mps = locomotive.rear_m - by_m, 0.0
                return
            legs.append(ways[0])
        while graph.lengths_m[legs[0].element] < locomotive.rear_m:
            locomotive.rear_m -= graph.lengths_m[legs.pop(0).element]
        if tuple(legs) != locomotive.path.legs:
            locomotive.path = Path(graph, legs)
        crest_m = locomotive.path.distance_of_place(self.yard.hump.crest)
        if locomotive.wagons and locomotive.wagons_ahead and crest_m is not None and locomotive.head_m > crest_m + 8:
            locomotive.wagons, locomotive.length_m = locomotive.wagons - 1, locomotive.length_m - WAGON_M
            self.humped += 1
        covers = locomotive.covers()
        for other in (*self.trains, *self.locomotives.values()):
            if other is not locomotive and overlap(covers, other.covers(), 0.0):
                self._meet(locomotive, other)

    def _meet(self, locomotive, other):
        locomotive.speed_mps = 0.0
        if other not in self.trains or locomotive.order.job is not Job.COUPLE:
            self.mishaps.append("a collision")
            return
        self.trains.remove(other)
        locomotive.rear_m, locomotive.path = other.rear_m - TEM2.length_m, other.path
        locomotive.wagons, locomotive.wagons_ahead = round(other.length_m / WAGON_M), True
        locomotive.length_m, locomotive.done_id = TEM2.length_m + other.length_m, locomotive.order.job_id

    def zones(self):
        """As last sent to each locomotive."""
        return {
            address: list(intervals(self.locomotives[address].zone_path, zone.behind.at_m, zone.ahead.at_m))
            for address, order in self.issued.items()
            if (zone := order.zone)
        }
