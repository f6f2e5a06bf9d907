"""The work on an electrode at the end of each step of 0.25 s."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.spikes._conditioner import Conditioner
from analysis.spikes._electrode import Electrode
from analysis.spikes._learner import Learner
from analysis.spikes._membrane import fall_s
from analysis.spikes._noise import Hiss
from analysis.spikes._state import FILTERED, RAW

_SURVEY_EVERY = 8  # Steps. Channels take turns, so that no block pays for them all.
_SURE = 1.8  # Until spikes are known, they can move a step's noise by almost this factor.
_RETURN_S = np.array([-5, -2, -1, -0.5, 0, 0.5, 1, 2, 10]) / 1000  # A foot, the top, and later.


def take_stock(
    own: Electrode, conditioner: Conditioner, start: int, stop: int
) -> tuple[float | None, tuple[float, ...]]:
    """Measures these columns. Returns the change of gain after a jump, and the measures."""
    from analysis.spikes._scan import measure

    trace, channel = own.trace, own.channel
    raw, signal = trace.volts[RAW, channel, start:stop], trace.volts[FILTERED, channel, start:stop]
    spikes = np.array(sorted(own.loud), np.int64) - (trace.origin + start)
    measures = measure(raw, signal, trace.marks[channel, start:stop], spikes, own.rate_hz)
    noise_v, colour, repeating, level_v, rough_v = measures
    if math.isnan(noise_v) or (repeating == 1 and raw.min() == raw.max()):
        return None, ()
    if repeating < 0.8 or math.isnan(own.noise.sd_v) or noise_v > 1e-3 * own.noise.sd_v:
        conditioner.set_repeating(channel, repeating)
    own.watch.update(level_v, rough_v)
    noise_v = max(noise_v, conditioner.rounding_noise_v(channel))
    return own.noise.update(Hiss(noise_v, colour, rough_v)), (noise_v, colour, level_v, rough_v)


def take_first_stock(own: Electrode, conditioner: Conditioner, edges: list[int]) -> None:
    """Measures the first stretch in parts. Those at another gain than the last are marked."""
    parts = [
        (stop, take_stock(own, conditioner, start, stop)[1]) for start, stop in pairwise(edges)
    ]
    noises = [(stop, Hiss(m[0], m[1], m[3])) for stop, m in parts if m]
    changed = [
        stop
        for stop, hiss in noises
        if not 1 / _SURE < (noises[-1][1].gain_since(hiss) or 1) < _SURE
    ]
    if changed and not own.watch.possible:
        own.noise.assume(noises[-1][1])
        until = next(stop for stop in edges if stop > changed[-1])
        own.history.trusted_from = own.trace.origin + until
        own.mark(own.trace.first, own.history.trusted_from, "changed")


def end_step(
    own: Electrode, learner: Learner | None, conditioner: Conditioner, steps: int, last: bool
) -> tuple[float, ...]:
    """Without a learner, it only gathers. Returns the step's measures, if it has any."""
    trace, judge, before_v, usual_v = own.trace, own.judge, own.noise.sd_v, own.noise.usual_v
    start, now = max(trace.kept, trace.end - trace.kept // 2), trace.now
    gain, measures = take_stock(own, conditioner, start, trace.end)
    new, turn = own.history.collect(trace, last), steps + own.channel
    if math.isnan(before_v):
        own.mark(trace.origin + trace.kept, now, "settling")
    elif judge.drowned and not (own.inside or own.sorter):
        own.mark(trace.origin + trace.kept, now, "changed")
    learn_after_waves(own, turn)
    _measure_return(own)
    own.recent.clear()
    own.loud.clear()
    if not measures:
        return measures
    judge.step(jumped=bool(gain))
    if gain and (learner or gain != 1):
        own.history.doubt(trace.origin)
    if learner:
        learner.recall()
        if gain:
            learner.gain.jump(gain, own.noise.usual_v / usual_v, trace.origin + start)
        learner.gain.check(first=bool(gain))
    judge.set_levels(own.noise.sd_v)
    own.thresholds_v.append(own.threshold_v)
    moved = max(own.thresholds_v) > 1.1 * min(own.thresholds_v)
    if learner and gain and moved:
        learner.gain.review(trace.origin)
    signal = trace.volts[FILTERED, own.channel, start : trace.end]
    if own.sorter and (gain or turn % (4 * _SURVEY_EVERY) == 0 or math.isnan(before_v)):
        own.sorter.listen(signal, own.noise.usual_v)
    if learner:
        learner.go_on(new, turn)
    if not last and (turn % _SURVEY_EVERY == 0 or measures[0] > 1.2 * before_v):
        conditioner.tones.survey(own.channel, signal, measures[0])
    return measures


def learn_after_waves(own: Electrode, turn: int) -> None:
    judge, trace = own.judge, own.trace
    if own.recent and judge.wants_after_waves(turn) and not (own.inside or own.sorter):
        room = trace.now - len(judge.lags)
        if samples := [sample for sample in own.recent if sample < room][-24:]:
            waves_v = trace.cut(own.channel, np.array(samples), judge.lags)
            if len(waves_v := waves_v[judge.sign * waves_v[:, 0] > judge.floor_v]):
                judge.learn_after_waves(waves_v)


def _measure_return(own: Electrode) -> None:
    """A spike is over in a few milliseconds. A synaptic potential or a step is not."""
    if own.inside or not own.recent or len(own.lingering) == own.lingering.maxlen:
        return
    lags = np.round(_RETURN_S * own.rate_hz).astype(np.int64)
    samples = np.array(own.recent)
    raw_v = own.trace.cut(own.channel, samples[samples + lags[-1] < own.trace.now], lags, raw=True)
    for foot_v, *tops_v, later_v in raw_v.tolist():
        if height_v := max((top_v - foot_v for top_v in tops_v), key=abs):
            own.lingering.append((later_v - foot_v) / height_v)


def instruct(own: Electrode, scan: Any, shape: NDArray[np.float64]) -> int:
    """Tells the scan what to look for. Returns how many samples after a peak it is judged."""
    judge, membrane = own.judge, own.membrane
    known = not math.isnan(judge.noise_v)
    ahead = max(own.dead, own.sorter.ahead) if own.sorter else own.dead
    fall = max(round(fall_s(membrane) * own.rate_hz), own.dead)
    firing = own.inside and membrane is not None and membrane.height_v > 0
    watched = own.settings.signal != "extracellular"
    scan["floor_v"] = judge.floor_v if known and not firing else math.inf
    scan["rise_v"] = own.watch.smallest_v(membrane) if known and watched else math.inf
    scan["sign"], scan["noise_v"] = judge.sign, judge.noise_v
    scan["peaks_ahead"], scan["rises_ahead"] = ahead, fall
    if judge.profile and len(judge.profile.shape) == len(shape):
        shape[:] = judge.profile.shape
    if own.inside:
        return fall
    return ahead
