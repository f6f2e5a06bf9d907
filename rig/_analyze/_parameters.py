"""The parameters of an analysis: checked on the way in, listed on the way out."""

import copy
from collections.abc import Mapping
from typing import Any, get_origin

from pydantic import BaseModel

from rig._config import Model, assign, validate


def settings_from(model: type[Model], parameters: Mapping[str, Any]) -> Model:
    """Keys may be dotted. One value may stand for a list of one, and a number for a name."""
    data: dict[str, Any] = {}
    for key, value in copy.deepcopy(dict(parameters)).items():
        kind = model.model_fields[key].annotation if key in model.model_fields else None
        if get_origin(kind) in (tuple, list) and isinstance(value, int | float | str):
            value = [value]
        elif kind in (str, str | None) and isinstance(value, int | float):
            value = str(value)
        assign(data, key, value)
    return validate(model, data, "The parameters")


def describe(settings: BaseModel, prefix: str = "") -> list[tuple[str, Any, str]]:
    """Every parameter's dotted name, value and meaning."""
    rows = []
    values = settings.model_dump(mode="json")
    for name, info in type(settings).model_fields.items():
        if isinstance(inner := getattr(settings, name), BaseModel):
            rows += describe(inner, f"{prefix}{name}.")
        else:
            value = "unset" if values[name] is None else values[name]
            rows.append((prefix + name, value, " ".join((info.description or "").split())))
    return rows
