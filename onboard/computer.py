"""The onboard computer: inputs in, actuation and events out, ten times a second.

Data flows one way: sensors and orders, the scene, protection (ATP), driving (ATO) or the driver, the gate.
"""

import math

from link.telegrams.model import Mode, Position, Report
from onboard import gate
from onboard.driving.ceilings import style_of
from onboard.driving.learnt import Learnt
from onboard.driving.pilot import Pilot
from onboard.driving.plan import SpeedPlan, by_a_wheel_in
from onboard.driving.stops import at_mark
from onboard.equipment import Actuation, Desk
from onboard.events import Code, Event
from onboard.handles import Handles, Hands, with_brake_handle
from onboard.health import FeedbackWatch, Hold, early_warnings
from onboard.interface import UNTOUCHED_DESK, Inputs, Outputs, Status
from onboard.jobs import DONE, JobState
from onboard.modes import Person, refusal
from onboard.protection.findings import NO_FINDINGS, Findings
from onboard.protection.supervisor import Supervisor
from onboard.settings import OnboardSettings
from onboard.situation.forces import brake_step
from onboard.situation.observer import Observer
from yard.graph import Graph
from yard.locomotives.model import LocomotiveType
from yard.units import kmh

_ANNOUNCE_AFTER_S = 0.75
_REFUSE_AFTER_S = 1.0


