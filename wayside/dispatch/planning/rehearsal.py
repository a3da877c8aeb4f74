"""Tries the dispatcher's own planning on an empty yard, to find out beforehand what cannot be worked."""

from dataclasses import replace

from link.telegrams.model import Position
from wayside.dispatch.model import Train
from wayside.dispatch.planning.arrivals import Arrivals
from wayside.dispatch.planning.trips import Trips
from wayside.dispatch.station import Station
from wayside.interface import Locomotive, WaysideSettings
from wayside.safety.humping_check import HumpingCheck
from yard.graph import Graph
from yard.locomotives.catalogue import load_locomotive_type
from yard.model import Track, Yard
from yard.trains.model import Cut, SortingList, Wagon


def hindrances(yard: Yard) -> list[str]:
    """One sentence for each receiving track from which no train could be humped."""
    if yard.hump is None:
        return []
    station = Station(Graph(yard), 0, {1: Locomotive("trial", load_locomotive_type("tem2"))}, WaysideSettings())
    unknown = station.field.seen
    station.field.update(
        0.0, replace(unknown, switches=(0,) * len(yard.switches), occupied=(False,) * len(yard.sections))
    )
    arrivals = Arrivals(station, HumpingCheck(station.topology.descents))
    trips = Trips(station, arrivals)
    return [
        f"Trains on {track.id} cannot be humped: the locomotive has no way up to the crest and back to a track."
        for track in arrivals.receiving.values()
        if arrivals.side(track.id) is None or not _can_push(station, trips, track)
    ]


def _can_push(station: Station, trips: Trips, track: Track) -> bool:
    engine, span = station.engines[1], max(track.spans, key=lambda span: span.length_m)
    listed = SortingList("trial", (Cut(1, min(station.graph.bowl_tracks), (Wagon("", 60.0, 14.0),)),))
    engine.train = Train(1, track.id, listed, 1, engine.address, coupled=True)
    middle = Position(station.graph.element_index[span.element], (span.from_m + span.to_m) / 2, 0.0, True, 1)
    length_m, wagons_m = engine.locomotive.type.length_m, listed.length_m * span.direction
    engine.holding = station.keeper.place(engine.address, length_m, middle, 0.0, wagons_m)
    return bool(trips.to_hump(engine))
