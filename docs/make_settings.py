"""Writes settings.md from the schemas that validate the configs: python docs/make_settings.py"""

from pathlib import Path
from typing import get_args

from pydantic import BaseModel

from rig._analyze import _models, _subjects
from rig._analyze._plugins import load_from, names_in
from rig._config._rig import RigConfig
from rig._desk._fields import form_fields, toml_value
from rig._experiments import ProtocolSettings, built_in, find_experiment

PAGE = Path(__file__).with_name("settings.md")
OPENING = """\
# Settings

Every key of a rig file, a protocol and an analysis. A key's unit is in its name, and `--set` takes
any of them: see [configuration](configuration.md). `python docs/make_settings.py` writes this page.
"""


def page():
    listed = set()
    parts = [OPENING, "## Rig files", table(RigConfig, set(), only=("description", "sessions_dir"))]
    for section, field in RigConfig.model_fields.items():
        for model in models_in(field.annotation):
            title = f"`[{section}]`"
            if driver := model.model_fields.get("driver"):
                title += f', `driver = "{get_args(driver.annotation)[0]}"`'
            parts += [f"### {title}", table(model, set())]
    parts += ["## Protocols", "### Every protocol", table(ProtocolSettings, listed)]
    for name in built_in():
        kind = find_experiment(name)
        parts += [f"### `{name}`", table(kind.Settings, set(listed))]
        parts += ["Factors, for its `[[blocks]]`:", table(kind.Trial, set())]
    parts.append("## Analyses")
    for command, package, kind in (("analyze", _subjects, "subject"), ("model", _models, "model")):
        for name in names_in(package):
            settings = load_from(package, name, kind).settings
            parts += [f"### `{command} {name}`", table(settings, set())]
    return "\n\n".join(part.strip() for part in parts if part) + "\n"


def models_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for inner in get_args(annotation) for model in models_in(inner)]


def table(model, listed, only=None):
    """The keys that are not in `listed` as they stand here. They are added to it."""
    rows = []
    for field in (f for f in form_fields(model) if not only or f.key in only):
        default = "" if field.default is None else f"`{toml_value(field.default)}`"
        values = ", ".join(map(str, field.choices)) or field.limits
        cells = (f"`{field.key}`", default, values, field.help)
        row = "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"
        if field.key != "driver" and row not in listed:
            rows.append(row)
    listed.update(rows)
    return "\n".join(
        ["| Key | Default | Values | Meaning |", "|---|---|---|---|", *rows] * bool(rows)
    )


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
