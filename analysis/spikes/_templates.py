"""Learns the sorter's templates, and keeps them up to date."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from analysis._errors import InputError
from analysis.spikes._cells import NO_CELL, Cells
from analysis.spikes._clusters import DISTINCT, FEWEST, clusters, split
from analysis.spikes._events import Events, joined, quantile, take_turns, typical
from analysis.spikes._learned import Template
from analysis.spikes._sorter import Sorter
from analysis.spikes._units import Unit

_MOST_UNITS = 8
_MEMBERS, _AT_ONCE = 400, 2000  # Spikes kept of each unit, and those clustered at the start.
_SAME = 2.0  # Templates nearer than this many deviations of the noise cannot be told apart.
_BURSTS_S = 0.03
_FEATURES_S = (0.0008, 0.0016)


class Templates:
    """Does one small job at a time, so that no block of a live run waits long."""

    def __init__(self, sorter: Sorter, cells: Cells, channel: int) -> None:
        self.sorter, self._cells, self._channel = sorter, cells, channel
        self._strays: Events | None = None
        self._new_strays = 0
        self.clear_v = 0.0  # A group of smaller spikes is hash, and no cell.
        self.told: Callable[[int, int, int], None] = lambda old, new, since: None

    def load(self, stored: Sequence[Template]) -> None:
        for name, shape_v, spread in ((t.name, np.array(t.shape_v), t.spread) for t in stored):
            cell = NO_CELL if name is None else self._cells.named(self._channel, name)
            self.sorter.units.append(self._unit(cell, shape_v, spread))
        self.sorter.compile()

    def stored(self) -> tuple[Template, ...]:
        return tuple(
            Template(
                name=self._cells.name_of(unit.cell),
                shape_v=tuple(float(f"{v:.4g}") for v in unit.size_v * unit.shape),
                spread=unit.spread,
            )
            for unit in self.sorter.units
        )

    def found(self, events: Events) -> None:
        """Makes a unit of each group among spikes that have none."""
        alone, every = events[~events["crowded"]], events
        events = alone if len(alone) >= max(0.15 * len(events), FEWEST) else events
        events = events[:: len(events) // _AT_ONCE + 1]
        if len(events) < FEWEST:
            return
        features = self._features(events)
        groups: list[Events] = []
        for members in clusters(features):
            centre = typical(features[members])
            scatter = quantile(((features[members] - centre) ** 2).sum(axis=1), 0.5)
            if len(members) < FEWEST or scatter > 2 * len(centre) + 0.3 * centre @ centre:
                continue
            new = events[members]
            if self._ends_bursts(new, every):
                continue
            # A group that only takes over from another is that cell after a jump in size.
            for index, old in enumerate(groups):
                if self._succeeds(old, new):
                    groups[index] = np.sort(np.concatenate([old, new]), order="sample")
                    break
            else:
                groups.append(new)
        for group in sorted(groups, key=lambda g: -quantile(np.abs(g["value_v"]), 0.5)):
            self._add(group, slice(60))
        self.sorter.compile()

    def ensure(self, events: Events) -> None:
        """Gives a template to the spikes of a known cell, if they were too few to be a cluster."""
        if len(events) >= 3:
            size_v = quantile(np.abs(events["value_v"]), 0.5)
            if all(unit.size_v < 0.7 * size_v for unit in self.sorter.units):
                self._add(events, slice(60))
                self.sorter.compile()

    def collect(self, events: Events) -> None:
        """Takes sorted spikes, and those that no template fitted."""
        for index in set(events["unit"].tolist()):
            new = events[events["unit"] == index]
            if index < 0:
                self._strays = _joined(self._strays, new, _MEMBERS // 4)
                self._new_strays += len(new)
            else:
                unit = self.sorter.units[index]
                unit.members = _joined(unit.members, new, _MEMBERS)
                unit.unseen += len(new)

    def work(self) -> None:
        """Looks again at the strays or at one unit, if enough is new."""
        units = self.sorter.units
        if self._strays is not None and self._new_strays >= max(FEWEST, len(self._strays) // 3):
            self._new_strays, known = 0, len(units)
            self.found(self._strays)
            self._strays = None if len(units) > known else self._strays
            return
        for unit in sorted(units, key=lambda unit: -unit.unseen):
            if unit.members is not None and unit.unseen >= max(20, len(unit.members) // 3):
                unit.unseen = 0
                if not self._divide(unit, forced=False) and len(unit.members) >= 40:
                    unit.reshape(self._shape(unit.members))
                self.sorter.compile()
                return

    def split(self, cell: int) -> None:
        """Undoes the merges into a cell, or else cuts its recent spikes in two."""
        own = [u for u in self.sorter.units if u.cell >= 0 and self._cells.owner(u.cell) == cell]
        if self._cells.unmerge(cell):
            return
        for unit in own[1:]:  # Merged before the run.
            unit.cell = self._cells.add(self._channel)
        if len(own) < 2 and not (own and self._divide(own[0], forced=True)):
            raise InputError(
                f"{self._cells.name_of(cell)} cannot be split yet. That takes {2 * FEWEST} recent "
                f"spikes outside bursts, and fewer than {_MOST_UNITS} cells on its electrode."
            )
        self.sorter.compile()

    def _divide(self, unit: Unit, forced: bool) -> bool:
        if unit.members is None or len(self.sorter.units) == _MOST_UNITS:
            return False
        alone = unit.members[~unit.members["crowded"]]
        if len(alone) < 2 * FEWEST or not (parts := split(self._features(alone), forced)):
            return False
        # The name stays with the part that was there first.
        early = alone["sample"][len(alone) // 3]
        new, old = sorted((alone[p] for p in parts), key=lambda g: (g["sample"] <= early).sum())
        if not forced and (self._succeeds(old, new) or not self._is_new(new, unit)):
            return False
        if not forced and any(self._ends_bursts(part, unit.members) for part in (old, new)):
            return False
        unit.members = old
        unit.reshape(self._shape(old))
        unit.resize(*self._size(old[-60:], unit.shape))
        added = self._add(new, slice(-60, None), check=False)
        if added and not forced and min(unit.cell, added.cell) >= 0:
            self.told(unit.cell, added.cell, int(new["sample"][0]))
        return True

    def _add(self, group: Events, sized_by: slice, check: bool = True) -> Unit | None:
        if len(self.sorter.units) == _MOST_UNITS or (check and not self._is_new(group, None)):
            return None
        shape = self._shape(group)
        size_v, spread = self._size(group[sized_by], shape)
        used = {unit.cell for unit in self.sorter.units}
        cell = self._cells.unused(self._channel, used) if size_v > self.clear_v else NO_CELL
        self.sorter.units.append(unit := self._unit(cell, size_v * shape, spread))
        return unit

    def _unit(self, cell: int, shape_v: NDArray[np.float64], spread: float) -> Unit:
        return Unit(cell, shape_v, self.sorter.before, spread, self.sorter.rate_hz)

    def _is_new(self, group: Events, but: Unit | None) -> bool:
        shape = self._shape(group)
        size_v = self._size(group, shape)[0]
        for unit in (unit for unit in self.sorter.units if unit is not but):
            apart = self.sorter.whiten(size_v * shape - unit.size_v * unit.shape)
            least = max(_SAME, DISTINCT * float(np.linalg.norm(self.sorter.whiten(size_v * shape))))
            if apart @ apart < least**2 + len(apart) / len(group):
                return False
        return True

    def _succeeds(self, one: Events, other: Events) -> bool:
        if take_turns(one["sample"], other["sample"]):
            return False
        shapes = [self.sorter.whiten(self._shape(group)) for group in (one, other)]
        return float(np.corrcoef(shapes)[0, 1]) > 0.95

    def _ends_bursts(self, group: Events, every: Events) -> bool:
        """Whether these are small, and come only on the heels of spikes, unlike the others."""
        own = np.isin(every["sample"], group["sample"])[1:]
        if own.all() or not own.any():
            return False
        intervals_s = np.diff(every["sample"]) / self.sorter.rate_hz
        sizes_v = np.abs(every["value_v"][1:])
        late = quantile(intervals_s[own], 0.95) < _BURSTS_S < quantile(intervals_s[~own], 0.75)
        return late and quantile(sizes_v[own], 0.5) < quantile(sizes_v[~own], 0.75)

    def _waves(self, events: Events) -> NDArray[np.float64]:
        from analysis.spikes._match import centred

        sorter, middle = self.sorter, events["wave_v"].shape[1] // 2
        waves_v = events["wave_v"][:, middle - sorter.before : middle + sorter.after + 1]
        return centred(waves_v.astype(np.float64, order="C"), sorter.before)

    def _shape(self, events: Events) -> NDArray[np.float64]:
        waves_v = self._waves(events[:: len(events) // 300 + 1])
        shape = typical(waves_v)
        return np.asarray(shape / abs(shape[self.sorter.before]))

    def _size(self, events: Events, shape: NDArray[np.float64]) -> tuple[float, float]:
        """The median size of these spikes, and its relative spread beyond the noise's."""
        white = self.sorter.whiten(shape)
        sizes_v = self._whitened(self._waves(events)) @ white / (white @ white)
        size_v = max(quantile(sizes_v, 0.5), 1e-3 * abs(float(events["value_v"][0])))
        variance = (1.48 * quantile(np.abs(sizes_v - size_v), 0.5)) ** 2 - 1 / (white @ white)
        return size_v, math.sqrt(max(float(variance), 0.0)) / size_v

    def _whitened(self, waves_v: NDArray[np.float64]) -> NDArray[np.float64]:
        count = waves_v.shape[1]
        matrix = sum(tap * np.eye(count, k=lag) for lag, tap in enumerate(self.sorter.taps))
        return np.asarray(waves_v @ matrix)

    def _features(self, events: Events) -> NDArray[np.float64]:
        sorter = self.sorter
        before, after = (round(span_s * sorter.rate_hz) for span_s in _FEATURES_S)
        white = self._whitened(self._waves(events))[:, sorter.before - before :][
            :, : before + after
        ]
        pooled = max(1, round(sorter.rate_hz / 14_000))
        white = white[:, : white.shape[1] // pooled * pooled]
        return np.asarray(white.reshape(len(white), -1, pooled).sum(axis=2) / math.sqrt(pooled))


def _joined(old: Events | None, new: Events, most: int) -> Events:
    return (new if old is None else joined([old, new]))[-most:]
