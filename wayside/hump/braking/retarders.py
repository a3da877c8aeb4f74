"""Works the retarders, tick by tick, so that each cut leaves them at its calculated speed."""

import math
from collections import deque
from collections.abc import Collection, Sequence

from wayside.equipment import TICK_S
from wayside.hump.events import Events
from wayside.hump.physics.layout import Layout
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.programme import RetarderPassage
from wayside.hump.tuning.retarders import GRIP, RETARDERS
from yard.model import Retarder
from yard.units import GRAVITY_MPS2, kmh


class _Valve:
    """One retarder's command, and the force that is believed to follow it, as a share of the top one."""

    __slots__ = ("acting", "dead_s", "force", "lag_s", "on_the_way", "reaction_s", "step", "steps")

    def __init__(self, retarder: Retarder) -> None:
        self.steps, self.reaction_s = retarder.steps, retarder.reaction_s
        self.dead_s = RETARDERS.dead_share * retarder.reaction_s
        self.lag_s = (1 - RETARDERS.dead_share) * retarder.reaction_s
        self.step = 0
        self.acting = self.force = 0.0
        self.on_the_way: deque[tuple[float, float]] = deque()

    def committed_s(self, now_s: float) -> float:
        """The force times time that would still come if the retarder were released now."""
        total_s, since_s, share = self.force * self.lag_s, now_s, self.acting
        for due_s, next_share in self.on_the_way:
            total_s += share * (due_s - since_s)
            since_s, share = due_s, next_share
        return total_s + share * (now_s + self.dead_s - since_s)


