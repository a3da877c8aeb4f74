"""The control side of the onboard daemon: sensors and orders in, actuation out, ten times a second."""

import secrets
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from journal.records import Notice, Severity
from link.events import Delivery, LinkBreak
from link.shell import LocomotiveLink, News
from link.telegrams.codec import TelegramReader, encode_report
from link.telegrams.model import Order, StopReason
from onboard.daemon.cab import Cab, Snapshot, buttons_of, pressed
from onboard.daemon.locomotive import LocomotivePort
from onboard.daemon.memory import Memory, findings_path
from onboard.daemon.recorder import OnboardRecorder, Setup
from onboard.daemon.settings import Vehicle
from onboard.equipment import Desk
from onboard.events import Event
from onboard.health import OLD_FIX_S, WHEEL_ERROR
from onboard.interface import Inputs, Status
from onboard.positioning.readings import Fix
from onboard.positioning.receiver.sources import Receiver
from runtime.host import Host, Reading
from runtime.link_metrics import link_conditions, link_readings
from runtime.modbus import Device
from yard.store import yard_check

_MOST_FIXES = 20
_EVENTS_SHOWN = 20
_SETTLE_S = 3.0
_AWAIT_EQUIPMENT_S = 1.0


class Control:
    def __init__(self, vehicle: Vehicle, host: Host) -> None:
        settings = vehicle.settings
        self._host, self._address = host, vehicle.address
        setup = Setup(
            yard_check(vehicle.graph.yard), vehicle.type, vehicle.computer, secrets.randbits(31), vehicle.findings
        )
        self._computer = setup.computer(vehicle.graph)
        self._recorder = OnboardRecorder(host, vehicle.address, vehicle.graph, setup, time.time())
        self.port = LocomotivePort(Device(settings.locomotive))
        self.receiver = Receiver(vehicle.source, self._take_fix, latency_s=settings.receiver.latency_s)
        self.link = LocomotiveLink(settings.link, self._report, self._notify)
        self.memory = Memory(findings_path(settings.journal.file), vehicle.findings)
        self.cab = Cab(vehicle, host.announce)
        self._telegrams = TelegramReader()
        self._fixes: list[Fix] = []
        self._order: tuple[Order, float] | None = None
        self._broke = False
        self._dropped: Counter[str] = Counter()
        self._events: tuple[tuple[int, float, Event], ...] = ()
        self._link_status: Mapping[str, Any] = {}
        self._stop_reason = StopReason.NONE
        self._began_s: float | None = None
        self._review_due_s = 0.0
        self._ticks = self._event_count = 0

    def tick(self, now_s: float) -> None:
        self._began_s = self._began_s or now_s
        feedback, odometer, desk = self.port.readings.take(now_s)
        if not self._ticks and feedback is None and now_s - self._began_s < _AWAIT_EQUIPMENT_S:
            return
        time_s, (order, sent_s) = time.time(), self._order or (None, now_s)
        # A break is shown for one tick even if the link is up again already.
        link_up = self.link.endpoint.up and not self._broke
        order_age_s = round(max(now_s - sent_s, 0.0), 3)
        inputs = Inputs(
            now_s, tuple(self._fixes), odometer, feedback, self._desk(desk, time_s), link_up, order, order_age_s
        )
        self._fixes, self._order, self._broke = [], None, False
        outputs = self._computer.tick(inputs)
        self.port.actuate(outputs.actuation)
        self.memory.findings = self._computer.supervisor.findings

        self._recorder.tick(time_s, inputs, outputs)
        status = outputs.status
        if status.stop_reason is not self._stop_reason:
            self._stop_reason = status.stop_reason
            self.link.endpoint.hurry()
        for event in outputs.events:
            self._event_count += 1
            self._events = (*self._events[1 - _EVENTS_SHOWN :], (self._event_count, time_s, event))
        if now_s >= self._review_due_s:
            self._review_due_s = now_s + 1.0
            self._link_status = self.link.status()
            conditions = self._conditions(status) if now_s - self._began_s >= _SETTLE_S else ()
            self._host.review(conditions, self._readings(status))
        self._ticks += 1
        active = self._host.conditions.active
        self.cab.publish(
            Snapshot(self._ticks, time_s, status, outputs.actuation, self._events, self._link_status, active)
        )

    def _desk(self, desk: Desk, time_s: float) -> Desk:
        for user, button in [("driver's desk", button) for button in buttons_of(desk)] + self.cab.take_presses():
            self._recorder.pressed(time_s, user, button.value)
            desk = pressed(desk, button)
        return desk

    def _take_fix(self, fix: Fix) -> None:
        if len(self._fixes) >= _MOST_FIXES:
            del self._fixes[0]
            self._dropped["fix: too many in one tick"] += 1
        self._fixes.append(replace(fix, time_s=round(fix.time_s, 3)))

    def _report(self) -> bytes:
        if not self._ticks:
            return b""
        report = self._computer.report()
        self._recorder.sent(time.time(), report)
        return encode_report(report)

    def _notify(self, event: News) -> None:
        if isinstance(event, LinkBreak):
            self._order, self._broke = None, True
        elif isinstance(event, Delivery) and (order := self._telegrams.order(event.payload)) is not None:
            self._order = (order, time.monotonic() - event.age_bound_s)

    def _conditions(self, status: Status) -> Iterator[Notice]:
        estimate, address = status.estimate, self._address
        if self.port.readings.trouble:
            yield Notice(
                "equipment-silent", f"The locomotive's interface: {self.port.readings.trouble}", Severity.ALARM, address
            )
        if self.memory.failure:
            text = f"A restart would forget the faults that were found: {self.memory.failure}"
            yield Notice("findings-not-stored", text, Severity.ALARM, address)
        if not status.link_up:
            yield Notice("link-down", "There is no link to the wayside", Severity.ALARM, address)
        if estimate.gnss_age_s is None or estimate.gnss_age_s > OLD_FIX_S:
            cause = self.receiver.problem or "the receiver gives no usable fix"
            yield Notice("gnss-missing", f"No satellite position: {cause}", Severity.WARNING, address)
        if abs(estimate.wheel_scale - 1) > WHEEL_ERROR:
            text = f"The wheel measures {estimate.wheel_scale:.1%} of wheel_diameter_m: measure it again"
            yield Notice("wheel-size", text, Severity.WARNING, address)
        yield from link_conditions(self._link_status)

    def _readings(self, status: Status) -> Iterator[Reading]:
        yield from link_readings(self._link_status)
        yield Reading("mals_speed_mps", status.speed_mps)
        yield Reading("mals_permitted_mps", status.permitted_mps)
        yield Reading("mals_latched", status.stop_reason is not StopReason.NONE)
        yield Reading("mals_wheel_scale", status.estimate.wheel_scale)
        if status.estimate.position is not None:
            yield Reading("mals_position_bound_meters", status.estimate.position.bound_m)
        yield Reading("mals_equipment_failures_total", self.port.device.failures)
        yield Reading("mals_receiver_failures_total", self.receiver.failures)
        drops = self._dropped + Counter({"press: too many waiting": self.cab.presses_refused})
        drops.update({f"sentence: {reason}": count for reason, count in self.receiver.drops.items()})
        drops.update({f"telegram: {reason}": count for reason, count in self._telegrams.refusals.items()})
        for reason, count in drops.items():
            yield Reading("mals_inputs_dropped_total", count, {"reason": reason})