class OnboardComputer:
    def __init__(
        self,
        graph: Graph,
        yard_check: int,
        locomotive: LocomotiveType,
        settings: OnboardSettings,
        boot_id: int,
        findings: Findings = NO_FINDINGS,
    ) -> None:
        """`boot_id` must differ from one start to the next, so that an old release does nothing.

        `findings` are those that the supervisor had when the computer last ran.
        """
        self.mode = settings.start_mode
        self.observer = Observer(graph, yard_check, locomotive, settings.sensors)
        self.supervisor, self.learnt = Supervisor(locomotive, boot_id, findings), Learnt(locomotive)
        self.plan, self.pilot = SpeedPlan(), Pilot(self.learnt)
        self._handles, self._desk = Handles(), UNTOUCHED_DESK
        self._feedback = FeedbackWatch(locomotive)
        self.scene = self.observer.before_the_first_tick()
        self._commanded, self._at_mark = Actuation(), False
        self._announced_mps, self._hindered_s = 0.0, math.inf
        self._coming = (0.0, 0.0)
        self._refused_mode: Mode | None = None

    def tick(self, inputs: Inputs) -> Outputs:
        events: list[Event] = []
        self.scene = scene = self.observer.observe(inputs, self._commanded, self._at_mark, events)
        self._desk = desk = inputs.desk
        was_latched = self.supervisor.latched
        if inputs.order and not scene.other_yard:
            self._obey_officer(desk, events)
        if desk is not UNTOUCHED_DESK:
            self._obey_driver(desk, events)
        if was_latched and not self.supervisor.latched and self.supervisor.probation.limit_mps < math.inf:
            test = self.supervisor.probation.needs_test_stop
            events.append(
                Event(Code.ON_PROBATION, "move off and brake to a stand" if test else "close up to the wagons")
            )
        manual = self.mode is Mode.MANUAL
        ruling = self.supervisor.update(scene, desk if manual else None, events)
        self.learnt.update(scene, parted=self.supervisor.probation.findings.parting is not None)
        self._feedback.update(scene)
        doubt = scene.estimate.speed_doubt
        aim = by_a_wheel_in(doubt, self.plan.update(scene, ruling, self.learnt.motion.speed_mps * (1 + doubt)))
        self._at_mark = at_mark(scene, ruling.authority, style_of(scene, ruling))
        if manual:
            if inputs.feedback:  # The desk of silent equipment only seems to be at zero.
                self._handles.watch(desk, events)
            stood_s = scene.step_s * (scene.standing and not self.supervisor.latched)
            self._handles.note_effect(stood_s, desk, scene.commanded, may_go=aim.speed_mps > 0)
            request = self._handles.request(desk, moving=not scene.standing, air_brakes=scene.train.air_brakes)
        else:
            request = with_brake_handle(self.pilot.request(scene, aim, ruling, events), desk)
        self._commanded = gate.pass_through(request, ruling.permit, scene.commanded)
        if aim.target_mps != self._announced_mps:
            self._announce(aim.target_mps, events)
        return Outputs(self._commanded, tuple(events), self._status(ruling.halt))

    def release(self) -> None:
        """Ends the latched stop. The caller has made sure that a person asked, and that nothing hinders it."""
        self.observer.restart(self.supervisor.latch.reason)
        self.learnt.restart(self.supervisor.suspected_brake_share)
        self.supervisor.release()
        self._handles.await_driver()

    def _announce(self, target_mps: float, events: list[Event]) -> None:
        """A speed is announced once it has held for a moment, and a stop at once."""
        if target_mps != self._coming[0] or self.scene.now_s - self._coming[1] > 2 * _ANNOUNCE_AFTER_S:
            self._coming = (target_mps, self.scene.now_s)
        if not target_mps or self.scene.now_s - self._coming[1] >= _ANNOUNCE_AFTER_S:
            self._announced_mps = target_mps
            if not self.supervisor.latched:
                events.append(Event(Code.SPEED_CHANGED, f"{round(2 * kmh(target_mps)) / 2:g} km/h"))

    def _obey_officer(self, desk: Desk, events: list[Event]) -> None:
        """A route task repeats a wish until it is met, so a refusal is announced once."""
        order, supervisor = self.scene.order, self.supervisor
        if order.mode is None or order.mode is self.mode:
            self._refused_mode = None
        elif not self._select(order.mode, Person.OFFICER, desk, events, quietly=order.mode is self._refused_mode):
            self._refused_mode = order.mode
        asked = order.release == supervisor.latch.id and supervisor.latched and not order.stop
        if asked and supervisor.latch.held_in_cab:
            supervisor.latch.renumber()
            events.append(Event(Code.RELEASE_REFUSED, "only the cab ends a stop that was made there"))
        elif asked and self.scene.link_up and supervisor.hindrance(self.scene) is None:
            self.release()
            events.append(Event(Code.RELEASED, f"by {Person.OFFICER}"))
        elif asked and (cause := supervisor.cause):
            # A restart may wait for the standstill. It must not lie in wait until somebody mends the cause.
            self._hindered_s = min(self._hindered_s, self.scene.now_s)
            if self.scene.now_s - self._hindered_s < _REFUSE_AFTER_S:
                return
            supervisor.latch.renumber()
            events.append(Event(Code.RELEASE_REFUSED, cause))
        self._hindered_s = math.inf

    def _obey_driver(self, desk: Desk, events: list[Event]) -> None:
        scene, supervisor = self.scene, self.supervisor
        if desk.select_mode is not None:
            if desk.select_mode is not self.mode:
                self._select(desk.select_mode, Person.DRIVER, desk, events, quietly=False)
            supervisor.taken_over = desk.select_mode is Mode.MANUAL and supervisor.latched and not scene.link_up
        if desk.stop:
            supervisor.stop(Event(Code.DRIVER_STOP), events)
        elif desk.restart and supervisor.latched:
            hindrance = "the controller is not at zero" if desk.notch else supervisor.hindrance(scene)
            if hindrance is None:
                self.release()
            elif supervisor.latch.held_in_cab:
                events.append(Event(Code.CAB_STOP_ENDED))
            supervisor.latch.held_in_cab = False
            events.append(
                Event(Code.RELEASE_REFUSED, hindrance) if hindrance else Event(Code.RELEASED, f"by {Person.DRIVER}")
            )
        if desk.pull_up:
            accepted = self.mode is Mode.MANUAL and supervisor.lookout.ask_pull_up(scene)
            events.append(Event(Code.PULL_UP) if accepted else Event(Code.COMMAND_REFUSED, "pull up"))
        if desk.wagons_in_sight:
            accepted = self.mode is Mode.MANUAL and supervisor.lookout.ask_wagons_in_sight(scene)
            events.append(Event(Code.WAGONS_IN_SIGHT) if accepted else Event(Code.COMMAND_REFUSED, "wagons in sight"))

    def _select(self, mode: Mode, person: Person, desk: Desk, events: list[Event], *, quietly: bool) -> bool:
        cause = refusal(self.mode, mode, person, standstill=self.scene.standing, handle_at_zero=desk.notch == 0)
        if cause is None:
            if self.mode is Mode.AUTOMATIC and not self.scene.standing:
                self._handles.take_over()
            else:
                self._handles.await_driver()
            self.mode = mode
            events.append(Event(Code.MODE_CHANGED, f"{mode.name.lower()}, by {person}"))
        elif not quietly:
            events.append(Event(Code.MODE_REFUSED, cause))
        return cause is None

    def _status(self, halt: bool) -> Status:
        scene, supervisor, aim = self.scene, self.supervisor, self.plan.aim
        route, lead_m = scene.route if scene.load else None, scene.lead_m
        done, testing = scene.job_state in DONE, scene.job_state is JobState.TESTING and not halt
        return Status(
            mode=self.mode,
            phase=self.observer.progress.phase(scene),
            job=scene.order.job,
            job_done=done and scene.standing,
            link_up=scene.link_up,
            speed_mps=abs(scene.estimate.speed_mps) * (1 + scene.estimate.speed_doubt),
            target_mps=aim.target_mps,
            advised_mps=aim.speed_mps,
            permitted_mps=supervisor.permitted.shown_mps,
            reverser=-scene.forward if testing else scene.forward,
            to_limit_m=route.ahead_m - lead_m if route else None,
            limit_name=route.ahead_name if route else "",
            behind_m=scene.tail_m - route.behind_m if route else None,
            behind_name=route.behind_name if route else "",
            to_stop_m=aim.to_stop_m if aim.to_stop_m < math.inf else None,
            range_m=scene.range_ahead_m,
            aspect=scene.order.aspect,
            wagons=len(scene.train.wagons) or (self._coupled_wagons() if done else 0),
            mass_t=scene.locomotive.mass_t + scene.train.mass_t,
            rung=supervisor.ladder.rung,
            stop_reason=supervisor.latch.reason,
            may_restart=supervisor.latched and supervisor.hindrance(scene) is None,
            pull_up=supervisor.lookout.pull_up,
            wagons_in_sight=supervisor.lookout.wagons_in_sight,
            estimate=scene.estimate,
            test_coupling=testing,
            occupied_in_m=route.occupied_from_m - lead_m if route and route.occupied_from_m < math.inf else None,
            controller_open=self.mode is Mode.MANUAL and self._handles.hands is Hands.CONTROLLER_OPEN,
        )

    def _coupled_wagons(self) -> int:
        consist = self.scene.order.consist
        return consist.wagons if consist and self.scene.wagons_side else 0

    def _flags(self) -> int:
        supervisor, mode = self.supervisor, self.mode
        flags = early_warnings(self.scene.estimate, supervisor.witness.evidence, self.learnt.gains)
        flags |= self._feedback.warnings(self.scene.now_s)
        if supervisor.latch.held_in_cab:
            flags |= Hold.STOPPED_IN_CAB
        if mode is Mode.DRIVERLESS and self._desk.brake:
            flags |= Hold.BRAKED_IN_CAB
        if mode is Mode.MANUAL and self._handles.hands is Hands.CONTROLLER_OPEN:
            flags |= Hold.CONTROLLER_OPEN
        if mode is Mode.MANUAL and self._handles.are_idle:
            flags |= Hold.HANDLES_IDLE
        if supervisor.probation.findings.weak_brake:
            flags |= Hold.BRAKE_UNPROVED
        if supervisor.probation.findings.parting:
            flags |= Hold.TRAIN_UNPROVED
        return int(flags) | self.scene.estimate.doubts

    def report(self) -> Report:
        scene, supervisor, task = self.scene, self.supervisor, self.observer.task
        found, position = scene.estimate.position, None
        if found:
            position = Position(found.element, found.offset_m, found.bound_m, found.certain, found.facing or 0)
        return Report(
            yard_check=task.yard_check,
            mode=self.mode,
            phase=self.observer.progress.phase(scene),
            position=position,
            speed_mps=scene.estimate.speed_mps,
            standstill=scene.standing,
            set_speed_mps=self.plan.aim.target_mps,
            permitted_mps=supervisor.permitted.shown_mps,
            job_id=scene.order.job_id,
            job_done=scene.job_state in DONE and scene.standing,
            wagons_side=scene.wagons_side,
            list_id=task.wagon_list.list_id,
            wagons_known=task.wagon_list.known,
            stop_reason=supervisor.latch.reason,
            latch_id=supervisor.latch.id,
            notch=self._commanded.notch,
            brake=brake_step(self._commanded),
            warnings=self._flags(),
        )
