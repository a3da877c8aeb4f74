import pytest
from pydantic import ValidationError

from files.errors import InputError
from link.keys.folder import create_keys
from link.settings import LinkSettings, split_host_port
from link.shell import WaysideLink

UDP = {"kind": "udp", "listen": "127.0.0.1:4700"}
MQTT = {"kind": "mqtt", "broker": "127.0.0.1:1883"}
SERIAL = {"kind": "serial", "device": "modem"}


@pytest.mark.verifies("LNK-5")
@pytest.mark.parametrize(
    "table",
    [
        {"cycle_ms": 500, "channels": [UDP]},
        {"channels": [SERIAL | {"locomotives": 3}]},
        {"channels": [SERIAL | {"bits_per_s": 2400}]},
        {"channels": [SERIAL | {"locomotives": 2, "turnaround_ms": 20}]},
        {"cycle_ms": 150, "channels": [SERIAL]},
    ],
)
def test_a_cycle_that_cannot_refresh_in_time_is_refused(table):
    with pytest.raises(ValidationError, match="LNK-5"):
        LinkSettings(keys="keys", **table)


def test_two_locomotives_fit_a_simplex_radio_and_three_a_duplex_one():
    channels = [SERIAL | {"locomotives": 2}, SERIAL | {"name": "duplex", "locomotives": 3, "duplex": True}]
    airtimes_s = [channel.airtime_s for channel in LinkSettings(keys="keys", channels=channels).channels]
    assert airtimes_s == pytest.approx([2 * 176 * 10 / 9600, 3 * 112 * 10 / 9600])


@pytest.mark.parametrize(
    ("channels", "cause"),
    [
        ([], "at least 1"),
        ([UDP, UDP], "own `name`"),
        ([{"kind": "udp"}], "either `listen`"),
        ([UDP | {"listen": "127.0.0.1"}], "HOST:PORT"),
        ([UDP | {"listen": "::1:4700"}], "HOST:PORT"),
        ([UDP | {"listen": "127.0.0.1:70000"}], "HOST:PORT"),
        ([UDP | {"listen": "a..b:1"}], "not a host"),
        ([MQTT | {"topic": "mals/#"}], "pattern"),
        ([MQTT | {"ca_file": "ca.pem"}], "tls = true"),
        ([MQTT | {"password_file": "secret"}], "needs `username`"),
        ([SERIAL | {"turnaround_ms": float("nan")}], "finite"),
    ],
)
def test_a_bad_channel_names_its_cause(channels, cause):
    with pytest.raises(ValidationError, match=cause):
        LinkSettings(keys="keys", channels=channels)


def test_an_ipv6_address_stands_in_brackets():
    assert split_host_port("[::1]:4700") == ("::1", 4700)


@pytest.mark.parametrize(
    ("channel", "cause"),
    [
        ({"kind": "udp", "servers": ["127.0.0.1:4700"]}, "needs `listen`"),
        (MQTT | {"tls": True, "ca_file": "missing.pem"}, "missing.pem: cannot be used for TLS"),
        (MQTT | {"username": "a", "password_file": "missing"}, "missing: No such file"),
    ],
)
def test_what_can_never_work_is_refused_at_the_start(tmp_path, channel, cause, monkeypatch):
    monkeypatch.chdir(tmp_path)
    create_keys(tmp_path, [1])
    with pytest.raises(InputError, match=cause):
        WaysideLink(LinkSettings(keys=tmp_path, channels=[channel]), bytes, print)
