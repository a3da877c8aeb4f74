import json
from pathlib import Path

import pytest

from files.errors import InputError
from wayside.safety.shoes import ShoeRegister

SAMPLE = Path(__file__).parent / "samples" / "shoes-1.json"


def test_version_1_opens_whole():
    register = ShoeRegister({"B1", "R2"})
    register.restore(json.loads(SAMPLE.read_text()))
    assert register.holding == {"B1": 1}
    assert register.saved()["shoes"] == json.loads(SAMPLE.read_text())["shoes"]


def test_a_newer_version_is_refused():
    with pytest.raises(InputError, match="version 2 is newer"):
        ShoeRegister({"B1"}).restore({"format": "mals-shoes", "version": 2})
