"""Turns the field's input registers into indications on the server's clock. It does no I/O."""

from runtime.modbus import DeviceClock, DeviceError
from wayside.daemon.field.mapping import InputMap
from wayside.daemon.field.registers import STATUS_VERSION, InputImage
from wayside.equipment import Indications
from yard.graph import Graph


class FieldReadings:
    def __init__(self, graph: Graph, mapping: InputMap) -> None:
        self.image = InputImage(graph, mapping)
        self._clock = DeviceClock()
        self._scanned_ms: int | None = None

    def take(self, asked_s: float, answered_s: float) -> Indications | None:
        """Call it once `image` has been read anew. The two times enclose the reading of its clock."""
        version, clock_ms, scanned_ms = self.image.status
        if version != STATUS_VERSION:
            raise DeviceError(f"its status block has version {version}, and this mals reads {STATUS_VERSION}")
        last_ms, self._scanned_ms = self._scanned_ms, scanned_ms
        # An image counts only once its scan time is seen to move: a frozen one may answer promptly for ever.
        if last_ms in (None, scanned_ms):
            return None
        self._clock.note(clock_ms, asked_s, answered_s)
        return self.image.decode(self._clock.time_s)
