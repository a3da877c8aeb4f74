import asyncio
import contextlib
import os
import random
from datetime import datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.positioning_logs import compare_with_gpsd
from files.errors import InputError
from onboard.positioning.readings import Fix, FixQuality
from onboard.positioning.receiver.clock import ReceiverClock
from onboard.positioning.receiver.nmea import NmeaDecoder
from onboard.positioning.receiver.sentences import Drop
from onboard.positioning.receiver.sources import Receiver, Source, parse_source
from sim.sensors.nmea import framed, sentences

FIX = Fix(0.0, -33.6808, -151.2887, FixQuality.RTK_FIXED, 0.05, 2.0, 90.0)
NOON = datetime(2026, 3, 1, 12)
PLACE = "5541.1956,N,03737.2877,E"


def stream(count, start=NOON, step_s=1.0):
    return b"".join(sentences(FIX, start + timedelta(seconds=n * step_s)) for n in range(count))


def decode(*chunks):
    decoder = NmeaDecoder()
    return [epoch for chunk in chunks for epoch in decoder.feed(chunk)] + decoder.flush(), decoder.drops


def gga(quality=1, place=PLACE, time="120000.00", talker="GP"):
    return framed(f"{talker}GGA,{time},{place},{quality},8,1.0,66.2,M,14.5,M,,")


def rmc(status="A", mode="A", time="120000.00", date="010326", place=PLACE):
    return framed(f"GNRMC,{time},{status},{place},1.0,90.0,{date},,,{mode}")


def test_one_fix_gathers_the_sentences_of_an_epoch():
    (epoch,), drops = decode(stream(1))
    fix = epoch.fix
    assert (fix.lat, fix.lon) == pytest.approx((FIX.lat, FIX.lon), abs=1e-8)
    assert (fix.quality, fix.sigma_m, fix.course_deg) == (FixQuality.RTK_FIXED, 0.05, 90.0)
    assert fix.speed_mps == pytest.approx(2.0, abs=0.001)
    assert epoch.utc == "2026-03-01T12:00:00.000Z" and not +drops


@pytest.mark.parametrize("talker", ["GP", "GL", "GN", "GA", "GB", "BD", "QZ", "GI", "IN"])
def test_any_talker_will_do_and_vtg_gives_the_speed(talker):
    (epoch,), _ = decode(gga(talker=talker), framed(f"{talker}VTG,45.0,T,,M,1.944,N,3.6,K,A"))
    assert (epoch.fix.speed_mps, epoch.fix.course_deg, epoch.utc) == (1.0, 45.0, "12:00:00.000Z")


@pytest.mark.parametrize(
    ("data", "drop"),
    [
        (gga(0), Drop.NO_FIX),
        (gga(6), Drop.NOT_MEASURED),
        (gga(7), Drop.NOT_MEASURED),
        (gga(8) + rmc(), Drop.NOT_MEASURED),
        (gga() + rmc("V", "N"), Drop.NO_FIX),
        (rmc("A", "E"), Drop.NOT_MEASURED),
        (rmc("A", "S"), Drop.NOT_MEASURED),
        (gga(place=",,,"), Drop.NO_FIX),
        (gga(place="0000.0000,N,00000.0000,E"), Drop.NO_FIX),
        (gga(place="5582.1956,N,03737.2877,E"), Drop.MALFORMED),
        (gga(place="5541.1956,,03737.2877,E"), Drop.MALFORMED),
        (framed("GPRMC,120000.00,A,4808.9992,N,4,02.3"), Drop.MALFORMED),
        (gga() + rmc(place="5641.1956,N,03737.2877,E"), Drop.INCONSISTENT),
        (gga().replace(b"5541", b"5542"), Drop.CHECKSUM),
        (gga()[:30] + b"\r\n", Drop.TORN),
    ],
)
def test_what_is_not_a_fix_is_counted_with_its_reason(data, drop):
    assert decode(data) == ([], {drop: 1})


@given(st.lists(st.binary(max_size=60), min_size=5, max_size=5), st.integers(1, 90))
def test_binary_between_sentences_and_any_chunking_change_nothing(noises, size):
    data = b"".join(noise + stream(1, NOON + timedelta(seconds=n)) for n, noise in enumerate(noises))
    assert decode(*(data[at : at + size] for at in range(0, len(data), size)))[0] == decode(stream(5))[0]


@given(
    st.sampled_from(["GGA", "RMC", "GST", "VTG", "ZDA"]),
    st.lists(st.text("0123456789.-ANEVe", max_size=10), max_size=18),
)
def test_nonsense_with_a_good_checksum_gives_no_fix(kind, fields):
    assert decode(framed(",".join((f"GP{kind}", *fields))))[0] == []


def test_a_torn_line_does_not_take_the_next_one_with_it():
    assert len(decode(rmc(time="115959.00")[:25] + gga())[0]) == 1


@pytest.mark.parametrize(
    ("second", "utc"),
    [
        (rmc(time="000000.00", date="070419"), "2019-04-07T00:00:00.000Z"),
        (rmc(time="000000.00", date="060419"), "2019-04-07T00:00:00.000Z"),
        (rmc(time="000000.00", date="220899"), "2019-04-07T00:00:00.000Z"),
        (gga(time="000000.00"), "2019-04-07T00:00:00.000Z"),
    ],
    ids=["midnight", "date a moment late", "week rollover", "no date"],
)
def test_time_runs_on_through_midnight(second, utc):
    (before, after), _ = decode(rmc(time="235959.00", date="060419"), second)
    assert (after.fix.time_s - before.fix.time_s, after.utc) == (1.0, utc)


