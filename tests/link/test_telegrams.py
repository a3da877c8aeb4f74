import dataclasses
import math

import pytest
from hypothesis import given

from link.bench.traffic import humping_order, humping_report
from link.channels.airtime import ORDER_BYTES, REPORT_BYTES
from link.telegrams import layout
from link.telegrams.codec import TelegramReader, decode_order, decode_report, encode_order, encode_report
from link.telegrams.model import Limit, LimitKind, Mode, Order, Position, Restriction, Zone
from link.telegrams.wire import Flag, Record, TelegramError
from tests.link.strategies import values

ORDER, REPORT = humping_order(), humping_report()


@given(values(layout.ORDER))
def test_an_order_arrives_as_it_was_sent(order):
    assert decode_order(encode_order(order)) == order


@given(values(layout.REPORT))
def test_a_report_arrives_as_it_was_sent(report):
    assert decode_report(encode_report(report)) == report


@given(values(layout.ORDER), values(layout.ORDER))
def test_an_order_does_not_depend_on_those_before_it(first, second):
    mixed = dataclasses.replace(first, zone=second.zone, hints=second.hints)
    orders = [first, first, mixed, second, mixed, first]
    assert [decode_order(payload) for payload in [encode_order(order) for order in orders]] == orders


def test_zero_is_not_absent():
    order = Order(0, stop_mark_m=0.0, mode=Mode.MANUAL, release=0)
    assert decode_order(encode_order(order)) == order != Order(0)


def test_rounding_never_widens_what_is_permitted():
    zone = Zone(1, 1, (), Limit(10.001, LimitKind.REAR), Limit(99.999, LimitKind.SIGNAL), occupied_from_m=50.009)
    sent = Order(1, zone=zone, limit_mps=1.0027, restrictions=(Restriction(20.009, 30.001, 1.0027),))
    order = decode_order(encode_order(sent))
    assert (order.zone.behind.at_m, order.zone.ahead.at_m, order.zone.occupied_from_m) == (10.01, 99.99, 50.0)
    assert (order.limit_mps, order.restrictions) == (1.0, (Restriction(20.0, 30.01, 1.0),))


def test_speeds_that_people_set_arrive_exactly():
    for kmh in range(61):
        assert decode_order(encode_order(Order(1, limit_mps=kmh / 3.6))).limit_mps * 3.6 == pytest.approx(kmh, abs=1e-9)


@pytest.mark.parametrize(("bound_m", "arrives_m"), [(1.001, 1.01), (math.inf, 1e6)])
def test_a_position_bound_is_rounded_up(bound_m, arrives_m):
    report = dataclasses.replace(REPORT, position=Position(1, 0.0, bound_m, False, 0))
    assert decode_report(encode_report(report)).position.bound_m == arrives_m


def test_working_telegrams_fit_the_planned_airtime():
    assert len(encode_order(ORDER)) <= ORDER_BYTES
    assert len(encode_report(REPORT)) <= REPORT_BYTES


@pytest.mark.parametrize("change", [{"limit_mps": math.nan}, {"limit_mps": -1.0}, {"job_id": 256}, {"job": 99}])
def test_a_value_that_does_not_fit_is_named(change):
    with pytest.raises(TelegramError, match=f"Order.{next(iter(change))}"):
        encode_order(dataclasses.replace(ORDER, **change))


def test_bad_payloads_are_counted_by_reason():
    reader, good = TelegramReader(), encode_order(ORDER)
    bad = [b"", good[:-1], good + b"\0", b"\x21" + good[1:], encode_report(REPORT), b"\x11\x02\x63"]
    assert [reader.order(payload) for payload in [*bad, b"\x11" + b"\x80" * 8 + b"\x01"]] == [None] * 7
    assert reader.refusals == {
        "malformed": 3,
        "other_version": 1,
        "other_kind": 1,
        "out_of_range": 1,
        "unknown_field": 1,
    }
    assert reader.order(good).job is ORDER.job


def test_a_field_that_the_layout_forgets_is_an_error():
    with pytest.raises(TypeError, match="kind"):
        Record(Limit, at_m=Flag(), item=Flag())
