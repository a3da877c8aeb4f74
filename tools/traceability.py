"""Writes docs/traceability.md from the tests' `verifies` marks. With --check it fails where that page would change."""

import argparse
import sys
import tomllib
from collections import defaultdict
from collections.abc import Mapping
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "traceability.md"
HEAD = """# Traceability

Every requirement with the tests that verify it. `python -m tools.traceability` writes this page from the tests' marks,
and CI fails on a requirement with neither a test nor a reason. Clauses are those of OSJD R 840 (2018), or of
GOST 33892-2016 where marked G. A test shows a behaviour in simulation; [figures.md](figures.md) says which numeric
targets are met.

| Id | Requirement | Clause | Tests |
|---|---|---|---|
"""

Tests = Mapping[str, Mapping[str, set[str]]]
"""Test names by requirement and file."""


class _Collector:
    def __init__(self) -> None:
        self.tests: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))

    def pytest_itemcollected(self, item: pytest.Item) -> None:
        file, _, name = item.nodeid.partition("::")
        for mark in item.iter_markers("verifies"):
            for requirement in mark.args:
                self.tests[requirement][file].add(name.partition("[")[0])


def collect() -> Tests:
    collector, output = _Collector(), StringIO()
    with redirect_stdout(output):
        status = pytest.main(["--collect-only", "-q", str(ROOT / "tests")], plugins=[collector])
    if status:
        sys.exit(output.getvalue())
    return collector.tests


def gaps(requirements: Mapping[str, list[str]], untested: Mapping[str, str], tests: Tests) -> list[str]:
    missing = [f"{key} has no test and no reason" for key in requirements if key not in tests and key not in untested]
    return missing + [f"a test names the unknown requirement {key}" for key in tests if key not in requirements]


def render(requirements: Mapping[str, list[str]], untested: Mapping[str, str], tests: Tests) -> str:
    rows = []
    for key, (title, clause) in requirements.items():
        cells = [
            f"[{file.removeprefix('tests/')}](../{file}): " + ", ".join(f"`{name}`" for name in sorted(names))
            for file, names in sorted(tests.get(key, {}).items())
        ]
        rows.append(f"| {key} | {title} | {clause} | {'<br>'.join(cells) or 'No test: ' + untested.get(key, '')} |\n")
    return HEAD + "".join(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    check = parser.parse_args().check
    listed = tomllib.loads(Path(__file__).with_name("requirements.toml").read_text(encoding="utf-8"))
    facts = (listed["requirements"], listed["untested"], collect())
    problems, page = gaps(*facts), render(*facts)
    if not check:
        PAGE.write_text(page, encoding="utf-8")
    elif page != PAGE.read_text(encoding="utf-8"):
        problems.append("docs/traceability.md is out of date: run python -m tools.traceability")
    if problems:
        sys.exit("\n".join(problems))
    print(f"{len(facts[0])} requirements traced")


if __name__ == "__main__":
    main()
