"""What faults do to frames on their way. It does no I/O, so the rig and the proxy share it."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable
from random import Random
from typing import NamedTuple

from link.faults.script import FRAME_FAULTS, Fault
from link.protocol import frames
from link.protocol.frames import HEADER, MAX_ADDRESS, TAG_BYTES, Kind
from link.protocol.sealing import KEY_BYTES, LocomotiveKey, Session, handshake_body
from link.protocol.timing import SLOT_RANGE, SLOTS_PER_CYCLE

RECORDED_FRAMES = 512
_HANDSHAKES = (Kind.HELLO, Kind.WELCOME, Kind.CONFIRM)


class Packet(NamedTuple):
    """`address` is the locomotive that it comes from or goes to, whatever the frame says."""

    channel: str
    upward: bool
    address: int
    frame: bytes
    delay_s: float = 0.0


class Medium:
    """Faults act in the order of the script, each on whatever the earlier ones have let through or added."""

    def __init__(self, faults: Iterable[Fault], random: Random) -> None:
        self.hits: Counter[str] = Counter()
        self._faults = [fault for fault in faults if fault.kind in FRAME_FAULTS]
        self._random = random
        self._in_burst: set[tuple[int, str, bool, int]] = set()
        self._first_skipped: dict[tuple[int, bool, int], tuple[int, int]] = {}
        # By direction, and with handshakes apart, so that the rare ones are replayed as often as data.
        self._recorded: dict[tuple[bool, bool], deque[Packet]] = defaultdict(lambda: deque(maxlen=RECORDED_FRAMES))
        self._addresses: list[int] = []
        self._other_key = LocomotiveKey(1, random.randbytes(KEY_BYTES))
        self._other_session = Session(self._other_key, b"", on_board=True)

    def carry(self, now_s: float, packet: Packet) -> list[Packet]:
        """What arrives, each after its delay, for one frame that was sent."""
        if packet.address not in self._addresses:
            self._addresses = [*self._addresses[-15:], packet.address]
        direction = "up" if packet.upward else "down"
        packets = [packet]
        for number, fault in enumerate(self._faults):
            if (
                packets
                and fault.start_s <= now_s < fault.end_s
                and fault.channel in (None, packet.channel)
                and fault.direction in (None, direction)
            ):
                hit = self._apply(number, fault, now_s, packet, packets)
                if hit is not None:
                    self.hits[fault.kind] += 1
                    packets = hit
        if packets and _is_frame(packet):
            handshake = frames.kind_of(packet.frame) in _HANDSHAKES
            self._recorded[packet.upward, handshake].append(packet)
        return packets

    def _apply(
        self, number: int, fault: Fault, now_s: float, sent: Packet, packets: list[Packet]
    ) -> list[Packet] | None:
        """None if the fault leaves this frame alone."""
        random, numbers = self._random, fault.numbers
        if fault.kind == "burst":
            return [] if self._bursts((number, sent.channel, sent.upward, sent.address), fault) else None
        if random.random() >= numbers.get("p", 1.0):
            return None
        match fault.kind:
            case "loss":
                return []
            case "skip":
                return [] if self._skips(number, fault, sent) else None
            case "duplicate":
                return [*packets, packets[0]]
            case "reorder":
                return _delayed(packets, random.uniform(0.0, numbers["ms"] / 1000))
            case "delay":
                return _delayed(packets, numbers["ms"] / 1000)
            case "creep":
                return _delayed(packets, (now_s - fault.start_s) * numbers["ms_per_s"] / 1000)
            case "corrupt":
                return [one._replace(frame=self._flip_bits(one.frame)) for one in packets]
            case "truncate":
                return [one._replace(frame=one.frame[: random.randrange(len(one.frame) or 1)]) for one in packets]
            case "reflect":
                return [*packets, sent._replace(upward=not sent.upward)]
            case "replay":
                recorded = self._recorded.get((sent.upward, random.random() < 0.5))
                return [*packets, random.choice(recorded)._replace(channel=sent.channel)] if recorded else None
            case "wrong-address":
                return [*packets, self._misdirected(sent)] if _is_frame(sent) else None
            case _:
                return [self._under_other_key(sent), *packets] if _is_frame(sent) else None

    def _bursts(self, path: tuple[int, str, bool, int], fault: Fault) -> bool:
        if path in self._in_burst:
            if self._random.random() < 1 / fault.numbers["frames"]:
                self._in_burst.remove(path)
        elif self._random.random() < fault.numbers["p"]:
            self._in_burst.add(path)
        return path in self._in_burst

    def _skips(self, number: int, fault: Fault, sent: Packet) -> bool:
        """Whole cycles, from the first that begins after the fault does."""
        if not _is_frame(sent) or frames.kind_of(sent.frame) not in (Kind.DATA_UP, Kind.DATA_DOWN):
            return False
        cycle = HEADER.unpack_from(sent.frame)[3] // SLOTS_PER_CYCLE
        path = (number, sent.upward, sent.address)
        seen, newest = self._first_skipped.get(path, (cycle, 0))
        ahead = (cycle - seen) % (SLOT_RANGE // SLOTS_PER_CYCLE)
        # Once past the gap the fault is spent, even if a new connection comes to the same numbers.
        self._first_skipped[path] = (seen, max(newest, ahead))
        return ahead > 0 and max(newest, ahead) <= fault.numbers["cycles"]

    def _flip_bits(self, frame: bytes) -> bytes:
        damaged = bytearray(frame)
        for bit in self._random.sample(range(8 * len(frame)), min(self._random.randint(1, 3), len(frame))):
            damaged[bit // 8] ^= 1 << bit % 8
        return bytes(damaged)

    def _misdirected(self, sent: Packet) -> Packet:
        """Another locomotive's frame as it is, or with its address made to fit."""
        others = [address for address in self._addresses if address != sent.address]
        if not others:
            return sent._replace(frame=_readdressed(sent.frame, sent.address % MAX_ADDRESS + 1))
        other = self._random.choice(others)
        as_it_is = not sent.upward and self._random.random() < 0.5
        return sent._replace(address=other, frame=sent.frame if as_it_is else _readdressed(sent.frame, other))

    def _under_other_key(self, sent: Packet) -> Packet:
        """The same header and size, and ahead of the real frame: only the key is wrong."""
        frame = sent.frame
        if frames.kind_of(frame) in _HANDSHAKES:
            signed = self._other_key.sign(Kind(frames.kind_of(frame)), frames.session_of(frame), handshake_body(frame))
            return sent._replace(frame=_readdressed(signed, sent.address))
        payload = bytes(len(frame) - HEADER.size - TAG_BYTES)
        return sent._replace(
            frame=self._other_session.seal(frame[: HEADER.size], HEADER.unpack_from(frame)[3], payload)
        )


def _is_frame(packet: Packet) -> bool:
    return frames.check_shape(packet.frame, upward=packet.upward) is None


def _delayed(packets: list[Packet], delay_s: float) -> list[Packet]:
    return [one._replace(delay_s=one.delay_s + delay_s) for one in packets]


def _readdressed(frame: bytes, address: int) -> bytes:
    return frame[:1] + address.to_bytes(2) + frame[3:]
