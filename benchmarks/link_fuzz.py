"""Feeds the frame, telegram and serial parsers damaged and random input: python -m benchmarks.link_fuzz"""

import argparse
import gc
import sys
import tracemalloc
from collections import Counter
from collections.abc import Callable
from random import Random

from link.bench.traffic import humping_order, humping_report
from link.channels.framing import Deframer, enframe
from link.endpoint import Endpoint
from link.events import Transmit
from link.hub import Hub
from link.telegrams.codec import TelegramReader, encode_order, encode_report

GROWTH_LIMIT_BYTES = 16_000


def damaged(sample: bytes, random: Random) -> bytes:
    if random.random() < 0.1:
        return random.randbytes(random.choice((random.randrange(64), random.randrange(1500))))
    data = bytearray(sample)
    while data == sample or random.random() < 0.5:
        at = random.randrange(len(data) + 1)
        filler = random.choice((b"\0", b"\xff", b"\x80", random.randbytes(1)))
        data[at : at + random.choice((0, 1, 1, 1, 4, 2000))] = filler * random.choice((0, 1, 1, 1, 4, 12))
    return bytes(data)


def frames(random: Random) -> Callable[[], None]:
    """Against a live link, which must neither act on the input nor break."""
    key = random.randbytes(32)
    ends = (Endpoint(1, key, "a", random.randbytes), Hub({1: key}, "a", random.randbytes))
    samples: dict[int, bytes] = {}
    now_s = 0.0

    def carry(events: list, to: int) -> None:
        for event in events:
            if isinstance(event, Transmit):
                samples[event.frame[0]] = event.frame
                carry(ends[to].receive(now_s, "a", event.frame), 1 - to)

    def tick() -> None:
        nonlocal now_s
        now_s += 0.1
        for side, end in enumerate(ends):
            carry(end.poll(now_s, lambda *_: b"payload"), 1 - side)

    tick()

    def step() -> None:
        tick()
        data = damaged(random.choice(list(samples.values())), random)
        for end in ends:
            if end.receive(now_s, "a", data) or not ends[0].up:
                raise AssertionError(f"{data.hex()} had an effect")

    return step


def telegrams(random: Random) -> Callable[[], None]:
    reader = TelegramReader()
    cases = ((reader.order, encode_order(humping_order())), (reader.report, encode_report(humping_report())))

    def step() -> None:
        read, sample = random.choice(cases)
        read(damaged(sample, random))

    return step


def serial(random: Random) -> Callable[[], None]:
    """The first whole frame after any noise must be read."""
    deframer = Deframer(Counter())

    def step() -> None:
        frame = random.randbytes(random.randrange(27, 90))
        deframer.feed(damaged(enframe(frame), random))
        if random.random() < 0.5 and deframer.feed(enframe(frame))[-1:] != [frame]:
            raise AssertionError(f"{frame.hex()} was lost after noise")

    return step


TARGETS = {"frames": frames, "telegrams": telegrams, "serial": serial}


def fuzz(name: str, inputs: int, seed: int) -> int:
    """Returns by how many bytes memory grew after the first quarter of the run, in which bounded histories fill."""
    tracemalloc.start()
    try:
        step = TARGETS[name](Random(seed))
        used = []
        for count in (inputs // 4, inputs - inputs // 4):
            for _ in range(count):
                step()
            gc.collect()
            used.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    return used[1] - used[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--inputs", type=int, default=300_000, help="for each parser")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    growths = {name: fuzz(name, options.inputs, options.seed) for name in TARGETS}
    for name, growth in growths.items():
        print(f"{name}: {options.inputs} inputs, no crash, memory changed by {growth} bytes")
    sys.exit(1 if max(growths.values()) > GROWTH_LIMIT_BYTES else 0)


if __name__ == "__main__":
    main()
