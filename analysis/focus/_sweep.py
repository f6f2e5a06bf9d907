"""One cell's spikes during one pass of the sphere, placed by distance."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis._errors import InputError
from analysis.focus._image import CellType, Material
from analysis.focus._settings import STEP_CM
from analysis.spikes import (
    BURST_ISI_S,
    SpanList,
    Spans,
    is_burst,
    span_of,
    spans_within,
    time_observed_s,
)

Direction = Literal["looming", "receding"]
Floats = NDArray[np.float64]

MAX_PATH_CM = 50.0

_JITTER_CM = 0.003  # A stage at rest may report positions this far apart.


@dataclass(frozen=True, order=True)
class Condition:
    """What sweeps must share to be pooled."""

    direction: Direction
    speed_cm_s: float
    diameter_cm: float = 1.21
    pause_s: float = 0.0  # Rest at the near end, between looming and receding.
    adaptive: bool = False  # The cell's own bursts could end the approach.
    far_cm: float = 6.25
    near_cm: float = 0.25

    def __post_init__(self) -> None:
        if self.direction not in ("looming", "receding"):
            raise InputError(f"The direction must be looming or receding, not {self.direction!r}.")
        if not (self.speed_cm_s > 0 and 0.1 <= self.far_cm - self.near_cm <= MAX_PATH_CM):
            raise InputError(
                f"A sweep from {self.far_cm:g} to {self.near_cm:g} cm at {self.speed_cm_s:g} cm/s "
                f"cannot be analysed. Give a positive speed and a path of 0.1 to {MAX_PATH_CM:g} "
                "cm whose far end is the greater."
            )

    @property
    def steps(self) -> int:
        return round((self.far_cm - self.near_cm) / STEP_CM)

    @property
    def distance_cm(self) -> Floats:
        """The centre of each step of the grid, from far to near."""
        return np.round(self.far_cm - STEP_CM * (np.arange(self.steps) + 0.5), 6)

    @property
    def label(self) -> str:
        parts = [f"{self.direction} {self.speed_cm_s:g} cm/s"]
        if self.diameter_cm != Condition.diameter_cm:
            parts.append(f"{self.diameter_cm:g} cm sphere")
        if self.pause_s:
            parts.append(f"{self.pause_s:g} s pause")
        if self.adaptive:
            parts.append("adaptive")
        if (self.far_cm, self.near_cm) != (Condition.far_cm, Condition.near_cm):
            parts.append(f"{self.far_cm:g} to {self.near_cm:g} cm")
        return ", ".join(parts)

    def step_of(self, distance_cm: Floats) -> NDArray[np.intp]:
        steps = np.floor((self.far_cm - distance_cm) / STEP_CM).astype(np.intp)
        return np.clip(steps, 0, self.steps - 1)


@dataclass(frozen=True, eq=False)
class Pass:
    """The sphere's distance while it moves one way. `Pass.measured` cuts it from a record."""

    condition: Condition
    time_s: Floats
    distance_cm: Floats  # Monotonic.

    @classmethod
    def measured(cls, condition: Condition, time_s: ArrayLike, distance_cm: ArrayLike) -> "Pass":
        """Keeps the samples between the last at the start and the first at the end."""
        times = np.asarray(time_s, dtype=np.float64)
        sign = -1.0 if condition.direction == "looming" else 1.0
        progress = sign * np.asarray(distance_cm, dtype=np.float64)
        if not (times.ndim == 1 and times.size and times.shape == progress.shape):
            raise InputError("A pass needs one distance for each time, and at least one of each.")
        if not (np.isfinite(times + progress).all() and (np.diff(times) >= 0).all()):
            raise InputError("A pass needs finite times in order, and finite distances.")
        gain = progress - np.minimum.accumulate(progress)
        last = int(np.argmax(gain >= gain.max() - _JITTER_CM))
        before = progress[last::-1]
        first = last - int(np.argmax(before <= before.min() + _JITTER_CM))
        kept = slice(first, last + 1)
        # A view would keep the whole record that it was cut from.
        return cls(condition, times[kept].copy(), sign * np.maximum.accumulate(progress[kept]))

    @cached_property
    def crossed_s(self) -> Floats:
        """When the sphere passed each edge of the grid, far to near."""
        condition = self.condition
        edges_cm = condition.far_cm - STEP_CM * np.arange(condition.steps + 1)
        order = slice(None, None, -1 if condition.direction == "looming" else 1)
        return np.asarray(np.interp(edges_cm, self.distance_cm[order], self.time_s[order]))

    @cached_property
    def dwell_us(self) -> NDArray[np.int32]:
        """Time spent in each step of the grid. Whole numbers add up alike in any order."""
        return _steps_us(self.crossed_s)


def _steps_us(times_s: Floats) -> NDArray[np.int32]:
    return np.rint(np.abs(np.diff(times_s)) * 1e6).astype(np.int32)


