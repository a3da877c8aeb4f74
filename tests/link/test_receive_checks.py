"""Each check on a data frame, at its boundary, at both ends."""

import pytest

from link.diagnostics import SMOOTHING
from link.events import BreakReason, Delivery, LinkBreak, LinkUp, Refusal, Transmit
from link.protocol import frames
from link.protocol.frames import HEADER, MAX_PAYLOAD_BYTES, OVERHEAD_BYTES
from link.protocol.receiver import Checked, Receiver
from link.protocol.sealing import LocomotiveKey, Session
from link.protocol.timing import Clock, Timing, age_bound_s
from tests.link.helpers import ADDRESS, KEY, OTHER_KEY, Pair, only


@pytest.fixture
def pair():
    return Pair().exchange()


@pytest.fixture(params=["locomotive", "wayside"])
def receiver(request, pair):
    return getattr(pair, request.param)


@pytest.fixture
def sender(pair, receiver):
    return pair.other(receiver)


@pytest.mark.verifies("LNK-1")
def test_payloads_arrive_addressed_and_in_numbered_cycles(pair, sender, receiver):
    pair.run(2.0)
    assert receiver.events.count(LinkUp(ADDRESS)) == 1
    assert [(one.address, one.cycle, one.payload, one.channel) for one in only(Delivery, receiver.events)] == [
        (ADDRESS, cycle, sender.payload, "a") for cycle in range(1, 7)
    ]


@pytest.mark.parametrize("size", [0, MAX_PAYLOAD_BYTES])
def test_a_frame_adds_27_bytes_to_any_payload(pair, sender, receiver, size):
    sender.payload = bytes(size)
    frame = pair.next_frame(sender)
    assert len(frame) == size + 27
    assert receiver.accepts(frame)


def test_an_oversized_payload_is_the_callers_error(pair, sender):
    sender.payload = bytes(1025)
    with pytest.raises(ValueError, match="1025 bytes"):
        pair.next_frame(sender)


def test_the_payload_is_not_readable_on_the_air(pair, sender):
    assert sender.payload not in pair.next_frame(sender)


@pytest.mark.verifies("LNK-7")
def test_every_changed_bit_and_every_truncation_is_refused(pair, sender, receiver):
    frame = pair.next_frame(sender)
    flipped = [(int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame)) for bit in range(8 * len(frame))]
    for damaged in [*flipped, *(frame[:size] for size in range(len(frame))), frame + b"\0"]:
        assert receiver.receive(damaged) == []
    assert receiver.accepts(frame)


@pytest.mark.verifies("LNK-7")
def test_each_fault_is_counted_under_its_reason(pair, sender, receiver):
    frame, own = pair.next_frame(sender), pair.next_frame(receiver)
    assert receiver.refusal_of(frame[: OVERHEAD_BYTES - 1]) is Refusal.MALFORMED
    assert receiver.refusal_of(frame.ljust(OVERHEAD_BYTES + MAX_PAYLOAD_BYTES + 1)) is Refusal.MALFORMED
    assert receiver.refusal_of(b"\x1f" + frame[1:]) is Refusal.MALFORMED
    assert receiver.refusal_of(bytes([frame[0] + 2]) + frame[1:]) is Refusal.MALFORMED  # a close has no payload
    assert receiver.refusal_of(bytes([frame[0] + 0x10]) + frame[1:]) is Refusal.VERSION
    assert receiver.refusal_of(b"\x25" + frame[1:3]) is Refusal.MALFORMED
    assert receiver.refusal_of(own) is Refusal.REFLECTED
    assert receiver.refusal_of(frame[:1] + own[1:]) is Refusal.TAG  # reflected, with its direction mended
    assert receiver.refusal_of(frame[:3] + bytes([frame[3] ^ 1]) + frame[4:]) is Refusal.SESSION
    assert receiver.refusal_of(frame[:-1] + bytes([frame[-1] ^ 1])) is Refusal.TAG


