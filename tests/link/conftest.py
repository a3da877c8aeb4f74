import pytest

from link.bench.broker import find_mosquitto
from link.faults.plugin import link_rig  # noqa: F401


@pytest.fixture
def needs_mosquitto():
    if find_mosquitto() is None:
        pytest.skip("Mosquitto is not installed")
