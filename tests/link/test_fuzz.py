import pytest

from benchmarks.link_fuzz import TARGETS, fuzz


@pytest.mark.parametrize("name", TARGETS)
def test_a_parser_neither_crashes_nor_grows(name):
    assert fuzz(name, inputs=8000, seed=1) < 16_000