@pytest.mark.verifies("LNK-1", "LNK-7")
def test_another_address_is_refused_and_costs_the_hub_no_memory(pair):
    order, report = pair.next_frame(pair.wayside), pair.next_frame(pair.locomotive)
    assert pair.locomotive.refusal_of(order[:1] + b"\x01\x07" + order[3:]) is Refusal.ADDRESS
    assert pair.wayside.receive(report[:1] + b"\x01\x07" + report[3:]) == []
    assert pair.wayside.receive(b"?") == []
    assert pair.wayside.core.stray_refusals == {"a": {Refusal.ADDRESS: 1, Refusal.MALFORMED: 1}, "b": {}}
    assert list(pair.wayside.core.diagnostics) == [ADDRESS]


@pytest.mark.verifies("LNK-3", "LNK-6", "LNK-7")
def test_a_copy_is_a_duplicate_once_on_the_other_channel_and_otherwise_a_repeat(pair, sender, receiver):
    frame = pair.next_frame(sender)
    duplicates = receiver.diagnostics.channels["b"].duplicates
    assert receiver.accepts(frame, "a")
    assert receiver.refusal_of(frame, "a") is Refusal.REPEATED
    assert receiver.refusal_of(frame, "b") is None
    assert receiver.refusal_of(frame, "b") is Refusal.REPEATED
    assert receiver.diagnostics.channels["b"].duplicates == duplicates + 1


@pytest.mark.verifies("LNK-3")
def test_an_overtaken_frame_is_refused(pair, sender, receiver):
    first, second = pair.next_frame(sender), pair.next_frame(sender)
    assert receiver.accepts(second)
    assert receiver.refusal_of(first, "b") is Refusal.OUT_OF_ORDER


@pytest.mark.verifies("LNK-3", "LNK-6")
def test_a_lagging_channel_does_not_set_the_order_back(pair, sender, receiver):
    first = pair.next_frame(sender)
    assert receiver.accepts(first, "a")
    second = pair.next_frame(sender)
    assert receiver.accepts(second, "a")
    assert receiver.refusal_of(first, "b") is None
    assert receiver.refusal_of(second, "b") is None
    assert receiver.diagnostics.channels["a"].lag_s == 0
    assert receiver.diagnostics.channels["b"].lag_s == pytest.approx(0.4 * SMOOTHING * (1 - SMOOTHING))


@pytest.mark.verifies("LNK-2")
@pytest.mark.parametrize(("delay_s", "accepted"), [(0.85, True), (0.87, False), (1.001, False)])
def test_a_frame_is_accepted_only_if_it_cannot_be_older_than_a_second(pair, sender, receiver, delay_s, accepted):
    frame = pair.next_frame(sender)
    pair.now_s += delay_s
    deliveries = only(Delivery, receiver.receive(frame))
    assert len(deliveries) == accepted
    assert receiver.refusals[Refusal.LATE] == (not accepted)
    assert all(delay_s < one.age_bound_s <= 1.0 for one in deliveries)


@pytest.mark.verifies("LNK-2")
def test_a_late_copy_does_not_count_as_a_working_channel(pair, sender, receiver):
    frame = pair.next_frame(sender)
    receiver.receive(frame, "a")
    pair.run(1.0, channels=["a"])
    assert receiver.refusal_of(frame, "b") is Refusal.LATE
    pair.run(60.0, channels=["a"])
    assert receiver.refusal_of(frame, "b") is Refusal.LATE


@pytest.mark.verifies("LNK-2", "LNK-8")
@pytest.mark.parametrize("jump_s", [-1e6, -0.5, -0.1, 0.02, 0.3, 0.6])
@pytest.mark.parametrize("jumper", ["locomotive", "wayside"])
def test_a_clock_jump_does_not_make_a_late_frame_look_young(pair, sender, receiver, jumper, jump_s):
    pair.wait(0.1)
    if jump_s > 0:
        getattr(pair, jumper).clock_offset_s += jump_s
    frame = pair.next_frame(sender)
    if jump_s < 0:
        getattr(pair, jumper).clock_offset_s += jump_s
    pair.wait(1.0)
    pair.now_s += 0.001
    assert not receiver.accepts(frame)


