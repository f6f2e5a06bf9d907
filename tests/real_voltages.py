"""Other labs' recordings with their right answers, and mishaps to add to them."""

import functools

import numpy as np

from tests.voltages import detected

TRACES = {
    "ephys_hard/locust_short.wav": (0, 8),
    "ephys_hard/starling.wav": (4, 12),
    "ephys/purkinje_bursts.wav": (0, 8),
    "ell/24_15_12_h1.wav": (0, 8),
    "ephys_hard/fast_spiking.abf": (24, 32),
}


def read_voltage(path):
    """The first channel of a file without pauses, and its rate."""
    from hardware._daqs import FileDaq

    daq = FileDaq(path, "0", block_s=10)
    return np.concatenate([block.volts[0] for block in daq.blocks()]), daq.open().rate_hz


def hard_cases(data, discharges):
    """Yields each file's name, with what is found in it and the right times.

    The locust files' answer is what a plain zero-phase filter and threshold find in the clean
    recording; or, where its spikes run into the noise, what the detector finds there.
    """
    from scipy import signal

    def read(name):
        return read_voltage(data / "ephys_hard" / name)

    def troughs_s(name):
        volts, rate_hz = read(name)
        band = signal.sosfiltfilt(
            signal.butter(1, (200, 3000), "band", fs=rate_hz, output="sos"), volts
        )
        height = 5.5 * np.median(np.abs(band)) / 0.6745
        return signal.find_peaks(-band, height, distance=0.001 * rate_hz)[0] / rate_hz

    def peaks_s(name):
        volts, rate_hz = read(name)
        return signal.find_peaks(volts, -0.015, prominence=0.01)[0] / rate_hz

    short_s = troughs_s("locust_short.wav")
    if discharges:
        faint_s = detected(*read("locust_faint.wav")).times_s
        answers = {
            "locust_short_discharge.wav": short_s,
            "locust_faint_two_fish.wav": faint_s,
            "locust_faint_pulse_fish.wav": faint_s,
        }
    else:
        locust = ("locust.wav", "locust_3_artefacts.wav", "locust_8_artefacts.wav")
        patched = ("fast_spiking.abf", "quiet_at_first.abf", "no_spikes.abf")
        answers = dict.fromkeys(locust, troughs_s("locust.wav")) | {
            "locust_short.wav": short_s,
            "locust_short_blanked.wav": short_s[(short_s < 4) | (short_s > 7)],
            "starling.wav": np.loadtxt(data / "ephys_hard" / "starling_spikes.csv", skiprows=1),
            **{name: peaks_s(name) for name in patched},
        }
    for name, true_s in answers.items():
        yield name, (detected(*read(name)), true_s)


def mishaps(volts, rate_hz, random):
    """The trace with up to three kinds of mishap; the span of each (s); and their kinds."""
    volts, extent_v, spans_s = volts.astype(float), np.ptp(volts), []
    kinds = random.choice(
        ["pulses", "rounded", "step", "silence", "gain"], random.integers(1, 4), False
    )
    for kind in kinds:
        time_s = random.uniform(0.05, len(volts) / rate_hz - 1.6)
        at, size_v = round(time_s * rate_hz), random.choice([-1, 1]) * extent_v
        if kind in ("pulses", "rounded"):
            width = round(random.uniform(0.0002, 0.001) * rate_hz)
            shape = np.repeat([1.0, -random.integers(2)], width) * 30 ** random.random()
            if kind == "rounded":  # As an amplifier leaves it.
                shape = 3 * np.convolve(shape, np.hanning(7) / 3)
            for start in at + random.integers(0, 1.5 * rate_hz, random.integers(1, 9)):
                volts[start : start + len(shape)] += size_v * shape
                spans_s.append((start / rate_hz, (start + len(shape)) / rate_hz))
        elif kind == "silence":
            length = round(random.uniform(0.01, 1.5) * rate_hz)
            volts[at : at + length] = random.choice([0, volts[at], np.nan])
            spans_s.append((time_s, time_s + length / rate_hz))
        elif kind == "step":
            volts[at:] += size_v * random.uniform(0.1, 1)
            spans_s.append((time_s, time_s))
        else:
            volts[at:] *= 5 ** random.uniform(-1, 1)
            spans_s.append((time_s, time_s))
    return volts, spans_s, list(kinds)


def unexplained(clean, spoiled, spans_s, within_s=0.001):
    """The times of spikes that only one has, over 50 ms from any mishap and in no gap.

    A spike within 25% of the threshold is left out, since any change of the noise's estimate
    moves some of those across it.
    """
    excused_s = [(a - 0.05, b + 0.05) for a, b in spans_s] + clean.gaps_s + spoiled.gaps_s
    return [
        round(time_s, 4)
        for one, other in ((clean, spoiled), (spoiled, clean))
        for time_s, margin in zip(one.times_s.tolist(), one.margins, strict=True)
        if not (np.abs(other.times_s - time_s) <= within_s).any()
        and not margin < 1.25
        and not any(a - within_s <= time_s <= b + within_s for a, b in excused_s)
    ]


@functools.cache
def _clean(data, name, start):
    volts, rate_hz = read_voltage(data / name)
    volts = volts[slice(*(round(time_s * rate_hz) for time_s in TRACES[name]))]
    how = {"whole": start == "file"}
    if start == "preview":
        how["learned"] = detected(volts, rate_hz, whole=False).detector.learned()
    return volts, rate_hz, how, detected(volts, rate_hz, **how)


def changed_by_mishaps(data, name, start, seed):
    """`unexplained` for one of `TRACES`. `start` is "file", "preview" or "cold"."""
    volts, rate_hz, how, clean = _clean(data, name, start)
    spoiled, spans_s, _ = mishaps(volts, rate_hz, np.random.default_rng(seed))
    return unexplained(clean, detected(spoiled, rate_hz, **how), spans_s)
