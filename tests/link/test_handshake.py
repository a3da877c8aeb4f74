"""Opening, renewing and revoking."""

import pytest

from files.errors import InputError
from link.endpoint import Endpoint
from link.events import BreakReason, Delivery, LinkBreak, Refusal, Transmit
from link.hub import Hub
from link.protocol.frames import Kind, kind_of, session_of
from link.protocol.sealing import LocomotiveKey, Session
from link.protocol.timing import Timing
from tests.link.helpers import ADDRESS, CHANNELS, KEY, OTHER_KEY, End, Pair, only


def call(pair, locomotive=None):
    """Takes a handshake as far as the confirmation, which it returns undelivered with the frames before it."""
    locomotive = locomotive or pair.locomotive
    locomotive.poll()
    hello = locomotive.take()[-1]
    pair.wayside.receive(hello)
    welcome = pair.wayside.take()[-1]
    locomotive.receive(welcome)
    return hello, welcome, locomotive.take()[-1]


def restarted_locomotive(pair, key=KEY):
    return End(pair, Endpoint(ADDRESS, key, CHANNELS, pair.random.randbytes, pair.timing))


def fresh_hello(pair):
    locomotive = restarted_locomotive(pair)
    locomotive.poll()
    return locomotive.take()[0]


def sent(end, kind):
    return [event.frame for event in only(Transmit, end.events) if kind_of(event.frame) == kind]


def next_renewal_hello(pair):
    while kind_of(hello := pair.next_frame(pair.locomotive)) != Kind.HELLO:
        pair.wayside.receive(hello)
    for frame in pair.locomotive.take():
        pair.wayside.receive(frame)
    return hello


def test_the_link_is_up_only_after_the_handshake_and_a_timely_frame():
    pair = Pair()
    pair.wayside.receive(call(pair)[2])
    assert pair.wayside.poll() == []
    assert not pair.wayside.up and not pair.locomotive.up
    pair.exchange()
    assert pair.wayside.up and pair.locomotive.up
    assert len(sent(pair.run(0.3).wayside, Kind.DATA_DOWN)) == 1


def test_a_handshake_that_leads_nowhere_is_no_break_and_is_tried_again():
    pair = Pair()
    pair.wayside.receive(call(pair)[2])
    pair.wait(0.9)
    assert len(sent(pair.locomotive, Kind.HELLO)) == 1
    pair.wait(0.1)
    assert len(sent(pair.locomotive, Kind.HELLO)) == 2
    pair.wait(1.0)
    assert pair.wayside.refusal_of(sent(pair.locomotive, Kind.DATA_UP)[0]) is Refusal.SESSION
    assert pair.locomotive.breaks == pair.wayside.breaks == []
    assert sent(pair.wayside, Kind.CLOSE_DOWN) == sent(pair.locomotive, Kind.CLOSE_UP) == []


def test_a_slow_round_trip_gives_the_opening_more_time():
    pair = Pair().wait(5.0)
    pair.wayside.receive(pair.next_frame(pair.locomotive))
    pair.wait(0.5).locomotive.take()
    pair.locomotive.receive(pair.wayside.take()[0])
    calls = len(sent(pair.locomotive, Kind.HELLO))
    assert len(sent(pair.wait(1.4).locomotive, Kind.HELLO)) == calls
    assert len(sent(pair.wait(0.1).locomotive, Kind.HELLO)) == calls + 1


def test_a_locomotive_calls_each_cycle_and_faster_just_after_a_break():
    assert len(Pair().wait(4.0).locomotive.take()) == 10
    pair = Pair().exchange().wait(1.8 + 0.5)
    assert len(sent(pair.locomotive, Kind.HELLO)) == 1 + 6
    assert len(sent(pair.wait(4.0).locomotive, Kind.HELLO)) <= 1 + 6 + 11


@pytest.mark.verifies("LNK-7")
def test_a_wrong_key_opens_nothing():
    pair = Pair(keys=OTHER_KEY).run(2.0)
    assert pair.wayside.events == []
    assert set(pair.wayside.refusals) == {Refusal.TAG}