@pytest.mark.verifies("LNK-8")
def test_the_two_readings_of_the_clock():
    clock = Clock()
    readings = [(clock.advance(now_s), clock.least_s) for now_s in (50.0, 50.0, 50.0625, 53.0625, 53.0, 53.0625)]
    assert readings == [(0, 0), (0, 0), (0.0625, 0.0625), (3.0625, 0.1875), (3.1875, 0.1875), (3.25, 0.25)]
    for bad in (float("nan"), float("inf")):
        with pytest.raises(ValueError, match="finite"):
            clock.advance(bad)


@pytest.mark.verifies("LNK-8")
def test_the_age_bound_allows_for_drift_and_one_jump():
    assert age_bound_s(2.0, 1.5) == pytest.approx(2.02 - 1.485 + 0.125)


@pytest.mark.verifies("LNK-4")
@pytest.mark.parametrize("both_ways", [False, True])
def test_three_missing_cycles_are_no_break(pair, sender, receiver, both_ways):
    pair.run(1.2, held=(sender, receiver) if both_ways else (sender,))
    assert len(sender.take()) == 3
    receiver.take()
    pair.run(3.0)
    assert sender.breaks == receiver.breaks == []
    assert receiver.diagnostics.loss("a") == pytest.approx(3 / 11)


@pytest.mark.verifies("LNK-4", "LNK-5")
def test_the_break_comes_after_1800_ms_and_the_other_end_is_told(pair, sender, receiver):
    pair.run(1.7, held=(sender,))
    assert receiver.up
    pair.run(0.1, held=(sender,))
    assert receiver.breaks == [BreakReason.MISSING_CYCLES]
    assert sender.breaks == [BreakReason.PEER_CLOSED]
    assert not receiver.up and not sender.up
    assert not receiver.diagnostics.up
    assert receiver.diagnostics.breaks == {BreakReason.MISSING_CYCLES: 1}


@pytest.mark.verifies("LNK-4")
def test_four_missing_numbers_are_a_break_even_before_the_deadline(pair, sender, receiver):
    slow = pair.next_frame(sender)
    pair.run(0.3, held=(sender,))
    assert receiver.accepts(slow)
    fifth = [pair.next_frame(sender) for _ in range(5)][-1]
    assert receiver.up
    assert not only(Delivery, receiver.receive(fifth, **({} if receiver.on_board else {"origin": "elsewhere"})))
    assert pair.wayside.core.route(ADDRESS, "a") is None
    assert receiver.breaks == [BreakReason.MISSING_CYCLES]
    assert not receiver.up


@pytest.mark.verifies("LNK-4")
def test_a_frame_that_arrives_past_the_deadline_cannot_hide_the_break(pair, sender, receiver):
    fourth = [pair.next_frame(sender) for _ in range(4)][-1]
    pair.now_s += 0.25
    assert only(LinkBreak, receiver.receive(fourth))
    assert receiver.refusals[Refusal.SESSION] == 1
    assert len(only(Delivery, receiver.events)) == 1


@pytest.mark.verifies("LNK-4")
def test_refused_frames_and_duplicates_do_not_keep_the_link_up(pair, sender, receiver):
    frame = pair.next_frame(sender)
    receiver.receive(frame, "a")
    for _ in range(18):
        pair.run(0.1, held=(sender,))
        receiver.receive(frame, "b")
    assert receiver.breaks == [BreakReason.MISSING_CYCLES]


def test_hurried_news_goes_out_at_once_three_times_and_counts_no_cycles(pair, sender, receiver):
    pair.run(0.4)
    sender.hurry()
    counts = []
    for _ in range(8):
        before = len(only(Delivery, receiver.events))
        pair.run(0.1)
        counts.append(len(only(Delivery, receiver.events)) - before)
    assert counts == [1, 1, 1, 1, 0, 0, 0, 1]
    assert receiver.diagnostics.cycles == receiver.diagnostics.channels["b"].cycles_heard == 4
    assert receiver.diagnostics.channels["a"].accepted == 7


