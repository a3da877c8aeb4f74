"""Runs the bench: one wayside process serves many locomotives on two channels."""

import multiprocessing
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from files.errors import InputError
from link.bench.broker import LOOPBACK, Mosquitto, find_mosquitto, free_port
from link.bench.sides import Measures, run_side
from link.keys.folder import create_keys
from link.settings import ChannelSettings, LinkSettings, MqttSettings, UdpSettings

MOST_LOCOMOTIVES = 1000
LONGEST_S = 3600.0


@dataclass(frozen=True)
class BenchResult:
    locomotives: int
    seconds: float
    links_up: int
    overhead_bytes: int
    false_breaks: int
    p50_ms: float | None
    p99_ms: float | None
    plain_udp_p50_ms: float | None
    plain_udp_p99_ms: float | None
    frames: dict[str, int]
    """Accepted or duplicate, at both ends, by channel."""
    wayside_cpu_percent: float
    wayside_memory_mb: float

    @property
    def passed(self) -> bool:
        return self.false_breaks == 0 and self.links_up == self.locomotives and all(self.frames.values())


def run_bench(locomotives: int, seconds: float) -> BenchResult:
    """The second channel is MQTT through a private Mosquitto, or a second UDP socket where that is not installed."""
    if not 1 <= locomotives <= MOST_LOCOMOTIVES:
        raise InputError(f"--locomotives: expected 1 to {MOST_LOCOMOTIVES}, not {locomotives}")
    if not 1 <= seconds <= LONGEST_S:
        raise InputError(f"--seconds: expected 1 to {LONGEST_S:g}, not {seconds:g}")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mals-bench-")))
        pairs = [_udp_pair("udp")]
        if find_mosquitto():
            mqtt = MqttSettings(broker=stack.enter_context(Mosquitto(folder)).address)
            pairs.append((mqtt, mqtt))
        else:
            pairs.append(_udp_pair("udp2"))
        files = create_keys(folder, range(1, locomotives + 1)).values()
        wayside, on_board = _measure(
            [LinkSettings(keys=folder, channels=tuple(pair[0] for pair in pairs))],
            [LinkSettings(keys=file, channels=tuple(pair[1] for pair in pairs)) for file in files],
            seconds,
        )
    link_s = sorted(wayside.latencies_s + on_board.latencies_s)
    plain_s = sorted(wayside.plain_latencies_s + on_board.plain_latencies_s)
    return BenchResult(
        locomotives=locomotives,
        seconds=seconds,
        links_up=min(wayside.links_up, on_board.links_up),
        overhead_bytes=max(wayside.overhead_bytes, on_board.overhead_bytes),
        false_breaks=max(wayside.breaks, on_board.breaks),
        p50_ms=_percentile_ms(link_s, 0.5),
        p99_ms=_percentile_ms(link_s, 0.99),
        plain_udp_p50_ms=_percentile_ms(plain_s, 0.5),
        plain_udp_p99_ms=_percentile_ms(plain_s, 0.99),
        frames={name: count + on_board.frames[name] for name, count in wayside.frames.items()},
        wayside_cpu_percent=round(100 * wayside.cpu_share, 1),
        wayside_memory_mb=round(wayside.memory_mb, 1),
    )


def _udp_pair(name: str) -> tuple[ChannelSettings, ChannelSettings]:
    address = f"{LOOPBACK}:{free_port()}"
    return UdpSettings(name=name, listen=address), UdpSettings(name=name, servers=(address,))


def _measure(wayside: list[LinkSettings], on_board: list[LinkSettings], seconds: float) -> list[Measures]:
    context = multiprocessing.get_context("spawn")
    ports = (free_port(), free_port())
    pipes, processes = [], []
    try:
        for settings, plain_ports in ((wayside, ports), (on_board, ports[::-1])):
            ours, theirs = context.Pipe()
            process = context.Process(
                target=run_side, args=(theirs, settings, plain_ports), kwargs={"on_board": settings is on_board}
            )
            process.start()
            theirs.close()
            pipes.append(ours)
            processes.append(process)
        for pipe in pipes:
            pipe.recv()
        for pipe in pipes:
            pipe.send(seconds)
        return [pipe.recv() for pipe in pipes]
    except EOFError:
        raise InputError("a process of the bench ended early; its error is above") from None
    finally:
        for process in processes:
            process.kill()
            process.join()


def _percentile_ms(ordered_s: Sequence[float], share: float) -> float | None:
    return round(1000 * ordered_s[int(share * len(ordered_s))], 3) if ordered_s else None
