"""Moves blocks through the filter and the scan to the electrodes, in steps counted in samples."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from analysis.spikes import _steps
from analysis.spikes._cells import Cells
from analysis.spikes._conditioner import SURVEY_S, Conditioner
from analysis.spikes._electrode import Electrode, Findings
from analysis.spikes._events import Peak
from analysis.spikes._kernels import direct
from analysis.spikes._learned import Learned
from analysis.spikes._learner import Learner
from analysis.spikes._membrane import Rise
from analysis.spikes._padding import Padding
from analysis.spikes._references import References
from analysis.spikes._scan import COLUMNS, advance, scan
from analysis.spikes._settings import SpikeSettings
from analysis.spikes._state import FILTERED, PEAK, SCAN
from analysis.spikes._trace import Trace

_SHORTEST_S = 0.02  # Less signal than this cannot give a threshold.
_PADDING_S = 0.05  # A start that is constant for this long is not yet the recording.


class Pipeline:
    """When `surveying` it learns nothing, and keeps every peak and measure for a later look."""

    def __init__(
        self,
        settings: SpikeSettings,
        rate_hz: float,
        channels: Sequence[str],
        ranges_v: Sequence[float | None] | None,
        learned: Mapping[str, Learned],
        surveying: bool = False,
    ) -> None:
        self._rate_hz, self._surveying = rate_hz, surveying
        self._references = references = References(settings, rate_hz, channels)
        self._rows, self._marker = references.rows, references.marker
        self._plain = len(self._rows) == len(channels)
        self.names, count = tuple(channels[row] for row in self._rows), len(self._rows)
        ranges_v = [ranges_v[row] if ranges_v else None for row in self._rows]
        self.conditioner = conditioner = Conditioner(settings, rate_hz, ranges_v)

        priors = [learned.get(name) for name in self.names]
        priors = [p if p and math.isclose(p.rate_hz, rate_hz) else None for p in priors]
        known = [[t.name for t in p.templates if t.name] if p else [] for p in priors]
        self.cells = Cells(settings, rate_hz, self.names, known)
        unsorted = settings.sort and not (surveying or all(p and p.whole for p in priors))
        settle_s = settings.sort_settle_s if unsorted and not all(known) else settings.settle_s
        self._step = round(SURVEY_S * rate_hz)
        self._room = self._step * round(settle_s / SURVEY_S)
        self._first = np.empty((len(channels), self._room), np.float32)
        self._trace = trace = Trace(count, 2 * self._step, self._room)
        self.electrodes = [
            Electrode(index, settings, rate_hz, self.cells, trace, self._marker, surveying)
            for index in range(count)
        ]
        self.learners = [
            Learner(own, self.cells, prior)
            for own, prior in zip(self.electrodes, priors, strict=True)
        ]
        self.findings = Findings()
        for own in self.electrodes:
            own.findings = self.findings
        self.measures: list[list[tuple[float, ...]]] = [[] for _ in range(count)]
        self.next = self.steps = self.lag = self._held = 0
        self.ready = self.step_due = False
        self._joined = False  # Whether the next sample follows on from the trace.
        self._padding: Padding | None = Padding()

        dead, self._scans = self.electrodes[0].dead, np.zeros(count, SCAN)
        self._shapes = np.zeros((count, 2 * self.electrodes[0].half + 1))
        self._found = np.empty((3 * count * (trace.marks.shape[1] // dead + 2), COLUMNS))
        self._filter = conditioner.states, conditioner.bank, conditioner.design
        self._search = self._scans, self._shapes, dead, float(rate_hz), self._found
        self._kept = (*self._filter, *self._search)
        example = self._first, 0, 0, trace.volts, trace.marks, 0
        self._advance = direct(advance, *example, *self._kept)
        self._warm_up()

    def _warm_up(self) -> None:
        """Compiles now what would otherwise be compiled in the middle of a run."""
        from analysis.spikes import _match, _scan
        from analysis.spikes._kernels import condition

        trace, wave, values = self._trace, np.zeros(8, np.float32), np.ones(8)
        direct(condition, self._first, 0, 0, trace.volts, trace.marks, 0, *self._filter)
        direct(scan, trace.volts, trace.marks, 0, False, *self._search)
        _scan.measure(wave, wave, trace.marks[0, :8], np.zeros(0, np.int64), float(self._rate_hz))
        _scan.misfits(wave[np.newaxis], values, values[:3], values)
        table = _match.centred(_match.tabulate(values), 1)
        _match.place(values, table, 0, 0, 1.0, 1.0)
        _match.subtract(values, table, 0, 0.0)

    def feed(self, block: NDArray[np.float32], start: int) -> int:
        """Takes `block[:, start:]` up to the end of the step, and returns where it stopped."""
        trace = self._trace
        room = trace.kept + self._step - trace.end if self.ready else self._room - self._held
        stop: int = min(block.shape[1], start + room)
        if self._padding and (end := self._skip(self._padding, block[:, start:stop])) is not None:
            return start + end
        if not self.ready:
            return self._hold(block, start, stop)
        volts, first = block, start
        if not self._plain:
            volts, first = self._references.clean(block[:, start:stop], self.next, False), 0
        if not self._joined:
            self._begin(self.next, volts[:, first])
        at, size = trace.end, stop - start
        trace.end, self.next = at + size, self.next + size
        self.step_due = trace.end == trace.kept + self._step
        if count := self._advance(
            volts, first, first + size, trace.volts, trace.marks, at, *self._kept
        ):
            self._deliver(count)
        return stop

    def flush(self) -> None:
        if not self.ready and self._held >= _SHORTEST_S * self._rate_hz:
            self._settle()
        elif not self.ready:
            self._lose(self.next - self._held, self.next)
            self._held = 0
        if self._joined:
            self._scan(last=True)
            self.end_step(last=True)
            self.conditioner.restart()
            self._references.restart()
            for own in self.electrodes:
                own.restart()
            self._joined = False

    def end_step(self, last: bool) -> None:
        trace, states = self._trace, self.conditioner.states
        self.step_due = False
        leads = np.minimum(states["flat_after"], self._step) + self.electrodes[0].dead
        self.findings.gaps += trace.gaps(leads)
        for start, stop in self._marker.stretches() if self._marker else ():
            for own in self.electrodes:
                own.mark(start, stop, "marker")
        for own, learner in zip(self.electrodes, self.learners, strict=True):
            teacher = None if self._surveying else learner
            measures = _steps.end_step(own, teacher, self.conditioner, self.steps, last)
            if self._surveying and measures:
                self.measures[own.channel].append(measures)
        self._references.end_step()
        self.conditioner.set_noise([own.noise.sd_v for own in self.electrodes])
        moved = trace.shift()
        self._scans["peaks_from"] -= moved
        self._scans["rises_from"] -= moved
        self.steps += 1
        self.instruct()

    def instruct(self) -> None:
        lags = []
        for own, state, shape in zip(self.electrodes, self._scans, self._shapes, strict=True):
            own.judge.set_levels(own.noise.sd_v)
            lags.append(_steps.instruct(own, state, shape))
        self.lag = max(lags)

    def _begin(self, sample: int, first_v: NDArray[np.float32]) -> None:
        self._trace.begin(sample, first_v)
        self._scans["peaks_from"] = self._scans["rises_from"] = self._trace.kept
        self._joined = True

    def _skip(self, padding: Padding, block: NDArray[np.float32]) -> int | None:
        """Where the signal begins, if it does so here after a constant start."""
        if (end := padding.ends_in(block[self._rows])) is None:
            return None
        self._padding = None
        if padding.samples < _PADDING_S * self._rate_hz:
            return None
        self._lose(max(self.next + end - padding.samples, 0), self.next + end)
        self.next, self._held, self.ready, self._joined = self.next + end, 0, False, False
        self.conditioner.forget()
        return end

    def _hold(self, block: NDArray[np.float32], start: int, stop: int) -> int:
        self._first[:, self._held : self._held + stop - start] = block[:, start:stop]
        self.next, self._held = self.next + stop - start, self._held + stop - start
        if self._held == self._room:
            self._settle()
        return stop

    def _lose(self, start: int, stop: int) -> None:
        for own in self.electrodes if stop > start else ():
            own.mark(start, stop, "settling")

    def _settle(self) -> None:
        """Goes through the first stretch three times: to learn, to rehearse and to report."""
        from analysis.spikes._kernels import condition

        trace, size, first = self._trace, self._held, self.next - self._held
        volts = self._references.clean(self._first[:, :size], first, True)
        self.conditioner.prepare(volts)
        self._begin(first, volts[:, 0])
        condition(volts, 0, size, trace.volts, trace.marks, trace.kept, *self._filter)
        trace.end, self._held = trace.kept + size, 0
        edges = np.linspace(trace.kept, trace.end, max(1, size // self._step) + 1).astype(int)
        for own, learner in zip(self.electrodes, self.learners, strict=True):
            _steps.take_first_stock(own, self.conditioner, edges.tolist())
            learner.recall()
            if own.sorter and not math.isnan(own.noise.sd_v):
                signal = trace.volts[FILTERED, own.channel, trace.kept : trace.end]
                own.sorter.listen(signal[-4 * self._step :], own.noise.usual_v)
        gaps = len(self.findings.gaps)
        for rehearsal in range(0 if self._surveying else 2):
            self.instruct()
            self._scan(last=False)
            for own, learner in zip(self.electrodes, self.learners, strict=True):
                own.history.collect(trace, last=True)
                if rehearsal:
                    _steps.learn_after_waves(own, 0)
                elif not math.isnan(own.noise.sd_v):
                    learner.begin(own.history.events(), own.watch)
                own.rewind()
            del self.findings.spikes[:], self.findings.unsorted[:], self.findings.gaps[gaps:]
            self._scans["peaks_from"] = self._scans["rises_from"] = trace.kept
        self.instruct()
        self._scan(last=False)
        self.ready = self.step_due = True

    def _scan(self, last: bool) -> None:
        trace = self._trace
        self._deliver(scan(trace.volts, trace.marks, trace.end, last, *self._search))

    def _deliver(self, count: int) -> None:
        origin = self._trace.origin
        for kind, channel, column, one, two, flag, three, four in self._found[:count].tolist():
            own, sample = self.electrodes[int(channel)], origin + int(column)
            if kind == PEAK:
                own.take_peak(Peak(sample, one, two, flag > 0, three, four))
            else:
                own.take_rise(Rise(sample, one, two, flag > 0, three, four))
