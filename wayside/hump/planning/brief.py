"""Sets the planner its task: these cuts, this locomotive, this weather and this tempo."""

import math
from dataclasses import dataclass, field

from wayside.hump.model import Tempo
from wayside.hump.physics.layout import Layout
from wayside.hump.planning.planner import CutToPlan, Planner, SpeedRange, Work
from wayside.hump.planning.prospect import Prospect
from wayside.hump.planning.traction import rates_of
from wayside.hump.programme import ListedCut, Programme
from wayside.hump.tuning.planner import PLANNER
from yard.locomotives.model import LocomotiveType
from yard.model import Hump
from yard.rolling import Weather
from yard.trains.model import Mark


def speeds_for(hump: Hump, tempo: Tempo) -> SpeedRange:
    """The normal tempo goes up to what the fastest aspect means alone; the slow one stays in the slowest aspect."""
    lowest = max(math.ceil(min(line.lowest_kmh for line in hump.scale)), 1)
    highest_kmh, because = {
        Tempo.LIMIT: (max(line.highest_kmh for line in hump.scale), "the top of the site's scale"),
        Tempo.NORMAL: (max(line.speed_kmh for line in hump.scale), "the normal tempo"),
        Tempo.SLOW: (min(line.highest_kmh for line in hump.scale), "the slow tempo"),
    }[tempo]
    highest = max(int(highest_kmh), 1)
    return SpeedRange(min(lowest, highest), highest, because, PLANNER.tempo_margins_s[list(Tempo).index(tempo)])


@dataclass(slots=True)
class Brief:
    layout: Layout
    programme: Programme
    locomotive: LocomotiveType
    from_track: str | None
    weather: Weather = field(default_factory=Weather)
    _prospects: dict[tuple[int, int, int], Prospect] = field(default_factory=dict)
    """Kept, as each takes about a millisecond and every new plan needs them all."""

    def prospect(self, cut: ListedCut) -> Prospect:
        key = (cut.first, cut.count, cut.track or cut.listed_track)
        if key not in self._prospects:
            wagons, gentle = self.programme.wagons_of(cut), bool(self.programme.marks_of(cut))
            self._prospects[key] = Prospect(self.layout.routes[key[2]], wagons, self.weather, gentle)
        return self._prospects[key]

    def planner(self, tempo: Tempo, travel_m: float = math.inf) -> Work[Planner]:
        """For the cuts that are on the train now."""
        programme, cuts = self.programme, []
        for cut in programme.cuts[programme.gone :]:
            set_down = Mark.NO_HUMP in programme.marks_of(cut)
            cuts.append(CutToPlan(cut.number, cut.first, programme.fronts_m[cut.first], self.prospect(cut), set_down))
            yield
        rates = rates_of(self.layout, self.locomotive, self.from_track, programme.wagons)
        planner = Planner(cuts, rates, speeds_for(self.layout.hump, tempo), travel_m)
        yield from planner.prepare()
        return planner
