"""A protocol while it is being edited."""

import copy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from analysis import InputError
from rig._config import assign, locate, read_toml
from rig._contracts import (
    Experiment,
    LoadedProtocol,
    build_protocol,
    find_experiment,
    is_own_file,
    load_protocol,
    studies,
)
from rig._files import home, write_whole
from ui._model._form_fields import toml_value
from ui._model._keyed_data import is_shipped, look_up


@dataclass
class Draft:
    """`data` holds only the keys that were written, so the others follow their defaults."""

    name: str
    path: Path
    data: dict[str, Any]
    kind: type[Experiment]
    edited: bool = False

    @classmethod
    def open(cls, name: str | Path, *, own: bool = True) -> "Draft":
        """A value out of range is let in, to be put right in the editor.

        Without `own`, a protocol that would run a user's Python file is refused.
        """
        path = locate("protocol", name)
        data = {"experiment": str(path)} if is_own_file(path.name) else read_toml(path)
        if not isinstance(experiment := data.get("experiment"), str):
            load_protocol(path)  # For its error.
        elif is_own_file(experiment):
            if not own:
                raise InputError(f"{path} runs a Python file.")
            data["experiment"] = str((path.parent / experiment).resolve())
        kind = find_experiment(data["experiment"])
        blocks = data.setdefault(
            "blocks", copy.deepcopy(kind.Settings.model_fields["blocks"].default)
        )
        if not (isinstance(blocks, list) and all(isinstance(block, dict) for block in blocks)):
            load_protocol(path)
        return cls(path.stem, path, data, kind)

    @classmethod
    def of(cls, protocol: LoadedProtocol) -> "Draft":
        kind = find_experiment(protocol.settings["experiment"])
        return cls(protocol.name, Path(protocol.name), copy.deepcopy(protocol.settings), kind)

    def build(self) -> LoadedProtocol:
        """Raises ConfigError, whose `problems` are by dotted key."""
        self.kind = find_experiment(self.data["experiment"])  # A user's file may have changed.
        return build_protocol(self.name, self.data, f"The protocol {self.name}")

    def get(self, key: str) -> Any:
        """None for a key that is left to its default."""
        return look_up(self.data, key)

    def set(self, key: str, value: Any) -> None:
        """None puts the key back to its default."""
        if value == self.get(key):
            return
        self.edited = True
        assign(self.data, key, value)
        if value is None:
            section, _, name = key.rpartition(".")
            del (self.get(section) if section else self.data)[name]

    def suggested_file(self) -> Path:
        """Its own file if that is the user's, or else a name that no shipped protocol hides."""
        if self.path.is_absolute() and self.path.suffix == ".toml" and not is_shipped(self.path):
            return self.path
        return home() / "protocols" / f"my-{self.name}.toml"

    def save(self, path: Path) -> Path:
        """Only a valid protocol is written, and in one step."""
        self.build()
        path = path.resolve()
        if path.suffix.lower() != ".toml":  # The dialog has not asked about this name.
            path = path.with_name(f"{path.name}.toml")
            if path.exists():
                raise InputError(f"{path} already exists. Choose it, or another name.")
        if is_shipped(path):
            raise InputError(f"The shipped protocols stay as they are. Save it in {home()}.")
        data = _without_none(self.data)
        if (own := Path(data["experiment"])).is_relative_to(path.parent.resolve()):
            data["experiment"] = own.relative_to(path.parent.resolve()).as_posix()
        write_whole(path, _toml(data))
        self.name, self.path, self.edited = path.stem, path, False
        return path


def _toml(data: dict[str, Any]) -> str:
    text = tomli_w.dumps({key: value for key, value in data.items() if key != "blocks"})
    for block in data["blocks"]:
        text += "\n[[blocks]]\n" + "".join(f"{k} = {toml_value(v)}\n" for k, v in block.items())
    return text


def _without_none(data: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _without_none(value) if isinstance(value, dict) else value
        for key, value in data.items()
        if value is not None
    }


def first_protocol() -> str:
    """The one that a new user is offered."""
    return next(study.first_protocol for study in studies() if study.first_protocol)
