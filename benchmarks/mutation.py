"""Makes one small change at a time in a copy of the code, and lists those that no test notices.

python -m benchmarks.mutation [TARGET ...] [--file NAME] [--survivors-of FILE]
"""

import argparse
import ast
import contextlib
import copy
import gc
import importlib
import importlib.util
import io
import os
import resource
import shutil
import signal
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
TABLE = Path(__file__).with_suffix(".toml")
COPIED = (
    "mals",
    "sim",
    "onboard",
    "wayside",
    "runtime",
    "link",
    "yard",
    "journal",
    "files",
    "tests",
    "benchmarks",
    "docs",
)
# Each of pytest's plugins costs time in every mutant.
UNUSED_PLUGINS = ("junitxml", "pastebin", "doctest", "stepwise", "unittest", "faulthandler", "logging", "legacypath")
PYTEST = ("--assert=plain", *(f"-pno:{name}" for name in UNUSED_PLUGINS))
MEMORY_LIMIT_BYTES = 4 << 30

SWAPS: dict[type, tuple[type, ...]] = {
    ast.Lt: (ast.LtE, ast.GtE),
    ast.LtE: (ast.Lt, ast.Gt),
    ast.Gt: (ast.GtE, ast.LtE),
    ast.GtE: (ast.Gt, ast.Lt),
    ast.Eq: (ast.NotEq,),
    ast.NotEq: (ast.Eq,),
    ast.Is: (ast.IsNot,),
    ast.IsNot: (ast.Is,),
    ast.In: (ast.NotIn,),
    ast.NotIn: (ast.In,),
    ast.Add: (ast.Sub,),
    ast.Sub: (ast.Add,),
    ast.Mult: (ast.Div,),
    ast.Div: (ast.Mult,),
    ast.FloorDiv: (ast.Mult,),
    ast.Mod: (ast.FloorDiv,),
}
OPPOSITE_CALLS = {"min": "max", "max": "min", "any": "all", "all": "any"}


@dataclass(frozen=True)
class Mutant:
    file: str
    line: int
    name: str
    """Holds no line number, so that the table of equivalent mutants survives edits elsewhere."""
    source: str


def altered(node: ast.AST, **fields: object) -> ast.AST:
    twin = copy.copy(node)
    for name, value in fields.items():
        setattr(twin, name, value)
    return twin


def replacements(node: ast.AST) -> Iterator[ast.AST]:
    match node:
        case ast.Compare(ops=ops):
            for place, op in enumerate(ops):
                for other in SWAPS.get(type(op), ()):
                    yield altered(node, ops=[*ops[:place], other(), *ops[place + 1 :]])
        case ast.BinOp(op=op) | ast.AugAssign(op=op):
            yield from (altered(node, op=other()) for other in SWAPS.get(type(op), ()))
        case ast.BoolOp(values=values):
            for place in range(len(values)):
                rest = values[:place] + values[place + 1 :]
                yield altered(node, values=rest) if len(rest) > 1 else rest[0]
        case ast.UnaryOp(op=ast.Not() | ast.USub(), operand=operand):
            yield operand
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value) | float(value)):
            yield ast.Constant(value + 1)
        case ast.Call(func=ast.Name(id=name)) if name in OPPOSITE_CALLS:
            yield altered(node, func=ast.Name(OPPOSITE_CALLS[name]))
        case ast.Call(func=ast.Name(id="abs"), args=[argument]):
            yield argument
        case ast.If() | ast.IfExp():
            yield altered(node, test=ast.Constant(False))
            yield altered(node, test=ast.Constant(True))
        case ast.Expr(value=ast.Call()) | ast.Assign(targets=[ast.Attribute() | ast.Subscript()]) | ast.Delete():
            yield ast.Pass()


def sites(parent: ast.AST, scope: str) -> Iterator[tuple[ast.AST, str, int | None, ast.AST, str]]:
    """Every node with the place that holds it. Annotations, decorators and messages are no behaviour."""
    for field, value in ast.iter_fields(parent):
        if field in ("annotation", "returns", "decorator_list"):
            continue
        for index, node in enumerate(value) if isinstance(value, list) else [(None, value)]:
            if isinstance(node, ast.AST) and not isinstance(node, ast.Raise | ast.Assert | ast.JoinedStr):
                yield parent, field, index, node, scope
                yield from sites(node, node.name if isinstance(node, ast.FunctionDef | ast.ClassDef) else scope)


def mutants(file: str, source: str) -> Iterator[Mutant]:
    tree = ast.parse(source)
    for parent, field, index, node, scope in list(sites(tree, "module")):
        if scope == "module" and isinstance(parent, ast.Assign):
            scope = ast.unparse(parent.targets[0])
        for replacement in replacements(node):
            before = ast.unparse(parent if isinstance(node, ast.Constant) else node).splitlines()[0]
            holder, key = (vars(parent), field) if index is None else (getattr(parent, field), index)
            holder[key] = replacement
            after = ast.unparse(parent if isinstance(node, ast.Constant) else replacement).splitlines()[0]
            mutated = ast.unparse(tree)
            holder[key] = node
            yield Mutant(file, node.lineno, f"{Path(file).name} {scope}: {before} -> {after}", mutated)


