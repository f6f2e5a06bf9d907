"""Calls a user's tracker, and checks what it returns."""

import math
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from analysis import InputError
from hardware._devices import Frame, Pixels
from rig._config import TrackerEntry
from rig._contracts import Check, ExperimentError, describe_failure, own_tracker_of


class Measurer:
    """Raises InputError if the tracker cannot be set up, and ExperimentError if it then fails."""

    def __init__(self, name: str, entry: TrackerEntry, info: Any) -> None:
        kind, settings = own_tracker_of(name, entry)
        self._name, self._file, self._names = name, entry.file or "", tuple(kind.values)
        self.slow = kind.slow
        try:
            self._tracker = kind(settings)
            self._tracker.setup(info)
        except (Exception, SystemExit) as error:
            failure = describe_failure(error, self._file)
            raise InputError(f"The tracker {name} could not be set up: {failure}") from error

    def __call__(self, datum: Any) -> list[float]:
        """The values in their declared order. The data are read-only, as others need them too."""
        field = "pixels" if isinstance(datum, Frame) else "volts"
        view = getattr(datum, field).view()
        view.flags.writeable = False
        try:
            found = self._tracker.measure(datum._replace(**{field: view}))
        except (Exception, SystemExit) as error:
            failure = describe_failure(error, self._file)
            raise ExperimentError(f"The tracker {self._name} failed: {failure}") from error
        found = {} if found is None else found
        if not isinstance(found, Mapping) or found.keys() - self._names:
            raise ExperimentError(
                f"The tracker {self._name} must return a dict with the keys of its `values` "
                f"({', '.join(self._names)}), not {found!r:.80}."
            )
        return [self._number(name, found.get(name)) for name in self._names]

    def _number(self, name: str, value: Any) -> float:
        if value is None:
            return math.nan
        if (
            isinstance(value, str | bytes | complex)
            or not hasattr(value, "__float__")
            or np.ndim(value) > 0
        ):
            raise ExperimentError(
                f"The tracker {self._name} gave {value!r:.60} for {name}, which must be one number."
            )
        return float(value)


def try_out(name: str, entry: TrackerEntry, info: Any, sample: Sequence[Pixels]) -> Check:
    """Whether it runs on a camera's frames, and in the time between two."""
    try:
        measure, times_s = Measurer(name, entry, info), []
        for number, pixels in enumerate([*sample, *sample[:1]]):
            began_s = time.perf_counter()
            measure(Frame(number, number / info.fps, number / info.fps, pixels))
            times_s.append(time.perf_counter() - began_s)
    except (InputError, ExperimentError) as error:
        return Check(name, "failed", str(error))
    facts = f"It takes {1e3 * min(times_s):.2g} ms a frame."
    if not measure.slow and min(times_s) > 0.5 / info.fps:
        remedy = "That would hold the loop up. Give it `slow = True`, to run beside the loop."
        return Check(name, "warning", f"{facts} {remedy}")
    return Check(name, "ok", facts)
