"""The guards. Each watches for one danger, and names it for as long as it lasts."""

import math
from collections.abc import Callable

from link.telegrams.model import Job
from onboard.equipment import HEARTBEAT_TIMEOUT_S
from onboard.events import Code, Event
from onboard.jobs import COUPLING_TRIES, JobState
from onboard.protection.authority import Authority, may_go_back
from onboard.protection.evidence import Evidence
from onboard.protection.zone_end import ZoneEnd
from onboard.situation.consist import NO_TRAIN
from onboard.situation.forces import brake_step
from onboard.situation.scene import Scene
from yard.locomotives.model import BRAKE_STEPS

Guard = Callable[[Scene, Authority | None, Evidence], Event | None]

OLDEST_ORDER_S = 3.0
"""Two seconds between route tasks, and one for delivery."""
WIDEST_BOUND_M = 25.0
ORIENTING_M = 12.0
"""The longest move in search of the orientation."""

_WIDEST_WITHOUT_FIXES_M = 100.0
"""A wheel that is merely unchecked makes it stop short, and stops it altogether only after nearly a kilometre."""
_LONGEST_BRIDGE_M = 60.0
_ROLL_M = 1.0
_RUN_OUT_S = 20.0
_LAST_CUT_M = 30.0
_NO_FIX_S = 2.0
_BREAKAWAY, _SPARE_EFFORT_KN = 2.0, 10.0
_MOST_EFFORT_SHARE, _EFFORT_GAUGE_KN = 1.35, 15.0
_LEAST_PRESSURE_SHARE, _PRESSURE_GAUGE_MPA = 0.75, 0.02
_MOST_PRESSURE_SHARE, _STILL_FULL_SHARE = 1.15, 0.9
_WAS_DEAD_S = 6.0
"""Feedback that follows later than this has been mended, and is not late."""
_HANDED_OVER_SHARE = 0.88
_COMMAND_ACTS_S = 1.5
_LEAST_MASS_SHARE, _MOST_MASS_SHARE = 0.68, 1.45
_REMNANT_SHARE = 0.5
_SPELL_S, _SPELL_S_PER_WAGON = 3.0, 0.1
_GAINS, _GAIN_MPS, _SWAY_MPS = 2, 0.02, 0.2
_AT_REST_S = 5.0
"""After standing for this long, a move begins anew."""


class Lasting:
    """Reports what `guard` reports, once that has gone on for `patience_s`."""

    def __init__(self, guard: Guard, patience_s: float) -> None:
        self._guard, self._patience_s = guard, patience_s
        self._since_s = math.inf

    def __call__(self, scene: Scene, authority: Authority | None, evidence: Evidence) -> Event | None:
        event = self._guard(scene, authority, evidence)
        self._since_s = min(self._since_s, scene.now_s) if event else math.inf
        return event if scene.now_s - self._since_s >= self._patience_s else None


def link_break(scene: Scene, *_: object) -> Event | None:
    if scene.order_s == -math.inf or (scene.link_up and scene.now_s - scene.order_s <= OLDEST_ORDER_S):
        return None
    return Event(Code.LINK_BREAK, "no usable route task" if scene.link_up else "")


def officer_stop(scene: Scene, *_: object) -> Event | None:
    return Event(Code.OFFICER_STOP) if scene.order.stop else None


def other_yard(scene: Scene, *_: object) -> Event | None:
    return Event(Code.YARD_MISMATCH) if scene.other_yard else None


def silent_equipment(scene: Scene, *_: object) -> Event | None:
    return Event(Code.EQUIPMENT_FAILED) if scene.equipment_silent else None


def dead_odometer(scene: Scene, *_: object) -> Event | None:
    """At rest, one that gives readings cannot show whether it has been mended, so a person may try it."""
    worth_a_try = scene.standing and scene.has_odometer_reading
    return (
        Event(Code.ODOMETER_FAILED)
        if scene.estimate.odometer_dead and not (scene.equipment_silent or worth_a_try)
        else None
    )


def unseen_start(scene: Scene, _: object, evidence: Evidence) -> Event | None:
    """With no fix, nothing tells a consist that has not moved yet from one whose odometer is dead."""
    estimate, forces = scene.estimate, scene.forces
    if not (estimate.speed_mps == 0 and scene.load and estimate.unchecked_s > _NO_FIX_S):
        return None
    # A fall is no help: shoes may hold the wagons on it.
    held_kn = forces.brake_kn + forces.air_kn + max(evidence.resistance_kn, 0.0)
    if forces.effort_kn > _BREAKAWAY * held_kn + _SPARE_EFFORT_KN:
        return Event(Code.ODOMETER_FAILED, "no pulses under power, and no fix")
    return None