def forget_project() -> list[str]:
    """Returns the names of the modules that were loaded."""
    names = [name for name in sys.modules if name.partition(".")[0] in COPIED]
    for name in names:
        del sys.modules[name]
    return names


def preload(file: str, tests: list[str]) -> None:
    """Imports all that the tests need and that does not itself import `file`, so that no mutant pays for it."""
    forget_project()
    with contextlib.redirect_stdout(io.StringIO()):
        pytest.main([*PYTEST, "--collect-only", *tests])
    needed, mutated = forget_project(), ".".join(Path(file).with_suffix("").parts)
    sys.modules[mutated] = None  # Makes every import of it fail.
    for name in needed:
        with contextlib.suppress(ImportError):
            importlib.import_module(name)
    del sys.modules[mutated]
    # Keeps the children from sweeping through all that is loaded.
    gc.freeze()


def tests_pass(tests: list[str], cpu_limit_s: int, *, quiet: bool = True) -> bool:
    sys.stdout.flush()
    child = os.fork()
    if child:
        return os.waitpid(child, 0)[1] == 0
    status = 1
    try:
        if quiet:
            for stream in (1, 2):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_LIMIT_BYTES, MEMORY_LIMIT_BYTES))
        resource.setrlimit(resource.RLIMIT_CPU, (cpu_limit_s, cpu_limit_s))
        signal.alarm(60 * cpu_limit_s)
        # The test that caught the last mutant is the likeliest to catch the next.
        status = pytest.main([*PYTEST, "-x", "-q", "--failed-first", "--tb=" + ("no" if quiet else "short"), *tests])
    finally:
        sys.stdout.flush()
        os._exit(status)


def survives(mutant: Mutant, tests: list[str], cpu_limit_s: int) -> bool:
    path = Path(mutant.file).resolve()
    original = path.read_bytes()
    compiled = Path(importlib.util.cache_from_source(str(path)))
    try:
        path.write_text(mutant.source, encoding="utf-8")
        compiled.unlink(missing_ok=True)
        return tests_pass(tests, cpu_limit_s)
    finally:
        path.write_bytes(original)
        compiled.unlink(missing_ok=True)


def survivors_in(file: str, tests: list[str], chosen: list[Mutant]) -> Iterator[Mutant]:
    preload(file, tests)
    began_s = os.times().children_user
    if not tests_pass(tests, 600):
        tests_pass(tests, 600, quiet=False)
        sys.exit(f"{file}: the tests fail with no mutation")
    cpu_limit_s = round(2 * (os.times().children_user - began_s)) + 2
    if survives(Mutant(file, 0, "", "raise ImportError"), tests, cpu_limit_s):
        sys.exit(f"{file}: the tests do not import its copy")
    yield from (mutant for mutant in chosen if survives(mutant, tests, cpu_limit_s))


def run_target(name: str, target: dict, file_filter: str, earlier_output: str | None) -> int:
    """Returns the number of survivors that the table does not explain."""
    equivalent = target.get("equivalent", {})
    total, explained, unexplained = 0, [], 0
    for file in (file for file in target["sources"] if file_filter in file):
        tests = [test.format(folder=Path(file).parent, name=Path(file).name) for test in target["tests"]]
        made = mutants(file, Path(file).read_text(encoding="utf-8"))
        chosen = [mutant for mutant in made if earlier_output is None or mutant.name in earlier_output]
        total += len(chosen)
        for mutant in survivors_in(file, tests, chosen) if chosen else ():
            if mutant.name in equivalent:
                explained.append(mutant.name)
            else:
                unexplained += 1
                print(f"survived, line {mutant.line}: {mutant.name}")
    if not file_filter and earlier_output is None:
        for entry in (entry for entry in equivalent if entry not in explained):
            print(f"in the table, but no survivor: {entry}")
    killed = total - len(explained) - unexplained
    print(f"{name}: {total} mutants, {killed} killed, {len(explained)} explained by the table, {unexplained} survived")
    return unexplained


def main() -> None:
    table = tomllib.loads(TABLE.read_text(encoding="utf-8"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", help=f"among {', '.join(table)} (see {TABLE.name}); all if none is given")
    parser.add_argument("--file", default="", help="only source files whose path holds this")
    parser.add_argument("--survivors-of", type=Path, help="only the mutants named in this output of an earlier run")
    options = parser.parse_args()
    if unknown := set(options.targets) - set(table):
        parser.error(f"unknown target: {', '.join(unknown)}")
    earlier_output = options.survivors_of.read_text(encoding="utf-8") if options.survivors_of else None
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with tempfile.TemporaryDirectory(prefix="mals-mutation-") as scratch, contextlib.chdir(scratch):
        folder = Path(scratch)
        shutil.copy(ROOT / "pyproject.toml", folder)
        for name in (name for name in COPIED if (ROOT / name).is_dir()):
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
        sys.path[:] = [scratch, *(entry for entry in sys.path if Path(entry) != ROOT)]
        # Only the mutated file is then compiled anew.
        sys.dont_write_bytecode = False
        survivors = [run_target(name, table[name], options.file, earlier_output) for name in options.targets or table]
    sys.exit(1 if any(survivors) else 0)


if __name__ == "__main__":
    main()
