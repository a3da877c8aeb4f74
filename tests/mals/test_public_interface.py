import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer.main

from mals.cli import build_app
from yard.generate.station import built_in_yard
from yard.store import save_yard

ROOT = Path(__file__).resolve().parents[2]
PAGE = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)


def commands(command=None, words=()):
    command = command or typer.main.get_command(build_app())
    yield " ".join(words), command
    for name, each in getattr(command, "commands", {}).items():
        yield from commands(each, (*words, name))


@pytest.mark.parametrize("number", range(len(EXAMPLES)))
def test_the_documented_example_runs(number, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_yard(built_in_yard(), tmp_path / "yard.json")
    (tmp_path / "train.csv").write_text("cut,track,gross_t,length_m,axles\n1,3,80,13.92,4\n2,20,24,13.92,4\n")
    assert "assert" in EXAMPLES[number]
    exec(EXAMPLES[number], {})


@pytest.mark.parametrize("module", ["mals", "mals.norms"])
def test_every_public_name_exists_and_is_documented(module):
    package = importlib.import_module(module)
    for name in package.__all__:
        assert getattr(package, name) and re.search(rf"\b{name}\b", PAGE), name


def test_every_commands_help_has_an_example():
    found = dict(commands())
    assert len(found) > 30
    assert [words for words, command in found.items() if "Example: " not in (command.epilog or "")] == []


def test_the_help_loads_no_heavy_library():
    code = "import sys; from mals.cli import build_app; build_app(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert {"numpy", "pydantic", "matplotlib", "numba", "fastapi", "cryptography"}.isdisjoint(loaded)


def test_links_between_the_pages_lead_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            file = page.parent / target if target else page
            assert file.exists(), f"{page.name}: {target}"
            headings = re.findall(r"^#+ (.*)", file.read_text(encoding="utf-8"), re.MULTILINE) if anchor else []
            slugs = [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
            assert not anchor or anchor in slugs, f"{page.name}: {target}#{anchor}"