def held_up(scene: Scene, *_: object) -> Event | None:
    """The locomotive has already braked by itself, as the heartbeat ended."""
    stopped = scene.commanded.train_brake and not scene.commanded.reverser
    return Event(Code.COMPUTER_HELD_UP) if scene.step_s > HEARTBEAT_TIMEOUT_S and not stopped else None


class UnaskedBrake:
    """The locomotive's own watchdog shows as a cylinder that fills unasked. One may empty as slowly as it likes."""

    def __init__(self) -> None:
        self._most_mpa, self._step, self._step_s = math.inf, 0, -math.inf

    def __call__(self, scene: Scene, *_: object) -> Event | None:
        step, found_mpa = brake_step(scene.commanded), scene.feedback.cylinder_mpa
        if step >= self._step or scene.now_s - self._step_s > _COMMAND_ACTS_S:
            self._step, self._step_s = step, scene.now_s
        self._most_mpa = max(min(self._most_mpa, found_mpa), scene.locomotive.step_pressure_mpa(self._step))
        if found_mpa > _MOST_PRESSURE_SHARE * self._most_mpa + 2 * _PRESSURE_GAUGE_MPA and not scene.equipment_silent:
            return Event(Code.UNASKED_BRAKE, f"{found_mpa:.2f} MPa on step {step}")
        return None


class DroppedReverser:
    """Under the brake, the watchdog adds little pressure or none. It shows as a reverser that falls to neutral."""

    def __init__(self) -> None:
        self._taken = 0

    def __call__(self, scene: Scene, *_: object) -> Event | None:
        asked, shown = scene.commanded.reverser, scene.feedback.reverser
        braked = brake_step(scene.commanded) or scene.feedback.cylinder_mpa > scene.locomotive.brake_steps_mpa[0]
        if shown or asked != self._taken or not braked or scene.equipment_silent:
            self._taken = asked if shown == asked else 0
            return None
        return Event(Code.UNASKED_BRAKE, "it has dropped its reverser") if asked else None


class LateCommands:
    """Every curve counts on prompt commands. The reverser, thrown at each restart, shows their delay before a move."""

    def __init__(self) -> None:
        self._asked, self._asked_s = 0, math.inf

    def __call__(self, scene: Scene, *_: object) -> Event | None:
        asked = 0 if scene.equipment_silent else scene.commanded.reverser
        if asked != self._asked:
            self._asked, self._asked_s = asked, scene.now_s
        if not asked or scene.feedback.reverser != asked:
            return None
        late_s, self._asked_s = scene.now_s - self._asked_s, math.inf
        is_late = _COMMAND_ACTS_S < late_s < _WAS_DEAD_S
        return Event(Code.EQUIPMENT_FAILED, f"a command took {late_s:.0f} s") if is_late else None


def brake_stays_on(scene: Scene, *_: object) -> Event | None:
    found_mpa = scene.feedback.cylinder_mpa
    if brake_step(scene.commanded) or scene.equipment_silent or found_mpa < scene.locomotive.brake_steps_mpa[0]:
        return None
    return Event(Code.UNASKED_BRAKE, f"{found_mpa:.2f} MPa stay in the cylinder")


def commands_ignored(scene: Scene, *_: object) -> Event | None:
    """A watchdog that struck while the brake was on shows only when the locomotive is to move."""
    commanded, feedback = scene.commanded, scene.feedback
    if not commanded.notch or feedback.notch or brake_step(commanded) or scene.equipment_silent:
        return None
    full = feedback.cylinder_mpa > _STILL_FULL_SHARE * scene.locomotive.brake_steps_mpa[-1]
    return Event(Code.UNASKED_BRAKE, "it does not take the commands") if full else None


def wrong_controls(scene: Scene, *_: object) -> Event | None:
    commanded, feedback = scene.commanded, scene.feedback
    if scene.equipment_silent:
        return None
    if feedback.notch > commanded.notch:
        return Event(Code.STUCK_NOTCH, f"notch {feedback.notch} for {commanded.notch}")
    if feedback.notch and feedback.reverser == -commanded.reverser != 0:
        return Event(Code.WRONG_WAY, "the reverser does not follow")
    return None


