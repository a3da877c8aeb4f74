"""Rolling cuts across a restart. The axle counters go on counting meanwhile, so the cuts can be found again."""

import math

from pydantic import BaseModel, ConfigDict, Field

from wayside.equipment import AxleCount
from wayside.hump.breakup import Breakup
from wayside.hump.descent import HumpDescent
from wayside.hump.physics.course import Course
from wayside.hump.physics.estimate import Estimate
from wayside.hump.physics.layout import Layout
from wayside.hump.physics.rolling_cut import RollingCut


class Saved(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class SavedCut(Saved):
    cuts: list[int] = Field(min_length=1)
    """Places in the train's list: its own, then those of cuts that have caught it up."""
    track: int
    front_m: float
    speed_mps: float = Field(ge=0)
    resistance_permille: float
    counted: dict[str, int]
    switches_taken: int = Field(ge=0)
    switches_left: int = Field(ge=0)
    length_checked: bool
    next_axle_by_m: float | None = None
    kept: bool


class SavedDescent(Saved):
    read_at_s: float
    """By the clock of the indications. It only tells how long a restart took, and is ignored if it cannot."""
    axles: dict[str, int]
    weighed_t: float
    train_counted: dict[str, int]
    cuts: list[SavedCut]


def save_descent(layout: Layout, descent: HumpDescent, humping: Breakup, read_at_s: float) -> SavedDescent:
    def named(counts: dict[int, int]) -> dict[str, int]:
        return {layout.yard.sections[section].id: axles for section, axles in counts.items()}

    counting, programme = descent.tracker.counting, humping.programme
    cuts = [
        SavedCut(
            cuts=[programme.cuts.index(listed) for listed in (cut.listed, *cut.joined)],
            track=cut.route.track,
            front_m=cut.estimate.front_m,
            speed_mps=cut.estimate.speed_mps,
            resistance_permille=cut.estimate.resistance_permille,
            counted=named(cut.counted),
            switches_taken=cut.switches_taken,
            switches_left=cut.switches_left,
            length_checked=cut.length_checked,
            next_axle_by_m=None if cut.next_axle_by_m == math.inf else cut.next_axle_by_m,
            kept=cut.kept,
        )
        for cut in descent.cuts
        if cut.programme is programme
    ]
    return SavedDescent(
        read_at_s=read_at_s,
        axles=named({section: count.axles for section, count in (counting.counts or {}).items()}),
        weighed_t=counting.weighed_t,
        train_counted=named(humping.crest.counted),
        cuts=cuts,
    )


def restore_descent(layout: Layout, descent: HumpDescent, humping: Breakup, saved: SavedDescent) -> None:
    """Raises LookupError if it names a section, a track or a cut that does not exist."""

    def indexed(counts: dict[str, int]) -> dict[int, int]:
        return {layout.graph.section_index[name]: axles for name, axles in counts.items()}

    counting, programme = descent.tracker.counting, humping.programme
    counting.counts = {section: AxleCount(axles, 0.0) for section, axles in indexed(saved.axles).items()}
    counting.weighed_t = saved.weighed_t
    humping.crest.counted = indexed(saved.train_counted)
    descent.saved_at_s = saved.read_at_s
    for own in saved.cuts:
        listed, *joined = (programme.cuts[place] for place in own.cuts)
        wagons = [wagon for each in (listed, *joined) for wagon in programme.wagons_of(each)]
        course = Course(layout.routes[own.track], wagons, descent.surroundings.air_celsius)
        cut = RollingCut(programme, listed, course, Estimate(course, own.front_m, own.speed_mps))
        cut.estimate.resistance_permille = own.resistance_permille
        cut.joined, cut.counted, cut.weighed = joined, indexed(own.counted), False
        cut.as_listed = programme.as_listed(listed, *joined)
        cut.switches_taken = min(own.switches_taken, len(course.route.switches))
        cut.switches_left = min(own.switches_left, cut.switches_taken)
        cut.next_axle_by_m = math.inf if own.next_axle_by_m is None else own.next_axle_by_m
        cut.length_checked, cut.kept = own.length_checked, own.kept
        cut.stages_left = cut.stages_decided = sum(exit_m <= own.front_m for exit_m in course.exits_m)
        descent.tracker.add(cut)
