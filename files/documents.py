"""Reads TOML and JSON documents into pydantic models, with one plain message for whatever is wrong."""

import difflib
import json
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from files.disk import MEGABYTE
from files.errors import InputError
from files.quoting import printable, quoted
from files.text import read_text

SETTINGS_LIMIT_BYTES = 1 * MEGABYTE

Model = TypeVar("Model", bound=BaseModel)
_TOML_PLACE = re.compile(r"(.*) \(at (line (\d+), column \d+|end of document)\)", re.S)
_HINTS = (
    (re.compile(r"[“”„«»‘’]"), "use straight quotation marks"),
    (re.compile(r"=\s*-?\d+,\d+\s*(#|$)"), "write decimals with a point"),
    (re.compile(r'"[^"]*\\'), "put a path with backslashes in single quotes"),
    (re.compile(r"=\s*(True|False|TRUE|FALSE|yes|no)\b"), "write true or false"),
    (re.compile(r"[\xa0\u200b\u202f]"), "the line holds a no-break or invisible space"),
    (re.compile(r"=\s*[^\W\d]"), "put text in quotes"),
)


def read_toml(path: Path, model: type[Model], *, limit_bytes: int = SETTINGS_LIMIT_BYTES) -> Model:
    """The default of the model's `version` field is the newest version that is accepted."""
    return parse_toml(read_text(path, limit_bytes), str(path), model)


def parse_toml(text: str, name: str, model: type[Model]) -> Model:
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_toml_message(str(error), text, name)) from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}: not valid TOML: nested too deeply, or a number is too long") from None
    return validate(document, name, model)


def read_json(path: Path, model: type[Model], *, limit_bytes: int = SETTINGS_LIMIT_BYTES) -> Model:
    return validate(parse_json(read_text(path, limit_bytes), str(path)), str(path), model)


def parse_json(text: str, name: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for key, value in pairs:
            if fields.setdefault(key, value) is not value and fields[key] != value:
                raise InputError(f"{name}: the key {quoted(key)} is given twice in one object, with different values")
        return fields

    if not text.strip():
        raise InputError(f"{name}: the file is empty")
    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(f"{name}: not valid JSON: nested too deeply, or a number is too long") from None


def validate(document: object, name: str, model: type[Model]) -> Model:
    """Checks the format's name and version first, as a newer file may differ in any other way."""
    if not isinstance(document, Mapping):
        raise InputError(f"{name}: expected named fields at the top of the file")
    fields = model.model_fields
    if "format" in fields and isinstance(expected := fields["format"].default, str):
        found = document.get("format", expected)
        if found != expected:
            raise InputError(f"{name}: format: this is a {quoted(str(found))} file, not {quoted(expected)}")
    if "version" in fields and isinstance(newest := fields["version"].default, int):
        check_version(document.get("version", newest), newest, name)
    try:
        return model.model_validate(document)
    except ValidationError as error:
        raise InputError(explain(error, name, model)) from None


def check_version(found: object, newest: int, name: str) -> None:
    if isinstance(found, str) and re.fullmatch("[0-9]{1,9}", found):
        found = int(found)
    if isinstance(found, bool) or not isinstance(found, int | float) or not found >= 1 or found % 1:
        raise InputError(f"{name}: version: expected a whole number from 1, found {quoted(str(found))}")
    if found > newest:
        raise InputError(f"{name}: version {found} is newer than this mals reads (up to {newest}); update mals")


def explain(error: ValidationError, name: str, model: type[BaseModel] | None = None) -> str:
    """One line on the first fault. Given the model, it offers the right spelling of an unknown key."""
    faults = error.errors(include_url=False)
    # A misspelt key also shows as a missing one, and the misspelling is the better clue.
    fault = next((fault for fault in faults if fault["type"] == "extra_forbidden"), faults[0])
    value = fault["input"]
    if fault["type"] == "missing":
        cause = "this is required, and missing"
    elif fault["type"] == "extra_forbidden":
        close = difflib.get_close_matches(str(fault["loc"][-1]), _keys_of(model), n=1)
        cause = "unknown key" + (f"; did you mean {close[0]}?" if close else "")
    else:
        cause = fault["msg"].removeprefix("Value error, ").removeprefix("Assertion failed, ")
        cause = re.sub(r"^(Input|String|Tuple|List) should", "should", cause).replace("valid tuple", "list")
        if isinstance(value, str | int | float) and fault["type"] != "value_error" and not _is_secret(fault["loc"]):
            cause += f", but is {quoted(str(value))}"
    place = _place(fault["loc"])
    return f"{name}: " + printable(f"{place}: {cause}" if place else cause)


def _place(location: Sequence[int | str]) -> str:
    steps = (f"[{step}]" if isinstance(step, int) else f".{step[:60]}" for step in location)
    return "".join(steps).removeprefix(".")


def _is_secret(location: Sequence[int | str]) -> bool:
    return any(re.search("key|password|secret|token", str(step), re.I) for step in location)


def _keys_of(model: type[BaseModel] | None) -> list[str]:
    keys: list[str] = []
    seen: set[object] = set()
    pending: list[Any] = [model]
    while pending:
        kind = pending.pop()
        if isinstance(kind, type) and issubclass(kind, BaseModel) and kind not in seen:
            seen.add(kind)
            keys += [field.alias or key for key, field in kind.model_fields.items()]
            pending += [field.annotation for field in kind.model_fields.values()]
        pending += getattr(kind, "__args__", ())
    return keys


def _toml_message(message: str, text: str, name: str) -> str:
    parts = _TOML_PLACE.fullmatch(message)
    if parts is None:
        return f"{name}: not valid TOML: {printable(message)}"
    line = text.split("\n")[int(parts[3]) - 1] if parts[3] else text.rstrip().rpartition("\n")[2]
    hint = next((f"; {hint}" for pattern, hint in _HINTS if pattern.search(line[:500])), "")
    return f"{name}, {parts[2]}: not valid TOML: {printable(parts[1])}{hint}"
