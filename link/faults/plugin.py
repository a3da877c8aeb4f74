"""The fault kit's pytest fixture. Load it with `pytest -p link.faults.plugin`, or import `link_rig` in a conftest."""

from collections.abc import Callable, Iterator
from typing import Any

import pytest

from link.faults.rig import Rig


@pytest.fixture
def link_rig() -> Iterator[Callable[..., Rig]]:
    """Makes rigs with the arguments of `Rig`, and fails the test if the judges of any found a violation."""
    rigs: list[Rig] = []

    def make(*script: str, **options: Any) -> Rig:
        rigs.append(Rig(*script, **options))
        return rigs[-1]

    yield make
    violations = [violation for rig in rigs for violation in rig.violations]
    if violations:
        pytest.fail("\n".join(violations[:20]))
