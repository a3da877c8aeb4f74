"""A yard in a few figures."""

from dataclasses import dataclass

from yard.model import Yard


@dataclass(frozen=True)
class Summary:
    """`switches` counts a slip once, as a track plan does."""

    name: str
    track_km: float
    elements: int
    switches: int
    signals: int
    sections: int
    receiving_tracks: int
    bowl_tracks: int
    retarders: int
    assumed: tuple[str, ...]


def summarise(yard: Yard) -> Summary:
    points = {element.id: element.points for element in yard.elements}
    return Summary(
        name=yard.name,
        track_km=round(sum(element.length_m for element in yard.elements) / 1000, 3),
        elements=len(yard.elements),
        switches=len({points[switch.toe.element][-switch.toe.side] for switch in yard.switches}),
        signals=len(yard.signals),
        sections=len(yard.sections),
        receiving_tracks=sum(track.kind == "receiving" for track in yard.tracks),
        bowl_tracks=sum(track.kind == "bowl" for track in yard.tracks),
        retarders=len(yard.retarders),
        assumed=yard.assumed,
    )
