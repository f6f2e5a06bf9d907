"""One electrode: what is known of it, and what that makes of each candidate."""

import math
from collections import Counter, deque
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from analysis.spikes._cells import NO_CELL, Cells
from analysis.spikes._events import (
    ARTEFACT,
    COMFORTABLE,
    DISCHARGE,
    NOTHING,
    OTHER,
    SMALLER,
    SPIKE,
    Peak,
    Unsorted,
)
from analysis.spikes._history import History
from analysis.spikes._judge import Judge
from analysis.spikes._learned import Membrane
from analysis.spikes._membrane import (
    MembraneWatch,
    Rise,
    is_action_potential,
    is_doubtful,
    is_too_brief,
)
from analysis.spikes._noise import Noise
from analysis.spikes._references import Marker
from analysis.spikes._rhythm import PulseCanceller
from analysis.spikes._settings import SpikeSettings
from analysis.spikes._sorter import AFTER_S, Sorter
from analysis.spikes._trace import Gap, Trace

_WAVE_S = 0.0015  # Kept on each side of a peak.
_UNCANCELLABLE = 4  # Times the largest spike allowed. Such a pulse leaves more than a spike behind.
_MEMBRANE_STEPS = 16
_DOUBTFUL_RUN = 3


@dataclass
class Findings:
    """What the electrodes have found since it was last taken away."""

    # The sample of the peak that led to it; then its own sample, channel, cell, signed size, size
    # over the threshold, and the gain so far.
    spikes: list[tuple[int, int, int, int, float, float, float]] = field(default_factory=list)
    unsorted: list[Unsorted] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)


