"""Picks, from the truth, the devices whose failure would matter at this moment of a run."""

from sim.run.simulation import Simulation
from sim.world.ledger import CutFate
from sim.world.world import World
from yard.graph import Leg
from yard.path import Path

Aim = dict[str, object]
"""By the names that rows use. A name is missing if there is no such device just now."""

_AHEAD_M = 30.0


def aim_at(simulation: Simulation) -> Aim:
    world = simulation.world
    aim = _along_the_way(simulation) | _on_the_hump(world)
    for track in (track for track in world.graph.yard.tracks if track.kind == "receiving"):
        trains = [train.track for train in world.ledger.trains]
        aim.setdefault("own_track" if track.id in trains else "other_track", track.id)
    if routes := simulation.post.server.view()["routes"]:
        aim["route"] = routes[0]["id"]
    return aim


def _along_the_way(simulation: Simulation) -> Aim:
    yard, (path, lead_m) = simulation.world.graph.yard, _way_ahead(simulation)
    hump_switches = {
        passage.switch for descent in simulation.world.descents.values() for passage in descent.path.switches
    }
    switches = [passage for passage in path.switches if passage.at_m > lead_m + _AHEAD_M]
    aim: Aim = {}
    if passage := next((each for each in switches if each.switch not in hump_switches), None):
        aim |= {"switch": yard.switches[passage.switch].id, "other_leg": int(not passage.position)}
    if stretch := next((each for each in path.sections if each.start_m > lead_m + _AHEAD_M), None):
        aim["section"] = yard.sections[stretch.item].id
    if signal := next((each for each in path.signals if each.facing and each.at_m > lead_m), None):
        aim["signal"] = yard.signals[signal.signal].id
    tracks = {track.id for track in yard.tracks}
    ahead = (yard.sections[each.item].id for each in path.sections if each.start_m > lead_m + _AHEAD_M)
    if track := next((name for name in ahead if name in tracks), None):
        aim["track_ahead"] = track
    return aim


def _way_ahead(simulation: Simulation) -> tuple[Path, float]:
    """The zone's path, or where that ends close by, the way to the crest."""
    world, judge = simulation.world, simulation.judge.locomotives[1]
    graph, truth, placed = world.graph, judge.context.locomotive.survey, judge.zone.placed
    if placed and any(passage.at_m > placed.lead_m for passage in placed.path.switches):
        return placed.path, placed.lead_m
    assert graph.yard.hump is not None
    own = Leg(truth.element, truth.direction)
    path = Path(graph, graph.shortest_way(own, graph.leg_of(graph.yard.hump.crest).__eq__) or [own])
    return path, (path.distance_of(truth.element, truth.offset_m) or 0.0) + truth.rake_ahead_m


def _on_the_hump(world: World) -> Aim:
    yard, fates = world.graph.yard, [fate for train in world.ledger.trains[:1] for fate in train.cuts]
    if not fates:
        return {}
    assert yard.hump is not None
    fate: CutFate = next((fate for fate in fates if fate.parted_s is None and not fate.set_down), fates[-1])
    later, descent = fates[min(fates.index(fate) + 2, len(fates) - 1)], world.descents[fate.cut.track]
    used = {each.cut.track for each in fates}
    spare = [number for number in world.descents if number not in used]
    aim: Aim = {"cut": fate.cut.number, "track": fate.cut.track, "hump_signal": yard.hump.signal}
    aim |= {"later_cut": later.cut.number, "later_track": later.cut.track, "measuring": yard.hump.measuring_section}
    aim |= {
        "later_section": _section_of(world, later.cut.track),
        "spare_sections": [_section_of(world, n) for n in spare],
    }
    aim |= {"spare_track": spare[0]} if spare else {}
    aim |= {f"retarder_{yard.retarders[item].position}": yard.retarders[item].id for *_, item in descent.path.retarders}
    facing = [passage for passage in descent.path.switches if passage.facing and passage.at_m > descent.crest_m]
    if facing:
        first, last = facing[0], facing[-1]
        section = next(item for start_m, end_m, item in descent.path.sections if start_m <= first.at_m <= end_m)
        aim |= {"hump_switch": yard.switches[first.switch].id, "switch_section": yard.sections[section].id}
        aim |= {"last_switch": yard.switches[last.switch].id, "wrong_position": int(not last.position)}
    return aim


def _section_of(world: World, number: int) -> str:
    return world.graph.yard.sections[world.descents[number].path.sections[-1].item].id
