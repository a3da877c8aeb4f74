"""Frames on a byte stream: a zero, the frame and its CRC-16 with their zeros stuffed away (COBS), and a zero.

The leading zero cuts off any noise before a frame. The CRC only tells noise from forgery in the diagnostics.
"""

import binascii
from collections import Counter

from link.protocol.frames import MAX_FRAME_BYTES

_CRC_BYTES = 2
_LONGEST_RUN = 254
FRAMING_BYTES = _CRC_BYTES + 3
MAX_STUFFED_BYTES = MAX_FRAME_BYTES + _CRC_BYTES + MAX_FRAME_BYTES // _LONGEST_RUN + 2


def _crc(frame: bytes) -> bytes:
    return binascii.crc_hqx(frame, 0xFFFF).to_bytes(_CRC_BYTES)


def enframe(frame: bytes) -> bytes:
    out = bytearray(1)
    for run in (frame + _crc(frame)).split(b"\0"):
        while len(run) >= _LONGEST_RUN:
            out += b"\xff" + run[:_LONGEST_RUN]
            run = run[_LONGEST_RUN:]
        out += bytes([len(run) + 1]) + run
    return bytes(out) + b"\0"


def _unstuff(stuffed: bytes) -> bytes | None:
    out, at = bytearray(), 0
    while at < len(stuffed):
        end = at + stuffed[at]
        if end > len(stuffed):
            return None
        out += stuffed[at + 1 : end]
        if stuffed[at] <= _LONGEST_RUN and end < len(stuffed):
            out.append(0)
        at = end
    return bytes(out)


class Deframer:
    """Takes the stream in pieces of any size, and holds at most one frame's worth of it."""

    def __init__(self, drops: Counter[str]) -> None:
        self._drops = drops
        self._begun = b""

    def feed(self, data: bytes) -> list[bytes]:
        *ended, begun = (self._begun + data).split(b"\0")
        self._begun = begun[: MAX_STUFFED_BYTES + 1]
        frames = []
        for stuffed in filter(None, ended):
            checked = _unstuff(stuffed) if len(stuffed) <= MAX_STUFFED_BYTES else None
            if checked is not None and checked[-_CRC_BYTES:] == _crc(checked[:-_CRC_BYTES]):
                frames.append(checked[:-_CRC_BYTES])
            else:
                self._drops["noise"] += 1
        return frames
