"""What is wrong with the wayside installation just now, and its metrics."""

from collections.abc import Iterator

from journal.records import Notice, Severity
from runtime.host import Reading
from wayside.daemon.field.port import FieldPort
from wayside.standby.duty import Duty
from wayside.standby.peer import Peer
from wayside.standby.state import Keeper

_SLOW_FIELD_S = 0.25


def field_conditions(port: FieldPort, now_s: float, stale_after_s: float) -> Iterator[Notice]:
    if port.latest is None or now_s - port.latest.read_at_s > stale_after_s:
        yield Notice("field-silent", f"No fresh indications, so all count as danger: {port.cause}", Severity.ALARM)
    elif port.refusal:
        yield Notice("field-refuses", f"The field interface takes no controls: {port.refusal}", Severity.ALARM)
    elif port.round_s > _SLOW_FIELD_S:
        yield Notice("field-slow", f"Reading the field takes {port.round_s * 1000:.0f} ms", Severity.WARNING)


def standby_conditions(duty: Duty, keeper: Keeper, peer: Peer | None, port: FieldPort) -> Iterator[Notice]:
    if duty.doubt:
        text = f"All locomotives were stopped, as limits and closed sections may be missing: {duty.doubt}"
        yield Notice("state-in-doubt", text, Severity.ALARM)
    if keeper.failure:
        yield Notice("state-not-saved", f"The state cannot be saved: {keeper.failure}", Severity.ALARM)
    if peer is not None and not peer.present:
        yield Notice("standby-missing", f"The other server does not answer: {peer.cause}", Severity.WARNING)
    if peer is None and port.lease.held_by_other:
        yield Notice("lease-taken", "Another server holds the field interface's lease", Severity.ALARM)


def readings(port: FieldPort, duty: Duty, now_s: float) -> Iterator[Reading]:
    yield Reading("mals_in_command", duty.server is not None)
    yield Reading("mals_state_revision", port.revision)
    yield Reading("mals_field_failures_total", port.failures)
    yield Reading("mals_field_read_seconds", port.round_s)
    if (shown := port.latest) is not None:
        yield Reading("mals_field_age_seconds", now_s - shown.read_at_s)
        for kind, values in (("switch", shown.switches), ("section", shown.occupied), ("signal", shown.aspects)):
            yield Reading("mals_field_unknown_devices", values.count(None), {"kind": kind})
