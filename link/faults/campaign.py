"""Many seeded runs of the rig, each under a script drawn at random."""

from collections import Counter
from dataclasses import dataclass, field
from random import Random

from link.faults.rig import Rig
from link.faults.script import DIRECTIONS, ENDS, FRAME_FAULTS
from link.protocol.timing import Timing

FAULTS_START_S = 3.0
FAULTS_END_S = 43.0
RECOVERY_LIMIT_S = 3.0
HEALED_S = 7.0
SKIP_EVERY_S = 8
# The age bound allows for one clock jump at a time.
JUMP_EVERY_S = 4

_ADDING = ("duplicate", "replay", "reflect", "wrong-address", "wrong-key")
_HARMING = tuple(kind for kind in FRAME_FAULTS if kind not in (*_ADDING, "skip"))


@dataclass
class Tally:
    runs: int = 0
    frames_sent: int = 0
    frames_arrived: int = 0
    deliveries: int = 0
    breaks: int = 0
    gaps_of_three: int = 0
    gaps_of_four: int = 0
    oldest_accepted_s: float = 0.0
    slowest_recovery_s: float = 0.0
    hits: Counter[str] = field(default_factory=Counter)
    violations: list[str] = field(default_factory=list)


def run_campaign(frames: int, first_seed: int = 0) -> Tally:
    """Goes on until that many frames have been sent, and as many have reached a receiver."""
    tally = Tally()
    while min(tally.frames_sent, tally.frames_arrived) < frames:
        run_one(first_seed + tally.runs, tally)
    return tally


def run_one(seed: int, tally: Tally) -> None:
    """Of every four seeds, two bring any faults at all, one gaps of three cycles, and one gaps of four."""
    random = Random(seed)
    gap = {2: 3, 3: 4}.get(seed % 4)
    gaps = range(int(FAULTS_START_S), int(FAULTS_END_S), SKIP_EVERY_S) if gap else range(0)
    skips = [
        f"skip@{start + random.random()}+4:cycles={gap}{_maybe(random, 'direction', DIRECTIONS)}" for start in gaps
    ]
    script = skips + (_tolerable_faults(random) if gap else _any_faults(random))
    rig = Rig(
        *script,
        seed=seed,
        locomotives=random.choice((1, 2, 4)),
        latency_s=(random.uniform(0.001, 0.1), random.uniform(0.001, 0.15)),
        jitter_s=random.uniform(0.0, 0.03),
        poll_s=random.choice((0.05, 0.1, 0.1)),
        timing=Timing(renew_after_slots=random.choice((20, 150, 32768))),
    )
    while rig.now_s < FAULTS_END_S + HEALED_S:
        rig.run(1.0)
        if random.random() < 0.2:
            rig.hurry(random.choice(list(rig.keys)))

    found = list(rig.violations)
    recovery_s = max((up_s - FAULTS_END_S for judge in rig.judges for up_s in judge.ups_s), default=0.0)
    if not rig.up or recovery_s > RECOVERY_LIMIT_S:
        found.append(f"the link was not back for good within {RECOVERY_LIMIT_S:g} s of the faults ending")
    if gap == 3 and rig.breaks:
        found.append("a break on three lost cycles")
    if gap == 4 and any(len(judge.breaks) != len(gaps) for judge in rig.judges):
        found.append("not exactly one break at each end for each gap of four cycles")

    tally.runs += 1
    tally.frames_sent += rig.frames_sent
    tally.frames_arrived += rig.frames_arrived
    tally.deliveries += sum(judge.deliveries for judge in rig.judges)
    tally.breaks += rig.breaks
    tally.gaps_of_three += len(gaps) * len(rig.keys) * (gap == 3)
    tally.gaps_of_four += len(gaps) * len(rig.keys) * (gap == 4)
    tally.oldest_accepted_s = max(tally.oldest_accepted_s, *(judge.oldest_s for judge in rig.judges))
    tally.slowest_recovery_s = max(tally.slowest_recovery_s, recovery_s)
    tally.hits += rig.medium.hits + Counter(spec.split("@")[0] for spec in script if "end=" in spec)
    tally.violations += [f"seed {seed}: {violation}" for violation in found]


def _tolerable_faults(random: Random) -> list[str]:
    """Anything on one channel, and on both whatever only adds frames."""
    bad_channel = f",channel={random.choice('12')}"
    return [
        *(_frame_fault(random, kind, bad_channel) for kind in random.sample(_HARMING, 2)),
        *(_frame_fault(random, kind, "") for kind in random.sample(_ADDING, 2)),
        *(f"drift@0+{FAULTS_END_S}:ppm={random.uniform(-1000, 1000)},end={end}" for end in ENDS),
    ]


def _any_faults(random: Random) -> list[str]:
    script = [
        _frame_fault(random, kind, _maybe(random, "channel", ("1", "2")) + _maybe(random, "direction", DIRECTIONS))
        for kind in random.choices(_HARMING + _ADDING, k=random.randint(3, 10))
    ]
    script += [f"drift@{_period(random)}:ppm={random.uniform(-9000, 9000)},end={end}" for end in ENDS]
    for start in random.sample(range(int(FAULTS_START_S), int(FAULTS_END_S), JUMP_EVERY_S), random.randint(0, 4)):
        jump_ms = random.choice((-1, 1)) * 10 ** random.uniform(1, 5)
        script.append(f"jump@{start + random.random()}:ms={jump_ms},end={random.choice(ENDS)}")
    for _ in range(random.choice((0, 0, 1, 2))):
        start_s = random.uniform(FAULTS_START_S, FAULTS_END_S)
        off_s = min(random.choice((0.0, 0.5, 3.0)), FAULTS_END_S - start_s)
        script.append(f"restart@{start_s}+{off_s}:end={random.choice(ENDS)}")
    return script


def _frame_fault(random: Random, kind: str, where: str) -> str:
    numbers = {
        "p": random.choice((1.0, random.random(), random.random() / 3)),
        "frames": random.uniform(1, 6),
        "ms": random.uniform(0, 2000),
        "ms_per_s": random.uniform(5, 100),
    }
    options = ",".join(f"{name}={numbers[name]}" for name in FRAME_FAULTS[kind])
    return f"{kind}@{_period(random)}:{options}{where}"


def _period(random: Random) -> str:
    """Many faults last to the very end, so that recovery starts from every state."""
    start_s = random.uniform(FAULTS_START_S, FAULTS_END_S - 1)
    return f"{start_s}+{min(random.uniform(0.2, 25), FAULTS_END_S - start_s)}"


def _maybe(random: Random, key: str, values: tuple[str, ...]) -> str:
    return f",{key}={random.choice(values)}" if random.random() < 0.5 else ""
