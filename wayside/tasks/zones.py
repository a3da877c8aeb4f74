"""Works out zones from indications and reports alone, and keeps them apart."""

import math
from collections.abc import Collection

from link.telegrams.model import Limit, LimitKind, Position
from wayside.tasks.holding import Holding, Intent
from wayside.tasks.tuning import TUNING
from wayside.track.field import PROCEED, Field
from wayside.track.topology import NEAR_M, Topology
from wayside.track.way import Gate, Way
from yard.graph import Leg


class ZoneKeeper:
    def __init__(self, topology: Topology, field: Field, closed: Collection[int], shod: Collection[int]) -> None:
        self._topology, self._field, self._closed, self._shod = topology, field, closed, shod
        self.holdings: dict[int, Holding] = {}
        self.holders: dict[int, set[int]] = {}
        """By section: the locomotives whose reservations reach into it."""
        self.revision = 0
        self._epoch = 0

    def place(
        self, address: int, locomotive_m: float, position: Position, measured_at_s: float, wagons_m: float = 0.0
    ) -> Holding:
        """Takes in a consist that stands. `wagons_m` is negative if its wagons lie toward falling offsets."""
        leg = Leg(position.element, -1 if wagons_m < 0 else 1)
        behind = self._onward(leg.reversed(), {leg.element}, TUNING.surroundings_m)
        taken = {leg.element, *(other.element for other in behind)}
        ahead = self._onward(leg, taken, TUNING.surroundings_m + abs(wagons_m))
        way = Way(self._topology, [*(other.reversed() for other in reversed(behind)), leg, *ahead])
        holding = Holding(address, way, locomotive_m, 0.0, 0.0, measured_at_s, wagons_m=abs(wagons_m))
        holding.hear(position, 0.0, True, measured_at_s)
        if address in self.holdings:
            holding.sections = self.holdings[address].sections
        self.holdings[address] = holding
        self.settle(holding)
        return holding

    def forget(self, address: int) -> None:
        if (holding := self.holdings.pop(address, None)) is not None:
            self._hold(holding, ())
            self.reconsider()

    def _onward(self, leg: Leg, taken: set[int], left_m: float) -> list[Leg]:
        legs: list[Leg] = []
        while left_m > 0 and (onto := self._field.leads_to(legs[-1] if legs else leg)) and onto.element not in taken:
            legs.append(onto)
            taken.add(onto.element)
            left_m -= self._topology.graph.lengths_m[onto.element]
        return legs

    def turn(self, holding: Holding, way: Way) -> bool:
        """Puts a standing consist on another way. False if that way does not run under all of it."""
        old = holding.way.path
        leg, offset_m = old.place_at(holding.centre_m)
        centre_m = way.path.distance_of(leg.element, offset_m)
        under = holding.way.legs_between(holding.rear_m + NEAR_M, holding.head_m - NEAR_M)
        if centre_m is None or any(way.path.direction_on(other.element) is None for other in under):
            return False
        if way.path.direction_on(leg.element) != leg.direction:
            holding.wagons_ahead = not holding.wagons_ahead
            holding.wagons_met = holding.wagons_met and (holding.wagons_met[0], not holding.wagons_met[1])
        holding.way, holding.centre_m = way, centre_m
        self.settle(holding)
        return True

    def continue_on(self, holding: Holding, way: Way) -> None:
        """Changes to a way that is the same as the present one as far as the consist."""
        holding.way = way
        if holding.held_m > way.length_m:
            holding.held_m = min(holding.held_m, way.length_m)
            holding.ahead = way.limit_at(min(holding.ahead.at_m, way.length_m))
        self.reserve(holding)

    def settle(self, holding: Holding, margin_m: float = TUNING.margin_m) -> None:
        """Draws the zone in around a consist that stands, and that will not move on any order it has had."""
        way, spare_m = holding.way, holding.bound_m + margin_m
        rear_m, head_m = holding.rear_m, holding.head_m
        rearmost = way.section_at(rear_m - holding.bound_m)
        if self._others(holding, rearmost.item) or self._field.clear(rearmost.item):
            rearmost = way.section_at(rear_m)
        holding.behind = way.rear_limit_at(max(rear_m - spare_m, rearmost.start_m))
        holding.ahead = way.limit_at(min(head_m + spare_m, holding.own_track_to_m()))
        holding.held_m, holding.occupied_from_m = holding.ahead.at_m, None
        self._keep_apart(holding)
        holding.held_m = holding.ahead.at_m
        self.reserve(holding)
        self.reconsider()
        self.revision += 1

    def refresh(self, now_s: float, holding: Holding, intent: Intent | None) -> None:
        """Brings the zone up to date. With no intent it never grows."""
        before_m = holding.ahead.at_m
        wanted_m = holding.rear_m - holding.bound_m - TUNING.margin_m
        if holding.behind.at_m + TUNING.rear_step_m < wanted_m < before_m - holding.length_m:
            holding.behind = Limit(wanted_m, LimitKind.REAR)
            self.reserve(holding)
        if holding.wagons_met and holding.wagons_met[0] not in holding.sections:
            holding.wagons_met = None
        # Measured: without this and the reuse in `Orders`, orders take 4 % of a simulated run instead of 1.6 %.
        rolling = intent is not None and intent.rolling_from_m < math.inf
        grounds = (
            self._field.station_version if rolling else self._field.version,
            self._epoch,
            holding.way,
            holding.ahead,
            intent and (intent.end, intent.locked_to_m, intent.wagons_sections, intent.passed_m, intent.stopping_m),
        )
        if grounds == holding.grounds:
            return
        if intent is None:
            intent = Intent(holding.ahead, wagons_sections=frozenset(holding.body()))
        holding.ahead = self._reach(now_s, holding, intent)
        alone = self._keep_apart(holding)
        if holding.ahead.at_m < before_m:
            holding.cut_at_s = now_s
        if holding.ahead.at_m > holding.held_m:
            holding.held_m = holding.ahead.at_m
            self.revision += 1
        elif holding.standstill and holding.heard_at_s > holding.cut_at_s + TUNING.in_flight_s:
            holding.held_m = max(holding.ahead.at_m, min(holding.head_m, holding.held_m))
        self.reserve(holding)
        # Where another consist or the passing of time has a say, the zone is worked out every time.
        steady = holding.ahead is intent.end or holding.ahead.kind is LimitKind.SIGNAL
        holding.grounds = grounds if alone and steady and holding.held_m == holding.ahead.at_m else None

    def reconsider(self) -> None:
        """Something other than the field has changed, which may bear on any zone."""
        self._epoch += 1

    def _reach(self, now_s: float, holding: Holding, intent: Intent) -> Limit:
        """The first gate that bars the consist, or else as far as it wants to go. Each kind of gate has one rule."""
        way, head_m, end_m = holding.way, holding.head_m, intent.end.at_m
        granted_m = holding.ahead.at_m - 0.1
        own_m = min(holding.farthest_head_m(now_s), granted_m)
        holding.occupied_from_m, under = None, way.section_at(head_m).item
        among_wagons = holding.wagons_met == (under, True)
        if under in intent.wagons_sections and (among_wagons or intent.wagons_from_m > -math.inf):
            holding.occupied_from_m = max(intent.wagons_from_m, holding.behind.at_m)
        elif among_wagons:
            return Limit(min(holding.ahead.at_m, end_m), LimitKind.WAGONS)
        locked_to_m = max(intent.locked_to_m, granted_m)
        for gate in way.gates_from(max(min(head_m - holding.bound_m, granted_m), intent.passed_m)):
            if gate.kind is LimitKind.SWITCH:
                wanted = gate.stop_m < end_m - 0.01 and gate.at_m < min(end_m, intent.rolling_from_m)
                limit = self._at_switch(holding, gate, locked_to_m) if wanted else None
            elif gate.stop_m >= end_m - 0.01:
                break
            elif gate.kind is LimitKind.SECTION:
                limit = self._at_section(holding, intent, gate, own_m)
            elif self._field.seen.aspects[gate.item] in PROCEED:
                # An open signal proves the switches behind it locked.
                limit, locked_to_m = None, math.inf
            else:
                limit = self._at_closed_signal(holding, intent, gate, own_m)
            if limit is not None:
                return limit
        return intent.end

    def _at_closed_signal(self, holding: Holding, intent: Intent, gate: Gate, own_m: float) -> Limit | None:
        at_m, stops_by_m = gate.at_m, min(holding.head_m + intent.stopping_m, holding.ahead.at_m - 0.1)
        closed_by_itself = at_m < own_m and self._field.occupied(holding.way.section_at(at_m + NEAR_M).item)
        too_near = intent.stopping_m > 0 and at_m < stops_by_m
        among_wagons = holding.occupied_from_m is not None and at_m > holding.occupied_from_m
        return None if closed_by_itself or too_near or among_wagons else Limit(gate.stop_m, gate.kind, gate.item)

    def _at_section(self, holding: Holding, intent: Intent, gate: Gate, own_m: float) -> Limit | None:
        """What is occupied before `own_m` is occupied by this consist."""
        at_m, section = gate.at_m, gate.item
        if section not in holding.sections and (others := self._others(holding, section)):
            return Limit(at_m, LimitKind.LOCOMOTIVE, min(others))
        if section in self._closed or (section in self._shod and at_m < intent.rolling_from_m):
            return Limit(at_m, gate.kind, section)
        if at_m >= intent.rolling_from_m - NEAR_M or self._field.clear(section):
            return None
        if not self._field.occupied(section) or not (at_m < own_m or section in intent.wagons_sections):
            return Limit(at_m, gate.kind, max(section, 0))
        if section in intent.wagons_sections:
            self._mark_wagons(holding, intent, gate, entered=at_m < own_m)
        return None

    def _mark_wagons(self, holding: Holding, intent: Intent, gate: Gate, entered: bool) -> None:
        """A section that was clear until the consist entered it holds no wagons but those announced."""
        announced = intent.wagons_from_m > -math.inf
        if not announced and not entered:
            holding.wagons_met = holding.wagons_met or (gate.item, True)
        if holding.occupied_from_m is None and (announced or not entered or holding.wagons_met == (gate.item, True)):
            holding.occupied_from_m = max(gate.at_m, intent.wagons_from_m)

    def _at_switch(self, holding: Holding, gate: Gate, locked_to_m: float) -> Limit | None:
        field, head_m = self._field, holding.head_m
        locked = gate.at_m < locked_to_m or gate.stop_m < head_m - NEAR_M
        if locked and field.lies(gate.item, gate.position):
            flanks = self._topology.flanks[gate.item][gate.position]
            if all(s in holding.sections or (field.clear(s) and not self._others(holding, s)) for s in flanks):
                return None
        return Limit(max(gate.stop_m, min(head_m, holding.ahead.at_m)), gate.kind, gate.item)

    def _others(self, holding: Holding, section: int) -> set[int]:
        holders = self.holders.get(section)
        return holders - {holding.address} if holders else set()

    def _keep_apart(self, holding: Holding) -> bool:
        """Two consists can share a section only by standing in it. Each then keeps to its own side. True if alone."""
        way, holding.has_room = holding.way, True
        neighbours: set[int] = set()
        for stretch in way.sections_between(holding.behind.at_m - 0.1, holding.ahead.at_m + 0.1):
            holders = self.holders.get(stretch.item)
            if holders and (len(holders) > 1 or holding.address not in holders):
                neighbours |= holders
        neighbours.discard(holding.address)
        for address in sorted(neighbours):
            other = self.holdings[address]
            for element, *ends_m in other.way.intervals(other.behind.at_m, other.held_m):
                if way.path.direction_on(element) is None:
                    continue
                low_m, high_m = sorted(way.path.distance_of(element, end_m) or 0.0 for end_m in ends_m)
                if high_m <= holding.behind.at_m + 1e-6 or low_m >= holding.ahead.at_m - 1e-6:
                    continue
                if low_m + high_m > 2 * holding.centre_m:
                    holding.has_room &= low_m >= min(holding.head_m, holding.ahead.at_m)
                    at_m = min(max(low_m, holding.head_m), holding.ahead.at_m)
                    holding.ahead = Limit(at_m, LimitKind.LOCOMOTIVE, address)
                else:
                    holding.has_room &= high_m <= max(holding.rear_m, holding.behind.at_m)
                    at_m = max(min(high_m, holding.rear_m), holding.behind.at_m)
                    holding.behind = Limit(at_m, LimitKind.LOCOMOTIVE, address)
        return not neighbours

    def reserve(self, holding: Holding) -> None:
        stretches = holding.way.sections_between(holding.behind.at_m, holding.held_m)
        sections = tuple([stretch.item for stretch in stretches])
        if sections != holding.sections:
            self._hold(holding, sections)

    def _hold(self, holding: Holding, sections: tuple[int, ...]) -> None:
        for section in set(holding.sections).difference(sections):
            self.holders[section].discard(holding.address)
            if not self.holders[section]:
                del self.holders[section]
        for section in sections:
            self.holders.setdefault(section, set()).add(holding.address)
        holding.sections = sections
