import asyncio
from pathlib import Path

import pytest

from files.errors import InputError
from files.private import write_private
from onboard.daemon.memory import Memory, load_findings
from onboard.protection.findings import Findings, Parting

SAMPLE = (Path(__file__).parent / "samples" / "findings-1.json").read_bytes()
FOUND = Findings(weak_brake=True, parting=Parting(7, at_locomotive=False), stopped_in_cab=True)


def test_version_1_opens_whole_and_no_file_means_no_findings(tmp_path):
    assert load_findings(tmp_path / "found") == Findings()
    write_private(tmp_path / "found", SAMPLE)
    assert load_findings(tmp_path / "found") == FOUND


@pytest.mark.parametrize(("content", "cause"), [(SAMPLE[:40], "not valid"), (SAMPLE.replace(b":1,", b":2,"), "newer")])
def test_a_damaged_or_newer_file_is_refused_by_name(tmp_path, content, cause):
    write_private(tmp_path / "found", content)
    with pytest.raises(InputError, match=f"found.*{cause}"):
        load_findings(tmp_path / "found")


def test_a_change_is_stored_as_soon_as_the_disk_allows(tmp_path):
    path = tmp_path / "missing" / "found"
    memory = Memory(path, Findings())
    memory.findings = FOUND
    asyncio.run(memory.store())
    assert str(path) in memory.failure
    path.parent.mkdir()
    asyncio.run(memory.store())
    assert (load_findings(path), memory.failure) == (FOUND, "")
