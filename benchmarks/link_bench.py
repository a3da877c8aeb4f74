"""The link on real sockets, from a small fleet to a large one: python -m benchmarks.link_bench"""

import argparse
import sys

from link.bench.run import run_bench


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--locomotives", type=int, nargs="+", default=[20, 80, 140, 200])
    parser.add_argument("--seconds", type=float, default=60.0, help="for the last fleet; the others get a quarter")
    options = parser.parse_args()
    print("locomotives  overhead B  false breaks  p50 ms  p99 ms  plain UDP p99 ms  CPU %  memory MB")
    passed = True
    for count in options.locomotives:
        result = run_bench(count, options.seconds if count == options.locomotives[-1] else max(1, options.seconds / 4))
        passed &= result.passed
        print(
            f"{count:11}  {result.overhead_bytes:10}  {result.false_breaks:12}  {result.p50_ms!s:>6}"
            f"  {result.p99_ms!s:>6}  {result.plain_udp_p99_ms!s:>16}  {result.wayside_cpu_percent:5}"
            f"  {result.wayside_memory_mb:9}"
        )
    sys.exit(0 if passed else 1)


if __name__ == "__main__":
    main()
