"""By which ends a standing consist can leave."""

from wayside.dispatch.model import Train
from wayside.dispatch.station import Station
from wayside.dispatch.tuning import TUNING
from wayside.tasks.holding import Holding
from yard.graph import Leg


class Ends:
    def __init__(self, station: Station) -> None:
        self._station, self._topology = station, station.topology

    def starts(self, holding: Holding, coupling_to: Train | None = None) -> dict[int, tuple[Leg, ...]]:
        """The node at each end of the consist that it may leave by, with the legs under it."""
        way, starts = holding.way, {}
        if not self._station.shod.keys().isdisjoint(holding.body()):
            return {}
        if (bowl_track := self.bowl_track_of(holding)) is not None:
            return self._out_of_bowl(holding, bowl_track)
        hemmed = self._hemmed_in(holding, coupling_to)
        if 1 not in hemmed:
            head_m = holding.head_m - 0.05
            starts[way.node_at(holding.head_m)] = way.legs_between(holding.rear_m - TUNING.around_m, head_m)
        if -1 not in hemmed:
            leg, offset_m = way.path.place_at(holding.rear_m + 0.05)
            under = way.legs_between(holding.rear_m + 0.05, holding.head_m + TUNING.around_m)
            starts[self._topology.node_at(leg.reversed(), offset_m)] = tuple(leg.reversed() for leg in under[::-1])
        return starts

    def _hemmed_in(self, holding: Holding, coupling_to: Train | None) -> set[int]:
        """The directions along its way in which something else stands in the consist's own section."""
        station, path, hemmed = self._station, holding.way.path, set()
        for section in holding.body():
            for address in station.keeper.holders.get(section, ()):
                other = station.keeper.holdings[address]
                leg, offset_m = other.way.path.place_at(other.centre_m)
                at_m = path.distance_of(leg.element, offset_m)
                if other is not holding and at_m is not None:
                    hemmed.add(1 if at_m > holding.centre_m else -1)
        if holding.wagons_met and coupling_to is None:
            hemmed.add(1 if holding.wagons_met[1] else -1)
        toward = self.train_beside(holding)
        if toward is not None and toward[0] is not coupling_to:
            hemmed.add(toward[1])
        return hemmed

    def train_beside(self, holding: Holding) -> tuple[Train, int] | None:
        """The train that waits on the consist's own track, and in which direction along its way."""
        track = self._topology.track_of.get(holding.way.section_at(holding.centre_m).item)
        train = self._station.waiting_train(track.id) if track else None
        if track is None or train is None:
            return None
        leg, offset_m = holding.way.path.place_at(holding.centre_m)
        along_m = 0.0
        for span in track.spans:
            if self._station.graph.element_index[span.element] == leg.element:
                middle_m = track.length_m - (train.head_gap_m or 0.0) - train.length_m / 2
                behind = along_m + (offset_m - span.from_m) * span.direction < middle_m
                return train, span.direction * leg.direction * (1 if behind else -1)
            along_m += span.length_m
        return None

    def node_toward(self, holding: Holding, direction: int) -> int:
        if direction > 0:
            return holding.way.node_at(holding.head_m)
        leg, offset_m = holding.way.path.place_at(holding.rear_m + 0.05)
        return self._topology.node_at(leg.reversed(), offset_m)

    def bowl_track_of(self, holding: Holding) -> int | None:
        track = self._topology.track_of.get(holding.way.section_at(holding.centre_m).item)
        return track.number if track and track.kind == "bowl" else None

    def _out_of_bowl(self, holding: Holding, number: int) -> dict[int, tuple[Leg, ...]]:
        """A bowl track is left over the hump, unless its sensor shows wagons on that side."""
        descent, (leg, offset_m) = self._topology.descents[number], holding.way.path.place_at(holding.centre_m)
        centre_m, free_m = descent.path.distance_of(leg.element, offset_m), self._station.field.seen.free_m.get(number)
        if centre_m is None or free_m is None:
            return {}
        same = descent.path.direction_on(leg.element) == leg.direction
        near_m = centre_m - (holding.centre_m - holding.rear_m if same else holding.head_m - holding.centre_m)
        if descent.track_start_m + free_m < near_m - TUNING.fill_doubt_m:
            return {}
        crest, offset_m = descent.path.place_at(descent.crest_m - 0.05)
        start = self._topology.node_at(crest.reversed(), offset_m + 0.2 * crest.direction)
        return {start: descent.path.reversed().legs}