@pytest.mark.verifies("LNK-7")
@pytest.mark.parametrize("key_of_eight", [OTHER_KEY, KEY])
def test_one_locomotives_frames_and_key_are_useless_for_another(key_of_eight):
    pair = Pair(hub_keys={ADDRESS: KEY, 8: key_of_eight})
    hello = fresh_hello(pair)
    assert pair.wayside.receive(hello[:1] + b"\0\x08" + hello[3:]) == []
    assert pair.wayside.core.diagnostics[8].channels["a"].refusals == {Refusal.TAG: 1}


@pytest.mark.verifies("LNK-7")
def test_every_changed_bit_of_a_handshake_is_refused():
    pair = Pair()
    pair.locomotive.poll()
    for sender in (pair.locomotive, pair.wayside, pair.locomotive):
        (frame,) = sender.take()
        for bit in range(8 * len(frame)):
            assert pair.other(sender).receive((int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame))) == []
        for resized in (frame[:-1], frame + b"\0"):
            assert pair.other(sender).refusal_of(resized) is Refusal.MALFORMED
        assert pair.other(sender).refusal_of(frame[:-1] + bytes([frame[-1] ^ 1])) is Refusal.TAG
        pair.other(sender).receive(frame)
    assert pair.exchange().locomotive.up


def test_ends_with_different_cycles_do_not_connect():
    pair = Pair()
    pair.locomotive = End(pair, Endpoint(ADDRESS, KEY, CHANNELS, pair.random.randbytes, Timing(0.3)))
    assert set(pair.run(1.0).wayside.refusals) == {Refusal.CYCLE_SETTING}


@pytest.mark.verifies("LNK-2")
@pytest.mark.parametrize(("delay_s", "refusal"), [(1.0, None), (1.001, Refusal.LATE)])
def test_a_late_welcome_or_confirmation_is_refused(delay_s, refusal):
    pair = Pair()
    pair.wayside.poll()
    pair.now_s = 4.0
    confirm = call(pair)[2]
    pair.now_s += delay_s
    assert pair.wayside.refusal_of(confirm) is refusal

    pair = Pair().wait(0.1)
    pair.wayside.receive(pair.locomotive.take()[0])
    pair.now_s += delay_s
    assert bool(pair.locomotive.receive(pair.wayside.take()[0])) == (refusal is None)
    assert pair.locomotive.refusals[Refusal.LATE] == (refusal is not None)


def test_old_calls_are_forgotten():
    pair = Pair().wait(0.1)
    pair.wayside.receive(pair.locomotive.take()[0])
    assert pair.wait(2.0).locomotive.refusal_of(pair.wayside.take()[0]) is Refusal.STALE_HANDSHAKE


@pytest.mark.verifies("LNK-2")
def test_the_first_report_is_aged_from_the_welcome():
    pair = Pair().wait(3.0)
    pair.wait(0.3).locomotive.take()
    pair.locomotive = restarted_locomotive(pair)
    confirm = call(pair)[2]
    pair.locomotive.poll()
    pair.now_s += 0.9
    pair.wayside.receive(confirm)
    assert pair.wayside.refusal_of(pair.locomotive.take()[0]) is Refusal.LATE


@pytest.mark.verifies("LNK-7")
def test_a_replayed_handshake_does_not_disturb_the_link():
    pair = Pair()
    hello, welcome, confirm = call(pair)
    pair.wayside.receive(confirm)
    pair.exchange()
    for _ in range(5):
        assert pair.wayside.refusal_of(hello) is Refusal.STALE_HANDSHAKE
        assert pair.wayside.refusal_of(confirm) is Refusal.STALE_HANDSHAKE
        assert pair.locomotive.refusal_of(welcome) is Refusal.STALE_HANDSHAKE
        pair.run(0.4)
    assert pair.wayside.breaks == pair.locomotive.breaks == []


