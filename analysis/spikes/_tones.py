"""Finds the steady tones in a stretch of signal: mains hum and the fish's discharge."""

import cmath
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

SEPARATION_HZ = 11.5  # Nearer tones are treated as one.

_PROMINENCE = 30.0  # Noise passes this multiple of its median power once in 2³⁰ bins.
_NEIGHBOURHOOD = 32
_SHORTEST = 4 * _NEIGHBOURHOOD


class Tone(NamedTuple):
    frequency_hz: float
    phasor_v: complex  # At the first sample.


def noise_sd(signal: NDArray[np.float32]) -> NDArray[np.float64]:
    """median(|x|)/0.6745 along the last axis, which spikes hardly move."""
    sizes = np.abs(signal)
    middle = sizes.shape[-1] // 2
    sizes.partition(middle, axis=-1)
    return np.asarray(sizes[..., middle] / np.float64(0.6745))


def is_hum(frequency_hz: float) -> bool:
    """Whether this is 50 or 60 Hz, or one of their first nine multiples."""
    orders = ((mains, round(frequency_hz / mains)) for mains in (50, 60))
    return any(1 <= n <= 9 and abs(frequency_hz - n * mains) < 2 + 0.2 * n for mains, n in orders)


def find_tones(signal: NDArray[np.float32], rate_hz: float, noise_v: float) -> list[Tone]:
    """Narrow peaks of the spectrum, strongest first. Spikes are clipped off beforehand."""
    if len(signal) < _SHORTEST:
        return []
    size = len(signal)
    spectrum = np.fft.rfft(np.clip(signal, -3 * noise_v, 3 * noise_v) * _hann(size))
    spectrum = spectrum[: len(spectrum) // _NEIGHBOURHOOD * _NEIGHBOURHOOD]
    height = np.abs(spectrum)
    floor = np.sort(height.reshape(-1, _NEIGHBOURHOOD), axis=1)[:, _NEIGHBOURHOOD // 2]
    floor[:-1] = np.maximum(floor[:-1], floor[1:])  # The high-pass makes the floor climb.
    needed = np.maximum(np.sqrt(_PROMINENCE) * floor, 0.2 * noise_v * size / 4)
    bins = np.flatnonzero(height > np.repeat(needed, _NEIGHBOURHOOD))
    if len(bins):  # A peak that owes most of its height to the spikes is the rhythm of their cell.
        bins = bins[np.abs(np.fft.rfft(signal * _hann(size))[bins]) < 2 * height[bins]]
    tones = []
    for k in sorted(bins.tolist(), key=lambda k: -height[k]):
        if 2 <= k < len(height) - 1 and height[k - 1] < height[k] >= height[k + 1]:
            # For a Hann window the three heights give the offset and the loss of height exactly.
            below, top, above = height[k - 1 : k + 2].tolist()
            offset = 2 * (above - below) / (below + 2 * top + above)
            gain = size / 4 * np.sinc(offset) / (1 - offset**2)
            phasor = spectrum[k] / gain * np.exp(-1j * np.pi * offset)
            tones.append(Tone((k + offset) * rate_hz / size, complex(phasor)))
    return tones


def share_around(frequencies_hz: list[float], signal: NDArray[np.float32], rate_hz: float) -> float:
    """The share of a signal's power that stands in a hump within 80 Hz of these frequencies."""
    limit = 4 * noise_sd(signal)
    power = np.abs(np.fft.rfft(np.clip(signal, -limit, limit))) ** 2
    excess, width = 0.0, max(round(80 * len(signal) / rate_hz), 1)
    for at in {round(hz * len(signal) / rate_hz / width) * width for hz in frequencies_hz}:
        near, wide = (
            power[max(at - width, 0) : at + width],
            power[max(at - 5 * width, 0) : at + 5 * width],
        )
        if len(wide) > len(near):
            excess += near.sum() - len(near) * (wide.sum() - near.sum()) / (len(wide) - len(near))
    return float(excess / max(power.sum(), 1e-300))


def remainder(frequency_hz: float, signal: NDArray[np.float32], rate_hz: float) -> Tone:
    """What is left in a signal at this frequency."""
    turns = np.exp(-2j * np.pi * frequency_hz / rate_hz * np.arange(len(signal)))
    clipped = np.clip(signal, *(side * 6 * noise_sd(signal) for side in (-1, 1)))
    return Tone(frequency_hz, complex(4 / len(signal) * (clipped * _hann(len(signal))) @ turns))


def without(
    tone: Tone, signal: NDArray[np.float32], rate_hz: float, noise_v: float
) -> NDArray[np.float32] | None:
    """The signal less the tone, or None if that leaves it no quieter between the spikes.

    A cell that fires regularly puts narrow peaks in the spectrum too, and must not be cancelled.
    """
    turns = tone.frequency_hz / rate_hz * np.arange(len(signal))
    phase = 2 * np.pi * (turns - np.floor(turns)).astype(np.float32) + cmath.phase(tone.phasor_v)
    rest = np.asarray(signal - abs(tone.phasor_v) * np.cos(phase))
    before, after = (np.minimum(x * x, (2 * noise_v) ** 2).sum() for x in (signal, rest))
    return rest if after < before else None


@lru_cache(maxsize=4)
def _hann(size: int) -> NDArray[np.float32]:
    return np.hanning(size + 1)[:-1].astype(np.float32)
