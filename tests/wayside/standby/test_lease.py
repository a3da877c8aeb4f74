"""The fencing argument, in virtual time: any delays, losses and restarts, and clocks that run at different rates."""

import heapq
import random
from itertools import count

import pytest

from runtime.modbus import words
from sim.wiring.interfaces import LEASE_S, FieldInterface, Refused
from wayside.daemon.field.mapping import default_field_map
from wayside.standby import lease as lease_module
from wayside.standby.lease import ANSWER_WIDTH, CLAIM_WIDTH, RELEASE, Lease
from yard.generate.station import Layout, generate_yard
from yard.graph import Graph

GRAPH = Graph(generate_yard(Layout(receiving_tracks=2, bowl_tracks=2, sidings=2)))
MAP = default_field_map(GRAPH)


def claim(field, now_s, registers):
    field.write(now_s, MAP.outputs.lease, registers)
    return field.read(now_s, MAP.outputs.lease + CLAIM_WIDTH, ANSWER_WIDTH, holding=True)


def contend(seed):
    """Returns for how many steps two servers believed that they were in command, and how often command moved."""
    rng, order = random.Random(seed), count()
    field, leases = FieldInterface(GRAPH, MAP), [Lease(), Lease()]
    rates = [rng.uniform(0.85, 1.15) for _ in leases]
    waiting, pending = [False, False], []
    both = moves = last = 0

    def later(now_s, *what):
        delay_s = rng.choice((0.01, 0.01, 0.01, 0.1, rng.uniform(0, 3)))
        heapq.heappush(pending, (now_s + delay_s, next(order), *what))

    for step in range(6000):
        now_s = step / 50
        if rng.random() < 0.001:
            field = FieldInterface(GRAPH, MAP, now_s)
        for server, lease in enumerate(leases):
            if not waiting[server] and rng.random() < 0.2:
                waiting[server] = True
                later(now_s, server, "claim", lease.claim(0), now_s * rates[server])
        while pending and pending[0][0] <= now_s:
            _, _, server, what, registers, asked_s = heapq.heappop(pending)
            if what == "claim":
                later(now_s, server, "answer", claim(field, now_s, registers), asked_s)
                continue
            waiting[server] = False
            if rng.random() < 0.9:
                leases[server].note_answer(registers, asked_s)
        believers = [server for server, lease in enumerate(leases) if lease.held(now_s * rates[server])]
        both += len(believers) > 1
        if believers and believers[0] != last:
            moves, last = moves + 1, believers[0]
    return both, moves


@pytest.mark.verifies("WAY-7")
def test_two_servers_never_both_believe_that_they_command():
    results = [contend(seed) for seed in range(40)]
    assert sum(both for both, _ in results) == 0
    assert sum(moves for _, moves in results) > 200


def test_the_check_fails_without_the_margin(monkeypatch):
    monkeypatch.setattr(lease_module, "TRUSTED_SHARE", 1.0)
    assert any(contend(seed)[0] for seed in range(40))


@pytest.mark.verifies("WAY-7")
def test_a_late_write_of_the_old_commander_is_refused():
    field, old, new = FieldInterface(GRAPH, MAP), Lease(), Lease()
    green = [MAP.outputs.signals["HUMP"], 5]
    claim(field, 2.0, old.claim(7))
    field.write(2.1, MAP.outputs.window, [*words(old.token), *green])
    assert "green" in field.controls(2.1).aspects
    assert field.controls(2.0 + LEASE_S) is None
    new.note_answer(claim(field, 2.0 + LEASE_S, new.claim(3)), 2.0 + LEASE_S)
    with pytest.raises(Refused):
        field.write(3.3, MAP.outputs.window, [*words(old.token), *green])
    claim(field, 3.3, old.claim(99, RELEASE))
    assert "green" not in field.controls(3.3).aspects
    assert (field.holder(3.3), new.revision, field.revision) == (new.token, 7, 7)
