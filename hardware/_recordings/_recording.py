"""What every kind of voltage file offers."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from analysis._errors import InputError
from analysis._settings import Settings

_VOLTS = {"v": 1.0, "volt": 1.0, "volts": 1.0, "mv": 1e-3, "uv": 1e-6, "μv": 1e-6, "nv": 1e-9}
_VOLTS |= {"mvolt": 1e-3, "millivolt": 1e-3, "millivolts": 1e-3}
_VOLTS |= {"uvolt": 1e-6, "microvolt": 1e-6, "microvolts": 1e-6}
_PAGE = 2**20
SAMPLE_OPTIONS = {
    "--rate": "rate_hz",
    "--dtype": "dtype",
    "--channels": "channels",
    "--gain": "gain_v",
    "--header-bytes": "header_bytes",
}


class SampleFormat(Settings):
    """What a file of arrays or of bare samples does not say about itself."""

    rate_hz: float | None = Field(None, gt=0, le=1e7)
    """Arrays and headerless files: the samples a second in each channel."""
    dtype: str | None = None
    """Headerless files: the type of a sample, such as int16 or float32, or >i2 if big-endian."""
    channels: int | None = Field(None, ge=1, le=4096)
    """Headerless files: how many channels take turns in the file. One, if left out."""
    gain_v: float | None = Field(None, gt=0, le=1e6)
    """Arrays and headerless files: the volts that a stored 1 stands for, such as 0.001 for mV."""
    header_bytes: int = Field(0, ge=0)
    """Headerless files: bytes to pass over at the start."""

    def sample_type(self) -> np.dtype[Any]:
        found = re.fullmatch(r"u?int(8|16|32)|float(32|64)|[<>]?([iu][124]|f[48])", str(self.dtype))
        if not found:
            raise InputError(
                f"--dtype {self.dtype} is not a type of sample. Use int8, int16, int32, uint8, "
                "uint16, uint32, float32 or float64, or a form such as '>i2' for big-endian."
            )
        return np.dtype(found[0])

    def refuse(self, path: Path, *names: str) -> None:
        """Raises InputError if any of these, or with none named any at all, was given."""
        for option, name in SAMPLE_OPTIONS.items():
            if getattr(self, name) and (name in names or not names):
                raise InputError(f"{option} does not apply to {path.name}. Leave it out.")


class Sweep(NamedTuple):
    start_s: float  # On the file's own clock.
    samples: int


class FileChannel(NamedTuple):
    name: str
    rate_hz: float
    unit: str  # "V" for any voltage. Other signals keep the file's unit.
    sweeps: tuple[Sweep, ...]
    range_v: float | None = None

    def samples_before(self, sweep: int) -> int:
        return sum(before.samples for before in self.sweeps[:sweep])


class Recording(Protocol):
    path: Path
    channels: list[FileChannel]
    warnings: list[str]

    def read(self, channel: int, sweep: int, start: int, stop: int) -> NDArray[np.float32]: ...


def in_volts(unit: str) -> tuple[float, str]:
    """The factor that turns a file's values into volts, and the unit that they then have."""
    factor = _VOLTS.get(unit.strip().casefold())
    return (1.0, unit.strip()) if factor is None else (factor, "V")


def unknown_unit(recording: Recording, form: SampleFormat) -> tuple[float, str]:
    """As `in_volts`, for values with no stated unit."""
    if form.gain_v:
        return form.gain_v, "V"
    message = (
        f"{recording.path.name} does not give its unit, so sizes are in its own numbers. For "
        "volts, give --gain: 1 if it holds volts, or 0.001 if millivolts."
    )
    if message not in recording.warnings:
        recording.warnings.append(message)
    return 1.0, "a.u."


def stamped_sweeps(stamps_s: Any) -> tuple[float, list[Sweep]]:
    """The rate, and the stretches between the jumps, of samples that each have a time."""
    steps_s = np.diff(np.asarray(stamps_s[:_PAGE], float))
    # Stamps are often rounded, so it takes the mean of the ordinary steps to give the rate.
    usual_s, firsts = float(steps_s[steps_s <= 1.5 * np.median(steps_s)].mean()), [0]
    for start in range(0, len(stamps_s), _PAGE):
        steps_s = np.diff(stamps_s[start : start + _PAGE + 1])
        firsts += (start + 1 + np.flatnonzero(steps_s > 1.5 * usual_s)).tolist()
    counts = np.diff([*firsts, len(stamps_s)]).tolist()
    sweeps = [Sweep(float(stamps_s[first]), n) for first, n in zip(firsts, counts, strict=True)]
    return float(f"{1 / usual_s:.12g}"), sweeps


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


def distinctly_named(channels: list[FileChannel]) -> list[FileChannel]:
    names = distinct(channel.name for channel in channels)
    return [channel._replace(name=name) for channel, name in zip(channels, names, strict=True)]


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
    only = [0] if len(channels) == 1 else None
    chosen = only if wanted is None else find_channels([c.name for c in channels], wanted)
    if chosen is None:
        cause = f"has {len(channels)} channels" if wanted is None else f"has no channel {wanted!r}"
        raise InputError(
            f"{name} {cause}. Choose one with --channel, by name or number:"
            + channel_list(recording)
        )
    if not all(0 < channels[index].rate_hz <= 1e7 for index in chosen):
        raise InputError(
            f"{name} does not give a sample rate that can be trusted. Give it, as in --rate 20000."
        )
    return chosen


def channel_list(recording: Recording) -> str:
    return "".join(
        f"\n  {index}: {c.name} ({f'{c.rate_hz:g} Hz' if c.rate_hz else 'no rate'}"
        f"{', ' + c.unit if c.unit else ''})"
        for index, c in enumerate(recording.channels)
    )
