import asyncio
import random
import time
from dataclasses import replace

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from files.errors import InputError
from runtime.modbus import DeviceClock, DeviceSettings
from sim.live.servers import modbus_server
from sim.live.site import LOOPBACK, Ports
from sim.wiring.interfaces import FieldInterface
from wayside.daemon.field.mapping import default_field_map, load_field_map, pages_of, points_of, unmapped
from wayside.daemon.field.port import FieldPort
from wayside.daemon.field.registers import InputImage, OutputImage
from wayside.equipment import AxleCount, Controls, Indications, UncouplerDisplay
from yard.generate.station import built_in_yard
from yard.graph import Graph
from yard.model import Aspect

YARD = built_in_yard()
GRAPH = Graph(YARD)
MAP = default_field_map(GRAPH)


def drawn_indications(rng, read_at_s=12.3):
    return Indications(
        read_at_s,
        tuple(rng.choice((None, 0, 1)) for _ in YARD.switches),
        frozenset(),
        tuple(rng.choice((None, False, True)) for _ in YARD.sections),
        tuple(rng.choice((None, *Aspect)) for _ in YARD.signals),
        {GRAPH.section_index[name]: AxleCount(rng.randint(-9, 99_999), 1.25) for name in MAP.inputs.axle_counters},
        1234.5,
        70_000,
        rng.choice((None, 0.0, 1.52)),
        tuple(rng.choice((None, 0.0, 6.31)) for _ in YARD.retarders),
        {track: rng.choice((None, 0.0, 899.9)) for track in GRAPH.bowl_tracks},
        -3.2,
        -25.5,
        rng.random() < 0.5,
        tuple(rng.choice((None, 0, retarder.steps)) for retarder in YARD.retarders),
        UncouplerDisplay(4, (3, 1, 2), False),
    )


def drawn_controls(rng):
    return Controls(
        tuple(rng.choice((None, 0, 1)) for _ in YARD.switches),
        tuple(rng.choice(list(Aspect)) for _ in YARD.signals),
        tuple(rng.randint(0, retarder.steps) for retarder in YARD.retarders),
        UncouplerDisplay(7, (2, 1), True),
        3,
    )


def seconds(stamp_ms):
    return stamp_ms / 1000


@given(st.randoms(use_true_random=True))
def test_indications_and_controls_survive_the_registers(rng):
    inputs, shown = InputImage(GRAPH, MAP.inputs), drawn_indications(rng)
    inputs.encode(shown)
    assert inputs.decode(seconds) == shown
    outputs, controls = OutputImage(GRAPH, MAP.outputs), drawn_controls(rng)
    outputs.encode(controls)
    assert outputs.decode() == controls


@pytest.mark.verifies("WAY-1")
@pytest.mark.parametrize("code", [0, 7, 0x7FFF, 0xFFFF])
def test_blank_and_meaningless_codes_count_as_failed(code):
    image = InputImage(GRAPH, MAP.inputs)
    image.registers[:-1] = [code] * (len(image.registers) - 1)
    shown = image.decode(seconds)
    assert {*shown.switches, *shown.occupied, *shown.aspects} == {None}
    assert set(shown.retarder_steps) == {6 if code == 7 else None}
    assert not shown.main_power


@pytest.mark.verifies("WAY-1")
@given(st.randoms(use_true_random=True))
def test_unmapped_devices_are_unknown_and_a_trailed_switch_is_undetected(rng):
    field_map = MAP.model_copy(update={"inputs": MAP.inputs.model_copy(update={"sections": {}})})
    image = InputImage(GRAPH, field_map.inputs)
    image.encode(replace(drawn_indications(rng), trailed=frozenset({4})))
    shown = image.decode(seconds)
    assert set(shown.occupied) == {None}
    assert (shown.trailed, shown.switches[4]) == ({4}, None)
    assert image.decode(seconds).aspects is shown.aspects
    assert len(unmapped(field_map, GRAPH)) == len(YARD.sections)