def excess_effort(scene: Scene, _: object, evidence: Evidence) -> Event | None:
    most_kn = _MOST_EFFORT_SHARE * evidence.most_effort_kn + _EFFORT_GAUGE_KN
    if scene.feedback.effort_kn > most_kn and not scene.equipment_silent:
        return Event(Code.STUCK_NOTCH, f"{scene.feedback.effort_kn:.0f} kN on notch {scene.commanded.notch}")
    return None


def low_pressure(scene: Scene, _: object, evidence: Evidence) -> Event | None:
    least_mpa = _LEAST_PRESSURE_SHARE * evidence.least_pressure_mpa - _PRESSURE_GAUGE_MPA
    if scene.feedback.cylinder_mpa < least_mpa and not scene.equipment_silent:
        return Event(Code.WEAK_BRAKE, f"{scene.feedback.cylinder_mpa:.2f} MPa on step {brake_step(scene.commanded)}")
    return None


def train_brake_fails(scene: Scene, _: object, evidence: Evidence) -> Event | None:
    """It has taken over from the locomotive's own brake, perhaps on a fall, so there is no time to wait."""
    if not (scene.train.air_brakes and scene.commanded.train_brake) or scene.commanded.brake or scene.equipment_silent:
        return None
    found_mpa = scene.feedback.cylinder_mpa
    if found_mpa < _HANDED_OVER_SHARE * evidence.least_pressure_mpa - _PRESSURE_GAUGE_MPA:
        return Event(Code.WEAK_BRAKE, f"the train brake gives {found_mpa:.2f} MPa")
    return None


def weak_braking(scene: Scene, _: object, evidence: Evidence) -> Event | None:
    if evidence.brake_is_weak and not scene.standing:
        return Event(Code.WEAK_BRAKE, f"{evidence.brake_share:.0%} of its force")
    return None


def position_lost(scene: Scene, *_: object) -> Event | None:
    position = scene.estimate.position
    if scene.route is None or scene.order.job in (Job.STAND, Job.UNCOUPLE):
        return None
    if position is None:
        return Event(Code.POSITION_LOST)
    if position.bound_m - scene.estimate.wheel_doubt_m > WIDEST_BOUND_M or position.bound_m > _WIDEST_WITHOUT_FIXES_M:
        return Event(Code.POSITION_LOST, f"known to {position.bound_m:.0f} m only")
    if scene.placement.turned_round and scene.standing_s < _AT_REST_S:
        return Event(Code.POSITION_LOST, "the orientation is in doubt")
    if scene.placement.bridged_m > _LONGEST_BRIDGE_M or (scene.placement.centre_m is None and not position.certain):
        return Event(Code.POSITION_LOST, "the track is in doubt")
    return None


def off_route(scene: Scene, *_: object) -> Event | None:
    placement, position = scene.placement, scene.estimate.position
    if not (placement.elsewhere and position) or (scene.order.job is Job.STAND and scene.standing):
        return None
    if placement.centre_m is None or placement.bridged_m > 2 * position.bound_m + 1.0:
        return Event(Code.OFF_ROUTE, f"on {scene.graph.yard.elements[position.element].id}")
    return None


class UnwantedMove:
    """Rolling from a standstill with no traction, and any move against the zone's direction."""

    def __init__(self) -> None:
        self._stood_m: float | None = None
        self._farthest_m: float | None = None
        self._forward = 0

    def __call__(self, scene: Scene, *_: object) -> Event | None:
        distance_m, forward, commanded = scene.estimate.distance_m, scene.forward, scene.commanded
        allowed_m = _ROLL_M + scene.train.slack_m
        set_to_go = commanded.reverser != 0 and forward != 0
        wants_to_go = set_to_go and brake_step(commanded) == 0 and scene.speed_mps >= 0
        # On a fall, a move begins with the brake let off and partly on again, before any speed shows.
        eases_away = set_to_go and commanded.brake < BRAKE_STEPS
        stands_anew = scene.standing and not eases_away if self._stood_m is None else scene.standing_s >= _AT_REST_S
        if commanded.notch or wants_to_go:
            self._stood_m = None
        elif stands_anew:
            self._stood_m = distance_m
        if forward != self._forward or may_go_back(scene):
            # A zone that turns round under a moving consist first calls for an ordinary stop.
            self._forward, self._farthest_m = forward, None
        elif scene.standing_s >= _AT_REST_S or (self._farthest_m is None and scene.speed_mps >= 0):
            self._farthest_m = distance_m * forward
        elif self._farthest_m is not None:
            self._farthest_m = max(self._farthest_m, distance_m * forward)
        if scene.standing:
            return None
        if self._farthest_m is not None and self._farthest_m - distance_m * forward > allowed_m:
            return Event(Code.WRONG_WAY if commanded.notch else Code.ROLLING_AWAY)
        if self._stood_m is not None and abs(distance_m - self._stood_m) > allowed_m:
            return Event(Code.ROLLING_AWAY)
        return None


