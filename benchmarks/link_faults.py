"""The link under seeded faults, judged from the true send times: python -m benchmarks.link_faults"""

import argparse
import sys
import time

from link.faults.campaign import run_campaign


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=10_000_000)
    parser.add_argument("--seed", type=int, default=0, help="the first run's seed")
    options = parser.parse_args()
    tally = run_campaign(options.frames, options.seed)
    print(f"{tally.runs} runs in {time.process_time():.0f} CPU-seconds")
    print(f"frames: {tally.frames_sent} sent, {tally.frames_arrived} at a receiver, {tally.deliveries} accepted")
    print(f"faults: {dict(tally.hits)}")
    print(f"gaps of three cycles: {tally.gaps_of_three}; of four: {tally.gaps_of_four}; breaks: {tally.breaks}")
    print(f"oldest frame accepted: {tally.oldest_accepted_s:.3f} s")
    print(f"slowest recovery: {tally.slowest_recovery_s:.2f} s")
    print(f"violations: {len(tally.violations)}", *tally.violations[:20], sep="\n")
    sys.exit(1 if tally.violations else 0)


if __name__ == "__main__":
    main()
