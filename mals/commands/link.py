"""`mals link`: measure the link, and put faults on its traffic."""

import contextlib
import dataclasses
import json
import math
import signal
import sys
from typing import Annotated

import typer

from mals.options import AsJson


def register(app: typer.Typer) -> None:
    link = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    app.add_typer(
        link, name="link", help="Measure the radio link, and inject faults into it.", epilog="Example: mals link bench"
    )
    link.command(epilog="Example: mals link bench --locomotives 200 --seconds 60")(bench)
    link.command(
        epilog="Example: mals link proxy --listen 127.0.0.1:4701 --wayside 127.0.0.1:4700 --fault delay@10+5:ms=1200"
    )(proxy)


def bench(
    locomotives: Annotated[int, typer.Option(help="How many locomotives one wayside process serves.")] = 20,
    seconds: Annotated[float, typer.Option(help="How long to measure, once all are connected.")] = 10.0,
    as_json: AsJson = False,
) -> None:
    """Measure overhead, false breaks and latency on real loopback sockets, over two channels."""
    from link.bench.run import run_bench

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    result = run_bench(locomotives, seconds)
    if as_json:
        print(json.dumps(dataclasses.asdict(result)))
    else:
        frames = ", ".join(f"{count} on {name}" for name, count in result.frames.items())
        print(f"Links up            {result.links_up} of {result.locomotives}, after {result.seconds:g} s")
        print(f"Frames              {frames}")
        print(f"Overhead            {result.overhead_bytes} bytes a frame")
        print(f"False breaks        {result.false_breaks}")
        print(f"Send to acceptance  p50 {result.p50_ms} ms, p99 {result.p99_ms} ms")
        print(f"Plain UDP           p50 {result.plain_udp_p50_ms} ms, p99 {result.plain_udp_p99_ms} ms")
        print(f"Wayside process     {result.wayside_cpu_percent} % of one core, {result.wayside_memory_mb} MB")
    if not result.passed:
        raise typer.Exit(1)


def proxy(
    listen: Annotated[str | None, typer.Option(help="UDP: the HOST:PORT that the locomotives send to.")] = None,
    wayside: Annotated[str | None, typer.Option(help="UDP: the HOST:PORT that the wayside listens on.")] = None,
    broker: Annotated[str | None, typer.Option(help="MQTT: the HOST:PORT of the broker that both ends use.")] = None,
    locomotive_topic: Annotated[str, typer.Option(help="MQTT: the locomotives' `topic` setting.")] = "mals-proxy",
    wayside_topic: Annotated[str, typer.Option(help="MQTT: the wayside's `topic` setting.")] = "mals",
    fault: Annotated[
        list[str] | None,
        typer.Option(
            help="KIND@START[+SECONDS][:key=value,...]; repeatable. Kinds: loss, burst, skip, duplicate, reorder,"
            " corrupt, truncate, delay, creep, replay, reflect, wrong-address, wrong-key. Each takes channel=udp|mqtt"
            " and direction=up|down."
        ),
    ] = None,
    seed: Annotated[int, typer.Option(help="Seeds the faults.")] = 0,
    seconds: Annotated[float | None, typer.Option(help="Stop after this long; otherwise on Ctrl-C.")] = None,
    as_json: AsJson = False,
) -> None:
    """Relay real UDP and MQTT link traffic on loopback, under a fault script."""
    import asyncio

    from files.errors import InputError
    from link.faults.proxy import Proxy, mqtt_relay, udp_relay

    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError(f"--seconds: expected a number above 0, not {seconds:g}")
    if seed < 0:
        raise InputError(f"--seed: expected 0 or more, not {seed}")
    if bool(listen) != bool(wayside) or not (listen or broker):
        raise InputError("give --listen and --wayside for UDP, --broker for MQTT, or all three")
    relays = [udp_relay(listen, wayside)] if listen and wayside else []
    relays += [mqtt_relay(broker, locomotive_topic, wayside_topic)] if broker else []
    relay = Proxy(relays, fault or [], seed)

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt):
        asyncio.run(relay.run(seconds, lambda: print("Relaying; the script's time starts now.", file=sys.stderr)))
    summary = relay.summary()
    if as_json:
        print(json.dumps(summary))
        return
    for name, counts in summary["frames"].items():
        print(f"{name}: " + ", ".join(f"{count} {what}" for what, count in counts.items()))
    for kind, count in summary["hits"].items():
        print(f"{kind}: hit {count} frames")