def test_hurrying_late_in_a_cycle_runs_on_into_the_next(pair, sender):
    pair.run(0.2)
    sender.hurry()
    pair.run(0.5, held=(sender,))
    assert [HEADER.unpack_from(frame)[3] for frame in sender.take()] == [7, 8, 9]


@pytest.mark.verifies("LNK-7")
def test_no_slot_is_sealed_twice_however_often_the_caller_hurries(pair, sender):
    for _ in range(3):
        sender.hurry()
        assert sender.poll() == []


def test_a_slow_opening_is_no_break():
    pair = Pair().wait(0.1)
    pair.wayside.receive(pair.locomotive.take()[0])
    pair.locomotive.receive(pair.wayside.take()[0])
    pair.locomotive.poll()
    for frame in pair.locomotive.take():
        pair.wayside.receive(frame)
    pair.wayside.clock_offset_s += 1.7
    pair.wayside.poll()
    assert pair.locomotive.accepts(pair.wayside.take()[0])
    assert pair.locomotive.diagnostics.up and pair.locomotive.diagnostics.cycles == 1


@pytest.mark.verifies("LNK-4")
def test_a_hurried_frame_does_not_put_off_the_break(pair, sender, receiver):
    sender.hurry()
    pair.run(0.3).run(1.4, held=(sender,))
    assert receiver.up
    pair.run(0.1, held=(sender,))
    assert not receiver.up


def test_nothing_follows_the_close_frame(pair, sender):
    pair.now_s += 2.0
    sender.poll()
    kinds = [frames.kind_of(frame) for frame in sender.take()]
    assert kinds == ([frames.Kind.CLOSE_UP, frames.Kind.HELLO] if sender.on_board else [frames.Kind.CLOSE_DOWN])


def test_a_stalled_end_sends_no_backlog(pair, sender):
    pair.now_s += 1.3
    sender.poll()
    sender.poll()
    assert len(sender.take()) == 1


@pytest.mark.verifies("LNK-7")
def test_a_shutdown_is_told_at_once_and_its_frame_cannot_end_a_later_link(pair, sender, receiver):
    sender.note(sender.core.close(sender.now_s))
    (close,) = sender.take()
    assert receiver.receive(close) == [LinkBreak(ADDRESS, BreakReason.PEER_CLOSED)]
    assert sender.breaks == [BreakReason.SHUT_DOWN]
    assert not receiver.up and not sender.up
    pair.run(0.1)
    assert receiver.up
    assert receiver.refusal_of(close) is Refusal.SESSION


@pytest.mark.verifies("LNK-7")
def test_only_an_authentic_new_frame_moves_a_locomotive(pair):
    hub, frame = pair.wayside, pair.next_frame(pair.locomotive)
    hub.receive(frame, "a", origin="old place")
    hub.receive(frame, "b", origin="second radio")
    hub.receive(frame, "a", origin="replayer")
    frame = pair.next_frame(pair.locomotive)
    hub.receive(frame[:-1] + bytes([frame[-1] ^ 1]), "a", origin="forger")
    assert [hub.core.route(ADDRESS, channel) for channel in "ab"] == ["old place", "second radio"]
    hub.receive(frame, "a", origin="new place")
    assert hub.core.route(ADDRESS, "a") == "new place"


def test_the_shortest_cycle_keeps_enough_history():
    pair = Pair(Timing(cycle_s=0.1)).exchange()
    frames_held = []
    for _ in range(100):
        pair.now_s += 0.025
        pair.wayside.hurry()
        pair.locomotive.hurry()
        pair.exchange(held=(pair.wayside,))
        frames_held += pair.wayside.take()
        pair.locomotive.receive(frames_held[-1], "a")
    assert pair.locomotive.refusal_of(frames_held[-33], "b") is None


