"""Version 1 of the wire format, frozen."""

import hashlib
import hmac
import json
from collections import Counter
from pathlib import Path

from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from link.channels.framing import Deframer, enframe
from link.endpoint import Endpoint
from link.events import Transmit
from link.hub import Hub
from link.telegrams import model
from link.telegrams.codec import decode_order, decode_report, encode_order, encode_report

SAMPLE = json.loads((Path(__file__).parent / "samples" / "link-wire-1.json").read_text())
KEY, NONCE, HUB_ID = (bytes.fromhex(SAMPLE[name]) for name in ("key", "nonce", "hub_id"))
FRAMES = {name: bytes.fromhex(text) for name, text in SAMPLE["frames"].items()}


def test_both_ends_send_and_accept_the_frozen_frames():
    locomotive, hub = Endpoint(7, KEY, "a", lambda _: NONCE), Hub({7: KEY}, "a", lambda _: HUB_ID)
    hub.poll(0.0, bytes)
    assert locomotive.poll(0.0, bytes) == [Transmit(7, FRAMES["hello"])]
    assert hub.receive(0.0625, "a", FRAMES["hello"]) == [Transmit(7, FRAMES["welcome"], "a")]
    assert locomotive.receive(0.125, "a", FRAMES["welcome"]) == [Transmit(7, FRAMES["confirm"])]
    assert locomotive.poll(0.125, lambda: b"report") == [Transmit(7, FRAMES["data_up"])]
    hub.receive(0.1875, "a", FRAMES["confirm"])
    assert hub.receive(0.1875, "a", FRAMES["data_up"])[-1].payload == b"report"
    assert hub.poll(0.25, lambda _: b"order") == [Transmit(7, FRAMES["data_down"])]
    assert locomotive.receive(0.25, "a", FRAMES["data_down"])[-1].payload == b"order"
    assert locomotive.close(0.25)[-1] == Transmit(7, FRAMES["close_up"])


def hkdf(salt, info, length):
    """RFC 5869, so that the frames are checked by other code than made them."""
    root, block, out = hmac.digest(salt, KEY, hashlib.sha256), b"", b""
    for number in (1, 2, 3):
        block = hmac.digest(root, block + info + bytes([number]), hashlib.sha256)
        out += block
    return out[:length]


def test_the_frames_follow_from_the_manuals_recipe():
    signing_key = hkdf(bytes(32), b"mals link 1 handshake\0\7", 32)
    challenge = NONCE + HUB_ID + (62_500).to_bytes(8)
    for name, message in (
        ("hello", b"\x11\0\7\0\0" + NONCE + (400).to_bytes(2)),
        ("welcome", b"\x12\0\7\0\0" + challenge),
        ("confirm", b"\x13\0\7\0\0" + challenge),
    ):
        assert FRAMES[name] == message + hmac.digest(signing_key, message, hashlib.sha256)[:16]
    keys = hkdf(challenge, b"mals link 1 session\0\7", 66)
    for name, kind, key, echo, held_ms, payload in (
        ("data_up", b"\x15", keys[:32], 0, 0, b"report"),
        ("data_down", b"\x16", keys[32:64], 4, 62, b"order"),
    ):
        header = kind + b"\0\7" + keys[64:] + (4).to_bytes(2) + echo.to_bytes(2) + held_ms.to_bytes(2)
        assert FRAMES[name] == header + AESGCM(key).encrypt((4).to_bytes(12), payload, header)


def test_the_serial_framing():
    assert enframe(FRAMES["data_up"]).hex() == SAMPLE["serial_data_up"]
    assert Deframer(Counter()).feed(bytes.fromhex(SAMPLE["serial_data_up"])) == [FRAMES["data_up"]]


def test_the_frozen_order():
    rear, signal = model.Limit(12.5, model.LimitKind.REAR), model.Limit(1500.75, model.LimitKind.SIGNAL, 33)
    order = model.Order(
        yard_check=51234,
        job=model.Job.HUMP,
        job_id=7,
        zone=model.Zone(120, -1, (0, 1), rear, signal, 900.0),
        stop_mark_m=1400.0,
        limit_mps=5.0,
        restrictions=(model.Restriction(10.0, 20.0, 2.5),),
        set_speed_mps=1.25,
        steps=(model.SpeedStep(600.0, 2.0),),
        aspect=model.HumpAspect.GREEN,
        consist=model.Consist(5, 60, 50, 3500.0, 750.0, ahead=True, air_brakes=True),
        page=model.ListPage(6, (model.ListedWagon(80.5, 13.92, ends_cut=True),)),
        hints=model.Hints(((12, 1),), (4, 5)),
        mode=model.Mode.DRIVERLESS,
        stop=True,
        release=9,
    )
    assert decode_order(bytes.fromhex(SAMPLE["order"])) == order
    assert encode_order(order).hex() == SAMPLE["order"]


def test_the_frozen_report():
    report = model.Report(
        yard_check=51234,
        mode=model.Mode.AUTOMATIC,
        phase=model.Phase.HUMP,
        position=model.Position(120, 55.5, 1.25, certain=True, facing=-1),
        speed_mps=-1.25,
        standstill=True,
        set_speed_mps=1.25,
        permitted_mps=5.0,
        job_id=7,
        job_done=True,
        wagons_side=1,
        list_id=5,
        wagons_known=60,
        stop_reason=model.StopReason.OFFICER,
        latch_id=9,
        notch=3,
        brake=2,
        warnings=1,
    )
    assert decode_report(bytes.fromhex(SAMPLE["report"])) == report
    assert encode_report(report).hex() == SAMPLE["report"]
