"""The parameters of an analysis: checked on the way in, listed on the way out."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from analysis import InputError

ModelT = TypeVar("ModelT", bound=BaseModel)


def settings_from(model: type[ModelT], parameters: Mapping[str, Any]) -> ModelT:
    try:
        return model.model_validate(parameters)
    except ValidationError as error:
        raise InputError(str(error)) from None


def describe(settings: BaseModel, prefix: str = "") -> list[tuple[str, Any, str]]:
    """Every parameter's dotted name, value and meaning."""
    rows = []
    values = settings.model_dump(mode="json")
    for name, info in type(settings).model_fields.items():
        if isinstance(inner := getattr(settings, name), BaseModel):
            rows += describe(inner, f"{prefix}{name}.")
        else:
            rows.append((prefix + name, values[name], " ".join((info.description or "").split())))
    return rows
