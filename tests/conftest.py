import subprocess
import sys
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
