"""The per-sample work of the filter, compiled.

Every sample goes through the same operations wherever a block ends, so results are identical to
the last bit however the signal is cut.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit, typeof
from numpy.typing import NDArray

from analysis.spikes._state import BLANKED, CLIPPED, FILTERED, GOOD, INVALID, RAW, SETTLING

_HURRY = 5.0
_FAST, _SLOPE = 6.0, 14.0  # A second-order loop, with its natural frequency at 42 Hz.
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
    trace: NDArray[np.float32],
    marks: NDArray[np.uint8],
    at: int,
    states: NDArray[Any],
    tones: NDArray[Any],
    design: NDArray[np.float64],
) -> None:
    """Band-passes `volts[:, start:stop]` and cancels its tones, into `trace[:, :, at:]`.

    Each tone is a phasor z, which predicts Re z. With the error e = signal − Σ Re z, a step is
    z ← (z + μe)·exp(iω), and ω follows the phase that these corrections add up to. A tone that
    beats with another has a slope too, and both are corrected faster. Where the input has stopped
    changing, the output is 0, the tones run on, and `marks` says why.
    """
    pole, b0, a1, a2 = design[0], design[1], design[2], design[3]
    mu, retune_every = design[4], int(design[5])
    for channel in range(volts.shape[0]):
        state, signal = states[channel], trace[FILTERED, channel, at:]
        raw, marked = trace[RAW, channel, at:], marks[channel, at:]
        count, limit = state["tones"], state["limit_v"]
        last, high = state["last_v"], state["high_passed"]
        delay1, delay2 = state["delay1"], state["delay2"]
        pull, bend = math.sqrt(2) * state["edge_rad"], state["edge_rad"] ** 2
        slow, slow_slope = state["slow"], state["slow_slope"]
        lowest, highest, rail = state["lowest_v"], state["highest_v"], state["rail_v"]
        hurry, since_retune, restart = state["hurry"], state["since_retune"], state["restart"]
        predicted, quantum = state["predicted_v"], state["quantum_v"]
        repeats, blind, held = state["repeats"], state["blind"], state["held"]
        bank, own = tones[channel], volts[channel, start:stop]
        for index in range(len(own)):
            value = np.float64(own[index])
            if not (lowest < value < highest and abs(value) < rail) or restart or value == last:
                valid = math.isfinite(value)
                if valid:
                    _tally_extreme(state, value, value == last and not (restart or held))
                    lowest, highest = state["lowest_v"], state["highest_v"]
                else:
                    state["invalid"] += 1
                    value = last
                repeats = repeats + 1 if value == last else 0
                if held == GOOD or repeats == 0:
                    held = _why_held(state, repeats, value, valid)
                if held != GOOD:
                    restart = True
                elif restart and valid:
                    restart, last, high, delay1, delay2 = False, value, 0.0, 0.0, 0.0
                    slow, slow_slope, blind = 0.0, 0.0, state["settle"]
                    hurry = blind if state["loud"] else 0
            else:
                repeats = 0

            if 0 < abs(value - last) < quantum:
                quantum = abs(value - last)
            high = pole * high + 0.5 * (1 + pole) * (value - last)
            last = value
            band = b0 * high + delay1
            delay1 = 2 * b0 * high + delay2 - a1 * band
            delay2 = b0 * high - a2 * band
            if pull:
                band = (band - slow) * (1 - pull / 2)
                slow_slope += bend * band
                slow += slow_slope + pull * band

            error = 0.0 if restart else band - predicted
            raw[index], signal[index] = value, error
            marked[index] = held if restart else SETTLING if blind > 0 else GOOD
            blind -= blind > 0
            if hurry > 0:
                hurry -= 1
                push, error = min(_HURRY * mu, 1 / (count + 1)) * error, 0.0
            else:
                error = min(max(error, -limit), limit) if blind == 0 else 0.0
                push = mu * error
            # The push is added to the sum last, so that the tones need not wait for the error.
            turned, gain = 0.0, 0.0
            for k in range(count):
                tone = bank[k]
                cos, sin, real, imag = tone["cos"], tone["sin"], tone["real"], tone["imag"]
                if tone["beats"] >= 2:
                    lean, rise = tone["slope_real"] + _SLOPE * mu * mu * error, tone["slope_imag"]
                    real, imag = real + lean + (_FAST - 1) * mu * error, imag + rise
                    tone["slope_real"] = lean * cos - rise * sin
                    tone["slope_imag"] = lean * sin + rise * cos
                    tone["slip"] += (lean * imag - rise * real) * 0.08 / mu
                else:
                    tone["slip"] += error * imag * (0.1 if tone["beats"] < 0 else 1.0)
                free = real * cos - imag * sin
                tone["real"], tone["imag"] = free + push * cos, (real + push) * sin + imag * cos
                turned += free
                gain += cos
            predicted = turned + push * gain

            since_retune += 1
            if since_retune >= retune_every:
                since_retune = 0
                if abs(high) < _DUST_V:  # Denormal numbers on a flat channel are very slow.
                    high, delay1, delay2, slow, slow_slope = 0.0, 0.0, 0.0, 0.0, 0.0
                for k in range(count):
                    tone = bank[k]
                    power = tone["real"] ** 2 + tone["imag"] ** 2 + (limit / 6) ** 2 + _DUST_V
                    tone["power"] += 0.01 * (power - tone["power"])
                    power = power if tone["beats"] < 2 else max(tone["power"], power / 3)
                    tone["step_rad"] -= 0.25 * mu * mu * tone["slip"] / power
                    tone["cos"] = math.cos(tone["step_rad"])
                    tone["sin"] = math.sin(tone["step_rad"])
                    tone["slip"] = 0.0
        state["last_v"], state["high_passed"], state["quantum_v"] = last, high, quantum
        state["delay1"], state["delay2"], state["predicted_v"] = delay1, delay2, predicted
        state["slow"], state["slow_slope"] = slow, slow_slope
        state["hurry"], state["since_retune"], state["restart"] = hurry, since_retune, restart
        state["repeats"], state["blind"], state["held"] = repeats, blind, held


@njit(cache=True, nogil=True)
def _why_held(state: Any, repeats: int, value: float, valid: bool) -> int:
    railed = abs(value) >= state["rail_v"]
    if repeats < (state["railed_after"] if railed or not valid else state["flat_after"]):
        return GOOD
    if not valid:
        return INVALID
    extreme = value != 0 and not state["lowest_v"] < value < state["highest_v"]
    return CLIPPED if railed or extreme else BLANKED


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
