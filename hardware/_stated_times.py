"""Makes sense of the rates and timestamps that other programs store beside their data."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

_RATE = re.compile(r"(fps|fs|sr|s?rate|sfreq|(frame|sampl(e|ing)?)(rate|freq(uency)?))(hz)?")
_TIME = re.compile(r"t|ts|(frame|elapsed)?(times?|timestamps?)")
_SECONDS = {"s": 1.0, "sec": 1.0, "second": 1.0, "ms": 1e-3, "msec": 1e-3, "millisecond": 1e-3}
_SECONDS |= {"us": 1e-6, "μs": 1e-6, "microsecond": 1e-6, "ns": 1e-9, "min": 60.0, "minute": 60.0}
_SLOWEST_CAMERA_HZ = 4.0


def seconds_in(unit: str) -> float | None:
    """The length of a unit of time, or None if it is not one."""
    name = unit.strip().casefold()
    return _SECONDS.get(name) or _SECONDS.get(name.removesuffix("s"))


def time_name(name: str) -> tuple[bool, float | None]:
    """Whether this names a column of times, and the seconds in the unit that it ends with."""
    words = re.findall(r"[^\W_]+", name.casefold())
    unit_s = seconds_in(words[-1]) if words else None
    rest = "".join(words[:-1] if unit_s else words)
    return bool(_TIME.fullmatch(rest) or (unit_s and not rest and len(name) > 1)), unit_s


def stated_rate_hz(facts: Mapping[str, Any]) -> float | None:
    """The first positive number with a name such as `fps`, `Fs` or `sampling_rate`."""
    for name in facts:
        if _RATE.fullmatch(re.sub(r"[\W_]", "", str(name).casefold())):
            try:
                rate_hz = float(np.asarray(facts[name]).item())
            except (TypeError, ValueError):
                continue
            if 0 < rate_hz < np.inf:
                return rate_hz
    return None


def likely_unit_s(step: float, file: str, column: str, warn: Callable[[str], object]) -> float:
    """The unit (s, ms, µs or ns) in which a step between frames gives 4 to 4,000 frames/s."""
    unit_s = next((u for u in (1.0, 1e-3, 1e-6) if step * u <= 1 / _SLOWEST_CAMERA_HZ), 1e-9)
    if unit_s != 1:
        warn(
            f"{file} gives no unit for {column}. It is taken to be {unit_s:g} s, for "
            f"{1 / (step * unit_s):.4g} frames/s. If that is wrong, give --fps."
        )
    return unit_s


def frame_numbers(times_s: NDArray[np.float64]) -> NDArray[np.int64]:
    """Numbers from 0 for increasing times, which skip where a steady clock shows a lost frame.

    A clock that stamps frames as they arrive follows a long step with short ones, and loses none.
    """
    steps_s = np.diff(times_s)
    periods = steps_s / np.median(steps_s) if len(steps_s) else steps_s
    if (periods < 0.6).any() or (abs(periods - 1) > 0.3).sum() > 0.2 * len(periods):
        return np.arange(len(times_s))
    return np.append(0, np.cumsum(np.round(periods))).astype(np.int64)