class Runaway:
    """Under the full brake, each spell takes it farther than the one before. A spell outlasts the slack's swing."""

    def __init__(self) -> None:
        self._began: tuple[float, float] | None = None
        self._mean_mps, self._gains = math.inf, 0

    def __call__(self, scene: Scene, *_: object) -> Event | None:
        now_s, distance_m = scene.now_s, scene.estimate.distance_m
        if self._began is None or scene.standing or brake_step(scene.commanded) < BRAKE_STEPS:
            self._began, self._mean_mps, self._gains = (now_s, distance_m), math.inf, 0
        elif now_s - self._began[0] >= _SPELL_S + _SPELL_S_PER_WAGON * len(scene.train.wagons):
            mean_mps = abs(distance_m - self._began[1]) / (now_s - self._began[0])
            self._gains = self._gains + 1 if mean_mps > max(self._mean_mps + _GAIN_MPS, _SWAY_MPS) else 0
            self._began, self._mean_mps = (now_s, distance_m), mean_mps
        return Event(Code.RUNAWAY) if self._gains >= _GAINS else None


def wagons_missing(scene: Scene, *_: object) -> Event | None:
    train, load = scene.train, scene.load
    if not (train.wagons and scene.forward and load) or scene.order.job in (Job.STAND, Job.UNCOUPLE):
        return None
    side = scene.forward * (1 if train.ahead else -1)
    if side in scene.closed_sides or (load.partings_m and scene.centre_m > load.partings_m[-1] - _LAST_CUT_M):
        return None
    if -side in scene.closed_sides:
        return Event(Code.WRONG_WAY, "the wagons are at the other end")
    return Event(Code.TRAIN_PARTED, "at the locomotive")


def mass_differs(scene: Scene, _: object, evidence: Evidence) -> Event | None:
    """A short stop tells only as it ends, so the evidence counts for the first moments at rest too."""
    load = scene.load
    if scene.standing_s >= _AT_REST_S or not load or load.wagons_t.item(scene.row) < 2 * scene.locomotive.mass_t:
        return None
    if evidence.mass_share + evidence.mass_sigma < _LEAST_MASS_SHARE:
        return Event(Code.TRAIN_PARTED, f"it moves like {evidence.mass_share:.0%} of its mass")
    if evidence.mass_share - evidence.mass_sigma > _MOST_MASS_SHARE:
        return Event(Code.CONSIST_TOO_LONG, f"it moves like {evidence.mass_share:.0%} of its mass")
    return None


class MassWatch:
    """A remnant that is driven like the whole train gains speed too fast to wait for the slack."""

    def __init__(self) -> None:
        self._patient, self._quick = Lasting(mass_differs, 3.0), Lasting(mass_differs, 0.3)

    def __call__(self, scene: Scene, authority: Authority | None, evidence: Evidence) -> Event | None:
        patient, quick = self._patient(scene, authority, evidence), self._quick(scene, authority, evidence)
        return quick if evidence.mass_share + evidence.mass_sigma < _REMNANT_SHARE else patient


def wagons_undeclared(scene: Scene, *_: object) -> Event | None:
    if scene.train.wagons or not scene.wagons_side:
        return None
    if scene.order.job is Job.HUMP or (scene.order.job in (Job.RUN, Job.PUSH) and not scene.standing):
        return Event(Code.CONSIST_TOO_LONG, "wagons are coupled, and none are declared")
    return None


