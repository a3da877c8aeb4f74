"""Everything that a page can show has its Russian. The catalogues are the files under each page's static/words/."""

import ast
import re
from pathlib import Path

import pytest

from journal.records import word_for
from link.events import BreakReason
from link.telegrams.model import Job, LimitKind, Mode, StopReason
from onboard.cab.routes import FILES as CAB
from onboard.daemon.cab import Button
from onboard.equipment import TrainBrake
from onboard.events import RULES
from onboard.interface import Rung
from onboard.protection import supervisor
from runtime.pages.mounting import SHARED_FILES, merged_words
from runtime.pages.roles import UserRole
from sim.instructor.routes import FILES as INSTRUCTOR
from sim.world.fault_kinds import KINDS
from wayside.commands import COMMAND_TYPES, RouteKind
from wayside.console.forms import command_forms
from wayside.console.routes import FILES as CONSOLE
from wayside.dispatch.states import State
from wayside.events import messages
from wayside.hump.model import RoutingMode, Tempo
from wayside.interface import RequestKind
from wayside.safety.shoes import ShoeState
from wayside.supervision import view
from yard.model import Aspect
from yard.trains.model import Mark

ROOT = Path(__file__).parents[2]
ALL = merged_words([CONSOLE, CAB, INSTRUCTOR])
HOLE = re.compile(r"\{(\w+)(?::([\w-]+))?\}")
STATION = [*messages.EVENTS.values(), *messages.ALARMS.values(), *messages.REFUSALS.values(), *messages.TO_DO.values()]


def bare(template):
    return HOLE.sub("{}", template)


def check_none_missing(missing, folder):
    if missing:
        pytest.fail("\n".join([f'Add these to "phrases" under {folder / "words"}:', *missing]), pytrace=False)


def test_every_label_of_the_scripts_has_russian_and_none_is_left_over():
    scripts = [path.read_text() for folder in (SHARED_FILES, CONSOLE, CAB, INSTRUCTOR) for path in folder.rglob("*.js")]
    used = {label for script in scripts for label in re.findall(r'\bt\("([^"]+)"', script)}
    assert used == set(ALL["labels"])


def test_russian_is_russian_and_uses_only_the_holes_of_its_english():
    for english, russian in (ALL["labels"] | ALL["phrases"]).items():
        holes = dict(HOLE.findall(english))
        assert {name for name, _ in HOLE.findall(russian)} <= set(holes), english
        assert set(holes.values()) <= {"", "say", "number", *ALL["terms"]}, english
        assert re.search("[а-яё№]", russian, re.I) or not re.search("[a-z]{3}", bare(english)), english


@pytest.mark.parametrize(
    ("group", "codes"),
    [
        ("stop", [word_for(reason) for reason in StopReason if reason is not StopReason.NONE]),
        ("command", [*COMMAND_TYPES, *Button]),
        ("field", {field["name"] for form in command_forms().values() for field in form["fields"]}),
        (
            "stage",
            [*set(State) - {State.CHOOSING, State.AWAITING_DESCENT, *view._SHOWN_BY_MOVE}, *view._MOVING.values()],
        ),
        ("mode", [*map(word_for, Mode), *RoutingMode]),
        ("job", [*map(word_for, Job)]),
        ("rung", [*map(word_for, Rung)]),
        ("limit", [*map(word_for, LimitKind)]),
        ("train-brake", [*map(word_for, TrainBrake)]),
        *((group, Aspect) for group in ("aspect", "meaning", "letter")),
        ("role", UserRole),
        ("tempo", Tempo),
        ("route-kind", RouteKind),
        ("request", RequestKind),
        ("shoe", ShoeState),
        ("mark", Mark),
        ("fault", KINDS),
        ("option", {option for kind in KINDS.values() for option in kind.options}),
    ],
)
def test_every_code_has_its_term(group, codes):
    assert sorted(set(codes) - set(ALL["terms"][group])) == []


@pytest.mark.parametrize(
    ("folder", "sentences"),
    [
        (CONSOLE, [*STATION, *messages.WAITS.values(), *messages.ABSENT_CHECKS.values(), *BreakReason]),
        (CAB, [rule.text for rule in RULES.values()]),
        (INSTRUCTOR, [kind.about for kind in KINDS.values()]),
    ],
    ids=["console", "cab", "instructor"],
)
def test_every_listed_event_and_refusal_has_russian(folder, sentences):
    known = {"{}", *map(bare, merged_words([folder])["phrases"])}
    check_none_missing([each for each in sentences if bare(each) not in known], folder)


