"""The wire format: the bytes of each kind of frame, and the checks that need no key."""

import struct
from enum import IntEnum

from link.events import Refusal

VERSION = 1
TAG_BYTES = 16
NONCE_BYTES = 16
HUB_ID_BYTES = 12
MAX_ADDRESS = 0xFFFF
MAX_PAYLOAD_BYTES = 1024


class Kind(IntEnum):
    """Odd kinds go up, from the locomotive to the wayside; even kinds go down."""

    HELLO = 1
    WELCOME = 2
    CONFIRM = 3
    DATA_UP = 5
    DATA_DOWN = 6
    CLOSE_UP = 7
    CLOSE_DOWN = 8


PREFIX = struct.Struct(">BHH")  # version and kind, address, session
HEADER = struct.Struct(">BHHHHH")  # the prefix, slot, echoed slot, holding time in ms
HELLO_BODY = struct.Struct(f">{NONCE_BYTES}sH")  # the locomotive's nonce, its cycle in ms
CHALLENGE_BODY = struct.Struct(f">{NONCE_BYTES}s{HUB_ID_BYTES}sQ")  # that nonce, the hub's id, its time in microseconds

OVERHEAD_BYTES = HEADER.size + TAG_BYTES
MAX_FRAME_BYTES = OVERHEAD_BYTES + MAX_PAYLOAD_BYTES
NO_SESSION = 0

_HELLO_BYTES = PREFIX.size + HELLO_BODY.size + TAG_BYTES
_CHALLENGE_BYTES = PREFIX.size + CHALLENGE_BODY.size + TAG_BYTES
_SIZES: dict[int, tuple[int, int]] = {
    Kind.HELLO: (_HELLO_BYTES, _HELLO_BYTES),
    Kind.WELCOME: (_CHALLENGE_BYTES, _CHALLENGE_BYTES),
    Kind.CONFIRM: (_CHALLENGE_BYTES, _CHALLENGE_BYTES),
    Kind.DATA_UP: (OVERHEAD_BYTES, MAX_FRAME_BYTES),
    Kind.DATA_DOWN: (OVERHEAD_BYTES, MAX_FRAME_BYTES),
    Kind.CLOSE_UP: (OVERHEAD_BYTES, OVERHEAD_BYTES),
    Kind.CLOSE_DOWN: (OVERHEAD_BYTES, OVERHEAD_BYTES),
}


def first_byte(kind: int) -> int:
    return VERSION << 4 | kind


def kind_of(frame: bytes) -> int:
    return frame[0] & 0x0F


def address_of(frame: bytes) -> int:
    return int.from_bytes(frame[1:3])


def session_of(frame: bytes) -> int:
    return int.from_bytes(frame[3:5])


def check_shape(frame: bytes, *, upward: bool) -> Refusal | None:
    """Once this passes, the frame can be unpacked as its kind."""
    if len(frame) < OVERHEAD_BYTES:
        return Refusal.MALFORMED
    if frame[0] >> 4 != VERSION:
        return Refusal.VERSION
    kind = kind_of(frame)
    sizes = _SIZES.get(kind)
    if sizes is None or not sizes[0] <= len(frame) <= sizes[1]:
        return Refusal.MALFORMED
    if kind % 2 != upward:
        return Refusal.REFLECTED
    return None
