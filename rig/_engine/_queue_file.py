"""A queue as users write it: protocols in order, with waits."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import Field

from analysis import InputError
from analysis._settings import Settings
from rig._config import available, read_toml, validate
from rig._files import first_free, write_whole
from stimuli._trials import MAX_TRIALS

MAX_STEPS = 999
RECORD = "queue.json"  # In the folder of a queue that has begun.


class Step(Settings):
    protocol: str = Field(min_length=1)
    """A protocol's name, or its file from the queue file's folder."""
    wait_s: float = Field(0.0, ge=0, le=604_800)
    """The wait before it, with every device closed."""
    trials: int | None = Field(None, ge=1, le=MAX_TRIALS)
    """As `--trials`."""
    seed: int | None = Field(None, ge=0, lt=2**63)
    """As `--seed`."""
    set: dict[str, Any] = Field(default_factory=dict)
    """As `--set`."""

    @property
    def overrides(self) -> dict[str, Any]:
        return _dotted(self.set)


class _QueueFile(Settings):
    steps: list[Step] = Field(min_length=1, max_length=MAX_STEPS)


def read_queue(path: Path) -> list[Step]:
    """Each step's protocol comes back as a name, or as a whole path."""
    if not path.is_file():
        raise InputError(f"There is no queue file {path}. Check the path.")
    data = read_toml(path)
    if "experiment" in data:
        raise InputError(
            f"{path} is a protocol, not a queue. Use `fishrig run`, or list it in one."
        )
    steps = validate(_QueueFile, data, str(path)).steps
    return [step.model_copy(update={"protocol": _found(step.protocol, path)}) for step in steps]


def write_queue(steps: Sequence[Step], path: Path) -> None:
    """A protocol beside the file or below it is written from there, so that they move together."""
    parts = []
    for step in steps:
        keys = step.model_dump(exclude_defaults=True, exclude={"set"})
        if (file := Path(step.protocol)).is_relative_to(path.parent.resolve()):
            keys["protocol"] = file.relative_to(path.parent.resolve()).as_posix()
        changes = f"[steps.set]\n{_lines(step.overrides)}" if step.set else ""
        parts.append(f"[[steps]]\n{_lines(keys)}{changes}")
    write_whole(path, "\n".join(parts))


def next_part(first: Path) -> Path:
    """A free folder for a step's session: `first`, then that with `_part2`, and so on."""
    stem = re.sub(r"_part\d+$", "", first.name)
    return first_free(lambda n: first.with_name(f"{stem}_part{n}") if n > 1 else first)


def _lines(values: Mapping[str, Any]) -> str:
    """A table among the values becomes a section of its step's `set`."""
    return re.sub(r"(?m)^(\[+)(?=.*\]$)", r"\1steps.set.", tomli_w.dumps(values))


def _found(protocol: str, queue_file: Path) -> str:
    if protocol in available("protocol"):
        return protocol
    file = queue_file.parent / Path(protocol.replace("\\", "/")).expanduser()
    return str(file.resolve()) if file.suffix or file.is_file() else protocol


def _dotted(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """TOML reads `camera.fps = 100` as a table, and a range of a factor is one too."""
    found: dict[str, Any] = {}
    for key, value in values.items():
        if isinstance(value, dict) and not value.keys() <= {"from", "to", "step"}:
            found |= _dotted(value, f"{prefix}{key}.")
        else:
            found[prefix + key] = value
    return found