@pytest.mark.verifies("LNK-7")
def test_a_confirmation_that_was_held_back_cannot_replace_a_later_one():
    pair = Pair()
    held_back = call(pair, restarted_locomotive(pair))[2]
    pair.run(0.1)
    assert pair.wayside.refusal_of(held_back) is Refusal.STALE_HANDSHAKE
    assert pair.run(3.0).wayside.breaks == []


@pytest.mark.verifies("LNK-7")
def test_a_flood_of_recorded_hellos_gets_few_answers_and_stops_no_renewal():
    pair = Pair(Timing(renew_after_slots=10))
    recordings = [fresh_hello(pair) for _ in range(100)]
    pair.exchange()
    for _ in range(100):
        for channel in CHANNELS:
            for hello in pair.random.sample(recordings, 10):
                pair.wayside.receive(hello, channel, origin="replayer")
        pair.run(0.1)
    assert 70 <= sum(event.destination == "replayer" for event in only(Transmit, pair.wayside.events)) <= 80
    assert pair.wayside.refusals[Refusal.HANDSHAKE_FLOOD] > 1000
    assert pair.locomotive.diagnostics.renewals >= 2
    assert pair.wayside.breaks == pair.locomotive.breaks == []
    assert pair.wayside.core.route(ADDRESS, "a") != "replayer"


def test_hellos_are_answered_four_a_second_on_the_channel_that_brought_them():
    pair = Pair()
    pair.wayside.poll()
    pair.now_s = 8.0
    answers = [pair.wayside.receive(fresh_hello(pair), "b", origin="caller") for _ in range(5)]
    assert [[(one.channel, one.destination) for one in events] for events in answers] == [[("b", "caller")]] * 4 + [[]]
    assert pair.wayside.receive(fresh_hello(pair), "a")
    pair.now_s = 8.99
    assert not pair.wayside.receive(fresh_hello(pair), "b")
    pair.now_s = 9.0
    assert pair.wayside.receive(fresh_hello(pair), "b")


@pytest.mark.verifies("LNK-7", "LNK-8")
def test_a_restarted_wayside_accepts_no_recording_of_its_former_life():
    pair = Pair().exchange().run(0.4)
    recording = [event.frame for event in only(Transmit, pair.locomotive.events)]
    pair.wayside = End(pair, Hub({ADDRESS: KEY}, CHANNELS, pair.random.randbytes))
    for frame in recording:
        pair.wayside.receive(frame)
    assert pair.wayside.ups == 0
    assert pair.wayside.refusals == {Refusal.STALE_HANDSHAKE: 1, Refusal.SESSION: 2}
    pair.run(1.8)
    assert pair.locomotive.breaks == [BreakReason.MISSING_CYCLES]
    assert pair.locomotive.up and pair.wayside.up


@pytest.mark.verifies("LNK-7", "LNK-8")
def test_a_restarted_locomotive_takes_no_old_order_and_the_wayside_sees_a_break():
    pair = Pair().exchange().run(0.4)
    recording = [event.frame for event in only(Transmit, pair.wayside.events)]
    pair.locomotive = restarted_locomotive(pair)
    pair.locomotive.poll()
    assert [pair.locomotive.receive(frame) for frame in recording] == [[]] * len(recording)
    pair.exchange()
    assert pair.wayside.breaks == [BreakReason.PEER_RESTARTED]
    assert sent(pair.wayside, Kind.CLOSE_DOWN) == []
    assert pair.locomotive.up and pair.wayside.up


