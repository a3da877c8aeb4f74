import re


def test_every_file_that_the_page_names_exists(pytestconfig):
    page = (pytestconfig.rootpath / "docs" / "architecture.md").read_text(encoding="utf-8")
    named = set(re.findall(r"`(\w+/[\w/]+\.py)`", page))
    assert len(named) > 40 and [name for name in named if not (pytestconfig.rootpath / name).is_file()] == []