def composed_in(path):
    """The fixed pieces of each string in a module that reads like words for a person."""
    tree, skipped = ast.parse(path.read_text()), set()
    for node in ast.walk(tree):
        is_for_files = (
            isinstance(node, ast.Call) and "Error" in ast.unparse(node.func) and "Zone" not in ast.unparse(node.func)
        )
        if (
            is_for_files
            or isinstance(node, ast.Assert)
            or (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant))
        ):
            skipped.update(ast.walk(node))
        elif isinstance(node, ast.Assign) and ast.unparse(node.targets[0]).endswith("_WAITS_FOR"):
            skipped.update(ast.walk(node))  # These words go into the diagrams only.
        elif isinstance(node, ast.Assign) and isinstance(node.value, ast.Tuple):
            skipped.update(node.value.elts)
        elif isinstance(node, ast.Dict):
            skipped.update(node.keys)
        elif isinstance(node, ast.arg | ast.AnnAssign) and node.annotation:
            skipped.update(ast.walk(node.annotation))
        elif isinstance(node, ast.JoinedStr):
            skipped.update(node.values)
        if node not in skipped and isinstance(node, ast.Constant | ast.JoinedStr):
            parts = node.values if isinstance(node, ast.JoinedStr) else [node]
            pieces = [part.value for part in parts if isinstance(part, ast.Constant) and isinstance(part.value, str)]
            if re.search(r"[a-z]{2} +\S*[a-z]{2}", "".join(pieces)):
                yield pieces


SERVICE = ["runtime/pages/access.py"]
HUMP = ["wayside/hump/**/*.py", "wayside/safety/*.py", "wayside/daemon/diagnosis.py", "wayside/standby/duty.py"]
ON_BOARD = [
    "onboard/computer.py",
    "onboard/modes.py",
    *(f"onboard/{part}/*.py" for part in ("protection", "situation")),
]
FOR_THE_TERMINAL = {"plot.py", "study.py"}
NEVER_SHOWN = {
    *(test.value for test in supervisor.Test),
    "the hump controller's saved state",
    "the register of shoes",
    "the shoes under the largest barrier group",
}


@pytest.mark.parametrize(("folder", "patterns"), [(CONSOLE, HUMP + SERVICE), (CAB, ON_BOARD)], ids=["console", "cab"])
def test_every_sentence_that_the_cores_compose_has_russian(folder, patterns):
    phrases = "\n".join(map(bare, merged_words([folder])["phrases"]))
    paths = [path for pattern in patterns for path in ROOT.glob(pattern) if path.name not in FOR_THE_TERMINAL]
    found = [(path, pieces) for path in paths for pieces in composed_in(path)]
    missing = [
        f"{path.relative_to(ROOT)}: {'{}'.join(pieces)}"
        for path, pieces in found
        if pieces[0] not in NEVER_SHOWN and not re.search(".*".join(map(re.escape, map(bare, pieces))), phrases)
    ]
    assert len(found) > 20
    check_none_missing(missing, folder)


@pytest.mark.realtime
def test_the_page_finds_each_phrase_again_by_its_wording(browser):
    """No phrase may be taken for another, and a name stays as it is even if it is also a word."""
    for folders in ([CONSOLE, INSTRUCTOR], [CAB]):
        words = merged_words(folders)

        def filled(template, column, words=words):
            kinds = dict(HOLE.findall(template[0]))

            def value(hole):
                kind = kinds[hole[1]]
                if kind in words["terms"]:
                    code, translations = next(iter(words["terms"][kind].items()))
                    return translations[1] if column else code
                return {"": "red", "number": "7", "say": "Я"}[kind]

            return HOLE.sub(value, template[column])

        page = browser.new_page(locale="ru-RU")
        page.route("**/", lambda route: route.fulfill(content_type="text/html", body=""))
        page.route("**/words.js", lambda route: route.fulfill(path=SHARED_FILES / "words.js"))
        page.route("**/words.json", lambda route, _, words=words: route.fulfill(json=words))
        page.goto("http://127.0.0.1/")
        said = page.evaluate(
            "async (all) => { const w = await import('/words.js'); await w.loadWords(); return all.map(w.say); }",
            [filled(phrase, 0) for phrase in words["phrases"].items()],
        )
        page.close()
        assert said == [filled(phrase, 1) for phrase in words["phrases"].items()]
