"""The field interface over Modbus TCP. The cycle hands over controls and takes indications, and never waits."""

import asyncio
import time
from contextlib import suppress

from link.shell import link_time_s
from runtime.modbus import READ_LIMIT, WRITE_LIMIT, Device, DeviceError, DeviceSettings, words
from wayside.daemon.field.mapping import FieldMap, Page, pages_of, points_of
from wayside.daemon.field.readings import FieldReadings
from wayside.daemon.field.registers import OutputImage
from wayside.equipment import Controls, Indications
from wayside.standby.lease import ANSWER_WIDTH, CLAIM_WIDTH, RELEASE, Lease
from yard.graph import Graph

_READ_BY_S = 0.07
"""From the end of a tick, so the next one has fresh indications."""
_REWRITE_EVERY_S = 1.0
_WINDOW_HEADING = 3


class FieldPort:
    def __init__(self, settings: DeviceSettings, graph: Graph, field_map: FieldMap) -> None:
        # Two connections, so that a long reading delays neither the controls nor the lease.
        self._reader, self._writer = Device(settings), Device(settings)
        self.lease = Lease()
        self.claiming = False
        self.revision = 0
        """Of the server's state, to be told with each claim."""
        self.latest: Indications | None = None
        """Its `read_at_s` stands still when the interface does, so the server sees it go stale."""
        self.cause = "its inputs are not being refreshed"
        """What to blame if the indications are stale."""
        self.refusal = ""
        """Why the last claim or write failed, if it did."""
        self.round_s = 0.0
        self._outputs = field_map.outputs
        self._readings = FieldReadings(graph, field_map.inputs)
        self._input_pages = pages_of(points_of(field_map.inputs), READ_LIMIT)
        # The clock is read first, so nothing is older than the time that it is given.
        self._input_pages.sort(key=lambda page: not page.first <= field_map.inputs.status < sum(page))
        self._image = None if self._outputs is None else OutputImage(graph, self._outputs)
        self._output_pages = pages_of(points_of(self._outputs), WRITE_LIMIT - _WINDOW_HEADING) if self._outputs else []
        self._controls: tuple[Controls, int | None] | None = None
        self._encoded: Controls | None = None
        self._written: dict[Page, list[int]] = {}
        self._rewrite_due_s = 0.0
        self._to_command, self._to_read = asyncio.Event(), asyncio.Event()

    @property
    def failures(self) -> int:
        return self._reader.failures + self._writer.failures

    @property
    def term(self) -> int | None:
        """None unless this server may command now. With nothing to control there is no lease, and it always may."""
        if self._outputs is None:
            return 0
        return self.lease.term if self.lease.held(link_time_s()) else None

    @property
    def newest_revision(self) -> int:
        """That the interface has been told of, by this server or another."""
        return self.revision if self._outputs is None else self.lease.revision

    def control(self, controls: Controls | None, term: int | None) -> None:
        """Call it every tick. Controls are written only during the term in which they were decided."""
        self._controls = None if controls is None else (controls, term)
        self._to_command.set()
        self._to_read.set()

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep_commanding())
            tasks.create_task(self._keep_reading())

    async def _keep_commanding(self) -> None:
        """A claim follows each tick, so a cycle that has stopped does not keep the lease."""
        while True:
            await self._to_command.wait()
            self._to_command.clear()
            try:
                await self.command()
                self.refusal = ""
            except DeviceError as error:
                self.refusal = str(error)
                self._written.clear()

    async def _keep_reading(self) -> None:
        while True:
            await self._to_read.wait()
            await asyncio.sleep(_READ_BY_S - self.round_s)
            self._to_read.clear()
            try:
                await self.read()
            except DeviceError as error:
                self.cause = str(error)

    async def command(self) -> None:
        if self._outputs is None or self._image is None or not self.claiming:
            return
        term_before, at, asked_s = self.term, self._outputs.lease, link_time_s()
        answer = await self._writer.write_and_read(at, self.lease.claim(self.revision), at + CLAIM_WIDTH, ANSWER_WIDTH)
        self.lease.note_answer(answer, asked_s)
        if self._controls is None or term_before is None or self._controls[1] != self.term:
            self._written.clear()
            return
        if self._controls[0] is not self._encoded:
            self._encoded = self._controls[0]
            self._image.encode(self._encoded)
        if asked_s >= self._rewrite_due_s:
            self._rewrite_due_s = asked_s + _REWRITE_EVERY_S
            self._written.clear()
        for page in self._output_pages:
            values = self._image.registers[page.first : sum(page)]
            if values != self._written.get(page) and self.term is not None:
                await self._writer.write(self._outputs.window, [*words(self.lease.token), page.first, *values])
                self._written[page] = values

    async def read(self) -> None:
        began_s = time.monotonic()
        first_answer_s = None
        for page in self._input_pages:
            self._readings.image.registers[page.first : sum(page)] = await self._reader.read_inputs(*page)
            first_answer_s = first_answer_s or time.monotonic()
        self.round_s = time.monotonic() - began_s
        self.latest = self._readings.take(began_s, first_answer_s or began_s) or self.latest
        self.cause = "its inputs are not being refreshed"

    async def release(self) -> None:
        """Hands the lease back, so that the standby need not wait for it to run out."""
        held = self.term is not None
        self.claiming = False
        self.lease.give_up()
        if held and self._outputs is not None:
            self._writer.close()
            at, claim = self._outputs.lease, self.lease.claim(self.revision, RELEASE)
            with suppress(DeviceError):
                await self._writer.write_and_read(at, claim, at + CLAIM_WIDTH, ANSWER_WIDTH)
        self._writer.close()
        self._reader.close()