class Retarders:
    def __init__(self, layout: Layout, events: Events, disobeying: Collection[int]) -> None:
        """`disobeying` are those that do not follow their controls, and changes with them."""
        self._layout, self._events, self._disobeying = layout, events, disobeying
        self._valves = [_Valve(retarder) for retarder in layout.yard.retarders]
        self.active: dict[int, _Valve] = {}
        self._unknown: dict[int, tuple[float, float]] = {}
        self.by_hand: dict[int, int] = {}
        """The steps that the hump master has set. They hold whatever the cuts need."""
        self._set_by_hand: dict[int, int] = {}
        self.surprised = False
        """What the cuts were planned by no longer holds: an exit speed was missed, or a step was set by hand."""
        self.steps = (0,) * len(self._valves)

    def follow(self, now_s: float, step_s: float) -> None:
        """Moves the believed forces on to now."""
        for retarder, valve in list(self.active.items()):
            while valve.on_the_way and valve.on_the_way[0][0] <= now_s - step_s / 2:
                valve.acting = valve.on_the_way.popleft()[1]
            valve.force = valve.acting + (valve.force - valve.acting) * math.exp(-step_s / valve.lag_s)
            if valve.force < 1e-3 and not valve.step and not valve.on_the_way:
                valve.force = 0.0
                del self.active[retarder]

    def braking(self, cut: RollingCut, step_s: float) -> float:
        """The height that a cut loses per metre in the next step, at rated friction. The cut keeps each share."""
        course, front_m, total = cut.course, cut.estimate.front_m, 0.0
        cut.asked_mps2.clear()
        for retarder in course.route.retarders:
            if front_m < retarder.start_m:
                break
            if front_m <= retarder.end_m + course.length_m and retarder.item in self.active:
                run_m = cut.estimate.speed_mps * step_s + 1e-3
                inside = (course.axle_metres(retarder, front_m + run_m) - course.axle_metres(retarder, front_m)) / run_m
                own = self.active[retarder.item].force * course.axle_rates[retarder.item] * inside
                total += own
                if inside > 1e-6:
                    cut.asked_mps2[retarder.item] = own * course.gravity_mps2
        return total

    def command(self, now_s: float, cuts: Sequence[RollingCut], unknown: dict[int, tuple[float, float]]) -> None:
        """`unknown` holds the radar readings that no known cut accounts for, each with a speed to brake to."""
        wanted: dict[int, int] = {}
        for cut in cuts:
            if cut.stages_left < cut.stages_decided:
                self._brake(now_s, cut, wanted)
        if unknown or self._unknown:
            self._unknown = {r: self._smoothed(r, speed_mps) for r, (speed_mps, _) in unknown.items()}
            for retarder, (_, exit_mps) in unknown.items():
                wanted.setdefault(retarder, self._step_for_unknown(retarder, exit_mps))
        if self.by_hand != self._set_by_hand:
            self._set_by_hand, self.surprised = dict(self.by_hand), True
        wanted |= self.by_hand
        changed = False
        for retarder in (*self.active, *wanted):
            valve, step = self._valves[retarder], wanted.get(retarder, 0)
            if step != valve.step:
                valve.step, changed = step, True
                valve.on_the_way.append((now_s + valve.dead_s, step / valve.steps))
                self.active[retarder] = valve
        if changed:
            self.steps = tuple(valve.step for valve in self._valves)

    def _brake(self, now_s: float, cut: RollingCut, wanted: dict[int, int]) -> None:
        course, estimate = cut.course, cut.estimate
        front_m, speed_mps = estimate.front_m, estimate.speed_mps
        energy_m = course.energy_m(speed_mps)
        for index in range(cut.stages_left, cut.stages_decided):
            stage, exit_m = course.route.stages[index], course.exits_m[index]
            if index not in cut.entry_mps and front_m >= course.entries_m[index]:
                self._note_entry(cut, index)
            if front_m >= exit_m:
                self._note_exit(cut, index)
                continue
            reach_m = front_m + speed_mps * (self._valves[stage.retarders[0].item].reaction_s + RETARDERS.early_s)
            if reach_m < course.entries_m[index]:
                return
            is_last = index == len(course.exits_m) - 1
            if is_last and cut.braked_by_m - RETARDERS.before_contact_m < exit_m:
                exit_m = min(exit_m, max(cut.braked_by_m - RETARDERS.before_contact_m, reach_m + 1.0))
            need_m = energy_m + cut.unbraked_gain_m(front_m, exit_m) - cut.exit_energies_m[index]
            for later in range(index + 1, len(course.exits_m)):
                if course.entries_m[later] < exit_m:
                    need_m -= cut.planned_shares[later] * cut.power_m(later, front_m, exit_m)
            energy_m -= max(need_m, 0.0)

            need_m, left_m = need_m / estimate.friction, 0.0
            for retarder in stage.retarders:
                valve, rate = self._valves[retarder.item], course.axle_rates[retarder.item]
                soon_m = course.axle_metres(retarder, front_m + speed_mps * valve.reaction_s)
                if retarder.item in self.active:
                    run_m = soon_m - course.axle_metres(retarder, front_m)
                    need_m -= rate * run_m * valve.committed_s(now_s) / valve.reaction_s
                power_m = rate * (course.axle_metres(retarder, exit_m) - soon_m)
                if retarder.item not in self.by_hand:
                    left_m += power_m
                    continue
                need_m -= power_m * self.by_hand[retarder.item] / valve.steps
                if index in cut.entry_mps:
                    cut.worked_by_hand.add(index)
            can_brake = left_m > 1e-4 and speed_mps > RETARDERS.stalling_mps
            working = RETARDERS.hurried_share if index >= cut.hurried_from else RETARDERS.working_share
            if index == 0 and not is_last and not cut.grips and course.length_m < RETARDERS.proved_cut_m:
                working = RETARDERS.proving_share
            share = need_m / (working * left_m) if can_brake else 0.0
            if not is_last and stage.retarders[0].item in self._disobeying:
                # Its force may only be late. To ask for more and more would then stall the cut among the switches.
                share = min(share, cut.planned_shares[index] / RETARDERS.working_share)
            if index == cut.held_in or (is_last and cut.kept and speed_mps < RETARDERS.holding_mps):
                share = 1.0
            for retarder in stage.retarders:
                valve = self._valves[retarder.item]
                leaving_m = front_m + speed_mps * valve.dead_s - course.last_axle_m
                if reach_m - course.first_axle_m >= retarder.start_m and leaving_m < retarder.end_m:
                    exact = share * valve.steps
                    keeps = share > 0 and abs(exact - valve.step) < RETARDERS.keep_within_steps
                    step = min(max(valve.step if keeps else round(exact), 0), course.top_steps[retarder.item])
                    if is_last and valve.step and exact > valve.step + RETARDERS.behind_by_steps:
                        # What is put off to the last axle is lost, if that leaves a little sooner than was thought.
                        step = min(max(step, valve.step + 1), course.top_steps[retarder.item])
                    # Two cuts in one retarder: the first decides, within what the second can bear.
                    if retarder.item not in wanted:
                        wanted[retarder.item] = step
                    elif front_m - course.first_axle_m >= retarder.start_m - 1.0:
                        wanted[retarder.item] = min(wanted[retarder.item], course.top_steps[retarder.item])

    def _note_entry(self, cut: RollingCut, index: int) -> None:
        stage, speed_mps = cut.route.stages[index], cut.estimate.speed_mps
        cut.entry_mps[index] = speed_mps
        cut.estimate.enter_retarder()
        if cut.short_at or cut.feared_grip < 1 or cut.estimate.friction < GRIP.least_share:
            cut.estimate.expect_grip((1 + cut.feared_grip) / 2)
        if speed_mps > stage.entry_limit_mps:
            name = self._layout.retarder_name(stage.retarders[0].item)
            text = f"Cut {cut.listed.number} entered retarder {name} at {kmh(speed_mps):.1f} km/h."
            self._events.add("cut-too-fast", text, cut.listed)

    def _note_exit(self, cut: RollingCut, index: int) -> None:
        stage, course = cut.route.stages[index], cut.course
        cut.stages_left = index + 1
        if any(each.item in cut.short_at or each.item in self._disobeying for each in stage.retarders):
            cut.estimate.forget_running(course)
        name = self._layout.retarder_name(stage.retarders[-1].item)
        calculated_mps = course.speed_mps(cut.exit_energies_m[index])
        passage = RetarderPassage(name, stage.position, cut.entry_mps[index], calculated_mps, cut.estimate.speed_mps)
        passage.by_hand = index in cut.worked_by_hand
        cut.listed.passages.append(passage)
        self.surprised |= abs(passage.exit_mps - calculated_mps) > RETARDERS.off_plan_mps

    def _smoothed(self, retarder: int, reading_mps: float) -> tuple[float, float]:
        """The speed and the deceleration of an unknown vehicle."""
        speed_mps, slowing_mps2 = self._unknown.get(retarder, (reading_mps, 0.0))
        excess_mps = reading_mps - (speed_mps - slowing_mps2 * TICK_S)
        if abs(excess_mps) > 0.6:
            return reading_mps, 0.0
        return reading_mps - 0.4 * excess_mps, slowing_mps2 - 0.25 * excess_mps / TICK_S

    def _step_for_unknown(self, retarder: int, exit_mps: float) -> int:
        """With no weight and no place known: what an empty wagon can bear, and more once it shows itself heavy."""
        valve, drawn = self._valves[retarder], self._layout.yard.retarders[retarder]
        speed_mps, slowing_mps2 = self._unknown[retarder]
        excess_mps = speed_mps - max(slowing_mps2, 0.0) * valve.reaction_s - exit_mps
        empty_mps2 = RETARDERS.empty_factor * GRAVITY_MPS2 * drawn.energy_height_m / drawn.length_m
        share = min(RETARDERS.deceleration_mps2 / empty_mps2, 1.0)
        if valve.force > 0.3 and 0.15 < slowing_mps2 / (valve.force * empty_mps2) < 0.3:
            share = 1.0
        return max(min(int(valve.steps * share), math.ceil(excess_mps * valve.steps / 1.2)), 0)
