"""Learns from the whole length of a recording before any of it is detected."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.spikes._detector import SpikeDetector
from analysis.spikes._events import STRONG, Events, quantile
from analysis.spikes._gaps import in_gaps
from analysis.spikes._learned import Learned
from analysis.spikes._membrane import MembraneWatch
from analysis.spikes._noise import Hiss
from analysis.spikes._settings import SpikeSettings

# Given a first sample and a count, the unbroken pieces there: first sample, (channels, samples).
Excerpt = Callable[[int, int], Iterable[tuple[int, NDArray[np.float32]]]]

_PIECE_S = 2.0
_BUDGET_S, _LEAST_S = 300.0, 60.0  # Of signal: over all channels, and of each.


def survey(
    settings: SpikeSettings,
    rate_hz: float,
    channels: Sequence[str],
    ranges_v: Sequence[float | None] | None,
    samples: int,
    excerpt: Excerpt,
) -> dict[str, Learned]:
    """What each electrode holds, from all of a recording or from pieces spread over it."""
    from analysis.spikes._pipeline import Pipeline

    line = Pipeline(settings, rate_hz, channels, ranges_v, {}, surveying=True)
    size = round(_PIECE_S * rate_hz)
    count = round(max(_BUDGET_S / len(channels), _LEAST_S) / _PIECE_S)
    starts = range(0, samples, size)
    if len(starts) > count:
        starts = range(0, samples - size + 1, (samples - size) // (count - 1))
    watches = [MembraneWatch(settings.signal == "membrane", None) for _ in line.names]
    for start in starts:
        for first, volts in excerpt(start, size):
            if first != line.next:
                line.flush()
                line.next = first
            block, done = np.require(volts, np.float32, "C"), 0
            while done < block.shape[1]:
                done = line.feed(block, done)
                if line.step_due:
                    line.end_step(last=False)
                for own, watch in zip(line.electrodes, watches, strict=True):
                    watch.rises += own.watch.rises
                    own.watch.rises.clear()
            del line.findings.spikes[:], line.findings.unsorted[:], line.findings.gaps[:]
    line.flush()

    found = {}
    for own, learner, watch in zip(line.electrodes, line.learners, watches, strict=True):
        if not (measures := line.measures[own.channel]):
            continue
        watch.rises += own.watch.rises
        noises_v, colours, levels_v, roughs_v = np.array(measures).T
        watch.take_all(levels_v, roughs_v)
        events, steps = own.history.events(), np.column_stack([noises_v, colours, roughs_v])
        strong = np.abs(events["value_v"]) > STRONG * settings.threshold_sd * events["noise_v"]
        usual = _hiss(
            steps, quantile(events["noise_v"][strong] if strong.sum() >= 3 else noises_v, 0.5)
        )
        own.noise.assume(usual)
        _undo_gains(events, steps, own.noise.usual)
        own.judge.set_levels(own.noise.sd_v)
        learner.begin(events, watch)
        if learned := learner.learned():
            found[line.names[own.channel]] = learned.model_copy(update={"whole": True})
    return found


def _hiss(steps: NDArray[np.float64], noise_v: float) -> Hiss:
    """The typical noise of the steps that had about this much."""
    apart = np.abs(steps[:, 0] - noise_v)
    return Hiss(*np.median(steps[apart <= max(apart.min(), 0.2 * noise_v)], axis=0).tolist())


def _undo_gains(events: Events, steps: NDArray[np.float64], usual: Hiss) -> None:
    """Brings the events that were recorded at another gain to the usual one."""
    classes = np.round(np.log(events["noise_v"] / usual.sd_v) / 0.2)
    for own in (classes == value for value in np.unique(classes[np.isfinite(classes)])):
        gain = _hiss(steps, quantile(events["noise_v"][own], 0.5)).gain_since(usual) or 1.0
        for field in ("value_v", "other_v", "noise_v", "wave_v"):
            events[field][own] /= gain


def detect_spikes(
    volts: ArrayLike, rate_hz: float, settings: SpikeSettings | None = None
) -> NDArray[np.float64]:
    """The times of the spikes in one channel's samples, in seconds, as a replay finds them."""
    settings, signal, names = (
        settings or SpikeSettings(),
        np.asarray(volts)[np.newaxis],
        ["voltage"],
    )
    SpikeDetector(settings, rate_hz, names).process(signal[..., :0])  # Refuses what cannot work.

    def excerpt(first: int, count: int) -> list[tuple[int, NDArray[np.float32]]]:
        return [(first, signal[:, first : first + count])]

    learned = survey(settings, rate_hz, names, None, signal.shape[1], excerpt)
    detector = SpikeDetector(settings, rate_hz, names, None, learned)
    samples = np.array([s.sample for s in detector.process(signal) + detector.flush()], np.float64)
    gaps = [gap[:2] for gap in detector.take_notes()[0]]
    return np.asarray(samples[~in_gaps(samples, gaps, rate_hz)] / rate_hz)
