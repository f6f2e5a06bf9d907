"""The per-sample work of spike detection, compiled.

Every sample goes through the same operations wherever a block ends, so results are identical to
the last bit however the signal is cut.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit, typeof
from numpy.typing import NDArray

_HURRY = 5.0
_GUARD = 1.3  # Margin over the expected after-wave, for its variation from spike to spike.
_DUST_V = 1e-30


def direct(kernel: Any, *example: object) -> Callable[..., Any]:
    """The kernel, compiled now for arguments like these. Its arrays must all be C-contiguous.

    It skips numba's look at each argument's type, which takes longer than a block of 2 ms does.
    """
    compiled: Callable[..., Any] = kernel.compile(tuple(map(typeof, example)))
    return compiled


@njit(cache=True, nogil=True)
def condition(
    volts: NDArray[np.float32],
    start: int,
    stop: int,
    out: NDArray[np.float32],
    at: int,
    states: NDArray[Any],
    tones: NDArray[Any],
    design: NDArray[np.float64],
) -> None:
    """Band-passes `volts[:, start:stop]` and cancels its tones, into `out[:, at:]`.

    Each tone is a phasor z, which predicts Re z. With the error e = signal − Σ Re z, a step is
    z ← (z + μe)·exp(iω), and ω follows the phase that these corrections add up to.
    """
    pole, b0, a1, a2 = design[0], design[1], design[2], design[3]
    mu, retune_every = design[4], int(design[5])
    for channel in range(volts.shape[0]):
        state, signal = states[channel], out[channel, at : at + stop - start]
        count, limit = state["tones"], state["limit_v"]
        last, high = state["last_v"], state["high_passed"]
        delay1, delay2 = state["delay1"], state["delay2"]
        lowest, highest, rail = state["lowest_v"], state["highest_v"], state["rail_v"]
        hurry, since_retune, restart = state["hurry"], state["since_retune"], state["restart"]
        predicted, quantum = state["predicted_v"], state["quantum_v"]
        bank, own = tones[channel], volts[channel, start:stop]
        for index in range(len(own)):
            value = np.float64(own[index])
            if not (lowest < value < highest and abs(value) < rail) or restart:
                if math.isfinite(value):
                    if restart:
                        restart, last, high, delay1, delay2 = False, value, 0.0, 0.0, 0.0
                    _tally_extreme(state, value, value == last)
                    lowest, highest = state["lowest_v"], state["highest_v"]
                else:
                    state["invalid"] += 1
                    value = last

            if 0 < abs(value - last) < quantum:
                quantum = abs(value - last)
            high = pole * high + 0.5 * (1 + pole) * (value - last)
            last = value
            band = b0 * high + delay1
            delay1 = 2 * b0 * high + delay2 - a1 * band
            delay2 = b0 * high - a2 * band

            error = band - predicted
            signal[index] = error
            if hurry > 0:
                hurry -= 1
                push, error = min(_HURRY * mu, 1 / (count + 1)) * error, 0.0
            else:
                error = min(max(error, -limit), limit)
                push = mu * error
            # The push is added to the sum last, so that the tones need not wait for the error.
            turned, gain = 0.0, 0.0
            for k in range(count):
                tone = bank[k]
                cos, sin, real, imag = tone["cos"], tone["sin"], tone["real"], tone["imag"]
                free = real * cos - imag * sin
                tone["real"], tone["imag"] = free + push * cos, (real + push) * sin + imag * cos
                tone["slip"] += error * imag
                turned += free
                gain += cos
            predicted = turned + push * gain

            since_retune += 1
            if since_retune >= retune_every:
                since_retune = 0
                if abs(high) < _DUST_V:  # Denormal numbers on a flat channel are very slow.
                    high, delay1, delay2 = 0.0, 0.0, 0.0
                for k in range(count):
                    tone = bank[k]
                    power = tone["real"] ** 2 + tone["imag"] ** 2 + (limit / 6) ** 2 + _DUST_V
                    tone["step_rad"] -= 0.25 * mu * mu * tone["slip"] / power
                    tone["cos"] = math.cos(tone["step_rad"])
                    tone["sin"] = math.sin(tone["step_rad"])
                    tone["slip"] = 0.0
        state["last_v"], state["high_passed"], state["quantum_v"] = last, high, quantum
        state["delay1"], state["delay2"], state["predicted_v"] = delay1, delay2, predicted
        state["hurry"], state["since_retune"], state["restart"] = hurry, since_retune, restart


@njit(cache=True, nogil=True)
def _tally_extreme(state: Any, value: float, repeated: bool) -> None:
    if value >= state["highest_v"]:
        state["held_high"] = state["held_high"] + repeated if value == state["highest_v"] else 0
        state["highest_v"] = value
    if value <= state["lowest_v"]:
        state["held_low"] = state["held_low"] + repeated if value == state["lowest_v"] else 0
        state["lowest_v"] = value
    if abs(value) >= state["rail_v"]:
        state["railed"] += 1


@njit(cache=True, nogil=True)
def find_peaks(
    signal: NDArray[np.float32],
    start: int,
    stop: int,
    first_sample: int,
    states: NDArray[Any],
    after_waves: NDArray[np.float64],
    envelope: NDArray[np.float64],
    dead: int,
    found: NDArray[np.float64],
) -> int:
    """Writes (sample, channel, signed peak) rows to `found`, and returns how many.

    For `len(envelope)` samples after a spike the burst threshold applies, raised by the spike's
    expected after-wave. That is the running mean of what followed earlier spikes, relative to
    their size and held within `envelope`, so that a later phase is not taken for a new spike.
    """
    count = 0
    for channel in range(signal.shape[0]):
        state, after_wave, sign = states[channel], after_waves[channel], states[channel]["sign"]
        top, bottom, previous = state["top_v"], state["bottom_v"], state["previous_v"]
        for index in range(start, stop):
            if state["blind"] > 0:
                state["blind"] -= 1
                continue
            value = np.float64(signal[channel, index])
            top, bottom = max(top, value), min(bottom, value)
            size = value * sign if sign else abs(value)
            sample = first_sample + index - start

            threshold, lag = state["threshold_v"], sample - state["spike_at"]
            if lag < len(envelope):
                expected, spike = after_wave[lag], state["spike_v"]
                threshold = state["burst_threshold_v"] + _GUARD * spike * max(expected, 0.0)
                if sign:
                    seen = min(max(size / spike, -envelope[lag]), envelope[lag])
                    after_wave[lag] += (seen - expected) / min(state["learned"] + 1, 24)

            peak = abs(state["peak_v"])
            if peak > 0:
                higher = size > peak
            else:
                higher = size > threshold and size > previous and state["armed"]
            previous = size
            if higher:
                state["peak_v"], state["peak_at"], state["armed"] = value, sample, False
                continue
            if not state["armed"] and size < 0.5 * (peak if peak > 0 else state["spike_v"]):
                state["armed"] = True
            if peak > 0 and sample - state["peak_at"] >= dead:
                found[count, 0], found[count, 1] = state["peak_at"], channel
                found[count, 2] = state["peak_v"]
                count += 1
                state["spike_v"], state["spike_at"], state["peak_v"] = peak, state["peak_at"], 0.0
                state["learned"] += 1 if sign else 0
        state["top_v"], state["bottom_v"], state["previous_v"] = top, bottom, previous
    return count
