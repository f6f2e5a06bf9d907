"""Writes settings.md from the schemas that validate the configs: python docs/make_settings.py"""

from pathlib import Path
from typing import get_args

from rig._analyze import PowerSettings
from rig._contracts import part_names
from rig._contracts._experiment import ProtocolSettings
from rig._contracts._find_experiment import built_in, find_experiment
from rig._contracts._rig_file import RigFile
from rig._contracts._study import load_part
from ui._model._form_fields import form_fields, toml_value
from ui._model._rig_schema import models_in

PAGE = Path(__file__).with_name("settings.md")
OPENING = """\
# Settings

Every key of a rig file, a protocol and an analysis. A key's unit is in its name, and `--set` takes
any of them: see [configuration](configuration.md). `python docs/make_settings.py` writes this page.
"""


def page():
    listed = set()
    parts = [
        OPENING,
        "## Rig files",
        table(RigFile, set(), only=("description", "sessions_dir", "cameras")),
    ]
    for section, field in RigFile.model_fields.items():
        for model in models_in(field.annotation) if section != "cameras" else ():
            title = f"`[{section}{'.NAME' * (section in ('trackers', 'outputs'))}]`"
            if driver := model.model_fields.get("driver"):
                title += f', `driver = "{get_args(driver.annotation)[0]}"`'
            parts += [f"### {title}", table(model, set())]
    parts += ["## Protocols", "### Every protocol", table(ProtocolSettings, listed)]
    for name in built_in():
        kind = find_experiment(name)
        parts += [f"### `{name}`", table(kind.Settings, set(listed))]
        parts += ["Factors, for its `[[blocks]]`:", table(kind.Trial, set())]
    parts.append("## Analyses")
    for command, kind in (("analyze", "subject"), ("model", "model")):
        for name in part_names(command):
            settings = getattr(load_part(command, name, kind), kind.upper()).settings
            parts += [f"### `{command} {name}`", table(settings, set())]
    parts += ["### `power`", table(PowerSettings, set())]
    return "\n\n".join(part.strip() for part in parts if part) + "\n"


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
