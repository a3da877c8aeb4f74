"""The link under the fault kit, and the kit itself."""

from random import Random

import pytest

from files.errors import InputError
from link.events import Refusal
from link.faults.campaign import run_campaign
from link.faults.judge import Judge
from link.faults.proxy import Proxy, mqtt_relay, udp_relay
from link.faults.rig import Rig
from link.faults.script import END_FAULTS, FRAME_FAULTS, parse_fault
from link.protocol import receiver


def refusals(rig):
    peers = [*rig.hub.diagnostics.values(), *(one.diagnostics for one in rig.endpoints.values())]
    return {reason for peer in peers for channel in peer.channels.values() for reason in channel.refusals}


@pytest.mark.verifies("LNK-2", "LNK-3", "LNK-4", "LNK-5", "LNK-6", "LNK-7", "LNK-8")
def test_a_small_campaign_finds_no_violation():
    tally = run_campaign(150_000)
    assert tally.violations == []
    assert set(tally.hits) == {*FRAME_FAULTS, *END_FAULTS}
    assert tally.gaps_of_three and tally.gaps_of_four and tally.breaks


@pytest.mark.verifies("LNK-3", "LNK-7")
@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("duplicate@2", Refusal.REPEATED),
        ("replay@2", Refusal.LATE),
        ("reflect@2", Refusal.REFLECTED),
        ("wrong-address@2", Refusal.ADDRESS),
        ("wrong-key@2", Refusal.TAG),
        ("corrupt@2:channel=1", Refusal.TAG),
        ("truncate@2:channel=2", Refusal.MALFORMED),
        ("reorder@2:ms=700,p=0.1,direction=down", Refusal.OUT_OF_ORDER),
    ],
)
def test_bad_frames_are_refused_and_control_goes_on(link_rig, fault, reason):
    script = [fault, "loss@0:channel=2"] if fault.startswith("reorder") else [fault]
    rig = link_rig(*script, locomotives=2).run(60)
    assert reason in refusals(rig)
    assert rig.up and rig.breaks == 0


@pytest.mark.verifies("LNK-6")
@pytest.mark.parametrize("fault", ["loss@5+10:channel=1", "loss@5+10:channel=2", "delay@5+10:ms=5000,channel=1"])
def test_losing_and_regaining_a_channel_costs_no_cycle_and_is_shown(link_rig, fault):
    clean, rig = link_rig().run(25), link_rig(fault).run(5)
    diagnostics, lost = rig.endpoints[1].diagnostics, fault[-1]
    assert diagnostics.warning() is None
    rig.run(3)
    assert diagnostics.silent_channels() == rig.hub.diagnostics[1].silent_channels() == [lost]
    assert "running on one channel" in diagnostics.as_dict()["warning"]
    assert [name for name, one in diagnostics.as_dict()["channels"].items() if one["silent"]] == [lost]
    rig.run(17)
    assert diagnostics.warning() is None
    assert diagnostics.loss(lost) == pytest.approx(10 / 25, abs=0.03)
    assert [judge.deliveries for judge in rig.judges] == [judge.deliveries for judge in clean.judges]


def test_diagnostics_give_the_lag_and_the_age(link_rig):
    rig = link_rig(latency_s=(0.02, 0.22), jitter_s=0.0).run(60)
    fast, slow = rig.endpoints[1].diagnostics.as_dict()["channels"].values()
    assert (fast["lag_ms"], fast["duplicates"], slow["accepted"]) == (0, 0, 0)
    assert slow["lag_ms"] == pytest.approx(200, abs=1)
    assert 40 < fast["age_bound_ms"] < 200 < slow["age_bound_ms"] <= slow["worst_age_bound_ms"]


@pytest.mark.verifies("LNK-2", "LNK-4", "LNK-5")
@pytest.mark.parametrize("options", ["loss", "delay:ms=1200", "loss:direction=up", "loss:direction=down"])
@pytest.mark.parametrize("start_s", [5.0, 5.1, 5.2, 5.3])
def test_an_outage_breaks_both_ends_within_two_seconds_and_heals(link_rig, options, start_s):
    kind, colon, rest = options.partition(":")
    rig = link_rig(f"{kind}@{start_s}+5{colon}{rest}").run(start_s + 5)
    assert [start_s < judge.breaks[0][0] <= start_s + 2.0 for judge in rig.judges] == [True, True]
    assert not any(judge.up for judge in rig.judges)
    assert rig.run(3).up