class TestReceiverAlone:
    """With frames that no honest sender would build, and slot numbers that take hours to reach."""

    @staticmethod
    def session(key=KEY, *, on_board):
        return Session(LocomotiveKey(ADDRESS, key), b"challenge", on_board=on_board)

    def check(self, receiver, slot, *, now_s=0.0, echo=0, held_ms=0, sessions=None):
        sending = self.session(on_board=False)
        header = HEADER.pack(frames.first_byte(6), ADDRESS, sending.id, slot % 65536, echo, held_ms)
        sessions = sessions or [self.session(on_board=True)]
        return receiver.check(sending.seal(header, slot, b"x"), "a", now_s, sessions)

    @pytest.mark.verifies("LNK-8")
    def test_a_holding_time_longer_than_the_round_trip_is_impossible(self):
        assert isinstance(self.check(Receiver(0.0), 4, held_ms=126), Checked)
        assert self.check(Receiver(0.0), 4, held_ms=127) is Refusal.CLOCK

    @pytest.mark.verifies("LNK-2")
    def test_the_limit_is_one_second_exactly(self):
        limit_s = (1.0 - 0.125 + 0.99 * 1.5) / 1.01
        assert self.check(Receiver(0.0), 4, now_s=limit_s - 1e-9, held_ms=1500).age_bound_s == pytest.approx(1.0)
        assert self.check(Receiver(0.0), 4, now_s=limit_s + 1e-9, held_ms=1500) is Refusal.LATE

    @pytest.mark.verifies("LNK-2")
    def test_an_echo_of_a_frame_never_sent_proves_nothing(self):
        assert self.check(Receiver(0.0), 4, echo=8) is Refusal.LATE

    def test_the_handshakes_slot_is_no_data_slot(self):
        assert self.check(Receiver(0.0), 0) is Refusal.OUT_OF_ORDER

    @pytest.mark.verifies("LNK-3")
    def test_slot_numbers_run_on_past_sixteen_bits(self):
        receiver = Receiver(0.0)
        for slot in (30_000, 60_000, 65_535, 65_536, 65_540, 95_000):
            receiver.note_sent(slot, 0.0)
            checked = self.check(receiver, slot, echo=slot % 65536)
            assert checked.slot == slot
            receiver.note_received(checked, "a", 0.0)
        assert self.check(receiver, 65_535) is Refusal.REPEATED
        assert self.check(receiver, 95_004 - 65_536) is Refusal.TAG
        assert self.check(Receiver(0.0), 60_000).slot == 60_000

    def test_two_sessions_may_share_an_id(self):
        right, wrong = self.session(on_board=True), self.session(OTHER_KEY, on_board=True)
        wrong.id = right.id
        assert self.check(Receiver(0.0), 4, sessions=[wrong, right]).session is right

    def test_old_slots_are_forgotten(self):
        receiver = Receiver(0.0)
        for slot in range(1, 1000):
            receiver.note_sent(slot, 0.0)
        assert self.check(receiver, 4, echo=500) is Refusal.LATE
        assert isinstance(self.check(receiver, 4, echo=900), Checked)


@pytest.mark.verifies("LNK-2")
def test_the_holding_time_is_never_overstated(pair, sender):
    pair.wait(1.0)
    pair.now_s += 0.0999
    close = only(Transmit, sender.core.close(sender.now_s))[0].frame
    assert HEADER.unpack_from(close)[5] == 1099


def test_a_frame_that_ends_the_link_moves_no_route(pair):
    close = only(Transmit, pair.locomotive.core.close(pair.now_s))[0].frame
    pair.wayside.receive(close, origin="elsewhere")
    assert pair.wayside.core.route(ADDRESS, "a") is None
    assert pair.wayside.refusal_of(close, "b") is Refusal.SESSION


def test_a_closed_link_breaks_only_once(pair, sender, receiver):
    receiver.receive(only(Transmit, sender.core.close(sender.now_s))[0].frame)
    pair.now_s += 2.0
    receiver.poll()
    assert receiver.breaks == [BreakReason.PEER_CLOSED]
