"""`init`."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from analysis import InputError
from rig._cli._output import JsonFlag, emit
from rig._files import shipped_configs


def register(app: typer.Typer) -> None:
    app.command()(init)


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put them.")],
    as_json: JsonFlag = False,
) -> None:
    """Copy the shipped protocols and rigs for editing. Files already there are kept."""
    written, kept = [], []
    try:
        for source in sorted(shipped_configs().glob("*/*.toml")):
            target = folder / source.parent.name / source.name
            if target.exists():
                kept.append(str(target))
            else:
                target.parent.mkdir(parents=True, exist_ok=True)
                written.append(str(shutil.copyfile(source, target)))
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another.") from error
    text = f"Wrote {len(written)} configs to {folder}" + f", and kept {len(kept)}" * bool(kept)
    emit({"folder": str(folder), "files": written, "kept": kept}, as_json, f"{text}.")