class EarlyCut:
    """A cut has left while, by the declared length, its first wagon was still short of the crest."""

    def __init__(self) -> None:
        self._train, self._braked_s = NO_TRAIN, -math.inf

    def __call__(self, scene: Scene, authority: Authority | None, _: Evidence) -> Event | None:
        before, self._train = self._train, scene.train
        if scene.commanded.brake or scene.commanded.train_brake:
            self._braked_s = scene.now_s
        if scene.now_s - self._braked_s < _RUN_OUT_S:
            return None  # A cut whose pin is already pulled draws away from a train that brakes.
        if before is scene.train or not (authority and scene.load and scene.load.crest_m is not None):
            return None
        if before.list_id != scene.train.list_id or len(scene.train.wagons) >= len(before.wagons):
            return None
        short_m = scene.load.crest_m - (scene.centre_m + scene.load.half_m + before.length_m)
        return (
            Event(Code.CONSIST_TOO_LONG, f"by {short_m:.0f} m or more") if short_m > authority.margins.here_m else None
        )


class FruitlessOrienting:
    def __init__(self) -> None:
        self._from_m = 0.0

    def __call__(self, scene: Scene, *_: object) -> Event | None:
        if scene.forward or not scene.load or scene.standing_s >= _AT_REST_S:
            self._from_m = scene.estimate.distance_m
        if abs(scene.estimate.distance_m - self._from_m) > ORIENTING_M:
            return Event(Code.POSITION_LOST, "a short move did not show the orientation")
        return None


def cannot_hold(scene: Scene, authority: Authority | None, _: Evidence) -> Event | None:
    if authority is None or authority.cannot_hold_m is None:
        return None
    return Event(Code.CONSIST_TOO_HEAVY, f"{max(authority.cannot_hold_m - scene.centre_m, 0):.0f} m ahead")


def stalled(scene: Scene, *_: object) -> Event | None:
    pulling = scene.commanded.notch > 0 and brake_step(scene.commanded) == 0
    return Event(Code.STALLED) if pulling and scene.estimate.standstill else None


def blind_contact(scene: Scene, *_: object) -> Event | None:
    presses = scene.forces.effort_kn > scene.forces.brake_kn + _SPARE_EFFORT_KN and scene.estimate.standstill
    if presses and scene.job_state is JobState.CLOSING and not scene.closed_sides:
        return Event(Code.COUPLING_FAILED, "it presses on something that the range sensor does not show")
    return None


def coupling_failed(scene: Scene, *_: object) -> Event | None:
    if scene.job_state is JobState.COUPLING_FAILED and scene.standing_s < _AT_REST_S:
        return Event(Code.COUPLING_FAILED, f"{COUPLING_TRIES} tries")
    return None


URGENT = (
    "link break",
    "officer's stop",
    "other yard",
    "silent equipment",
    "held up",
    "unasked brake",
    "excess effort",
    "train brake fails",
    "zone end",
)
"""These are asked in every tick, and the others every `ROUND_S`."""
ROUND_S = 0.35


def standard_guards() -> dict[str, Guard]:
    return {
        "link break": link_break,
        "officer's stop": officer_stop,
        "other yard": other_yard,
        "silent equipment": silent_equipment,
        "held up": held_up,
        "unasked brake": Lasting(UnaskedBrake(), 0.15),
        "dropped reverser": Lasting(DroppedReverser(), 0.3),
        "late commands": LateCommands(),
        "brake stays on": Lasting(brake_stays_on, 20.0),
        "commands ignored": Lasting(commands_ignored, 3.0),
        "dead odometer": dead_odometer,
        "unseen start": Lasting(unseen_start, 1.5),
        "wrong controls": Lasting(wrong_controls, 1.0),
        "excess effort": Lasting(excess_effort, 0.15),
        "low pressure": Lasting(low_pressure, 1.0),
        "train brake fails": Lasting(train_brake_fails, 0.15),
        "weak braking": Lasting(weak_braking, 0.5),
        "position lost": Lasting(position_lost, 1.0),
        "off route": Lasting(off_route, 0.5),
        "zone end": ZoneEnd(),
        "unwanted move": UnwantedMove(),
        "runaway": Runaway(),
        "wagons missing": Lasting(wagons_missing, 0.5),
        "mass differs": MassWatch(),
        "wagons undeclared": Lasting(wagons_undeclared, 3.0),
        "early cut": EarlyCut(),
        "fruitless orienting": FruitlessOrienting(),
        "cannot hold": cannot_hold,
        "stalled": Lasting(stalled, 60.0),
        "blind contact": Lasting(blind_contact, 12.0),
        "coupling failed": coupling_failed,
    }