@pytest.mark.verifies("LNK-7")
def test_a_renewal_loses_no_cycle_and_retires_the_old_session():
    pair = Pair(Timing(renew_after_slots=100)).exchange().run(9.0)
    assert pair.locomotive.diagnostics.renewals == 0
    pair.run(2.0)
    old_order, old_report = sent(pair.wayside, Kind.DATA_DOWN)[-8], sent(pair.locomotive, Kind.DATA_UP)[-8]
    assert pair.locomotive.diagnostics.renewals == pair.wayside.diagnostics.renewals == 1
    assert pair.locomotive.refusal_of(old_order) is pair.wayside.refusal_of(old_report) is Refusal.LATE
    pair.run(4.0)
    assert pair.locomotive.refusal_of(old_order) is pair.wayside.refusal_of(old_report) is Refusal.SESSION
    for end in (pair.locomotive, pair.wayside):
        assert [one.cycle for one in only(Delivery, end.events)] == list(range(1, 39))
        assert end.diagnostics.renewals == 1


@pytest.mark.verifies("LNK-4")
def test_a_renewal_survives_three_lost_cycles_and_a_lost_confirmation():
    pair = Pair(Timing(renew_after_slots=8)).exchange()
    pair.wayside.receive(next_renewal_hello(pair), origin="anyone")
    assert only(Transmit, pair.wayside.events)[-1].destination is None
    for frame in pair.wayside.take():
        pair.locomotive.receive(frame)
    assert kind_of(pair.locomotive.take()[-1]) == Kind.CONFIRM
    hellos = len(sent(pair.locomotive, Kind.HELLO))
    assert len(sent(pair.run(3.7).locomotive, Kind.HELLO)) == hellos
    while not pair.wayside.diagnostics.renewals:
        pair.run(0.1)
    pair.run(1.2, held=(pair.wayside,)).wayside.take()
    assert pair.run(1.0).locomotive.diagnostics.renewals == 1
    assert pair.locomotive.breaks == pair.wayside.breaks == []


def test_a_renewal_is_refused_unless_it_names_the_live_session():
    pair = Pair(Timing(renew_after_slots=8)).exchange()
    hello = next_renewal_hello(pair)
    assert session_of(hello) != 0
    pair.locomotive = restarted_locomotive(pair)
    assert pair.run(0.1).wayside.refusal_of(hello) is Refusal.STALE_HANDSHAKE
    pair.wait(2.0)
    assert pair.wayside.refusal_of(hello) is Refusal.STALE_HANDSHAKE


def test_the_answer_to_a_renewal_is_refused_after_a_break():
    pair = Pair(Timing(renew_after_slots=8)).exchange()
    pair.wayside.receive(next_renewal_hello(pair))
    pair.locomotive.core.close(pair.now_s)
    assert pair.locomotive.refusal_of(pair.wayside.take()[-1]) is Refusal.STALE_HANDSHAKE


def run_for_hours(pair, hours, *, handshakes):
    ends = (pair.locomotive, pair.wayside)
    while pair.now_s < hours * 3600:
        # Three cycles at a stride, until slot 65,536 draws near.
        pair.now_s += 0.3 if pair.now_s < 1635 else 0.1
        for end in ends:
            end.poll()
            for frame in end.take():
                if handshakes or kind_of(frame) != Kind.HELLO:
                    pair.other(end).receive(frame)
        if pair.locomotive.diagnostics.breaks:
            break


@pytest.mark.verifies("LNK-7")
@pytest.mark.parametrize("handshakes", [True, False])
def test_no_session_outlives_the_sixteen_bit_slot_number(handshakes):
    pair = Pair(Timing(cycle_s=0.1)).exchange()
    run_for_hours(pair, 0.46, handshakes=handshakes)
    if handshakes:
        assert pair.locomotive.diagnostics.renewals == 2
        assert pair.locomotive.breaks == []
    else:
        assert pair.locomotive.breaks == [BreakReason.SESSION_EXPIRED]
        assert 65_000 < pair.now_s / 0.025 < 65_535


