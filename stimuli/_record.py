"""A stimulus as plain data for the log, and back again."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from stimuli._visual import Stimulus


def fields_of(stimulus: Stimulus) -> dict[str, Any]:
    """Its fields. One that is itself a stimulus becomes its `type` and `fields`."""

    def plain(value: Any) -> Any:
        if isinstance(value, Stimulus):
            return {"type": type(value).__name__, "fields": fields_of(value)}
        return [plain(item) for item in value] if isinstance(value, tuple) else value

    return {name: plain(value) for name, value in vars(stimulus).items()}


def rebuild(record: Mapping[str, Any], kinds: Mapping[str, type[Stimulus]]) -> Stimulus:
    """From a `type` and `fields`. Raises KeyError, with its name, for a type not in `kinds`."""

    def frozen(value: Any) -> Any:
        if isinstance(value, Mapping) and set(value) == {"type", "fields"}:
            return rebuild(value, kinds)
        return tuple(map(frozen, value)) if isinstance(value, list) else value

    kind = kinds[record["type"]]
    names = {field.name for field in dataclasses.fields(kind) if field.init}
    return kind(**{name: frozen(v) for name, v in record["fields"].items() if name in names})
