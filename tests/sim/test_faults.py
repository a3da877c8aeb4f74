import math

import pytest

from files.errors import InputError
from sim.world.fault_kinds import KINDS
from sim.world.faults import Faults, parse_fault
from yard.generate.station import built_in_yard
from yard.graph import Graph

GRAPH = Graph(built_in_yard())


def test_a_spec_gives_its_times_and_options():
    fault = parse_fault(" Radio-Delay@12.5+3:ms=800, channel=2", GRAPH)
    assert (fault.kind, fault.start_s, fault.end_s) == ("radio-delay", 12.5, 15.5)
    assert fault.numbers == {"ms": 800, "channel": 2}
    assert parse_fault("gnss-loss@7", GRAPH).end_s == math.inf


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("radio-loss", "KIND@START"),
        ("meteor@5", "unknown kind"),
        ("radio-loss@soon", "the start"),
        ("radio-loss@nan", "the start"),
        ("radio-loss@-1", "the start"),
        ("radio-loss@1+0", "the duration"),
        ("radio-loss@1+inf", "the duration"),
        ("radio-loss@1:channel=3", "channel must be a whole number from 1 to 2"),
        ("radio-loss@1:channel=1.5", "whole number"),
        ("radio-loss@1:ms=3", "unknown option"),
        ("switch-jam@1:switch=nowhere", "no switch"),
        ("wagon-foul@1", "needs switch"),
        ("stuck@1", "needs of=SIGNAL"),
        ("drifting@1:of=power", "of must be one of"),
        ("dead@1:of=radar", "needs retarder="),
        ("dead@1:of=brake,track=3", "takes no track="),
        ("axle-missed@1:section=R1", "no axle counter"),
        ("fill-fail@1:track=99", "no bowl track 99"),
    ],
)
def test_a_bad_spec_is_refused_with_its_cause(spec, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        parse_fault(spec, GRAPH)
    assert spec in str(refusal.value)


def test_faults_strike_and_clear_on_their_tick():
    faults = Faults(parse_fault(spec, GRAPH) for spec in ("gnss-loss@1+0.5:loco=2", "onboard-restart@1.2"))
    struck, in_force = {}, []
    for tick in range(30):
        struck |= {fault.kind: tick for fault in faults.advance(tick / 10) or ()}
        in_force += [tick] * len(faults.of("gnss-loss", 2))
        assert not faults.of("gnss-loss", 1)
    assert struck == {"gnss-loss": 10, "onboard-restart": 12}
    assert in_force == [10, 11, 12, 13, 14]


def test_the_manual_lists_every_kind(pytestconfig):
    page = (pytestconfig.rootpath / "docs" / "simulator.md").read_text(encoding="utf-8")
    assert [kind for kind in KINDS if f"`{kind}`" not in page] == []