@pytest.mark.verifies("LNK-2", "LNK-8")
def test_a_creeping_delay_cannot_be_learned_as_normal(link_rig):
    rig = link_rig("creep@2:ms_per_s=5,direction=down", poll_s=0.1).run(250)
    assert rig.on_board[1].oldest_s > 0.75
    assert not rig.up


@pytest.mark.verifies("LNK-8")
@pytest.mark.parametrize("end", ["locomotive", "wayside"])
@pytest.mark.parametrize("fault", ["drift@0:ppm=9000", "drift@0:ppm=-9000", "jump@5:ms=-3600000", "jump@5:ms=150"])
def test_drift_and_harmless_jumps_cause_no_break(link_rig, fault, end):
    rig = link_rig(f"{fault},end={end}").run(30)
    assert rig.up and rig.breaks == 0


@pytest.mark.verifies("LNK-8")
@pytest.mark.parametrize("end", ["locomotive", "wayside"])
def test_the_other_end_notices_a_restart_and_recordings_do_no_harm(link_rig, end):
    rig = link_rig(f"restart@5:end={end}", "replay@0").run(8)
    assert len((rig.at_wayside if end == "locomotive" else rig.on_board)[1].breaks) == 1
    assert rig.up


def test_one_seed_gives_one_run():
    runs = [Rig("burst@0:p=0.3", "reorder@0", seed=seed).run(30) for seed in (1, 1, 2)]
    outcomes = [(rig.frames_arrived, rig.on_board[1].oldest_s) for rig in runs]
    assert outcomes[0] == outcomes[1] != outcomes[2]


def test_the_judge_catches_a_link_that_does_not_check_age(monkeypatch):
    monkeypatch.setattr(receiver, "age_bound_s", lambda *_: 0.5)
    assert any("late payload" in text for text in Rig("creep@2:ms_per_s=100").run(20).violations)


def test_the_judge_catches_every_other_kind_of_violation():
    found = []
    judge = Judge("end", found, Random(0), on_board=True)
    payloads = [judge.new_payload(0.0) for _ in range(9)]
    judge.note_up(0.0)
    for payload in (payloads[1], payloads[1], b"forged", payloads[6]):
        judge.note_delivery(0.1, payload, 0.2)
    judge.check_silence(2.2)
    judge.note_break(0.2, "")
    judge.note_delivery(0.3, payloads[7], 0.1)
    expected = ["repeated", "altered", "four cycles", "silence", "not up", "bound", "before the last break"]
    assert [word in text for word, text in zip(expected, found, strict=True)] == [True] * len(expected)


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("loss", "expected KIND@START"),
        ("fog@1", "unknown kind"),
        ("loss@nan", "the start must be"),
        ("loss@1+-2", "the duration must be"),
        ("loss@1:p=2", "p must be"),
        ("loss@1:p=1,p=0", "twice"),
        ("loss@1:ms=2", "no option 'ms'"),
        ("loss@1:channel=3", "channel must be one of udp, mqtt"),
        ("delay@1:ms=inf", "ms must be"),
        ("jump@1", "needs end="),
    ],
)
def test_a_bad_fault_names_its_cause(spec, cause):
    with pytest.raises(InputError, match=cause):
        parse_fault(spec, ["udp", "mqtt"])


def test_the_proxy_refuses_what_it_cannot_or_must_not_do():
    """These are checks of text: building a relay opens no socket."""
    with pytest.raises(InputError, match="loopback only"):
        udp_relay("127.0.0.1:4701", "wayside.invalid:4700")
    with pytest.raises(InputError, match="another port"):
        udp_relay("127.0.0.1:4700", "localhost:4700")
    with pytest.raises(InputError, match="another topic"):
        mqtt_relay("127.0.0.1:1883", "mals", "mals")
    with pytest.raises(InputError, match="wildcard"):
        mqtt_relay("127.0.0.1:1883", "#", "mals")
    with pytest.raises(InputError, match="cannot reach an end's clock"):
        Proxy([udp_relay("127.0.0.1:4701", "127.0.0.1:4700")], ["jump@1:end=wayside"])