@pytest.mark.verifies("LNK-7")
@pytest.mark.parametrize("first", ["locomotive", "wayside"])
def test_a_rotation_needs_no_stop_whichever_end_gets_the_key_first(first):
    pair = Pair(Timing(renew_after_slots=60)).exchange()
    updates = {"locomotive": [OTHER_KEY, KEY], "wayside": {ADDRESS: [OTHER_KEY, KEY]}}
    for name in sorted(updates, key=lambda name: name != first):
        assert getattr(pair, name).core.set_keys(updates[name]) == []
        pair.run(10.0)
        assert pair.locomotive.diagnostics.renewals
    assert pair.wayside.core.set_keys({ADDRESS: [OTHER_KEY]}) == []
    assert pair.run(10.0).locomotive.breaks == []
    pair.locomotive = restarted_locomotive(pair, KEY)
    assert not pair.run(3.0).locomotive.up


def test_a_new_key_is_taken_up_at_once_and_the_old_session_dies_with_the_old_key():
    pair = Pair(hub_keys={ADDRESS: [OTHER_KEY, KEY]}).exchange()
    old_report = sent(pair.locomotive, Kind.DATA_UP)[-1]
    pair.locomotive.core.set_keys([OTHER_KEY, KEY])
    assert pair.run(1.3).locomotive.diagnostics.renewals == 1
    assert pair.wayside.core.set_keys({ADDRESS: [OTHER_KEY, KEY]}) == []
    assert pair.wayside.refusal_of(old_report) is Refusal.LATE
    assert pair.wayside.core.set_keys({ADDRESS: OTHER_KEY}) == []
    assert pair.wayside.refusal_of(old_report) is Refusal.SESSION


def test_a_locomotive_with_a_key_that_the_wayside_lacks_yet_connects_with_the_old():
    assert Pair(keys=[OTHER_KEY, KEY]).run(1.0).locomotive.up


@pytest.mark.verifies("LNK-7")
@pytest.mark.parametrize(("name", "keys"), [("wayside", {}), ("wayside", {ADDRESS: OTHER_KEY}), ("locomotive", [])])
def test_revoking_breaks_the_link_at_once_and_for_good(name, keys):
    pair = Pair().exchange()
    end = getattr(pair, name)
    assert LinkBreak(ADDRESS, BreakReason.KEY_REVOKED) in end.note(end.core.set_keys(keys))
    assert pair.exchange().other(end).breaks == [BreakReason.PEER_CLOSED]
    assert pair.run(5.0).locomotive.ups == pair.wayside.ups == 1


def test_revoking_on_board_ends_a_call_under_way():
    pair = Pair().wait(0.1)
    pair.locomotive.core.set_keys([])
    assert pair.run(1.0).locomotive.ups == 0


@pytest.mark.parametrize(("address", "key"), [(0, KEY), (65536, KEY), (1, KEY[:16])])
def test_a_bad_address_or_key_is_refused(address, key):
    with pytest.raises(InputError):
        Hub({address: key}, CHANNELS, bytes)
    assert set(Hub({1: KEY, 65535: KEY}, CHANNELS, bytes).diagnostics) == {1, 65535}


def test_timing_has_limits():
    assert Timing(0.1, 1).cycle_ms == 100
    assert Timing(0.44, 32768).break_after_s < 2.0
    for cycle_s, slots in ((0.099, 1), (0.441, 1), (float("nan"), 1), (0.4, 0), (0.4, 32769)):
        with pytest.raises(InputError):
            Timing(cycle_s, slots)


def test_hurrying_or_closing_a_link_that_is_down_does_nothing():
    pair = Pair()
    for end in (pair.locomotive, pair.wayside):
        end.hurry()
        assert end.core.close(0.0) == []


def test_the_newest_key_is_tried_first_and_no_renewal_starts_before_the_link_is_up():
    pair = Pair(keys=[KEY, OTHER_KEY])
    call(pair)
    pair.locomotive.core.set_keys([OTHER_KEY, KEY])
    assert len(sent(pair.wait(0.9).locomotive, Kind.HELLO)) == 1


def test_no_session_has_the_id_that_means_none():
    challenge_that_derives_zero = (19302).to_bytes(4)
    assert Session(LocomotiveKey(ADDRESS, KEY), challenge_that_derives_zero, on_board=True).id == 1
