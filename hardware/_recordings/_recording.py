"""What every kind of voltage file offers."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from analysis._errors import InputError

_VOLTS = {"v": 1.0, "volt": 1.0, "volts": 1.0, "mv": 1e-3, "uv": 1e-6, "μv": 1e-6, "nv": 1e-9}


class Sweep(NamedTuple):
    start_s: float  # On the file's own clock.
    samples: int


class FileChannel(NamedTuple):
    name: str
    rate_hz: float
    unit: str  # "V" for any voltage. Other signals keep the file's unit.
    sweeps: tuple[Sweep, ...]
    range_v: float | None = None


class Recording(Protocol):
    path: Path
    channels: list[FileChannel]
    warnings: list[str]

    def read(self, channel: int, sweep: int, start: int, stop: int) -> NDArray[np.float32]: ...


def in_volts(unit: str) -> tuple[float, str]:
    """The factor that turns a file's values into volts, and the unit that they then have."""
    factor = _VOLTS.get(unit.strip().casefold())
    return (1.0, unit.strip()) if factor is None else (factor, "V")


def distinct(names: Iterable[str], unnamed: str = "ch") -> list[str]:
    """The names, with blanks filled and repeats numbered."""
    result: list[str] = []
    for index, given in enumerate(names):
        name = base = given.strip() or f"{unnamed}{index}"
        copy = 1
        while name in result:
            copy += 1
            name = f"{base} ({copy})"
        result.append(name)
    return result


def find_channels(names: list[str], wanted: str) -> list[int] | None:
    """Where `wanted` is: a name, a number from 0, several with commas between, or `all`."""

    def find(text: str) -> int | None:
        loose = [i for i, name in enumerate(names) if name.casefold() == text.strip().casefold()]
        if text in names or len(loose) == 1:
            return names.index(text) if text in names else loose[0]
        return next((i for i in range(len(names)) if str(i) == text.strip()), None)

    if (index := find(wanted)) is not None:
        return [index]
    if wanted == "all":
        return list(range(len(names)))
    found = [find(part) for part in wanted.split(",")]
    return None if None in found else sorted({i for i in found if i is not None})


def choose_channels(recording: Recording, wanted: str | None) -> list[int]:
    """The channels that the user means. An error lists them where that is not clear."""
    channels, name = recording.channels, recording.path.name
    if not any(sweep.samples for channel in channels for sweep in channel.sweeps):
        raise InputError(f"{name} holds no samples. Choose a file with a recorded waveform.")
    if wanted is None and len(channels) == 1:
        return [0]
    chosen = None if wanted is None else find_channels([c.name for c in channels], wanted)
    if chosen is None:
        cause = f"has {len(channels)} channels" if wanted is None else f"has no channel {wanted!r}"
    elif len({(channels[i].rate_hz, channels[i].sweeps) for i in chosen}) > 1:
        cause = "has channels with different rates or timing, which must be replayed one by one"
    else:
        return chosen
    listing = "".join(
        f"\n  {index}: {c.name} ({c.rate_hz:g} Hz{', ' + c.unit if c.unit else ''})"
        for index, c in enumerate(channels)
    )
    raise InputError(f"{name} {cause}. Choose one with --channel, by name or number:{listing}")
