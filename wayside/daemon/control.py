"""The control side of the wayside daemon: one tick ten times a second, the link's callbacks, and commands."""

import asyncio
import time
from collections import Counter
from collections.abc import Mapping
from typing import Any

from files.errors import InputError
from journal.records import Notice, Severity
from link.events import LinkBreak, LinkUp
from link.settings import split_host_port
from link.shell import News, WaysideLink
from link.telegrams.codec import TelegramReader, encode_order
from link.telegrams.model import Order, Report
from runtime.host import Host, Reading
from runtime.link_metrics import link_conditions, link_readings
from wayside.commands import AcknowledgeAlarm, AnyCommand
from wayside.daemon import diagnosis
from wayside.daemon.field.port import FieldPort
from wayside.daemon.planning.executed import ExecutedHumpings
from wayside.daemon.post import Post, Receipt, Snapshot, refusal
from wayside.daemon.recorder import WaysideRecorder
from wayside.daemon.settings import Site
from wayside.equipment import Indications
from wayside.interface import Heard
from wayside.server import WaysideServer
from wayside.standby.duty import Duty
from wayside.standby.peer import Peer
from wayside.standby.state import Keeper, State, load_state
from yard.store import yard_check

RECORD_WITHIN_S = 1.5
_LISTEN_FIRST_S = 1.0
"""At the start, the other server gets this long to send a newer state before the lease is claimed."""
_SETTLE_S = 3.0