class Electrode:
    def __init__(
        self,
        channel: int,
        settings: SpikeSettings,
        rate_hz: float,
        cells: Cells,
        trace: Trace,
        marker: Marker | None,
        surveying: bool,
    ) -> None:
        self.channel, self.settings, self.rate_hz = channel, settings, rate_hz
        self.trace, self._marker = trace, marker
        self.dead = max(1, round(settings.dead_time_s * rate_hz))
        self.half = min(self.dead, round(0.001 * rate_hz))  # Of the shape that is compared.
        self.windowed = channel in cells.windowed
        self.sorter = Sorter(rate_hz) if settings.sort and not self.windowed else None
        wave = round((AFTER_S if self.sorter else _WAVE_S) * rate_hz)
        self.history = History(channel, wave, rate_hz, forgets=not surveying)
        self.judge = Judge(settings, rate_hz, self.dead, cells.smallest_v(channel))
        self.noise = Noise()
        self.watch = MembraneWatch(settings.signal == "membrane", _MEMBRANE_STEPS)
        self.membrane: Membrane | None = None
        self.pulses: PulseCanceller | None = None
        self.thresholds_v: deque[float] = deque(maxlen=4)  # At the last steps.
        self.lingering: deque[float] = deque(maxlen=100)  # Of each spike's height, 10 ms later.
        self.findings = Findings()
        self.rewind()

    def rewind(self) -> None:
        """Forgets the candidates so far, which are to come again."""
        self.history.clear()
        self.watch.rises.clear()
        self.kept_apart: Counter[int] = Counter()
        self.recent: list[int] = []  # Spikes since the last step.
        self.loud: list[int] = []  # Every large event since then.
        self._unreached: list[int] = []  # Rises like spikes but too small, since the last spike.
        self.last_spike, self.reported = -math.inf, 0
        self.restart()

    def restart(self) -> None:
        self.judge.restart()
        if self.sorter:
            self.sorter.restart()

    @property
    def inside(self) -> bool:
        """Whether spikes are taken from the raw voltage, as action potentials."""
        return self.membrane is not None and self.judge.fixed_v is None and not self.windowed

    @property
    def threshold_v(self) -> float:
        """For a lone spike, without its sign."""
        judge = self.judge
        if not self.sorter or judge.fixed_v is not None:
            return judge.lone_v
        return max(COMFORTABLE * self.settings.threshold_sd * judge.noise_v, 0.15 * judge.lone_v)

    def take_peak(self, peak: Peak) -> None:
        judge, unit, count = self.judge, -1, 1
        if self._marker and self._marker.covers(peak.sample):
            judge.artefact(peak.sample, max(abs(peak.value_v), peak.other_v))
            self._keep_apart(peak.sample, peak.value_v, ARTEFACT)
            return
        rest = self._without_pulse(self.pulses, peak) if self.pulses and not peak.square else peak
        reach_v = max(abs(peak.value_v), peak.other_v)
        if rest is not peak and reach_v > _UNCANCELLABLE * judge.limit_v:
            verdict = judge.artefact(peak.sample, reach_v)
        elif rest is None:
            verdict = DISCHARGE
        elif self.sorter and self.sorter.units and not (peak.square or self.inside):
            verdict, unit, count = self._sort(self.sorter, peak)
        else:
            verdict = judge.judge(rest)
            if verdict == SPIKE and not self.inside:
                margin = abs(rest.value_v) / judge.lone_v
                self._report(peak.sample, rest.sample, NO_CELL, rest.value_v, margin)
        if verdict not in (NOTHING, SMALLER):
            self.loud.append(peak.sample)
        self.history.add(peak, verdict, unit, count > 1, self.noise.usual_v)
        if verdict < SPIKE and not self.inside:
            self._keep_apart(peak.sample, peak.value_v, verdict)
            if verdict == ARTEFACT:
                self.mark(peak.sample - self.half, peak.sample + judge.rings_for(), "artefact")
            elif verdict == OTHER:  # It would hide a spike of the cell's, or may have been one.
                self.mark(peak.sample - self.half, peak.sample + self.half, "other")

    def take_rise(self, rise: Rise) -> None:
        marked = self._marker is not None and self._marker.covers(rise.sample)
        pulse = self.settings.reject_artefacts and (rise.pulse or is_too_brief(rise, self.membrane))
        self.watch.rises.append(rise._replace(pulse=pulse or marked))
        if self.inside and is_action_potential(rise, self.membrane):
            if pulse or marked:
                self._keep_apart(rise.sample, rise.filtered_v, ARTEFACT)
                self.mark(rise.sample - self.half, rise.sample + self.half, "artefact")
            elif rise.sample > self.last_spike + self.dead:
                self._report(rise.sample, rise.sample, NO_CELL, rise.filtered_v, math.nan)
                self.loud.append(rise.sample)
                self._unreached.clear()
        elif self.inside and not (pulse or marked) and is_doubtful(rise, self.membrane):
            self._keep_apart(rise.sample, rise.filtered_v, SMALLER)
            self._unreached.append(rise.sample)
            run = self._unreached[-_DOUBTFUL_RUN:]
            first = run[0] if len(run) == _DOUBTFUL_RUN else rise.sample
            self.mark(first - self.half, rise.sample + self.half, "changed")

    def mark(self, start: int, stop: int, reason: str) -> None:
        self.findings.gaps.append(Gap(max(start, 0), stop, self.channel, reason))

    def _report(self, seen: int, sample: int, cell: int, amplitude_v: float, margin: float) -> None:
        gain = self.noise.gain
        self.findings.spikes.append((seen, sample, self.channel, cell, amplitude_v, margin, gain))
        self.recent.append(sample)
        self.last_spike, self.reported = sample, self.reported + 1

    def _keep_apart(self, sample: int, amplitude_v: float, verdict: int) -> None:
        self.kept_apart[verdict] += 1
        self.findings.unsorted.append(Unsorted(sample, self.channel, amplitude_v, verdict))

    def _around(self, sample: int, before: int, after: int) -> NDArray[np.float32]:
        return self.trace.filtered(self.channel, sample - before, sample + after + 1)

    def _without_pulse(self, pulses: PulseCanceller, peak: Peak) -> Peak | None:
        """What is left of a peak once any pulse is taken out of it; None if that is no spike."""
        judge = self.judge
        shape = np.array(judge.profile.shape) if judge.profile else np.zeros(2 * self.half + 1)
        wave_v = self._around(peak.sample, pulses.before, self.dead)
        if (rest_v := pulses.remove(peak, wave_v, judge.noise_v, shape)) is None:
            return peak
        sign = math.copysign(1, peak.value_v)
        near_v = sign * rest_v[pulses.before - self.half : pulses.before + self.half + 1]
        at = int(near_v.argmax())
        if sign == -judge.sign or near_v[at] < judge.lone_v + 0.1 * abs(peak.value_v):
            return None
        return Peak(peak.sample + at - self.half, sign * float(near_v[at]), 0.0, False, 0.0, 0.0)

    def _sort(self, sorter: Sorter, peak: Peak) -> tuple[int, int, int]:
        """The verdict, the template and the number of spikes."""
        size_v, threshold_v = self.judge.sign * peak.value_v, self.threshold_v
        if size_v < 0.8 * threshold_v + self.judge.ringing_v(peak.sample):
            return NOTHING, -1, 0
        wave_v = self._around(peak.sample, sorter.behind, sorter.ahead)
        if not (fits := sorter.sort(peak.sample, wave_v, threshold_v)):
            return NOTHING if fits is None else OTHER, -1, 0
        for sample, unit, size_v in sorted(fits):
            if (cell := sorter.units[unit].cell) != NO_CELL:
                self._report(
                    peak.sample, sample, cell, self.judge.sign * size_v, size_v / threshold_v
                )
        counted = sorter.units[fits[0].unit].cell != NO_CELL
        return SPIKE if counted else SMALLER, fits[0].unit, len(fits)