class Counts(NamedTuple):
    """Totals on the grid, far to near along the first axis. Further axes are resamples."""

    spikes: Floats
    bursts: Floats
    dwell_us: Floats  # Observed time only.
    classed: Floats  # Spikes that are known to be burst spikes, or known not to be.
    early: Floats  # Those of them that came too soon after the last to be burst spikes.
    company_hz: Floats  # Summed over spikes: the rate of the others in their sweep and quarter.


@dataclass(frozen=True, eq=False)
class Sweep:
    """Build it with `Sweep.of`."""

    cell: str
    trial: str
    path: Pass
    time_s: Floats  # Of each spike, on the path's clock.
    distance_cm: Floats
    burst: NDArray[np.bool_]
    material: Material | None = None  # None: pooled as it is, whatever the cell's type.
    cell_type: CellType | None = None  # None: inferred from the responses.
    observed_s: Spans | None = None  # None: the whole pass.
    burst_isi_s: tuple[float, float] = BURST_ISI_S

    @classmethod
    def of(
        cls,
        cell: str,
        trial: str,
        path: Pass,
        spikes_s: ArrayLike,
        *,
        material: Material | None = None,
        cell_type: CellType | None = None,
        burst_isi_s: tuple[float, float] = BURST_ISI_S,
        observed_s: SpanList | None = None,
    ) -> "Sweep":
        """Spikes before the path count only to tell a burst spike.

        `observed_s` lists the (start, end) of each stretch in which a spike would have been
        seen. Neither the spikes nor the time outside them count.
        """
        spikes = np.sort(np.asarray(spikes_s, dtype=np.float64), kind="stable")
        start_s, end_s = path.time_s[[0, -1]]
        first, last = np.searchsorted(spikes, (start_s, end_s))
        previous_s = spikes[first - 1] if first else -np.inf
        times_s = spikes[first:last]
        at_cm = np.interp(times_s, path.time_s, path.distance_cm)
        kept = (at_cm <= path.condition.far_cm) & (at_cm >= path.condition.near_cm)
        burst = is_burst(times_s, burst_isi_s, previous_s)
        spans = None
        if observed_s is not None:
            whole = [start_s - 2 * burst_isi_s[1], end_s]
            spans = spans_within(observed_s, *whole)
            kept &= span_of(spans, times_s) >= 0
            burst &= _classed(spans, times_s, burst_isi_s)
            spans = None if spans.tolist() == [whole] else spans
        own = (times_s[kept], at_cm[kept], burst[kept])
        return cls(cell, trial, path, *own, material, cell_type, spans, burst_isi_s)

    @property
    def condition(self) -> Condition:
        return self.path.condition

    @cached_property
    def dwell_us(self) -> NDArray[np.int32]:
        """Time observed in each step of the grid."""
        if self.observed_s is None:
            return self.path.dwell_us
        return _steps_us(time_observed_s(self.observed_s, self.path.crossed_s))

    @property
    def censored_s(self) -> float:
        """Time of the pass that was not observed."""
        return max(int((self.path.dwell_us - self.dwell_us).sum()), 0) / 1e6

    @property
    def classed(self) -> NDArray[np.bool_]:
        if self.observed_s is None:
            return np.ones(len(self.time_s), bool)
        return _classed(self.observed_s, self.time_s, self.burst_isi_s)

    @property
    def intervals_s(self) -> Floats:
        """From each spike but the last to the next, or NaN where a gap lies between them."""
        intervals_s = np.diff(self.time_s)
        if self.observed_s is not None:
            intervals_s[np.diff(span_of(self.observed_s, self.time_s)) != 0] = np.nan
        return intervals_s

    def counts(self) -> Floats:
        """The rows of `Counts`, shape (6, steps)."""
        steps, size = self.condition.step_of(self.distance_cm), self.condition.steps
        classed = self.classed
        early = classed & is_burst(self.time_s, (-1.0, self.burst_isi_s[0]))
        spikes, bursts, *others = (
            np.bincount(own, minlength=size)
            for own in (steps, steps[self.burst], steps[classed], steps[early])
        )
        quarter = quarter_of(size)
        spent_s = np.maximum(np.bincount(quarter, self.dwell_us), 1) / 1e6
        company_hz = spikes * np.rint((np.bincount(quarter, spikes) - 1) / spent_s)[quarter]
        return np.array([spikes, bursts, self.dwell_us, *others, company_hz], dtype=np.float64)


def quarter_of(steps: int) -> NDArray[np.intp]:
    """The quarter of the path that each step is in, from 0 (far) to 3 (near)."""
    return 4 * np.arange(steps) // steps


def _classed(spans: Spans, times_s: Floats, isi_s: tuple[float, float]) -> NDArray[np.bool_]:
    """A spike just after a gap may have followed one within it. All such spikes are passed over,
    for to keep those that are seen to be burst spikes would raise the burst fraction."""
    return np.asarray(span_of(spans, times_s - isi_s[1]) == span_of(spans, times_s))
