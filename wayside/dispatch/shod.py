"""Where the register shows shoes that a movement would run onto. It gives their track, and not their place."""

from wayside.dispatch.station import Station


def review_shoes(station: Station) -> None:
    tracks = {shoe.track for shoe in station.shoes.shoes}
    shod = {
        section: track
        for track in sorted(tracks)
        if not _wagons_stand_on(station, track)
        for section in station.topology.track_sections[track]
    }
    if shod != station.shod:
        station.shod.clear()
        station.shod.update(shod)
        station.reconsider()


def _wagons_stand_on(station: Station, track: str) -> bool:
    """Shoes are then taken to lie under them, and every movement stops at those wagons."""
    sections = [s for s in station.topology.track_sections[track] if station.field.occupied(s)]
    if not sections:
        return False
    if station.graph.tracks[track].kind == "bowl":
        return True
    keeper = station.keeper
    met = {holding.wagons_met[0] for holding in keeper.holdings.values() if holding.wagons_met}
    secured = any(train.track == track and train.secured for train in station.trains.values())
    return secured or any(section in met or section not in keeper.holders for section in sections)
