"""Puts a generated yard together: track, then switches, profile, retarders, sections and signals."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Literal

from files.errors import InputError
from files.quoting import quoted
from yard.equipping import standard
from yard.equipping.geometry import curves_of, fouling_distance
from yard.equipping.network import Network, Tip, reverse, turn
from yard.equipping.profile import grades_through
from yard.equipping.sections import divide, leads_on, sections_of, switch_zone
from yard.generate.approach import NECK_M, draw_approach
from yard.generate.bowl import FIRST_TOE_M, MOST_BOWL_TRACKS, RETARDER_ENTRIES_M, BowlTrack, draw_bowl
from yard.generate.sketch import Sketch
from yard.model import Element, Hump, Origin, Retarder, Signal, Span, SpeedLimit, Switch, Track, Yard

CLEARANCE_M = 4.1
_WAGON_M = 14.73
_LOCOMOTIVE_AND_ROOM_M = 100.0
_CREST = Tip("crest", 0)
_KINDS: dict[str, Literal["receiving", "push", "run-round", "headshunt", "bowl", "siding"]] = {
    "R": "receiving",
    "P": "push",
    "RR": "run-round",
    "H": "headshunt",
    "B": "bowl",
    "D": "siding",
}


@dataclass(frozen=True)
class Layout:
    name: str = "Built-in yard"
    receiving_tracks: int = 8
    receiving_wagons: int = 75
    bowl_tracks: int = 32
    bowl_length_m: float = 900.0
    sidings: int = 9
    lat: float = 55.0
    lon: float = 38.0

    def __post_init__(self) -> None:
        for what, value, lowest, highest in (
            ("the name's length", len(self.name), 1, 120),
            ("the number of receiving tracks", self.receiving_tracks, 2, 24),
            ("the number of wagons on a receiving track", self.receiving_wagons, 10, 150),
            ("the number of bowl tracks", self.bowl_tracks, 2, MOST_BOWL_TRACKS),
            ("the length of a bowl track", self.bowl_length_m, 200, 2000),
            ("the number of sidings", self.sidings, 2, 24),
            ("the latitude", self.lat, -85, 85),
            ("the longitude", self.lon, -180, 180),
        ):
            if not lowest <= value <= highest:
                raise InputError(f"{what} must be from {lowest} to {highest}, not {value}")
        if self.name.encode(errors="replace").decode() != self.name:
            raise InputError(f"the name {quoted(self.name)} is not UTF-8")


@cache
def built_in_yard() -> Yard:
    return generate_yard(Layout())


def generate_yard(layout: Layout) -> Yard:
    sketch = Sketch()
    receiving_m = layout.receiving_wagons * _WAGON_M + _LOCOMOTIVE_AND_ROOM_M
    draw_approach(sketch, layout.receiving_tracks, receiving_m, layout.sidings)
    bowl = draw_bowl(sketch, layout.bowl_tracks, standard.BOWL_RETARDER_M + layout.bowl_length_m)
    network = sketch.network()
    below_crest = {tip.element: start_m - NECK_M for tip, start_m in network.within(_CREST, math.inf)}
    switches = _switches(network, below_crest)
    retarders = _retarders(network, below_crest, bowl)
    crest = network.place(_CREST, NECK_M)
    measuring = network.span(
        _CREST, NECK_M + standard.MEASURING_FROM_M, NECK_M + FIRST_TOE_M - standard.BEFORE_BLADES_M
    )
    given = {
        standard.CREST_SECTION: (network.span(_CREST, NECK_M, NECK_M + standard.MEASURING_FROM_M),),
        standard.MEASURING_SECTION: (measuring,),
        **{retarder.id: retarder.spans for retarder in retarders},
    }
    zones = [switch_zone(switch, short=switch.throw_s == standard.HUMP_THROW_S) for switch in switches]
    division = divide(network, zones, given)

    sections = dict(division.owned)
    signals = [
        Signal(id=standard.HUMP_SIGNAL, place=crest, kind="hump"),
        Signal(id="CREST-W", place=reverse(given[standard.CREST_SECTION])[-1].end),
    ]
    tracks: list[Track] = []
    for spans in division.plain:
        name = spans[0].element
        kind = _KINDS.get(name.rstrip("0123456789"))
        if kind == "bowl" and leads_on(network, spans[-1].end):
            kind = None
        if spans[-1].end == crest:
            name = "NECK"
            signals.append(Signal(id="NECK-W", place=reverse(spans)[-1].end))
        elif kind is None:
            name = f"T{len(sections) - len(division.owned) - len(tracks) + 1}"
        else:
            tracks.append(Track(id=name, kind=kind, spans=spans, number=int(name[1:]) if kind == "bowl" else None))
            signals += _exit_signals(network, tracks[-1])
        sections[name] = list(spans)

    return Yard(
        name=layout.name,
        assumed=("This yard is generated from design rules. No part of it was surveyed.",),
        origin=Origin(lat=layout.lat, lon=layout.lon),
        speed_limit_kmh=40.0,
        elements=_elements(network, below_crest, bowl),
        connections=network.connections(),
        switches=switches,
        signals=tuple(signals),
        sections=sections_of(sections),
        limits=_limits(network, tracks),
        tracks=tuple(sorted(tracks, key=lambda track: (track.kind, len(track.id), track.id))),
        retarders=retarders,
        hump=Hump(
            crest=crest, signal=standard.HUMP_SIGNAL, measuring_section=standard.MEASURING_SECTION, scale=standard.SCALE
        ),
    )


def _switches(network: Network, below_crest: dict[str, float]) -> tuple[Switch, ...]:
    """Numbered from the west: from 1 before the crest, from 101 behind it. Leg 0 is the straight or the left one."""
    switches = []
    numbers = {False: 0, True: 100}
    toes = [tip for tip, legs in network.joined.items() if len(legs) > 1]
    for toe in sorted(toes, key=lambda tip: (round(network.point(tip)[0]), -network.point(tip)[1])):
        rolling = toe.element in below_crest and toe.side == 1
        ahead = network.heading(toe, 0.5) + math.pi
        turns = {leg: turn(ahead, network.heading(leg, 12.0)) for leg in network.joined[toe]}
        legs = sorted(turns, key=lambda leg: -turns[leg] if rolling else abs(turns[leg]))
        numbers[rolling] += 1
        switches.append(
            Switch(
                id=str(numbers[rolling]),
                toe=toe.end,
                legs=tuple(leg.end for leg in legs),
                fouling_m=fouling_distance(network, legs, CLEARANCE_M),
                frog="1/6" if rolling or {"P1", "P2"} & {leg.element for leg in legs if leg.side} else "1/9",
                throw_s=standard.HUMP_THROW_S if rolling else 3.0,
            )
        )
    return tuple(switches)


def _retarders(network: Network, below_crest: dict[str, float], bowl: list[BowlTrack]) -> tuple[Retarder, ...]:
    retarders = []
    positions: tuple[Literal[1, 2], ...] = (1, 2)
    for position, entry_m in zip(positions, RETARDER_ENTRIES_M, strict=True):
        crossed = [name for name, start_m in below_crest.items() if 0 <= entry_m - start_m < network.length_m[name]]
        for number, name in enumerate(sorted(crossed, key=lambda name: -network.points[name][-1][1]), start=1):
            from_m = entry_m - below_crest[name]
            retarders.append(
                Retarder(
                    id=f"RT{position}-{number}",
                    spans=(network.span(Tip(name, 0), from_m, from_m + standard.UPPER_RETARDER_M),),
                    position=position,
                    energy_height_m=standard.UPPER_RETARDER_HEIGHT_M,
                    steps=standard.RETARDER_STEPS,
                )
            )
    for track in bowl:
        from_m = network.length_m[track.element] - track.retarder_from_end_m
        retarders.append(
            Retarder(
                id=f"RT3-{track.number}",
                spans=(network.span(Tip(track.element, 0), from_m, from_m + standard.BOWL_RETARDER_M),),
                position=3,
                energy_height_m=standard.BOWL_RETARDER_HEIGHT_M,
                steps=standard.RETARDER_STEPS,
            )
        )
    return tuple(retarders)


def _elements(network: Network, below_crest: dict[str, float], bowl: list[BowlTrack]) -> tuple[Element, ...]:
    """Before the crest, height depends on x alone, so that it agrees around every loop."""
    entries_m = {track.element: track.retarder_from_end_m for track in bowl}
    elements = []
    for name, points in network.points.items():
        offsets_m, knots = network.offsets[name], []
        if points[0][0] < 0:
            knots += standard.PUSH_SIDE.along(offsets_m, [-x for x, _ in points])
        if name in below_crest:
            end_m = below_crest[name] + offsets_m[-1]
            exit_m = end_m - entries_m[name] + standard.BOWL_RETARDER_M if name in entries_m else None
            descent = standard.descent_profile(exit_m or standard.FULL_DESCENT_M, end_m)
            below = descent.along([0.0, offsets_m[-1]], [below_crest[name], end_m])
            knots = [knot for knot in knots if knot[0] < NECK_M] + (below[1:] if knots else below)
        curves = curves_of(network, name, tightest_m=180.0)
        elements.append(Element(id=name, points=points, grades=grades_through(knots), curves=curves))
    return tuple(elements)


def _exit_signals(network: Network, track: Track) -> list[Signal]:
    east, west = track.spans[-1].end, reverse(track.spans)[-1].end
    signals = [
        Signal(id=f"{track.id}-E", place=east, kind="repeater" if track.kind in ("receiving", "push") else "shunt"),
        Signal(id=f"{track.id}-W", place=west),
    ]
    return [signal for signal in signals if leads_on(network, signal.place)]


def _limits(network: Network, tracks: list[Track]) -> tuple[SpeedLimit, ...]:
    """Only the run-round allows more than 25 km/h."""
    fast = {track.spans[0].element: track.spans[0] for track in tracks if track.kind == "run-round"}
    spans: list[Span] = []
    for name in network.points:
        whole = Tip(name, 0)
        if name in fast:
            spans += [network.span(whole, 0, fast[name].from_m), network.span(whole, fast[name].to_m)]
        else:
            spans.append(network.span(whole))
    return tuple(SpeedLimit(span=span, speed_kmh=25.0) for span in spans)
