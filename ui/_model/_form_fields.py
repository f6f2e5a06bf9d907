"""Settings as a form shows them: a label, a unit, a range, and values as text."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from rig._config import parse_assignments

# The longest ending comes first.
_UNITS = {
    "mm_s_per_rad": "mm/s per rad",
    "mm_s2": "mm/s²",
    "cm_s2": "cm/s²",
    "deg_s": "°/s",
    "mm_s": "mm/s",
    "cm_s": "cm/s",
    "deg": "°",
    "rad": "rad",
    "hz": "Hz",
    "db": "dB",
    "um": "µm",
    "mv": "mV",
    "na": "nA",
    "v": "V",
    **{unit: unit for unit in ("mm", "cm", "px", "ms", "s")},
}
_NAMES = {
    "v0": "Initial speed",
    "accel": "Acceleration",
    "fps": "Frames a second",
    "l_over_v": "l/v",
    "mm_s_per_rad": "Swim speed by vigour",
}
_RANGE = re.compile(r"(\S+)\s+to\s+(\S+)(?:\s+by\s+(\S+))?")


def name_and_unit(key: str) -> tuple[str, str]:
    """`rest_s` is Rest, in s."""
    key = key.rpartition(".")[2]
    ending = next((e for e in _UNITS if f"_{key}".endswith(f"_{e}")), "")
    stem = key.removesuffix(f"_{ending}") if ending else key
    return _NAMES.get(stem, stem.replace("_", " ").capitalize()), _UNITS.get(ending, "")


def labelled(key: str) -> str:
    name, unit = name_and_unit(key)
    return f"{name} ({unit})" if unit else name


@dataclass(frozen=True)
class FormField:
    key: str  # Dotted.
    kind: str  # As JSON Schema has it: number, integer, boolean, string, array or object.
    help: str
    default: Any
    choices: tuple[Any, ...]
    limits: str

    def parse(self, text: str) -> Any:
        """None for a blank. What cannot be read stays text, for validation to explain."""
        if not text.strip() or self.kind == "string":
            return text if text.strip() else None
        value = parse_value(text)
        if self.kind == "object" and isinstance(value, str) and "=" in text:
            table = parse_value(f"{{{text}}}")  # A table may go without its braces.
            return table if isinstance(table, dict) else value
        if self.kind == "array" and not isinstance(value, list):
            return [parse_value(part) for part in text.split(",")]
        return value


def form_fields(model: type[BaseModel]) -> list[FormField]:
    """Every key, with those of sections after the rest."""
    schema = model.model_json_schema()
    fields = _walk(schema, schema.get("$defs", {}), "", {})
    return sorted(fields, key=lambda field: "." in field.key)


def parse_levels(text: str) -> Any:
    """A factor's levels: `10`, `1, 2, 5` or `1 to 30 by 1`. None for a blank."""
    if not (text := text.strip()):
        return None
    if found := _RANGE.fullmatch(text):
        return dict(zip(("from", "to", "step"), map(parse_value, found.groups("1")), strict=True))
    value = parse_value(text)
    return (
        [parse_value(part) for part in text.split(",")] if value == text and "," in text else value
    )


def as_text(value: Any) -> str:
    """What `parse` and `parse_levels` read back."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, Mapping) and set(value) == {"from", "to", "step"}:
        return " ".join(
            f"{word}{as_text(value[key])}"
            for word, key in (("", "from"), ("to ", "to"), ("by ", "step"))
        )
    if isinstance(value, list | tuple):
        plain = not any(isinstance(item, list | tuple | Mapping) for item in value)
        return ", ".join(map(as_text, value)) if plain else toml_value(value)
    return toml_value(value).removesuffix(".0")


def toml_value(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (
            f"{k if k.isidentifier() else json.dumps(k)} = {toml_value(v)}"
            for k, v in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    return json.dumps(value, ensure_ascii=False, default=str)


def parse_value(text: str) -> Any:
    """As `--set` reads it. None for a blank."""
    return parse_assignments([f"value={text}"])["value"] if text.strip() else None


def _walk(
    schema: Mapping[str, Any], shared: Mapping[str, Any], prefix: str, defaults: Mapping[str, Any]
) -> Iterator[FormField]:
    for name, outer in schema.get("properties", {}).items():
        options = [o for o in outer.get("anyOf", [outer]) if o.get("type") != "null"]
        inner = shared.get(options[0].get("$ref", "").rpartition("/")[2], options[0])
        default = defaults.get(name, outer.get("default"))
        if "properties" in inner and prefix.count(".") < 4:
            yield from _walk(inner, shared, f"{prefix}{name}.", default or {})
            continue
        single = len(options) == 1
        yield FormField(
            prefix + name,
            inner.get("type", "object") if single else "object",
            " ".join(outer.get("description", "").split()).replace("`", ""),
            default,
            tuple(inner.get("enum", ())) if single else (),
            _limits(inner),
        )


def _limits(schema: Mapping[str, Any]) -> str:
    if choices := schema.get("items", {}).get("enum"):
        return f"any of {', '.join(map(str, choices))}"
    words = {
        "minimum": "from",
        "exclusiveMinimum": "above",
        "maximum": "up to",
        "exclusiveMaximum": "below",
    }
    said = {word: f"{schema[key]:g}" for key, word in words.items() if key in schema}
    if said.keys() == {"from", "up to"}:
        return " to ".join(said.values())
    return ", ".join(f"{word} {limit}" for word, limit in said.items())
