import subprocess
import sys
import tomllib
from contextlib import nullcontext
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("the outside data sets are not in ../shared/data")
    return SHARED_DATA


@pytest.fixture(scope="session")
def mals():
    """Runs the command line as a user would, and returns the finished process."""

    def run(*arguments, cwd=None, stdin=None, timeout=300):
        command = [sys.executable, "-m", "mals", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, cwd=cwd, input=stdin, timeout=timeout)

    return run


@pytest.fixture
def unless_known(request):
    """Around assertions: they must hold, or must fail if the list of known failures names this test."""
    listed = tomllib.loads((Path(__file__).parent / "sim" / "known-failures.toml").read_text(encoding="utf-8"))
    return pytest.raises(AssertionError) if f"tests/{request.node.name}" in listed else nullcontext()