class Control:
    def __init__(self, site: Site, host: Host) -> None:
        settings = site.settings
        self._site, self._host = site, host
        self._yard_check = yard_check(site.graph.yard)
        self._recorder = WaysideRecorder(host, site.graph, time.time())
        self.port = FieldPort(settings.field, site.graph, site.field_map)
        try:
            state, doubt = load_state(settings.state_file), ""
        except InputError as error:
            state, doubt = State(), str(error)
        self.keeper = Keeper(settings.state_file, state)
        self.duty = Duty(self._build_server, self.port, self.keeper, host.announce)
        self.duty.doubt = doubt
        self.peer = None
        if settings.standby is not None:
            address = split_host_port(settings.standby.peer)
            self.peer = Peer(self.keeper, site.standby_key, site.digest, address, self.in_command)
        self.link = WaysideLink(settings.link, self._order, self._notify, self.in_command)
        self.post = Post(site, self._carry_out, host.announce, self._statistics)
        self._executed = ExecutedHumpings()
        self._telegrams = TelegramReader()
        self._heard: dict[int, tuple[Report, float]] = {}
        self._links_up: set[int] = set()
        self._shown: Indications | None = None
        self._link_status: Mapping[str, Any] = {}
        self._commands: Counter[str] = Counter()
        self._began_s: float | None = None
        self._now_s = self._review_due_s = 0.0
        self._snapshots = 0

    def in_command(self) -> bool:
        return self.duty.server is not None

    def _build_server(self) -> WaysideServer:
        site = self._site
        return WaysideServer(site.graph, self._yard_check, site.locomotives, site.settings.station)

    def tick(self, now_s: float) -> None:
        self._now_s = now_s = max(now_s, self._now_s)
        self._began_s = self._began_s or now_s
        self.port.claiming = self.peer is None or now_s - self._began_s >= _LISTEN_FIRST_S
        server, time_s = self.duty.update(now_s), time.time()
        heard, self._heard = self._heard, {}
        controls = None
        if server is not None:
            reports = {address: Heard(report, max(now_s - sent_s, 0.0)) for address, (report, sent_s) in heard.items()}
            indications = None if self.port.latest is self._shown else self.port.latest
            self._shown = self.port.latest
            outputs = server.tick(now_s, indications, reports, self._links_up)
            self._recorder.tick(time_s, indications, reports, outputs)
            for notice in self._executed.tick(now_s, server.hump, outputs.events):
                self._host.announce(notice)
            self.duty.save(now_s)
            controls = outputs.controls
            for address in self._links_up.intersection(outputs.urgent):
                self.link.hub.hurry(address)
        self.port.control(controls, self.duty.term)
        if review := now_s >= self._review_due_s:
            self._review_due_s = max(self._review_due_s + 1.0, now_s + 0.5)
            self._review(now_s, settled=now_s - self._began_s >= _SETTLE_S)
        if review or self.post.watched:
            self._publish(server, now_s, time_s)

    def _publish(self, server: WaysideServer | None, now_s: float, time_s: float) -> None:
        view = None if server is None else server.view()
        if view is not None:
            self._recorder.view(time_s, lambda: view)
        self._snapshots += 1
        conditions = self._host.conditions.active
        self.post.publish(
            Snapshot(self._snapshots, time_s, now_s, view is not None, view, self._link_status, conditions)
        )

    def _review(self, now_s: float, settled: bool) -> None:
        self._link_status = status = self.link.status()
        conditions = (
            *diagnosis.field_conditions(self.port, now_s, self._site.settings.station.stale_after_s),
            *diagnosis.standby_conditions(self.duty, self.keeper, self.peer, self.port),
            *link_conditions(status),
        )
        commands = self._commands + Counter(busy=self.post.commands_refused_busy)
        readings = (
            *diagnosis.readings(self.port, self.duty, now_s),
            *link_readings(status),
            *(Reading("mals_commands_total", count, {"outcome": outcome}) for outcome, count in commands.items()),
            *(Reading("mals_telegrams_refused_total", n, {"reason": r}) for r, n in self._telegrams.refusals.items()),
            Reading("mals_standby_refused_total", self.peer.refused if self.peer else 0),
        )
        # Connections take a moment after the start, and that is no fault.
        self._host.review(conditions if settled else (), readings)

    def _order(self, address: int) -> bytes:
        server = self.duty.server
        if server is None or address not in self._site.locomotives:
            order = Order(self._yard_check, stop=True)
        else:
            order = server.order_for(address, self._clock_s())
        self._recorder.sent(time.time(), address, order)
        return encode_order(order)

    def _notify(self, event: News) -> None:
        address = event.address
        if isinstance(event, LinkUp):
            self._links_up.add(address)
        elif isinstance(event, LinkBreak):
            self._links_up.discard(address)
            self._heard.pop(address, None)
            text = f"Link break with locomotive {address}: {event.reason}"
            self._host.announce(Notice("link-ended", text, Severity.WARNING, address))
        elif address in self._site.locomotives and (report := self._telegrams.report(event.payload)) is not None:
            self._heard[address] = (report, time.monotonic() - event.age_bound_s)

    def _clock_s(self) -> float:
        self._now_s = max(self._now_s, time.monotonic())
        return self._now_s

    def _statistics(self) -> Mapping[str, Any]:
        server = self.duty.server
        return {} if server is None else server.statistics()

    async def _carry_out(self, command: AnyCommand) -> Receipt:
        """The command acts at once, whatever the disk does. Only the answer waits."""
        server = self.duty.server
        if server is None:
            reply = refusal(command, "not-in-command", "This server is not in command")
        else:
            now_s = self._clock_s()
            reply = Receipt(**dict(server.command(now_s, command)))
            self.duty.save(now_s)
        if reply.accepted and isinstance(command, AcknowledgeAlarm) and command.alarm is None:
            self.duty.doubt = ""
        self._commands["accepted" if reply.accepted else "refused"] += 1
        self._recorder.commanded(time.time(), command, reply)
        journalled, order = self._host.writer.confirm(), self.keeper.state.order
        deadline_s = time.monotonic() + RECORD_WITHIN_S
        while not (journalled.done() and self._kept(order) and self._shared(order)) and time.monotonic() < deadline_s:
            await asyncio.sleep(0.005)
        return reply.model_copy(update={"recorded": journalled.done() and journalled.result() and self._kept(order)})

    def _kept(self, order: tuple[int, int]) -> bool:
        """On the disk, and known to the field interface, so that a standby that lacks it will know that it does."""
        return self.keeper.on_disk >= order and self.port.newest_revision >= order[0]

    def _shared(self, order: tuple[int, int]) -> bool:
        return self.peer is None or not self.peer.present or self.peer.delivered >= order
