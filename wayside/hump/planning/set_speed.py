"""Keeps the plan up to date while the train moves, and turns it into the speeds that the locomotive is sent."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from link.telegrams.model import SpeedStep
from wayside.hump.events import Events
from wayside.hump.model import Tempo
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.physics.separation import checkpoints
from wayside.hump.planning.brief import Brief, speeds_for
from wayside.hump.planning.gaps import Gap, Gaps
from wayside.hump.planning.planner import Plan, Planner, Work
from wayside.hump.planning.traction import rates_of
from wayside.hump.programme import CUTS_SHOWN, ListedCut
from wayside.hump.tracking.crest import Crest
from wayside.hump.tuning.planner import PLANNER
from yard.model import Aspect
from yard.units import kmh, mps

MOST_STEPS = 4


class Speeds(NamedTuple):
    set_mps: float
    humping_mps: float
    """Differs from the set speed only during the push."""
    aspect: Aspect
    steps: tuple[SpeedStep, ...]
    until_m: float
    """The travel at which the first step is reached."""


class SetSpeed:
    def __init__(self, brief: Brief, crest: Crest, events: Events) -> None:
        self.brief, self._crest, self._events = brief, crest, events
        self.tempo = Tempo.LIMIT
        self.speeds: Speeds | None = None
        self._speeds_for: object = None
        self._slow_cut: RollingCut | None = None
        self._parted_at_kmh: float = math.inf
        """The speed that was set as the last cut parted. A new plan does not know it."""
        self._leading_kmh = (-1, 0)
        """The leading wagon, and the speed last given for its cut."""
        self.plan: Plan | None = None
        self._planner: Planner | None = None
        self._first_plan: Plan | None = None
        self._planned_for: tuple[int, Tempo] | None = None
        self._work: Work[None] | None = None
        self._correction_due = self._under_way = False
        self._waited: set[int] = set()
        self._lowest_mps = mps(speeds_for(brief.layout.hump, Tempo.LIMIT).lowest_kmh)
        self._stopping_mps2 = rates_of(
            brief.layout, brief.locomotive, brief.from_track, brief.programme.wagons
        ).stopping_mps2

    def start_afresh(self) -> None:
        """The train has drawn back, and is to be pushed up again."""
        self.plan = self._planner = self._planned_for = self._work = None

    def ask_correction(self) -> None:
        self._correction_due = True

    def note_parting(self, cut: RollingCut, was_loose: bool) -> None:
        wanted_mps = self.speeds.humping_mps if self.speeds else 0.0
        self._parted_at_kmh = round(kmh(wanted_mps)) or math.inf
        # Slowing the train lets a cut go before it is over the top, where it will still lose speed.
        is_early = cut.estimate.front_m < cut.course.parting_m - PLANNER.early_parting_m
        if (
            was_loose
            or is_early
            or self._crest.speed_mps < min(wanted_mps - PLANNER.shortfall_mps, PLANNER.slow_parting_mps)
        ):
            self._slow_cut = cut

    def update(
        self, fixed_mps: float | None, held: ListedCut | None, under_way: bool, cuts: Sequence[RollingCut]
    ) -> Speeds | None:
        """None while there is no plan to follow. `under_way` holds once the push has turned into humping."""
        crest, programme, self._under_way = self._crest, self.brief.programme, under_way
        if crest.loose and crest.front_m < crest.closed_up_at_m:
            fixed_mps = PLANNER.closing_up_mps
        if fixed_mps is None:
            self._plan_on(cuts)
            if self.plan is None:
                return None
        cap_mps = self._cap_behind_slow_cut(cuts)
        # Working the steps out anew in every tick was measured to add 15 % to the controller's time.
        train = (under_way, programme.gone, programme.revision, round(crest.offset_m))
        situation = (fixed_mps, held, cap_mps, self.plan, train)
        if self.speeds is None or situation != self._speeds_for or crest.travel_m >= self.speeds.until_m:
            self._speeds_for, self.speeds = situation, self._speeds(fixed_mps, held, cap_mps)
        return self.speeds

    def _cap_behind_slow_cut(self, cuts: Sequence[RollingCut]) -> float:
        """A cut that parted below the set speed, as after a stop, must draw away before the train speeds up."""
        cut = self._slow_cut
        if cut is None or cut not in cuts or cut.estimate.speed_mps > PLANNER.outruns_train_mps:
            self._slow_cut = None
            return math.inf
        return mps(max(int(kmh(cut.estimate.speed_mps)), 2))

    def _plan_on(self, cuts: Sequence[RollingCut]) -> None:
        """Does a few slices of whatever planning is due. The plan in force stays until a new one is whole."""
        programme = self.brief.programme
        if self._planned_for != (programme.revision, self.tempo):
            self._planned_for = (programme.revision, self.tempo)
            self._work = self._plan(cuts)
        elif self._work is None and self._correction_due and self._planner is not None and self._first_plan is not None:
            self._work = self._correct(self._planner, self._first_plan, cuts)
        if self._work is not None:
            for _ in range(PLANNER.slices_per_tick):
                if next(self._work, self) is self:
                    self._work = None
                    break

    def _plan(self, cuts: Sequence[RollingCut]) -> Work[None]:
        planner = yield from self.brief.planner(self.tempo, self._crest.travel_m if self._under_way else math.inf)
        plan = yield from planner.plan()
        if self.plan is None:
            rival = planner.constant_plan()
            text = (
                f"Planned: {plan.time_s:.0f} s, against {rival.time_s:.0f} s at a constant {rival.speeds_kmh[0]} km/h."
            )
            self._events.add("hump-planned", text)
        yield from self._correct(planner, plan, cuts)

    def _correct(self, planner: Planner, first_plan: Plan, cuts: Sequence[RollingCut]) -> Work[None]:
        self._correction_due = False
        plan, leading = first_plan, self._index(planner)
        if self._under_way and cuts and leading < len(planner.cuts):
            now = self._now(planner)
            plan = yield from planner.replan(first_plan, leading, now, self._measured(planner, cuts, now[0], leading))
            before = self.plan if planner is self._planner and self.plan else first_plan
            for index in range(leading, len(planner.cuts)):
                if plan.speeds_kmh[index] < before.speeds_kmh[index]:
                    number, speed_kmh = planner.cuts[index].number, plan.speeds_kmh[index]
                    text = f"The speed for cut {number} is lowered to {speed_kmh} km/h by the {plan.limits[index]}."
                    self._events.add("hump-speed-corrected", text)
                    break
        self._planner, self._first_plan, self.plan = planner, first_plan, plan

    def _index(self, planner: Planner, wagon: int | None = None) -> int:
        """Of the planned cut that holds a wagon; by default the one that leads the train."""
        wagon = self.brief.programme.wagons_gone if wagon is None else wagon
        return max(sum(cut.first_wagon <= wagon for cut in planner.cuts) - 1, 0)

    def _now(self, planner: Planner) -> tuple[int, float]:
        node = min(planner.motion.node(self._crest.travel_m), int(planner.motion.partings[-1]))
        return node, max(self._crest.speed_mps, 0.0)

    def _measured(self, planner: Planner, cuts: Sequence[RollingCut], node: int, leading: int) -> list[Gap]:
        rows = []
        for follower in range(leading, min(leading + PLANNER.cuts_corrected, len(planner.cuts))):
            if planner.cuts[follower].set_down:
                break
            course = planner.cuts[follower].prospect.course
            soonest_s = (planner.partings_m[follower] - self._crest.travel_m) / 3.0
            for cut in cuts:
                for point in () if cut.stalled else checkpoints(cut.course, course):
                    in_s = cut.seconds_to(point.leader_m)
                    if in_s > 0 and in_s + 4.0 > soonest_s + (point.follower_m - course.parting_m) / 6.0:
                        rows.append(planner.gap_behind_rolling(cut.listed.number, node, in_s, follower, point))
        return rows

    def pause_before(self, cuts: Sequence[RollingCut]) -> ListedCut | None:
        """The next cut that must wait for those ahead, where even the lowest speed would be too high."""
        planner, plan, programme = self._planner, self.plan, self.brief.programme
        if planner is None or plan is None or not plan.waits_s:
            return None
        for cut in programme.coming(CUTS_SHOWN):
            index = self._index(planner, cut.first)
            if index in plan.waits_s and cut.first not in self._waited:
                if cut is not programme.leading:
                    return cut
                now = self._now(planner)
                rows = [row for row in self._measured(planner, cuts, now[0], index) if row.follower == index]
                if Gaps(rows).slacks_s(planner.speeds_mps(plan.speeds_kmh, now)).min(initial=0.0) < 0:
                    return cut
                self._waited.add(cut.first)
        return None

    def planned(self, cut: ListedCut) -> tuple[int, str] | None:
        """A cut's speed in km/h, and what limits it."""
        if self._planner is None or self.plan is None:
            return None
        index = self._index(self._planner, cut.first)
        return self.plan.speeds_kmh[index], self.plan.limits[index]

    def stopping_m(self) -> float:
        """How far the train runs once the signal closes."""
        speed_mps = max(self._crest.speed_mps, 0.0)
        wagon = min(self.brief.programme.wagons_gone, len(self._stopping_mps2) - 1)
        return speed_mps**2 / (2 * float(self._stopping_mps2[wagon])) + speed_mps * PLANNER.order_delay_s

    def _speeds(self, fixed_mps: float | None, held: ListedCut | None, cap_mps: float) -> Speeds:
        crest, programme = self._crest, self.brief.programme
        start_m = programme.fronts_m[programme.wagons_gone] - PLANNER.lead_in_m
        changes = [(-math.inf, fixed_mps or 0.0)]
        if fixed_mps is None and self._planner and self.plan:
            changes = self._planned_changes(self._planner, self.plan)
        if held is not None:
            slow_m = programme.fronts_m[held.first] - PLANNER.lead_in_m
            changes = [change for change in changes if change[0] < slow_m]
            changes.append((slow_m, min(self._lowest_mps, changes[-1][1])))
        while len(changes) > 1 and changes[1][0] <= (crest.travel_m if self._under_way else start_m):
            del changes[0]
        humping_mps = changes[0][1]
        if not self._under_way:
            push_mps = max(mps(self.brief.layout.hump.push_speed_kmh), humping_mps)
            changes[:1] = [(-math.inf, push_mps), (start_m, humping_mps)]
        kept = changes[:1]
        for change in changes[1:]:
            if change[1] != kept[-1][1]:
                kept.append(change)
        below = [change for change in kept[1 : MOST_STEPS + 1] if change[1] < cap_mps]
        steps = tuple(SpeedStep(round(crest.before_crest_m(at_m), 1), speed) for at_m, speed in below)
        humping_mps, until_m = min(humping_mps, cap_mps), kept[1][0] if len(kept) > 1 else math.inf
        return Speeds(min(kept[0][1], cap_mps), humping_mps, self.brief.layout.aspect_for(humping_mps), steps, until_m)

    def _never_raised(self, planner: Planner, leading: int, speed_kmh: int) -> int:
        """A cut that is about to tip may have come free as the train slowed, and a rise would then catch it."""
        wagon, before_kmh = self._leading_kmh
        is_near = self._crest.travel_m > planner.partings_m[leading] - PLANNER.tips_within_m
        if is_near and wagon == self.brief.programme.wagons_gone:
            speed_kmh = min(speed_kmh, before_kmh)
        self._leading_kmh = self.brief.programme.wagons_gone, speed_kmh
        return speed_kmh

    def _planned_changes(self, planner: Planner, plan: Plan) -> list[tuple[float, float]]:
        """Pairs of a travel and a speed. A rise is announced only once the cut before it has been seen to part."""
        leading = self._index(planner)
        speed_kmh = self._never_raised(planner, leading, plan.speeds_kmh[leading])
        changes = [(-math.inf, mps(speed_kmh))]
        if leading and (before_kmh := min(plan.speeds_kmh[leading - 1], self._parted_at_kmh)) < speed_kmh:
            rise_m = planner.partings_m[leading - 1] + planner.cuts[leading - 1].prospect.drawing_away_m
            changes = [(-math.inf, mps(before_kmh)), (rise_m, mps(speed_kmh))]
        for index in range(leading + 1, len(planner.cuts)):
            if plan.speeds_kmh[index] < speed_kmh:
                speed_kmh = plan.speeds_kmh[index]
                changes.append((max(planner.partings_m[index - 1], changes[-1][0] + 0.5), mps(speed_kmh)))
        return changes
