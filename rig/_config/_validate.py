"""Validates settings, and says in plain words what is wrong with them."""

import difflib
import re
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from analysis import InputError

Model = TypeVar("Model", bound=BaseModel)
_MAX_PROBLEMS = 5
_WITH_UNIT = re.compile(r"\s*[-+]?[\d.]+\s*[^\d\s.,]")


class ConfigError(InputError):
    """`problems` gives what is wrong with each dotted key, for an editor to show in place."""

    def __init__(self, where: str, problems: Mapping[str, str]) -> None:
        self.problems = dict(problems)
        said = [f"{key}: {text}" if key else text for key, text in self.problems.items()]
        more = f"; and {len(said) - _MAX_PROBLEMS} more" if len(said) > _MAX_PROBLEMS else ""
        message = f"{where}: {'; '.join(said[:_MAX_PROBLEMS])}{more}"
        super().__init__(message if message.endswith("?") else f"{message}.")


def validate(model: type[Model], data: Mapping[str, Any], where: str, prefix: str = "") -> Model:
    """Raises ConfigError. `where` names the file, and `prefix` goes before each key."""
    try:
        result = model.model_validate(data)
    except ValidationError as error:
        problems: dict[str, str] = {}
        for problem in error.errors():
            key = (prefix + _dotted(problem, data)).rstrip(".")
            problems.setdefault(key, _explain(problem, model))
        raise ConfigError(where, problems) from None
    if misread := list(_flags_read_as_numbers(data, result, prefix)):
        raise ConfigError(where, dict.fromkeys(misread, "give a number, not true or false"))
    return result


def _dotted(problem: ErrorDetails, data: Any) -> str:
    """The key as the user wrote it, without the names that pydantic gives a union's members."""
    parts, location = [], problem["loc"]
    for depth, part in enumerate(location, 1):
        if (isinstance(data, Mapping) and part in data) or (
            isinstance(data, list) and isinstance(part, int) and part < len(data)
        ):
            data = data[part]  # type: ignore[index]
        elif not (problem["type"] == "missing" and depth == len(location)):
            continue
        parts.append(str(part))
    return ".".join(parts)


def _explain(problem: ErrorDetails, model: type[BaseModel]) -> str:
    kind, given = problem["type"], problem["input"]
    if kind == "extra_forbidden":
        return "there is no such key" + _suggestion(str(problem["loc"][-1]), model)
    if kind == "missing":
        return "this is required"
    if kind == "union_tag_not_found":
        return 'say which driver it uses, as in driver = "sim"'
    if kind == "union_tag_invalid":
        context = problem["ctx"]
        return f"there is no driver '{context['tag']}'; choose from {context['expected_tags']}"
    if kind in ("float_parsing", "int_parsing") and _WITH_UNIT.match(str(given)):
        return f"give a plain number, not {given!r}; its unit is in the key's name"
    if kind in ("model_type", "model_attributes_type"):
        return f"this is a section with keys of its own, not a value such as {given!r:.60}"
    if kind in ("value_error", "assertion_error"):
        return problem["msg"].partition(", ")[2].rstrip(".")
    return re.sub(r"^\w+ should", "it should", problem["msg"]) + f", not {given!r:.60}"


def _suggestion(key: str, model: type[BaseModel]) -> str:
    schema = model.model_json_schema()
    sections = [schema, *schema.get("$defs", {}).values()]
    names = sorted({name for section in sections for name in section.get("properties", ())})
    if key in names:
        return " here; it belongs to another section or driver"
    same_stem = [name for name in names if name.split("_")[0] == key.split("_")[0]]
    close = difflib.get_close_matches(key, same_stem or names, 1, 0.0 if same_stem else 0.6)
    return f". Did you mean {close[0]}?" if close else ""


def _flags_read_as_numbers(given: Any, read: Any, key: str) -> Iterator[str]:
    if isinstance(given, bool) and not isinstance(read, bool):
        yield key.rstrip(".")
    elif isinstance(given, Mapping) and isinstance(read, BaseModel):
        for name, value in given.items():
            yield from _flags_read_as_numbers(value, getattr(read, name, value), f"{key}{name}.")
    elif isinstance(given, list) and isinstance(read, list | tuple):
        for value, item in zip(given, read, strict=False):
            yield from _flags_read_as_numbers(value, item, key)
