"""How long frames occupy a serial radio."""

from link.channels.framing import FRAMING_BYTES
from link.protocol.frames import OVERHEAD_BYTES

BITS_PER_BYTE = 10  # with a start and a stop bit
# What is planned for: an order while humping, with hints and speed steps, and a report with a position.
ORDER_BYTES = 80
REPORT_BYTES = 32


def line_time_s(size_bytes: int, bits_per_s: int, turnaround_s: float) -> float:
    return size_bytes * BITS_PER_BYTE / bits_per_s + turnaround_s


def cycle_airtime_s(locomotives: int, bits_per_s: int, turnaround_s: float = 0.0, *, duplex: bool = False) -> float:
    order_s, report_s = (
        line_time_s(payload + OVERHEAD_BYTES + FRAMING_BYTES, bits_per_s, turnaround_s)
        for payload in (ORDER_BYTES, REPORT_BYTES)
    )
    return locomotives * (max(order_s, report_s) if duplex else order_s + report_s)
