"""A cut between the train and its bowl track: all that is known and decided about it."""

from bisect import bisect_right
from collections.abc import Sequence

from wayside.hump.physics.course import Course
from wayside.hump.physics.estimate import Estimate
from wayside.hump.physics.forecast import Forecast
from wayside.hump.physics.layout import Route, RouteSwitch
from wayside.hump.programme import ListedCut, Programme
from wayside.hump.tuning.router import ROUTER
from yard.trains.model import Mark, Wagon


class RollingCut:
    def __init__(self, programme: Programme, listed: ListedCut, course: Course, estimate: Estimate) -> None:
        self.programme = programme
        self.listed = listed
        self.course = course
        self.estimate = estimate
        self.joined: list[ListedCut] = []
        """Cuts that have caught it up and roll on with it."""
        self.as_listed = programme.as_listed(listed)
        self.without_track = False
        """No track within its reach may take it, and that has been reported."""

        self.counted: dict[int, int] = {}
        """Axles so far, by the section whose counter saw them."""
        self.counters_passed = 0
        self.counters_failed: set[int] = set()
        self.counted_at_m: dict[int, float] = {}
        """How far it had rolled when each counter last saw an axle of it."""
        self.coupled_axles = 0
        """So many have passed the measuring section with no gap between their wagons."""
        self.outvoted: set[str] = set()
        """The devices that the others have contradicted about it."""
        self.switches_taken = 0
        self.switches_left = 0
        self.length_checked = False
        self.seems_wagons: int | None = None
        """Fewer than listed, by the measuring section alone. The length check has the last word."""
        self.next_axle_by_m = float("inf")
        """If no further axle is counted before the cut is here, it has no further wagon."""
        self.weighed = False
        self.may_be_ahead_m = 0.0
        """After a restart of unknown length, until a counter has placed it."""
        self.doubted_s = 0.0
        self.stalled = False
        self.seen_standing = False
        """Its radar has followed it down to rest."""
        self.blocked_m = float("inf")
        """Where the tail of a stalled cut stands in its way."""
        self.held_in: int | None = None
        """The position that is to stop it short of there."""

        self.stages_decided = 0
        self.stages_left = 0
        self.next_decision_m = 0.0
        self.exit_energies_m: list[float] = []
        self.planned_shares: list[float] = []
        self.rest_tails_m: tuple[float, float] | None = None
        """Once it has been aimed: the nearest that its tail may come to rest, and where it is likely to."""
        self.meets_m = self.likely_meets_m = course.route.slope.track_end_m
        """Where its front may meet wagons at rest at the soonest, and where it is likely to."""
        self.braked_by_m = self.meets_m
        """Where its front may first touch anything, rolling or not."""
        self.kept = False
        """It is stopped and held in its last retarder, as it could not be let out safely."""
        self.entry_mps: dict[int, float] = {}
        self.worked_by_hand: set[int] = set()
        self.radar_sum_mps = 0.0
        self.radar_readings = 0
        self.seen_by_last_radar = False
        self.radar_at_s = -float("inf")
        self.radar_mps = 0.0

        self.asked_mps2: dict[int, float] = {}
        """How hard each retarder that it is in should be slowing it, from the top down."""
        self.grips: dict[int, float] = {}
        """The share of that which each retarder was last measured to give."""
        self.short_at: list[int] = []
        self.wheel_grip = 1.0
        """What its wheels are feared to take of any retarder's force."""
        self.feared_grip = 1.0
        """The same, with what other cuts have shown."""
        self.is_slippery = False
        self.seized_at_m: float | None = None
        """Where it will stand, while it is being slowed far harder than any retarder was asked to."""
        self.hurried_from = 0
        """From this position on it is braked early in each retarder, so that a poor grip can still be made up for."""

        self._fronts_m: list[float] = []
        self._times_s: list[float] = []
        self._unbraked_m: list[float] = []

    @property
    def route(self) -> Route:
        return self.course.route

    @property
    def wagons(self) -> Sequence[Wagon]:
        return self.course.runner.wagons

    @property
    def marks(self) -> frozenset[Mark]:
        return frozenset(mark for wagon in self.wagons for mark in wagon.marks)

    @property
    def tail_m(self) -> float:
        return self.estimate.front_m - self.course.length_m

    @property
    def committed_m(self) -> float:
        """Up to here its way can no longer be changed."""
        return self.estimate.front_m + ROUTER.too_late_s * self.estimate.speed_mps

    @property
    def nears_last_switch(self) -> bool:
        switches = self.course.route.switches
        return bool(switches) and 0 < switches[-1].start_m - self.estimate.front_m < ROUTER.last_chance_m

    @property
    def has_forecast(self) -> bool:
        return bool(self._fronts_m)

    def has_axles_in(self, passage: RouteSwitch) -> bool:
        front_m = self.estimate.front_m
        return front_m - self.course.first_axle_m > passage.toe_m and front_m - self.course.last_axle_m < passage.end_m

    def may_be_within(self, from_m: float, to_m: float) -> bool:
        return self.tail_m < to_m and self.estimate.front_m + self.may_be_ahead_m > from_m

    def fouls(self, route: Route) -> bool:
        """Where it is now, a cut on that route could not get past it."""
        parting = self.route.dividing(route)
        return parting is None or self.tail_m - ROUTER.stalled_clear_m < parting.fouling_m

    def decide_anew(self) -> None:
        """What its exit speeds were chosen by no longer holds."""
        self.stages_decided, self.next_decision_m = self.stages_left, 0.0

    def recast(self, route: Route, air_celsius: float) -> None:
        """After a change of its route, its wagons or their masses."""
        wagons = [wagon for cut in (self.listed, *self.joined) for wagon in self.programme.wagons_of(cut)]
        if route is not self.route or len(wagons) != len(self.wagons):
            self.stages_decided, self.rest_tails_m = self.stages_left, None
        self.course = Course(route, wagons, air_celsius)
        self.as_listed = self.programme.as_listed(self.listed, *self.joined)
        self._fronts_m = []

    def adopt(self, forecast: Forecast, row: int) -> None:
        course = self.course
        self._fronts_m = forecast.fronts_m.tolist()
        self._times_s = forecast.times_s[row].tolist()
        self._unbraked_m = forecast.unbraked_m[row].tolist()
        energies_m = forecast.energies_m[row].tolist()
        self.exit_energies_m, self.planned_shares = [], []
        for index, stage in enumerate(course.route.stages):
            removal_m, exit_m = float(forecast.braking_m[index][row]), course.exits_m[index]
            power_m = self.power_m(index, self.estimate.front_m, exit_m)
            self.planned_shares.append(removal_m / power_m if power_m > 1e-6 else 0.0)
            # Read just past the exit, where the table has no kink.
            beyond_m = stage.end_m + course.length_m + 0.5
            gained_m = self.unbraked_gain_m(exit_m, beyond_m)
            self.exit_energies_m.append(self._at(energies_m, beyond_m) - gained_m)

    def power_m(self, stage: int, from_m: float, to_m: float) -> float:
        """What a position's top step takes at rated friction while the front moves between two places."""
        course, power_m = self.course, 0.0
        for retarder in course.route.stages[stage].retarders:
            run_m = course.axle_metres(retarder, to_m) - course.axle_metres(retarder, from_m)
            power_m += course.axle_rates[retarder.item] * run_m
        return power_m

    def unbraked_gain_m(self, from_m: float, to_m: float) -> float:
        return self._at(self._unbraked_m, to_m) - self._at(self._unbraked_m, from_m)

    def seconds_to(self, front_m: float) -> float:
        """Negative for a place that it has passed."""
        ahead_m = front_m - self.estimate.front_m
        if ahead_m <= 0 or not self._fronts_m or self.stalled:
            return ahead_m / max(self.estimate.speed_mps, 0.01)
        return self._at(self._times_s, front_m) - self._at(self._times_s, self.estimate.front_m)

    def _at(self, table: list[float], front_m: float) -> float:
        fronts_m = self._fronts_m
        cell = bisect_right(fronts_m, front_m, 1, len(fronts_m) - 1) - 1
        share = (front_m - fronts_m[cell]) / (fronts_m[cell + 1] - fronts_m[cell])
        return table[cell] + share * (table[cell + 1] - table[cell])
