import asyncio
import contextlib
import os
import tty
from collections import Counter
from random import Random

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from link.channels.framing import FRAMING_BYTES, Deframer, enframe
from link.channels.modem import SerialChannel
from link.events import Delivery
from link.keys.folder import create_keys
from link.protocol.frames import MAX_FRAME_BYTES
from link.settings import LinkSettings, SerialSettings
from link.shell import LocomotiveLink, WaysideLink
from tests.link.helpers import only, running, until


@given(st.lists(st.binary(min_size=1, max_size=600), max_size=4), st.integers(1, 50))
@example([b"\1" * size for size in (251, 252, 253, 254, 255, 508, MAX_FRAME_BYTES)] + [b"\1" * 254 + b"\0"], 7)
def test_frames_survive_any_cutting_of_the_stream(frames, piece):
    stream, deframer = b"".join(map(enframe, frames)), Deframer(Counter())
    assert [one for at in range(0, len(stream), piece) for one in deframer.feed(stream[at : at + piece])] == frames


def test_noise_costs_only_the_frame_that_it_hits():
    drops, good = Counter(), enframe(b"good")
    assert len(good) == 4 + FRAMING_BYTES
    stream = b"\x55" * 100_000 + good + good.replace(b"g", b"h") + good[:-3] + good
    assert Deframer(drops).feed(stream) == [b"good", b"good"]
    assert drops == {"noise": 3}


@contextlib.contextmanager
def pty_at(path):
    """Yields the modem's side of a port that appears under `path`."""
    modem, port = os.openpty()
    tty.setraw(port)
    path.unlink(missing_ok=True)
    path.symlink_to(os.ttyname(port))
    try:
        yield modem
    finally:
        path.unlink()
        asyncio.get_running_loop().remove_reader(modem)
        os.close(modem)
        os.close(port)


def join(one, other):
    for source, target in ((one, other), (other, one)):
        asyncio.get_running_loop().add_reader(source, lambda a=source, b=target: os.write(b, os.read(a, 4096)))


@pytest.mark.realtime
@pytest.mark.verifies("LNK-6")
def test_the_link_runs_on_a_pty_through_noise_and_comes_back_after_unplugging(tmp_path):
    key_file, heard = create_keys(tmp_path, [1])[1], []

    def settings(keys, port):
        return LinkSettings(keys=keys, channels=[SerialSettings(device=tmp_path / port)])

    async def scenario():
        wayside = WaysideLink(settings(tmp_path, "mast"), lambda _: b"order", lambda _: None)
        locomotive = LocomotiveLink(settings(key_file, "cab"), lambda: b"report", heard.append)
        async with running(wayside.run(), locomotive.run()):
            await until(locomotive.warnings)
            for _ in range(2):
                with pty_at(tmp_path / "mast") as mast, pty_at(tmp_path / "cab") as cab:
                    join(mast, cab)
                    await until(lambda: locomotive.endpoint.up)
                    heard.clear()
                    os.write(cab, Random(1).randbytes(2000))
                    await until(lambda: len(heard) >= 3)
                    assert len(only(Delivery, heard)) == len(heard)
                await until(lambda: not locomotive.endpoint.up)
        assert locomotive.channels["serial"].drops["noise"] > 0

    asyncio.run(scenario())


@pytest.mark.realtime
def test_a_slow_line_drops_frames_and_queues_none(tmp_path):
    async def scenario():
        channel = SerialChannel(SerialSettings(device=tmp_path / "port", bits_per_s=300))
        channel.send(1, b"before the port is open")
        with pty_at(tmp_path / "port") as modem:
            async with running(channel.run(lambda *_: None)):
                await until(lambda: channel.connected)
                for number in range(10):
                    channel.send(1, bytes([number]) * 100)
                assert os.read(modem, 4096) == enframe(bytes(100))
        assert channel.drops == {"not_connected": 1, "backlog": 9}

    asyncio.run(scenario())
