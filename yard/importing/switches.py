"""Puts a switch at every end that has several ways on, and finds the track that switches and diamonds make foul."""

import math
from dataclasses import dataclass
from string import ascii_lowercase

from yard.equipping.geometry import fouling_distance
from yard.equipping.network import Network, Point, Tip, turn
from yard.equipping.sections import BEYOND_FOULING_M, Zone, switch_zone
from yard.equipping.standard import BEHIND_BLADES_M, HUMP_THROW_S
from yard.model import Switch

CLEARANCE_M = 3.5
"""Many mapped tracks lie only 4 m apart, and would never reach a wider clearance."""


@dataclass(frozen=True)
class Junction:
    """One point where tracks meet: a switch, the switches of a slip, or a diamond, which has none."""

    name: str
    tips: tuple[Tip, ...]
    switches: tuple[Switch, ...]
    wide_zones: tuple[Zone, ...]

    def for_rolling_cuts(self) -> "Junction":
        quick = tuple(switch.model_copy(update={"frog": "1/6", "throw_s": HUMP_THROW_S}) for switch in self.switches)
        # Off the descent, the track that this junction makes foul is a section of its own.
        guards = tuple(zone._replace(name=f"{zone.name}g") for zone in self.wide_zones)
        return Junction(self.name, self.tips, quick, guards)

    def short_zones(self) -> list[Zone]:
        if self.switches:
            return [switch_zone(switch, short=True) for switch in self.switches]
        return [Zone(self.name, tuple((tip, BEHIND_BLADES_M) for tip in self.tips), short=True)]


def find_junctions(network: Network) -> list[Junction]:
    """Numbered along the map's longer side. The switches of a slip share a number, and diamonds are X1, X2..."""
    meeting = {point: tips for point, tips in _meeting(network).items() if len(tips) > 2}
    spreads = [max(values) - min(values) for values in zip(*meeting, strict=True)]
    junctions: list[Junction] = []
    numbers = {True: 0, False: 0}
    for point in sorted(meeting, key=lambda point: point if spreads[0] > spreads[1] else point[::-1]):
        tips = meeting[point]
        toes = [tip for tip in tips if len(network.joined[tip]) > 1]
        numbers[bool(toes)] += 1
        name = f"{numbers[True]}" if toes else f"X{numbers[False]}"
        letters = [ascii_lowercase[index % 26] * (1 + index // 26) for index in range(len(toes))]
        switches = tuple(
            _switch(network, name + letter * (len(toes) > 1), toe) for letter, toe in zip(letters, toes, strict=True)
        )
        zones = [switch_zone(switch) for switch in switches] if len(tips) == 3 and toes else []
        if not zones:
            zones = [Zone(name, tuple((tip, _foul_reach_m(network, tip, tips)) for tip in tips))]
        junctions.append(Junction(name, tuple(tips), switches, tuple(zones)))
    return junctions


def _meeting(network: Network) -> dict[Point, list[Tip]]:
    """Connected ends meet, even where the map draws them a little apart."""
    home = {tip: point for point, tips in network.meeting().items() for tip in tips}
    meeting = network.meeting()
    for a, b in network.links:
        if home[a] != home[b]:
            moved = meeting.pop(home[b])
            meeting[home[a]] += moved
            home.update(dict.fromkeys(moved, home[a]))
    return meeting


def _switch(network: Network, name: str, toe: Tip) -> Switch:
    ahead = network.heading(toe, 10.0) + math.pi
    legs = sorted(network.joined[toe], key=lambda leg: abs(turn(ahead, network.heading(leg, 20.0))))
    fouling_m = fouling_distance(network, legs, CLEARANCE_M)
    return Switch(id=name, toe=toe.end, legs=tuple(leg.end for leg in legs), fouling_m=fouling_m)


def _foul_reach_m(network: Network, tip: Tip, tips: list[Tip]) -> float:
    return fouling_distance(network, [tip, *(other for other in tips if other != tip)], CLEARANCE_M) + BEYOND_FOULING_M
