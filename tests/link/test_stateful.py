"""Hypothesis plays the network and the operators: it may deliver any frame ever sent, to any end, at any time."""

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from link.events import Transmit
from link.faults.medium import Packet
from link.faults.rig import Rig
from link.protocol.frames import HEADER, Kind, kind_of
from link.protocol.timing import Timing

CHANNELS = st.sampled_from(["1", "2"])
ADDRESSES = st.sampled_from([1, 2])


class TappedRig(Rig):
    def __init__(self, **options):
        super().__init__(**options)
        self.recording, self.cut, self.nonces = [], set(), set()

    def handle(self, events, *, on_board):
        for event in events:
            if isinstance(event, Transmit):
                self.recording.append(event.frame)
                if kind_of(event.frame) >= Kind.DATA_UP:
                    nonce = (on_board, *HEADER.unpack_from(event.frame)[1:4])
                    assert nonce not in self.nonces, "a slot was sealed twice in one session"
                    self.nonces.add(nonce)
        super().handle(events, on_board=on_board)

    def inject(self, packet):
        if (packet.channel, packet.upward) not in self.cut:
            super().inject(packet)


class Link(RuleBasedStateMachine):
    @initialize(seed=st.integers(0, 1000), renew_after_slots=st.sampled_from([4, 30, 30000]))
    def start(self, seed, renew_after_slots):
        self.rig = TappedRig(seed=seed, locomotives=2, poll_s=0.1, timing=Timing(renew_after_slots=renew_after_slots))
        self.rig.run(0.1)

    @rule(ticks=st.integers(1, 25))
    def let_time_pass(self, ticks):
        self.rig.run(ticks / 10)

    @rule(paths=st.sets(st.tuples(CHANNELS, st.booleans())))
    def cut(self, paths):
        self.rig.cut = paths

    @rule(
        back=st.integers(1, 12) | st.integers(1, 500),
        channel=CHANNELS,
        upward=st.booleans(),
        address=ADDRESSES,
        delay_s=st.floats(0, 2),
        damage=st.none() | st.integers(0, 1000),
    )
    def deliver_a_recording(self, back, channel, upward, address, delay_s, damage):
        frame = self.rig.recording[-back % len(self.rig.recording)]
        if damage is not None:
            frame = (int.from_bytes(frame) ^ 1 << damage % (8 * len(frame))).to_bytes(len(frame))
        Rig.inject(self.rig, Packet(channel, upward, address, frame, delay_s))

    @rule(address=ADDRESSES)
    def hurry(self, address):
        self.rig.hurry(address)

    @rule(end=st.sampled_from(["locomotive", "wayside"]))
    def restart(self, end):
        self.rig.restart(end)

    @rule(address=ADDRESSES)
    def shut_down(self, address):
        rig = self.rig
        rig.handle(rig.endpoints[address].close(rig.clock_s("locomotive")), on_board=True)

    @rule(address=ADDRESSES)
    def revoke_and_restore(self, address):
        rig = self.rig
        rig.handle(rig.hub.set_keys(rig.keys | {address: []}), on_board=False)
        rig.handle(rig.hub.set_keys(rig.keys), on_board=False)

    @invariant()
    def nothing_wrong_was_accepted_and_the_events_tell_the_state(self):
        assert self.rig.violations == []
        for address, endpoint in self.rig.endpoints.items():
            assert endpoint.up == self.rig.on_board[address].up == endpoint.diagnostics.up
            assert self.rig.hub.is_up(address) == self.rig.at_wayside[address].up

    def teardown(self):
        if hasattr(self, "rig"):
            self.rig.cut = set()
            assert self.rig.run(3.0).up
            assert self.rig.violations == []


TestLink = Link.TestCase
TestLink.settings = settings(max_examples=60, stateful_step_count=40)
