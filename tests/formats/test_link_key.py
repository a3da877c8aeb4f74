from pathlib import Path

from files.private import write_private
from link.keys.file import read_key_file, write_key_file

SAMPLE = Path(__file__).parent / "samples" / "link-key-1.json"


def test_a_key_file_of_version_1_opens_whole(tmp_path):
    write_private(tmp_path / "old.key", SAMPLE.read_bytes())
    file = read_key_file(tmp_path / "old.key")
    assert (file.address, file.secrets) == (7, [bytes(range(1, 33)), bytes(range(32))])
    write_key_file(tmp_path / "new.key", file.address, file.keys)
    assert (tmp_path / "new.key").read_bytes() == SAMPLE.read_bytes()
