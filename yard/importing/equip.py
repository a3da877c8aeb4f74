"""Adds to a surveyed map all that it lacks, by the rules in docs/yards.md."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Literal

from yard.equipping import standard
from yard.equipping.geometry import curves_of
from yard.equipping.network import Network, Tip, reverse
from yard.equipping.sections import Zone, divide, leads_on, sections_of
from yard.importing.heights import grades_around
from yard.importing.retarders import Braking
from yard.importing.site import Site
from yard.importing.survey import Survey
from yard.importing.switches import CLEARANCE_M, Junction
from yard.importing.ways import Chain, entry_of, length_of, part_of
from yard.model import Element, Grade, Hump, Place, Signal, Span, SpeedLimit, Track, Yard

SPEED_LIMIT_KMH = 25.0
SHORTEST_SIGNALLED_M = 40.0
SHORTEST_SIDING_M = 100.0
_TIGHTEST_RADIUS_M = 150.0
_LEVEL = (Grade(from_m=0, rise_permille=0),)
_Kind = Literal["receiving", "push", "run-round", "headshunt", "bowl", "siding"]


@dataclass
class _Plan:
    """What is settled before the track is divided. `pushed` holds the elements between receiving track and crest."""

    junctions: list[Junction]
    short_zones: list[Zone] = field(default_factory=list)
    tracks: list[Track] = field(default_factory=list)
    given: dict[str, Sequence[Span]] = field(default_factory=dict)
    descent: list[Span] = field(default_factory=list)
    pushed: set[Tip] = field(default_factory=set)
    signals: list[Signal] = field(default_factory=list)
    hump: Hump | None = None


def equip(survey: Survey, name: str, junctions: list[Junction], hump: tuple[Site, Braking] | None) -> Yard:
    network = survey.network
    plan = _plan_hump(network, junctions, *hump) if hump else _Plan(junctions)
    zones = [*plan.short_zones, *(zone for junction in plan.junctions for zone in junction.wide_zones)]
    division = divide(network, zones, plan.given, plan.descent)
    sections: dict[str, Sequence[Span]] = dict(division.owned.items())
    _name_plain_track(survey, plan, division.plain, sections)
    grades = grades_around(network, junctions, *hump) if hump else {}
    return Yard(
        name=name,
        credit=survey.credit,
        assumed=(*survey.assumed, *_assumptions(survey.map_error_m, hump[0] if hump else None)),
        origin=survey.origin,
        map_error_m=survey.map_error_m,
        speed_limit_kmh=SPEED_LIMIT_KMH,
        elements=tuple(
            Element(
                id=element,
                points=points,
                grades=grades.get(element, _LEVEL),
                curves=curves_of(network, element, _TIGHTEST_RADIUS_M),
            )
            for element, points in network.points.items()
        ),
        connections=network.connections(),
        switches=tuple(switch for junction in plan.junctions for switch in junction.switches),
        signals=tuple(plan.signals),
        sections=sections_of(sections),
        limits=tuple(
            SpeedLimit(span=network.span(Tip(element, 0)), speed_kmh=speed_kmh)
            for element, speed_kmh in survey.speeds_kmh.items()
            if speed_kmh < SPEED_LIMIT_KMH
        ),
        tracks=tuple(plan.tracks),
        retarders=hump[1].retarders if hump else (),
        hump=plan.hump,
    )


def _plan_hump(network: Network, junctions: list[Junction], site: Site, braking: Braking) -> _Plan:
    plan = _Plan([])
    for found, useful in zip(site.bowl, braking.useful, strict=True):
        run = (*found.way, *found.chain)
        plan.descent += part_of(run, 0, length_of(run) - length_of(useful))
    rolled_into = {entry_of(span) for found in site.bowl for span in found.way[1:]}
    for junction in junctions:
        rolling = not rolled_into.isdisjoint(junction.tips)
        plan.junctions.append(junction.for_rolling_cuts() if rolling else junction)
        plan.short_zones += junction.short_zones() if rolling else []
    plan.pushed = {entry_of(span).other for found in site.receiving for span in found.way}

    named: list[tuple[str, _Kind, list[Chain]]] = [
        ("R", "receiving", [reverse(found.chain) for found in site.receiving]),
        ("RR", "run-round", [reverse(site.run_round.chain)] if site.run_round else []),
        ("H", "headshunt", [reverse(found.chain) for found in site.headshunts]),
        ("B", "bowl", braking.useful),
    ]
    for prefix, kind, chains in named:
        for number, spans in enumerate(chains, start=1):
            track = Track(id=f"{prefix}{number}", kind=kind, spans=spans, number=number if kind == "bowl" else None)
            plan.tracks.append(track)
            plan.given[track.id] = spans
            plan.signals += _exit_signals(network, track.id, spans, repeater=kind == "receiving")

    crest = network.place(site.entry, site.crest_m)
    room_m = network.length_m[site.entry.element] - site.crest_m - standard.BEFORE_BLADES_M
    measuring_m = site.crest_m + min(standard.MEASURING_FROM_M, room_m / 2)
    measured_m = min(site.crest_m + room_m, measuring_m + 20.0)
    plan.given[standard.CREST_SECTION] = [network.span(site.entry, site.crest_m, measuring_m)]
    plan.given[standard.MEASURING_SECTION] = [network.span(site.entry, measuring_m, measured_m)]
    plan.given |= {retarder.id: retarder.spans for retarder in braking.retarders}
    plan.signals += [
        Signal(id=standard.HUMP_SIGNAL, place=crest, kind="hump"),
        Signal(id="CREST-B", place=_facing_back(crest)),
    ]
    plan.hump = Hump(
        crest=crest, signal=standard.HUMP_SIGNAL, measuring_section=standard.MEASURING_SECTION, scale=standard.SCALE
    )
    return plan


def _facing_back(place: Place) -> Place:
    return Place(element=place.element, offset_m=place.offset_m, direction=-1 if place.direction > 0 else 1)


def _exit_signals(network: Network, name: str, spans: Chain, *, repeater: bool) -> list[Signal]:
    signals = [
        Signal(id=f"{name}-F", place=spans[-1].end, kind="repeater" if repeater else "shunt"),
        Signal(id=f"{name}-B", place=_facing_back(spans[0].start)),
    ]
    return [signal for signal in signals if leads_on(network, signal.place)]


def _name_plain_track(survey: Survey, plan: _Plan, plain: list[Chain], sections: dict[str, Sequence[Span]]) -> None:
    numbers = {prefix: count(1) for prefix in "TPD"}
    descent: dict[str, list[Span]] = {}
    for span in plan.descent:
        descent.setdefault(span.element, []).append(span)
    for spans in plain:
        middle_m = (spans[0].from_m + spans[0].to_m) / 2
        rolling = any(
            min(span.from_m, span.to_m) < middle_m < max(span.from_m, span.to_m)
            for span in descent.get(spans[0].element, ())
        )
        if entry_of(spans[0]).other in plan.pushed:
            spans = reverse(spans)
        pushed = not rolling and entry_of(spans[0]) in plan.pushed
        if plan.hump and pushed and _same(spans[-1].end, plan.hump.crest):
            sections["NECK"] = spans
            plan.signals += _exit_signals(survey.network, "NECK", spans, repeater=False)[1:]
            continue
        is_ring = survey.network.span(entry_of(spans[0])) == spans[0] and survey.network.onward(
            entry_of(spans[-1])
        ) == [entry_of(spans[0])]
        signalled = not rolling and not is_ring and length_of(spans) >= SHORTEST_SIGNALLED_M
        siding = length_of(spans) >= SHORTEST_SIDING_M and all(s.element not in survey.main_lines for s in spans)
        prefix = "T" if not signalled else "P" if pushed else "D" if siding else "T"
        name = f"{prefix}{next(numbers[prefix])}"
        sections[name] = spans
        if prefix != "T":
            plan.tracks.append(Track(id=name, kind="push" if pushed else "siding", spans=spans))
        if signalled:
            plan.signals += _exit_signals(survey.network, name, spans, repeater=pushed)


def _same(one: Place, other: Place) -> bool:
    return (one.element, one.direction) == (other.element, other.direction) and abs(one.offset_m - other.offset_m) < 0.1


def _assumptions(map_error_m: float, site: Site | None) -> list[str]:
    assumed = [
        f"The drawn axes are taken to lie within {map_error_m:g} m of the real ones, and give the curve radii.",
        f"Fouling points are where axes lie {CLEARANCE_M:g} m apart, and sections and signals follow from them.",
        f"The speed limit is {SPEED_LIMIT_KMH:g} km/h, unless the map gives a lower one.",
    ]
    if site is None:
        return [*assumed, "All track is taken as level."]
    assumed += [
        f"The crest is at node {site.node}" + (f", moved back {site.moved_m:.0f} m." if site.moved_m >= 0.5 else "."),
        "The use and the number of each track are inferred from its length and its place around the hump.",
        "The profile is a standard hump's, and the other track joins its heights smoothly.",
        "The retarders, the quick switches and the scale of humping speeds are a standard hump's.",
    ]
    return assumed
