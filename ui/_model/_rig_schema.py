"""The parts of a rig file, by its schema. A part is a dotted section, or "" for the top."""

from typing import Any, get_args, get_origin

from pydantic import BaseModel

from rig._contracts import RigFile


def models_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for inner in get_args(annotation) for model in models_in(inner)]


_FIELDS = RigFile.model_fields
_MODELS = {name: found for name, f in _FIELDS.items() if (found := models_in(f.annotation))}
NAMED = tuple(name for name in _MODELS if get_origin(_FIELDS[name].annotation) is dict)
"""Sections that hold any number of parts, each under a name of the user's."""
SINGLE = tuple(name for name in _MODELS if _FIELDS[name].default is None)
"""Devices that a rig has one of, or none."""
GENERAL = tuple(name for name in _MODELS if name not in (*NAMED, *SINGLE))
"""Sections that every rig has, if only as defaults."""
TOP_KEYS = tuple(name for name in _FIELDS if name not in _MODELS)


def drivers_of(part: str) -> dict[str, type[BaseModel]]:
    """By name, with the simulated one last. Empty for a part that has no driver."""
    models = [m for m in _MODELS.get(part.partition(".")[0], ()) if "driver" in m.model_fields]
    drivers = {get_args(m.model_fields["driver"].annotation)[0]: m for m in models}
    return dict(sorted(drivers.items(), key=lambda item: item[0] == "sim"))


def model_of(part: str, driver: Any) -> type[BaseModel] | None:
    """None if it needs a driver, and this is not one."""
    if drivers := drivers_of(part):
        return drivers.get(str(driver))
    return _MODELS[part.partition(".")[0]][0] if part else RigFile


def row_model(model: type[BaseModel], key: str) -> type[BaseModel] | None:
    """That of each table, if the key is a list of tables."""
    field = model.model_fields.get(key)
    listed = field and get_origin(field.annotation) in (list, tuple)
    return next(iter(models_in(field.annotation)), None) if field and listed else None


def title_of(part: str) -> str:
    section, _, name = part.partition(".")
    title = {"": "General", "daq": "DAQ"}.get(section, section.capitalize())
    return f"{title.removesuffix('s')}: {name}" if name else title