def test_agrees_with_gpsd_on_real_receivers(shared_data):
    counts = {log.stem: compare_with_gpsd(log) for log in (shared_data / "nmea-gpsd").glob("*.log")}
    assert sum(count["agree"] for count in counts.values()) > 200
    assert not any(count["only in gpsd's output"] for count in counts.values())
    # gpsd spends this log's first epoch, a sound one, on recognising the receiver.
    extra = {name: n for name, count in counts.items() if (n := count["not in gpsd's output"])}
    assert extra == {"ublox-zed-f9t-ubx_nmea_l5": 1}


def test_a_fix_that_was_held_up_is_seen_to_be_old():
    clock = ReceiverClock(latency_s=0.1)
    assert clock.onboard_time_s(43200.0, 10.1) == pytest.approx(10.0)
    backlog = [clock.onboard_time_s(43200.0 + n, 18.1) for n in range(1, 9)]
    assert backlog == pytest.approx(list(range(11, 19)), abs=0.01)


def test_follows_a_receiver_that_sets_its_clock_back():
    clock = ReceiverClock(latency_s=0.0)
    clock.onboard_time_s(1000.0, 0.0)
    times_s = [clock.onboard_time_s(982.0 + n, float(n)) for n in range(1, 8)]
    assert times_s[0] < -10 and times_s[-1] == pytest.approx(7.0)


@pytest.mark.verifies("POS-5")
@pytest.mark.parametrize(("delay_s", "step_s"), [(0.8, 0), (3, 0), (40, 0), (3, 18)])
def test_fixes_that_come_steadily_late_stay_old_even_across_a_step_of_the_clock(delay_s, step_s):
    clock, jitter = ReceiverClock(latency_s=0.0), random.Random(1).uniform
    clock.onboard_time_s(1000.0, 0.0)
    for second in range(1, 20_000):
        receiver_s = 1000.0 + second - step_s * (second > 100)
        stamped_s = clock.onboard_time_s(receiver_s, second + delay_s + jitter(0, 0.1))
        assert stamped_s < second + 0.25
    assert stamped_s == pytest.approx(second, abs=0.25)
    assert clock.onboard_time_s(receiver_s + 60, second + 60) == pytest.approx(second + 60, abs=0.01)


def test_sources_are_named_in_three_forms(tmp_path):
    assert parse_source("tcp://localhost:5000") == Source("tcp", "localhost", 5000)
    assert parse_source("serial:/dev/ttyUSB0?baud=9600") == Source("serial", "/dev/ttyUSB0", 9600)
    assert parse_source("file:run.nmea", tmp_path) == Source("file", str(tmp_path / "run.nmea"))
    for wrong in ("tcp://localhost", "tcp://localhost:99999", "serial:/dev/tty?baud=x", "serial:", "/dev/ttyS0"):
        with pytest.raises(InputError, match="not of the form"):
            parse_source(wrong)


async def collect(source, count, meanwhile=lambda: None, **options):
    fixes = []
    receiver = Receiver(source, fixes.append, redial_s=0.02, **options)
    task = asyncio.create_task(receiver.run())
    async with asyncio.timeout(30):
        while len(fixes) < count and not task.done():
            meanwhile()
            await asyncio.sleep(0.06)
    task.cancel()
    with contextlib.suppress(asyncio.CancelledError):
        await task
    return receiver, fixes


@pytest.mark.realtime
@pytest.mark.parametrize("hangs_up", [True, False])
def test_dials_again_when_the_line_closes_or_falls_silent(hangs_up):
    calls = iter(range(1000))

    async def answer(reader, writer):
        writer.write(stream(1, NOON + timedelta(seconds=next(calls))))
        if not hangs_up:
            await reader.read()
        writer.close()

    async def run():
        async with await asyncio.start_server(answer, "127.0.0.1", 0) as server:
            return await collect(Source("tcp", *server.sockets[0].getsockname()), 3, silence_s=0.2)

    receiver, fixes = asyncio.run(run())
    assert receiver.failures >= 2 and fixes[2].lat == pytest.approx(FIX.lat)


@pytest.mark.realtime
def test_reads_a_serial_port():
    master, slave = os.openpty()
    seconds = iter(range(1000))
    try:
        source = Source("serial", os.ttyname(slave), 9600)
        _, fixes = asyncio.run(
            collect(source, 2, lambda: os.write(master, stream(1, NOON + timedelta(seconds=next(seconds)))))
        )
    finally:
        os.close(master)
        os.close(slave)
    assert fixes[1].lon == pytest.approx(FIX.lon)


@pytest.mark.realtime
def test_waits_for_a_file_and_plays_it_once(tmp_path):
    path, turns = tmp_path / "run.nmea", iter(range(1000))

    def appear():
        if next(turns) == 2:
            path.write_bytes(stream(4, step_s=0.05))

    receiver, fixes = asyncio.run(collect(Source("file", str(path)), 4, appear))
    assert len(fixes) == 4 and receiver.failures >= 1 and receiver.problem == ""
