"""Which retarders have braked less than they were asked to, and whether they or a cut's wheels are to blame."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from wayside.hump.braking.grip import Gauge, Grip
from wayside.hump.braking.weigher import listed_share
from wayside.hump.events import Events
from wayside.hump.physics.layout import BrakePosition, Layout
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.tuning.retarders import GRIP, RETARDERS, WEIGHER


class Doubt(NamedTuple):
    share: float
    cut: RollingCut | None = None
    """The one cut whose wheels could yet explain it."""


class Doubts:
    def __init__(self, layout: Layout, events: Events, cuts: list[RollingCut], stop: Callable[[str], None]) -> None:
        """`stop` is given the reason to stop humping, at each new doubt."""
        self._layout, self._events, self._cuts, self._stop = layout, events, cuts, stop
        self._gauge = Gauge()
        self.retarders: dict[int, Doubt] = {}
        """Out of service, until wheels are shown to be the cause or a person returns them."""
        self.disobeying: set[int] = set()
        self.suspected: set[int] = set()
        """They seem weak. Each is asked for enough to tell, by the cut that is in it or else by the next."""
        self._maybe_shared: set[int] = set()
        """Those whose trouble may be that of all, such as frost, grease or low air pressure."""
        self.revision = 0

    def watch(self, now_s: float, step_s: float, unread: Collection[int]) -> None:
        """`unread` are the retarders whose radars have failed."""
        for cut in self._cuts:
            counted = self._gauge.count(step_s, cut, unread)
            grip = self._gauge.measure(now_s, step_s, cut) or counted
            if cut.seized_at_m is not None and cut.estimate.front_m > cut.seized_at_m + GRIP.seized_within_m:
                cut.seized_at_m = None
            elif (seizing := self._gauge.seizing(now_s, step_s, cut)) is not None:
                self._seized(cut, seizing)
            if grip is None:
                if (suspect := self._gauge.suspect(cut)) is not None and suspect not in self.suspected:
                    self.suspected.add(suspect)
                    self._hint_changed(cut)
                continue
            if grip.retarder in self.suspected:
                self.suspected.remove(grip.retarder)
                self._hint_changed(cut)
            cut.grips[grip.retarder] = grip.share
            if grip.is_short:
                self._fell_short(cut, grip)
            else:
                self._gripped(cut, grip.retarder)

    def disobeyed(self, retarder: int, step: int) -> None:
        """It is still given its steps, but nothing is counted on from it, and no wheels are blamed for it."""
        if retarder not in self.disobeying:
            self.disobeying.add(retarder)
            name, self.retarders[retarder] = self._layout.retarder_name(retarder), Doubt(0.0)
            self._events.add("retarder-disobeys", f"Retarder {name} reports step {step}, which it was not given.")
            self._stop(f"retarder {name} does not follow its control")
            self._plan_anew()

    def awaited(self) -> str | None:
        """Why no cut may leave the train until those that are rolling have shown more."""
        if self._maybe_shared and any(not cut.stalled for cut in self._cuts):
            name = self._layout.retarder_name(min(self._maybe_shared))
            return f"retarder {name} does not brake as asked, and no other has been seen to since"
        return None

    def forget_gone(self) -> None:
        self._gauge.keep_only(self._cuts)

    def return_to_service(self, retarder: int) -> None:
        del self.retarders[retarder]
        self._maybe_shared.discard(retarder)
        self.disobeying.discard(retarder)
        self._plan_anew()

    def feared_grip(self, cut: RollingCut) -> float:
        """What any retarder may give this cut. Until a cause is known, it may be one that others share."""
        if not (self.retarders or self.suspected):
            return cut.wheel_grip
        ahead = self._cuts[: self._cuts.index(cut)]
        shares = [d.cut.wheel_grip for d in self.retarders.values() if d.cut and d.cut in ahead]
        # A cut that is in the first retarder is past help by the time that a hint from below has become a proof.
        hints = (self._gauge.suspect(other) for other in (() if cut.stages_left else ahead))
        if any(hint is not None and self._position(hint) > 1 for hint in hints):
            shares.append(GRIP.slipperiest_share)
        if len(self._maybe_shared) > 1:
            shares.append(max(GRIP.slipperiest_share, *(self.retarders[each].share for each in self._maybe_shared)))
        return min([cut.wheel_grip, *shares])

    def trust(self, cut: RollingCut) -> list[float]:
        """By position: the share of its force that this cut can count on."""
        return [
            min(cut.feared_grip, self._share(stage)) if self.retarders else cut.feared_grip
            for stage in cut.route.stages
        ]

    def can_make_up(self, cut: RollingCut) -> bool:
        """The retarders that are left on its way can bring it down, as weak as some of them are."""
        if not cut.has_forecast:
            return True
        course, from_m, last = cut.course, cut.estimate.front_m, len(cut.route.stages) - 1
        energy_m = course.energy_m(cut.estimate.speed_mps)
        for index in range(cut.stages_left, last + 1):
            stage, exit_m = cut.route.stages[index], course.exits_m[index]
            share = RETARDERS.most_share * self._share(stage) * course.top_shares[stage.retarders[0].item]
            energy_m += cut.unbraked_gain_m(from_m, exit_m)
            if index == last:
                energy_m = max(energy_m, course.energy_m(RETARDERS.slowest_arrival_mps))
            energy_m -= share * cut.power_m(index, cut.estimate.front_m, exit_m)
            if index < last:
                energy_m = max(energy_m, course.energy_m(RETARDERS.slowest_hump_exit_mps))
            from_m = exit_m
        return energy_m <= course.energy_m(RETARDERS.usual_exit_mps)

    def _share(self, stage: BrakePosition) -> float:
        return min(self.retarders.get(each.item, Doubt(1.0)).share for each in stage.retarders)

    def _fell_short(self, cut: RollingCut, grip: Grip) -> None:
        retarder, name, listed = grip.retarder, self._layout.retarder_name(grip.retarder), cut.listed
        cut.estimate.expect_grip(grip.share)
        if retarder in cut.short_at or retarder in self.disobeying:
            return
        if (weighed := listed_share(cut)) < WEIGHER.listed_share and grip.share / weighed > GRIP.least_share:
            return
        cut.short_at.append(retarder)
        text = f"Retarder {name} gave cut {listed.number} only {100 * grip.share:.0f} % of the braking asked for."
        self._events.add("braking-short", text, listed)
        if retarder in self.retarders:
            self._blame_retarder(retarder)
        elif not cut.is_slippery:
            cut.wheel_grip = max(grip.share, GRIP.slipperiest_share)
            self.retarders[retarder] = Doubt(grip.share, cut)
            self._maybe_shared.add(retarder)
            self._stop(f"retarder {name} does not brake as asked")
        self._plan_anew()

    def _hint_changed(self, cut: RollingCut) -> None:
        for each in self._cuts:
            if each is cut or not each.stages_left:
                each.decide_anew()

    def _seized(self, cut: RollingCut, retarder: int) -> None:
        """The cuts behind are braked for it while it is still coming to rest."""
        if cut.seized_at_m is None:
            cut.seized_at_m = cut.estimate.front_m + cut.radar_mps**2 / (2 * RETARDERS.deceleration_mps2)
            name, number = self._layout.retarder_name(retarder), cut.listed.number
            self._events.add("braking-hard", f"Retarder {name} slows cut {number} far more than asked.", cut.listed)
            self._stop(f"retarder {name} does not brake as asked")

    def _gripped(self, cut: RollingCut, gripping: int) -> None:
        if gripping in cut.short_at:
            return
        if cut.wheel_grip < 1 and not cut.short_at:
            cut.wheel_grip = 1.0
            cut.decide_anew()
        position = self._position(gripping)
        # Wheels that the first position grips may have picked up grease or ice by the next.
        self._maybe_shared = {
            each for each in self._maybe_shared if each == gripping or position == 1 < self._position(each)
        }
        for retarder, (_, other) in list(self.retarders.items()):
            if other is cut:
                cut.wheel_grip = 1.0
                self._blame_retarder(retarder)
                self._plan_anew()
            elif other is not None and not other.is_slippery and self._position(retarder) == position:
                self._try_wheels(other)

    def _try_wheels(self, cut: RollingCut) -> None:
        """Two retarders do not fail together, for one cut, while their air and their controls work for the next."""
        own = [retarder for retarder, doubt in self.retarders.items() if doubt.cut is cut]
        if len(own) > 1:
            cut.is_slippery = True
            for retarder in own:
                self.return_to_service(retarder)
            text = f"Cut {cut.listed.number} has slippery wheels. The retarders grip other cuts, and stay in service."
            self._events.add("cut-slippery", text, cut.listed)

    def _blame_retarder(self, retarder: int) -> None:
        doubt, name = self.retarders[retarder], self._layout.retarder_name(retarder)
        if doubt.cut is not None:
            self.retarders[retarder] = Doubt(doubt.share)
            self._events.add("retarder-weak", f"Retarder {name} is weak: the wheels of one cut do not explain it.")

    def _position(self, retarder: int) -> int:
        return self._layout.yard.retarders[retarder].position

    def _plan_anew(self) -> None:
        self.revision += 1
        for cut in self._cuts:
            cut.decide_anew()
