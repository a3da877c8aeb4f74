"""Telegrams to payloads and back. The first byte holds the layout's version and the kind of telegram."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from link.protocol.frames import MAX_PAYLOAD_BYTES
from link.telegrams.layout import ORDER, REPORT
from link.telegrams.model import Order, Report, StopReason
from link.telegrams.wire import Record, Steady, TelegramError

VERSION = 1
_KINDS = {ORDER: 1, REPORT: 2}
_STEADY = {layout: Steady(layout) for layout in _KINDS}
_STAND_INS = {
    StopReason.ZONE_CUT: StopReason.OVERSPEED,
    StopReason.UNASKED_BRAKE: StopReason.EQUIPMENT,
    StopReason.RUNAWAY: StopReason.ROLLING_AWAY,
}
"""The first servers refuse a report with a later reason. So its stand-in travels, and its number above the warnings."""
_REASON_AT = 2**32

_Telegram = TypeVar("_Telegram")


def encode_order(order: Order) -> bytes:
    """Raises `TelegramError`, naming the field, if a value does not fit."""
    return _encode(ORDER, order)


def encode_report(report: Report) -> bytes:
    if (stand_in := _STAND_INS.get(report.stop_reason)) and report.warnings < _REASON_AT:
        report = replace(report, stop_reason=stand_in, warnings=report.warnings + report.stop_reason * _REASON_AT)
    return _encode(REPORT, report)


def decode_order(payload: bytes) -> Order:
    """Raises `TelegramError`, and nothing else, whatever the bytes."""
    order = _decode(ORDER, payload)
    assert isinstance(order, Order)
    return order


def decode_report(payload: bytes) -> Report:
    report = _decode(REPORT, payload)
    assert isinstance(report, Report)
    number, warnings = divmod(report.warnings, _REASON_AT)
    if number in _STAND_INS and _STAND_INS[StopReason(number)] is report.stop_reason:
        return replace(report, stop_reason=StopReason(number), warnings=warnings)
    return report


class TelegramReader:
    """Decodes payloads, and counts those that it refuses. A refused payload refreshes nothing."""

    def __init__(self) -> None:
        self.refusals: Counter[str] = Counter()

    def order(self, payload: bytes) -> Order | None:
        return self._read(decode_order, payload)

    def report(self, payload: bytes) -> Report | None:
        return self._read(decode_report, payload)

    def _read(self, decode: Callable[[bytes], _Telegram], payload: bytes) -> _Telegram | None:
        try:
            return decode(payload)
        except TelegramError as error:
            self.refusals[error.reason] += 1
            return None


def _encode(layout: Record, telegram: object) -> bytes:
    out = bytearray([VERSION << 4 | _KINDS[layout]])
    _STEADY[layout].write(telegram, out)
    if len(out) > MAX_PAYLOAD_BYTES:
        raise TelegramError("too_long", f"the telegram takes {len(out)} bytes, and a frame holds {MAX_PAYLOAD_BYTES}")
    return bytes(out)


def _decode(layout: Record, payload: bytes) -> object:
    if not payload:
        raise TelegramError("malformed", "the payload is empty")
    if payload[0] >> 4 != VERSION:
        raise TelegramError("other_version", f"the telegram has version {payload[0] >> 4}; this is version {VERSION}")
    if payload[0] & 0x0F != _KINDS[layout]:
        raise TelegramError("other_kind", f"the telegram is no {layout.model.__name__}")
    telegram, end = _STEADY[layout].read(payload, 1)
    if end != len(payload):
        raise TelegramError("malformed", f"{len(payload) - end} bytes follow the telegram")
    return telegram
