"""Pools the sweeps of any number of cells, and keeps their readouts up to date."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from analysis.focus._evaluate import evaluate
from analysis.focus._image import CellType, excited_by
from analysis.focus._pool import Pool
from analysis.focus._result import FocusResult
from analysis.focus._settings import FocusSettings
from analysis.focus._sweep import Condition, Sweep


class Population:
    """Looming pools ON cells with brass and OFF cells with plastic; receding pools the rest.

    A cell of unstated type takes the one that its responses point to so far. The results
    depend only on which sweeps are in, not on the order in which they came and went.
    """

    def __init__(self, settings: FocusSettings | None = None) -> None:
        self.settings = settings or FocusSettings()
        self._sweeps: dict[str, dict[Sweep, None]] = defaultdict(dict)  # Ordered sets, by cell.
        self._evidence: dict[str, int] = defaultdict(int)  # Positive for ON.
        self._types: dict[str, CellType] = {}
        self._pooled: dict[Condition, dict[Sweep, None]] = defaultdict(dict)
        self._pools: dict[Condition, Pool] = {}
        self._results: dict[Condition, FocusResult] = {}

    def add(self, sweeps: Iterable[Sweep]) -> None:
        self._change(list(sweeps), +1)

    def remove(self, sweeps: Iterable[Sweep]) -> None:
        """Takes out sweeps that were added."""
        self._change(list(sweeps), -1)

    def results(self) -> list[FocusResult]:
        """One for each condition with pooled sweeps: looming first, then by speed."""
        for condition in self._pools.keys() - self._results.keys():
            self._results[condition] = evaluate(self._pools[condition], self.settings)
        return [self._results[condition] for condition in sorted(self._pools)]

    def _pool(self, condition: Condition) -> Pool:
        return self._pools[condition]

    def pooled(self, condition: Condition) -> list[Sweep]:
        return list(self._pooled.get(condition, ()))

    def cell_types(self) -> dict[str, CellType | None]:
        """As stated or inferred. None for a cell whose sweeps are pooled as they are."""
        types: dict[str, CellType | None] = {}
        for cell, sweeps in self._sweeps.items():
            if first := next(iter(sweeps), None):
                types[cell] = first.cell_type or (self._types[cell] if first.material else None)
        return types

    def _change(self, sweeps: list[Sweep], sign: int) -> None:
        for sweep in sweeps:
            if (sweep in self._sweeps[sweep.cell]) == (sign > 0):
                raise ValueError(f"trial {sweep.trial} is {'already' if sign > 0 else 'not'} in")
        for sweep in sweeps:
            self._evidence[sweep.cell] += sign * _evidence(sweep)
            if sign > 0:
                self._sweeps[sweep.cell][sweep] = None
            else:
                del self._sweeps[sweep.cell][sweep]
        affected = dict.fromkeys(sweeps)
        for cell in dict.fromkeys(sweep.cell for sweep in sweeps):
            inferred: CellType = "ON" if self._evidence[cell] >= 0 else "OFF"
            if self._types.get(cell) != inferred:
                self._types[cell] = inferred
                affected.update(self._sweeps[cell])
        moves: dict[tuple[Condition, int], list[Sweep]] = defaultdict(list)
        for sweep in affected:
            step = self._belongs(sweep) - (sweep in self._pooled[sweep.condition])
            if step:
                moves[sweep.condition, step].append(sweep)
        for (condition, step), group in moves.items():
            self._move(condition, group, step)

    def _belongs(self, sweep: Sweep) -> bool:
        if sweep not in self._sweeps[sweep.cell] or not sweep.dwell_us.any():
            return False
        cell_type = sweep.cell_type or self._types[sweep.cell]
        material = sweep.material
        return material is None or excited_by(cell_type, material) == sweep.condition.direction

    def _move(self, condition: Condition, sweeps: list[Sweep], sign: int) -> None:
        if condition not in self._pools:
            self._pools[condition] = Pool(condition, self.settings.resamples)
        self._pools[condition].change(sweeps, sign)
        self._results.pop(condition, None)
        for sweep in sweeps:
            if sign > 0:
                self._pooled[condition][sweep] = None
            else:
                del self._pooled[condition][sweep]
        if not self._pooled[condition]:
            del self._pools[condition]


def _evidence(sweep: Sweep) -> int:
    """The spikes in the sweep's nearest third less those in its farthest, signed for ON."""
    if sweep.material is None:
        return 0
    near_cm, far_cm = sorted(sweep.path.distance_cm[[0, -1]])
    third_cm = (far_cm - near_cm) / 3
    excess = _expected(sweep, near_cm, near_cm + third_cm) - _expected(
        sweep, far_cm - third_cm, far_cm
    )
    if np.isnan(excess):
        return 0
    sign = 1 if excited_by("ON", sweep.material) == sweep.condition.direction else -1
    return sign * round(excess)


def _expected(sweep: Sweep, near_cm: float, far_cm: float) -> float:
    """The spikes between two distances, made up for gaps. NaN if most of that is a gap."""
    count = np.count_nonzero((sweep.distance_cm >= near_cm) & (sweep.distance_cm <= far_cm))
    if sweep.observed_s is None:
        return float(count)
    at_cm = sweep.condition.distance_cm
    steps = (at_cm >= near_cm) & (at_cm <= far_cm)
    seen_us, all_us = sweep.dwell_us[steps].sum(), sweep.path.dwell_us[steps].sum()
    return float(count * (all_us / seen_us)) if seen_us > all_us / 2 else np.nan
