"""A rig file while it is being edited."""

import contextlib
import copy
import itertools
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from analysis import InputError
from rig._config import ConfigError, assign, available, read_toml, toml_text
from rig._contracts import LoadedRig, rig_from
from rig._files import home, write_whole
from ui._model._keyed_data import is_shipped, look_up
from ui._model._rig_schema import GENERAL, NAMED, SINGLE, drivers_of, model_of, row_model
from ui._model._toml_edit import edited_toml

_FILE_NAME = re.compile(r"(?!(?i:con|prn|aux|nul|com\d|lpt\d)$)[^\W_][\w -]{0,59}")
_PART_NAME = re.compile(r"[a-z][a-z0-9_]*")


class RigDraft:
    """`data` holds only the keys that were written. With no `source`, it is a new rig."""

    def __init__(self, source: Path | None = None) -> None:
        self.source = source
        self.data: dict[str, Any] = read_toml(source) if source else {}
        self._stored = copy.deepcopy(self.data)
        own = source is not None and not is_shipped(source)
        self._folder = source.parent if source and own else home() / "rigs"
        stem = f"my-{source.stem.removesuffix('-example')}" if source else "my-rig"
        names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
        self.name = source.stem if source and own else next(filter(self._is_free, names))

    @property
    def path(self) -> Path:
        """Where it will be saved."""
        same = self.source and (self.source.parent, self.source.stem) == (self._folder, self.name)
        return self.source if self.source and same else self._folder / f"{self.name}.toml"

    @property
    def edited(self) -> bool:
        return bool(self.changed_sections)

    @property
    def changed_sections(self) -> list[str]:
        keys = {**self._stored, **self.data}
        return [key for key in keys if self.data.get(key) != self._stored.get(key)]

    @property
    def parts(self) -> list[str]:
        """Devices and trackers, and then what every rig has."""
        named = [f"{section}.{name}" for section in NAMED for name in self.table(section)]
        return [*(section for section in SINGLE if section in self.data), *named, "", *GENERAL]

    def get(self, key: str) -> Any:
        return look_up(self.data, key)

    def table(self, part: str) -> dict[str, Any]:
        found = self.get(part)
        return found if isinstance(found, dict) else {}

    def set(self, key: str, value: Any) -> None:
        """None takes the key out, and with it any table that was there for it alone."""
        if value is not None:
            outer = key.rpartition(".")[0]
            if outer and not isinstance(self.get(outer), dict):  # It is missing, or was mistyped.
                self.set(outer, {})
            assign(self.data, key, value)
            return
        outer, _, name = key.rpartition(".")
        self.table(outer).pop(name, None)
        kept = outer.rpartition(".")[0] in NAMED or outer.rpartition(".")[2].isdecimal()
        if outer and self.get(outer) == {} and not kept:
            self.set(outer, None)

    def add(self, section: str, name: str = "", keys: Mapping[str, Any] | None = None) -> str:
        """Returns the new part. A camera becomes a further one if the rig has its first."""
        if section in SINGLE and section in self.data:
            if f"{section}s" not in NAMED:
                raise InputError(f"The rig has its {section} already, and can have only one.")
            section = f"{section}s"
        part = section
        if section in NAMED:
            stem = name or section.removesuffix("s")
            first = name or f"{stem}{1 + (stem in self.data)}"
            names = itertools.chain([first], (f"{stem}{n}" for n in itertools.count(2)))
            part = f"{section}.{next(n for n in names if n not in self.table(section))}"
        self.set(part, dict(keys or {}))
        if drivers := drivers_of(part):
            self.set_driver(part, next(iter(drivers)))
        return part

    def remove(self, part: str) -> None:
        self.set(part, None)
        if part.startswith("camera"):
            self.set(f"video.cameras.{part.rpartition('.')[2]}", None)

    def rename(self, part: str, name: str) -> str:
        """Returns the part's new key. What refers to a camera follows it."""
        section, _, old = part.partition(".")
        if name == old:
            return part
        if not _PART_NAME.fullmatch(name) or name in self.table(section):
            raise InputError(
                f"{name!r} will not do. Give a name that is not in use: a lower-case letter, and "
                "then lower-case letters, digits or underscores."
            )
        self.data[section] = {name if k == old else k: v for k, v in self.table(section).items()}
        if section == "cameras":
            self.set(f"video.cameras.{name}", self.get(f"video.cameras.{old}"))
            self.set(f"video.cameras.{old}", None)
            for tracker in self.table("trackers"):
                if self.get(f"trackers.{tracker}.device") == old:
                    self.set(f"trackers.{tracker}.device", name)
        return f"{section}.{name}"

    def set_driver(self, part: str, driver: str) -> None:
        """Keys stay if they mean the same to the new driver."""
        before, after = model_of(part, self.get(f"{part}.driver")), drivers_of(part)[driver]
        old, new = (before or after).model_fields, after.model_fields
        kept = {
            key: value
            for key, value in self.table(part).items()
            if key in old and key in new and old[key].description == new[key].description
        }
        rows: dict[str, Any] = {
            key: [{}] for key in new if new[key].is_required() and row_model(after, key)
        }
        self.set(part, {"driver": driver} | rows | kept | {"driver": driver})

    def load(self, *only: str) -> LoadedRig:
        """With `only` these parts if any are given, so that an unfinished one is not in the way."""
        data: dict[str, Any] = {} if only else copy.deepcopy(self.data)
        for part in only:
            if (value := self.get(part)) is not None:
                assign(data, part, copy.deepcopy(value))
        return rig_from(self.path, data)

    def problems(self) -> dict[str, str]:
        """What is wrong with each dotted key. "" is the rig as a whole."""
        try:
            self.load()
        except ConfigError as error:
            return error.problems
        except InputError as error:
            return {"": str(error)}
        return {}

    def save(self) -> Path:
        """Only a valid rig is written. What has changed in its file meanwhile is kept."""
        if self.path != self.source:
            if not _FILE_NAME.fullmatch(self.name):
                raise InputError("Name the rig with letters, digits, spaces and hyphens.")
            if not self._is_free(self.name):
                raise InputError(f"There is a rig named {self.name} already. Choose another name.")
        self.load()
        text, newline = "", None
        stored: dict[str, Any] = {}
        if self.source and self.source.is_file():
            read_toml(self.source)  # For its error, if it has been spoilt meanwhile.
            text, stored = toml_text(self.source), self._stored
            with contextlib.suppress(OSError):
                newline = "\r\n" if b"\r" in self.source.read_bytes() else "\n"
        text = edited_toml(text, stored, self.data, NAMED)
        merged = {k: v for k, v in tomllib.loads(text).items() if k != "format_version"}
        rig_from(self.path, merged)  # Two sound changes can clash.
        write_whole(self.path.resolve(), text, newline)
        self.source = self.path
        self.data = read_toml(self.source)
        self._stored = copy.deepcopy(self.data)
        return self.source

    def _is_free(self, name: str) -> bool:
        return name not in available("rig") and not (self._folder / f"{name}.toml").exists()
