"""Takes the job through the table in `onboard.jobs`. The cues come from the sensors, so are the same in every mode."""

from collections.abc import Callable

from link.telegrams.model import Job, Phase
from onboard.events import Code, Event
from onboard.jobs import COUPLING_TRIES, FIRST, TRANSITIONS, Cue, JobState
from onboard.situation.couplers import CLOSED_M, Couplers
from onboard.situation.scene import Scene

_TOUCH_M = 0.1
_PRESS_S, _PRESS_AT_REST_S = 1.2, 6.0
_TEST_PULL_M = 0.3
_TEST_EFFORT_KN, _TEST_EFFORT_S = 20.0, 2.0
_UNCOUPLE_S = 2.0
_LAST_CUT_GONE_M, _LAST_CUT_WAIT_S = 1.5, 4.0
_PHASES = {Job.STAND: Phase.IDLE, Job.UNCOUPLE: Phase.IDLE, Job.PUSH: Phase.PUSH, Job.HUMP: Phase.HUMP}
_RUN_AFTER = {Job.COUPLE: Phase.APPROACH, Job.HUMP: Phase.RETURN, Job.UNCOUPLE: Phase.RETURN}
_ANNOUNCED = {JobState.ARRIVED: Code.JOB_DONE, JobState.COUPLED: Code.COUPLED, JobState.UNCOUPLED: Code.UNCOUPLED}


def _last_cut_due(scene: Scene) -> bool:
    load = scene.load
    if load is None or not load.partings_m:
        return False
    return scene.centre_m >= load.partings_m[-1] + _LAST_CUT_GONE_M


def _at_coupler(scene: Scene, within_m: float) -> bool:
    return scene.range_ahead_m is not None and scene.range_ahead_m < within_m


class Progress:
    def __init__(self, couplers: Couplers) -> None:
        self.state = JobState.IDLE
        self._couplers = couplers
        self._job, self._run_phase = (Job.STAND, 0), Phase.APPROACH
        self._tests, self._worked_s, self._entered_m, self._at_mark = 0, 0.0, 0.0, False

    def update(self, scene: Scene, at_mark: bool, events: list[Event]) -> JobState:
        job = scene.order.job
        if (job, scene.order.job_id) != self._job:
            self._job, self._tests, at_mark = (job, scene.order.job_id), 0, False
            self._run_phase = _RUN_AFTER.get(job, self._run_phase)
            self._enter(FIRST[job], scene, events)
        self._at_mark = at_mark
        self._worked_s += scene.step_s * self._at_work(scene)
        for cue, state in TRANSITIONS[self.state].items():
            if _CUES[cue](self, scene):
                self._enter(state, scene, events)
                break
        return self.state

    def restart(self) -> None:
        if state := TRANSITIONS[self.state].get(Cue.RESTART):
            self.state, self._tests = state, 0

    def phase(self, scene: Scene) -> Phase:
        if scene.order.job is Job.COUPLE:
            return Phase.APPROACH if scene.range_ahead_m is None else Phase.COUPLE
        return _PHASES.get(scene.order.job, self._run_phase)

    def _enter(self, state: JobState, scene: Scene, events: list[Event]) -> None:
        self.state, self._worked_s, self._entered_m = state, 0.0, scene.estimate.distance_m
        self._tests += state is JobState.TESTED
        couplers = self._couplers
        if state is JobState.TOUCHED:
            couplers.loose_side = scene.forward
        elif state is JobState.COUPLED:
            couplers.wagons_side, couplers.loose_side = scene.forward, 0
        elif state is JobState.UNCOUPLED:
            couplers.wagons_side, couplers.loose_side = 0, couplers.wagons_side
        if state in _ANNOUNCED:
            events.append(Event(_ANNOUNCED[state]))

    def _at_work(self, scene: Scene) -> bool:
        """Pressing on the wagons, pulling at them or lifting the pin: each has to last for a while."""
        if self.state is JobState.TESTING:
            pull_kn = scene.forces.effort_kn - scene.forces.brake_kn
            return scene.feedback.reverser == -scene.forward and pull_kn >= _TEST_EFFORT_KN
        return _at_coupler(scene, _TOUCH_M) if self.state is JobState.CLOSING else scene.commanded.uncouple

    def _pressed(self, scene: Scene) -> bool:
        return (
            self._worked_s >= (_PRESS_AT_REST_S if scene.standing else _PRESS_S) or scene.wagons_side == scene.forward
        )

    def _pulled(self, scene: Scene) -> bool:
        drawn_back_m = (self._entered_m - scene.estimate.distance_m) * scene.forward
        return drawn_back_m >= _TEST_PULL_M or self._worked_s >= _TEST_EFFORT_S


_CUES: dict[Cue, Callable[[Progress, Scene], bool]] = {
    Cue.FACING_THE_WAY: lambda _, scene: scene.forward != 0 and scene.order.job is not Job.COUPLE,
    Cue.FACING_THE_WAGONS: lambda _, scene: scene.forward != 0 and scene.order.job is Job.COUPLE,
    Cue.DISORIENTED: lambda _, scene: not scene.forward,
    Cue.AT_THE_MARK: lambda progress, _: progress._at_mark,
    Cue.OFF_THE_MARK: lambda progress, _: not progress._at_mark,
    Cue.LAST_CUT_DUE: lambda _, scene: _last_cut_due(scene),
    Cue.NO_CUT_DUE: lambda _, scene: not _last_cut_due(scene),
    Cue.CUT_STAYS: lambda _, scene: scene.standing_s > _LAST_CUT_WAIT_S,
    Cue.PRESSED: Progress._pressed,
    Cue.AT_REST: lambda _, scene: scene.standing,
    Cue.PULLED: Progress._pulled,
    Cue.HOLDS: lambda _, scene: scene.standing and _at_coupler(scene, CLOSED_M),
    Cue.LAST_TRY_FAILED: lambda progress, scene: scene.standing and progress._tests >= COUPLING_TRIES,
    Cue.RESTART: lambda *_: False,  # It comes through `restart`.
    Cue.PIN_LIFTED: lambda progress, _: progress._worked_s >= _UNCOUPLE_S,
}
