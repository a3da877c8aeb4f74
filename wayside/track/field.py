"""The latest indications. Once they are stale, every device counts as failed."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import itemgetter

from wayside.equipment import Indications
from wayside.track.steadiness import Steadiness
from wayside.track.topology import NO_SECTION, Topology
from yard.graph import Leg
from yard.model import Aspect

PROCEED = frozenset({Aspect.WHITE, Aspect.YELLOW, Aspect.YELLOW_GREEN, Aspect.GREEN})


def _picker(indices: list[int]) -> Callable[[Sequence[object]], object]:
    return itemgetter(*indices) if indices else lambda _: None


class Field:
    def __init__(self, topology: Topology, stale_after_s: float) -> None:
        graph, yard = topology.graph, topology.graph.yard
        self._before_crest = _picker([s for s in range(len(yard.sections)) if s not in topology.below_crest])
        self._station_switches = _picker([s for s in range(len(yard.switches)) if s not in topology.hump_switches])
        self._graph = graph
        self._stale_after_s = stale_after_s
        self._unknown = Indications(
            read_at_s=0.0,
            switches=(None,) * len(yard.switches),
            trailed=frozenset(),
            occupied=(None,) * len(yard.sections),
            aspects=(None,) * len(yard.signals),
            axle_counts={},
            weighed_t=0.0,
            partings=0,
            crest_radar_mps=None,
            radars_mps=(None,) * len(yard.retarders),
            free_m=dict.fromkeys(graph.bowl_tracks),
            head_wind_mps=0.0,
            air_celsius=15.0,
        )
        self.seen = self.read = self._unknown
        """`read` is as it came. In `seen`, a device that has just failed still counts as failed."""
        self.read_before_s = 0.0
        """When the reading before this one was taken."""
        self.steadiness = Steadiness(topology)
        self.fresh = False
        self.ever_fresh = False
        self.version = 0
        """Counts up when a switch, a section or a signal changes, or a retarder closes or is released."""
        self.station_version = 0
        """The same, but not for the hump's own switches and sections, which change all through a humping."""
        self.unreleased: frozenset[int] = frozenset()
        """The retarders that are not proved released. Empty where retarders cannot report."""
        self.refused = 0
        """Indications that did not fit the yard."""

    def update(self, now_s: float, indications: Indications | None) -> None:
        before, unknown = self.seen, self._unknown
        if indications is not None and not (
            len(indications.switches) == len(unknown.switches)
            and len(indications.occupied) == len(unknown.occupied)
            and len(indications.aspects) == len(unknown.aspects)
            and len(indications.radars_mps) == len(unknown.radars_mps)
            and (indications.retarder_steps is None or len(indications.retarder_steps) == len(unknown.radars_mps))
        ):
            self.refused += 1
            indications = None
        if indications is not None and abs(now_s - indications.read_at_s) <= self._stale_after_s:
            if self.fresh:
                self.steadiness.note(now_s, self.read, indications)
            self.read_before_s, self.read = before.read_at_s, indications
            self.seen = self.steadiness.believed(now_s, indications)
            self.fresh = self.ever_fresh = True
        elif self.fresh and not now_s - before.read_at_s <= self._stale_after_s:
            self.fresh = False
            self.seen = self.read = replace(
                before,
                switches=unknown.switches,
                occupied=unknown.occupied,
                aspects=unknown.aspects,
                crest_radar_mps=None,
                radars_mps=unknown.radars_mps,
                free_m=unknown.free_m,
                retarder_steps=before.retarder_steps and (None,) * len(before.retarder_steps),
            )
        seen = self.seen
        if seen.retarder_steps is not before.retarder_steps:
            unreleased = frozenset(index for index, step in enumerate(seen.retarder_steps or ()) if step != 0)
            self.version += unreleased != self.unreleased
            self.unreleased = unreleased
        occupancy = seen.occupied is not before.occupied and seen.occupied != before.occupied
        switches = seen.switches is not before.switches and seen.switches != before.switches
        other = (
            seen.aspects is not before.aspects and seen.aspects != before.aspects
        ) or seen.trailed != before.trailed
        if occupancy or switches or other:
            self.version += 1
            self.station_version += (
                other
                or (occupancy and self._before_crest(seen.occupied) != self._before_crest(before.occupied))
                or (switches and self._station_switches(seen.switches) != self._station_switches(before.switches))
            )

    def clear(self, section: int) -> bool:
        return section != NO_SECTION and self.seen.occupied[section] is False

    def occupied(self, section: int) -> bool:
        """By a working track circuit. A failed one is neither this nor clear."""
        return section != NO_SECTION and self.seen.occupied[section] is True

    def lies(self, switch: int, position: int) -> bool:
        return self.seen.switches[switch] == position and switch not in self.seen.trailed

    def leads_to(self, leg: Leg) -> Leg | None:
        """Where the track goes on, as the switches lie."""
        for successor in self._graph.successors(leg):
            if all(self.lies(*setting) for setting in self._graph.settings(leg, successor)):
                return successor
        return None