@pytest.mark.verifies("HMP-19")
@given(st.randoms(use_true_random=True))
def test_equipment_with_no_read_backs_lacks_nothing_and_gives_none(rng):
    inputs = MAP.inputs.model_copy(update={"retarders": {}, "display": None})
    image, shown = InputImage(GRAPH, inputs), drawn_indications(rng)
    image.encode(shown)
    assert image.decode(seconds) == replace(shown, retarder_steps=None, display=None)
    assert not unmapped(MAP.model_copy(update={"inputs": inputs}), GRAPH)
    some = MAP.inputs.model_copy(update={"retarders": dict(list(MAP.inputs.retarders.items())[1:])})
    assert len(unmapped(MAP.model_copy(update={"inputs": some}), GRAPH)) == 1


def test_pages_cover_every_point_whole_and_nothing_else():
    points = [point for number, point in enumerate(points_of(MAP.inputs)) if number % 90]
    pages = pages_of(points, 125)
    assert sum(page.size for page in pages) == sum(point.width for point in points)
    assert max(page.size for page in pages) <= 125
    assert all(any(p.first <= at and at + width <= sum(p) for p in pages) for at, width, _ in points)


@pytest.mark.parametrize(
    ("side", "change", "cause"),
    [
        ("inputs", {"sections": {"nowhere": 5000}}, 'inputs.sections: the yard has no such device as "nowhere"'),
        ("inputs", {"signals": {"HUMP": 2}}, 'inputs.status: register 2 is also taken by inputs.signals."HUMP"'),
        ("inputs", {"hump": 65_530}, "the end of the address space"),
        ("outputs", {"window": 5}, "outputs.lease: register 5 is also taken"),
        ("outputs", {"display": -1}, "outputs.display"),
    ],
)
def test_a_bad_map_is_refused_with_its_place(tmp_path, side, change, cause):
    document = MAP.model_dump()
    document[side] |= change
    (tmp_path / "field.toml").write_text(tomli_w.dumps(document))
    with pytest.raises(InputError, match=cause):
        load_field_map(tmp_path / "field.toml", GRAPH)


def test_a_device_clock_is_followed_through_slow_answers_wrap_and_restart():
    clock, offset_ms = DeviceClock(), 2**32 - 1500
    for step, delay_s in enumerate((0.3, 0.001, 0.4, 0.2)):
        clock.note((offset_ms + step * 1000) % 2**32, 50.0 + step, 50.0 + step + delay_s)
    assert clock.time_s(1400) == pytest.approx(52.9, abs=0.002)
    clock.note(0, 60.0, 60.002)
    assert clock.time_s(100) == pytest.approx(60.1, abs=0.003)


@pytest.mark.realtime
@pytest.mark.verifies("WAY-1")
def test_over_modbus_a_frozen_image_never_looks_fresh_and_only_the_holder_controls():
    rng, port_number = random.Random(1), Ports.free(0).field
    now_s = [10.0]
    field = FieldInterface(GRAPH, MAP)
    ports = [FieldPort(DeviceSettings(modbus=f"{LOOPBACK}:{port_number}"), GRAPH, MAP) for _ in range(2)]

    async def scenario():
        port, other = ports
        async with modbus_server(field, lambda: now_s[0], LOOPBACK, port_number):
            field.inputs.encode(drawn_indications(rng, 9.8))
            await port.read()
            await port.read()
            assert port.latest is None
            field.inputs.encode(shown := drawn_indications(rng, 9.9))
            await port.read()
            fresh = port.latest
            assert fresh.occupied == shown.occupied
            assert fresh.read_at_s < time.monotonic() - 0.09
            now_s[0] += 5
            await port.read()
            assert port.latest is fresh

            controls = drawn_controls(rng)
            for one, wish in ((port, controls), (other, drawn_controls(rng))):
                one.claiming = True
                await one.command()
                one.control(wish, one.term)
                await one.command()
            assert field.controls(now_s[0]) == controls
            assert other.term is None and other.lease.held_by_other
            await port.release()
            assert field.controls(now_s[0]) is None
            await other.command()
            assert other.term == 2
            assert set(field.controls(now_s[0]).aspects) == {Aspect.STOP}
            await other.release()

    asyncio.run(scenario())
