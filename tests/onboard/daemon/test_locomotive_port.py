import asyncio
import time

import pytest

from link.telegrams.model import Mode
from onboard.daemon.cab import Button, buttons_of, pressed
from onboard.daemon.locomotive import LocomotivePort
from onboard.daemon.readings import STALE_AFTER_S
from onboard.daemon.registers import Handles, decode_actuation, encode_actuation
from onboard.equipment import Actuation, Desk, Feedback, TrainBrake
from onboard.positioning.readings import OdometerReading
from runtime.modbus import DeviceError
from sim.wiring.interfaces import LocomotiveInterface, Refused

FEEDBACK = Feedback(-1, 3, 151.2, 0.135, True, None, 12.34)


class Bench:
    """A port wired straight to the simulated interface, on a clock that the test moves."""

    last_failure = ""

    def __init__(self, monkeypatch):
        self.now_s, self.boot_s, self.cut, self.spoil = 1000.0, 900.0, False, None
        self.interface = LocomotiveInterface()
        self.runner = asyncio.Runner()
        monkeypatch.setattr(time, "monotonic", lambda: self.now_s)
        self.port = LocomotivePort(self)

    async def write_and_read(self, write_at, values, read_at, count):
        if self.cut:
            raise DeviceError("no answer")
        self.interface.write(0, write_at, values)
        registers = self.interface.read(self.now_s - self.boot_s, read_at, count, True)
        if self.spoil:
            registers[self.spoil[0]] = self.spoil[1]
        return registers

    def close(self):
        pass

    def tick(self, pulses=0, sample=True):
        self.now_s += 0.1
        own_s = self.now_s - self.boot_s
        if sample:
            self.interface.sense(FEEDBACK, OdometerReading(own_s - 0.02, pulses, own_s - 0.05 if pulses else None))
        self.runner.run(self.port.exchange())
        return self.port.readings.take(self.now_s)


@pytest.fixture
def bench(monkeypatch):
    bench = Bench(monkeypatch)
    with bench.runner:
        yield bench


def test_actuation_survives_the_registers_and_nonsense_is_refused():
    actuation = Actuation(-1, 8, 4, TrainBrake.EMERGENCY, True, True, 65_535)
    assert decode_actuation(encode_actuation(actuation)) == actuation
    for place, value in ((0, 2), (1, 9), (2, 5), (3, 3), (4, 2)):
        registers = encode_actuation(actuation)
        registers[place] = value
        with pytest.raises(Refused):
            LocomotiveInterface().write(0, 0, registers)


def test_readings_arrive_once_on_the_onboard_clock_and_the_counter_may_wrap(bench):
    bench.tick(2**31 - 2)
    feedback, odometer, _ = bench.tick(2**31 + 3)
    assert feedback == FEEDBACK
    assert odometer.pulses == 5
    assert (odometer.time_s, odometer.edge_time_s) == pytest.approx((bench.now_s - 0.02, bench.now_s - 0.05), abs=0.002)
    assert bench.tick(sample=False)[:2] == (FEEDBACK, None)


@pytest.mark.verifies("ONB-8")
@pytest.mark.parametrize("failure", ["cut", "frozen sample", "frozen clock", "other version", "impossible notch"])
def test_failed_equipment_gives_no_feedback_and_says_why(bench, failure):
    bench.interface.handles = Handles(1, 8, 0)
    assert bench.tick()[2].notch == 8
    bench.cut = failure == "cut"
    bench.spoil = {"other version": (0, 2), "impossible notch": (10, 9)}.get(failure)
    for _ in range(round(STALE_AFTER_S * 10) + 1):
        bench.boot_s += 0.1 * (failure == "frozen clock")
        taken = bench.tick(sample=failure != "frozen sample")
    assert taken == (None, None, Desk())
    assert bench.port.readings.trouble


@pytest.mark.verifies("ONB-9")
def test_each_press_counts_once_and_neither_start_up_nor_a_restart_is_a_press(bench):
    for _ in range(5):
        bench.interface.press(Button.RESTART)
    assert bench.tick()[2] == Desk()
    bench.interface.press(Button.RESTART)
    bench.interface.press(Button.AUTOMATIC)
    assert bench.tick()[2] == Desk(restart=True, select_mode=Mode.AUTOMATIC)
    assert bench.tick()[2] == Desk()
    bench.interface, bench.boot_s = LocomotiveInterface(), bench.now_s - 1
    assert bench.tick()[2] == Desk()


@pytest.mark.verifies("ONB-8")
def test_the_port_never_beats_the_heart_itself_and_brakes_on_closing(bench):
    bench.port.actuate(Actuation(1, 5, heartbeat=17))
    bench.tick(), bench.tick()
    assert bench.interface.actuation.heartbeat == 17
    bench.runner.run(bench.port.brake_and_close())
    assert bench.interface.actuation == Actuation(0, 0, 4, TrainBrake.SERVICE, heartbeat=18)


@pytest.mark.parametrize("button", Button)
def test_every_button_reaches_the_desk(button):
    assert buttons_of(pressed(Desk(notch=2), button)) == [button]
