"""Spike trains and voltages with a known answer, and the score of a detector on them."""

import struct
from typing import NamedTuple

import numpy as np

from analysis.spikes import SpikeDetector, SpikeSettings
from analysis.spikes._gaps import in_gaps
from analysis.spikes._survey import survey
from hardware._animals._electrode import PEAK_DELAY_S, Electrodes
from hardware._animals._electrode_settings import ElectrodeSettings

RATE_HZ = 25_000

_WAV_GUID = "000000001000800000aa00389b71"


def bursty_train(duration_s, random, rate_hz=12.0):
    """A quarter of the events are bursts of two to four spikes, 3.5 to 8 ms apart."""
    events = np.cumsum(0.012 + random.exponential(1 / rate_hz, int(2 * duration_s * rate_hz) + 9))
    parts, latest = [events], events[random.random(len(events)) < 0.25]
    for _ in range(3):
        latest = latest + random.uniform(0.0035, 0.008, len(latest))
        parts.append(latest)
        latest = latest[random.random(len(latest)) < 0.5]
    times = np.sort(np.concatenate(parts))
    return times[(np.diff(times, prepend=-1) > 0.0032) & (times < duration_s - 0.01)]


def recording(duration_s, seed=0, cells=1, rate_hz=RATE_HZ, **electrode):
    """Volts (channels, samples) with spikes 8 times the noise, and each cell's peak times."""
    random = np.random.default_rng(seed)
    settings = ElectrodeSettings(**{"spike_v": -8 * ElectrodeSettings().noise_v, **electrode})
    trains = [bursty_train(duration_s, random) for _ in range(cells)]
    volts = Electrodes(settings, cells, rate_hz, random).render(round(duration_s * rate_hz), trains)
    return volts, [train + PEAK_DELAY_S for train in trains]


class Detected(NamedTuple):
    times_s: np.ndarray  # Outside the gaps.
    trains_s: dict
    gaps_s: list
    problems: dict
    detector: SpikeDetector
    margins: np.ndarray  # Each spike's size over its threshold; NaN without one.


def detected(volts, rate_hz=RATE_HZ, settings=None, whole=True, names=("e",), learned=None):
    """As a replay finds them; or without `whole`, as a live run does that has `learned` so much."""
    settings, volts = settings or SpikeSettings(), np.atleast_2d(volts).astype(np.float32)

    def excerpt(first, count):
        return [(first, volts[:, first : first + count])]

    learned = survey(settings, rate_hz, names, None, volts.shape[1], excerpt) if whole else learned
    detector = SpikeDetector(settings, rate_hz, names, None, learned)
    found, thresholds_v = [], []
    for block in np.split(volts, range(step := round(rate_hz / 4), volts.shape[1], step), axis=1):
        before_v = detector.levels_v()[0][0]
        found += detector.process(block)
        known_v = detector.levels_v()[0][0] if np.isnan(before_v) else before_v
        thresholds_v += [known_v] * (len(found) - len(thresholds_v))
    found += detector.flush()
    thresholds_v += [detector.levels_v()[0][0]] * (len(found) - len(thresholds_v))
    gaps_s = [(gap.start / rate_hz, gap.stop / rate_hz) for gap in detector.take_notes()[0]]
    times_s, cells = np.array([(s.sample / rate_hz, s.cell) for s in found]).reshape(-1, 2).T
    kept = ~in_gaps(times_s, gaps_s)
    trains_s = {name: times_s[kept & (cells == n)] for n, name in enumerate(detector.cells)}
    problems = detector.quality().problems()
    margins = np.abs(np.divide([spike.amplitude_v for spike in found], thresholds_v))
    return Detected(times_s[kept], trains_s, gaps_s, problems, detector, margins[kept])


def accuracies(found, true, within_s=0.0004):
    """For each true train, hits / (hits + misses + false), with trains paired one to one."""
    from scipy.optimize import linear_sum_assignment

    scores = np.array([[f1(own, truth, within_s) for own in [*found, *[[]] * 3]] for truth in true])
    scores = scores[linear_sum_assignment(-scores)]
    return scores / (2 - scores)


def f1(found_s, true_s, within_s=0.0015):
    """Each spike may be matched once."""
    i = j = matched = 0
    while i < len(found_s) and j < len(true_s):
        if abs(found_s[i] - true_s[j]) <= within_s:
            i, j, matched = i + 1, j + 1, matched + 1
        elif found_s[i] < true_s[j]:
            i += 1
        else:
            j += 1
    return 2 * matched / (len(found_s) + len(true_s))


def f1_where_labelled(found_s, labels_s):
    return f1(
        found_s[(found_s > labels_s[0] - 0.0015) & (found_s < labels_s[-1] + 0.0015)], labels_s
    )


def looming_rate_hz(time_s):
    return 15 + 75 / (1 + np.exp((2.4 - time_s) / 0.15))


def poisson_trial(random, duration_s=3.0):
    """An inhomogeneous Poisson train at `looming_rate_hz`, by thinning in continuous time."""
    times = np.sort(random.uniform(0, duration_s, random.poisson(90 * duration_s)))
    return times[random.uniform(0, 90, len(times)) < looming_rate_hz(times)]


def with_bursts(times_s, random, duration_s=3.0):
    extra = times_s[random.random(len(times_s)) < 0.4]
    times = np.sort(np.concatenate([times_s, extra + random.uniform(0.003, 0.006, len(extra))]))
    return times[times < duration_s]


def write_wav(path, volts, rate_hz=RATE_HZ, bits="f4", extensible=False):
    """`volts` is (samples,) or (channels, samples). Integer formats clip at 1 V."""
    frames = np.atleast_2d(volts).T
    if isinstance(bits, str):
        kind, data = 3, frames.astype(f"<{bits}").tobytes()
    else:
        full = 2 ** (bits - 1)
        whole = np.clip(np.round(frames.astype(float) * full), -full, full - 1) + 128 * (bits == 8)
        raw = whole.astype("<i4", order="C").view(np.uint8).reshape(-1, 4)
        kind, data = 1, raw[:, : bits // 8].tobytes()
    count, frame = frames.shape[1], len(data) // len(frames)
    facts = count, rate_hz, rate_hz * frame, frame, 8 * frame // count
    form = struct.pack("<HHIIHH", 0xFFFE if extensible else kind, *facts)
    if extensible:
        form += struct.pack("<HHIH", 22, facts[-1], 0, kind) + bytes.fromhex(_WAV_GUID)
    chunks = [(b"fmt ", form), (b"LIST", b"INFO!"), (b"data", data)]
    body = b"".join(n + struct.pack("<I", len(c)) + c + bytes(len(c) % 2) for n, c in chunks)
    path.write_bytes(b"RIFF" + struct.pack("<I", len(body) + 4) + b"WAVE" + body)
    return path


def real_cells(data):
    """Each ELL cell's WAV file, and the authors' spike times."""
    return [
        (path, np.loadtxt(path.with_name(f"{path.stem}_spikes.csv"), skiprows=1))
        for path in sorted(data.glob("ell/*.wav"))
    ]


def spoiled(volts, rate_hz):
    """An intracellular recording as other rigs might have made it: name to (volts, rate_hz)."""
    from scipy.signal import resample_poly

    time_s, rest = np.arange(len(volts)) / rate_hz, volts - np.median(volts)
    turn = 2 * np.pi * time_s
    changed = {
        "inverted, in millivolts": -1000 * volts,
        "a ten-thousandth the size": 1e-4 * volts,
        "5 V of offset": volts + 5,
        "100 mV of drift": volts + 0.1 * np.sin(2 * time_s),
        "fading to 40%": rest * np.linspace(1, 0.4, len(rest)),
        "200 mV of hum": volts + 0.2 * np.sin(50 * turn) + 0.05 * np.sin(150 * turn),
        "15 mV of discharge": volts + 0.015 * np.sin(830 * turn) + 0.004 * np.sin(1660 * turn),
        "4 mV of noise": volts + np.random.default_rng(0).normal(0, 0.004, len(volts)),
        "in steps of 4 mV": np.round(rest / 0.004) * 0.004,
        "clipped": np.minimum(rest, 0.6 * rest.max()),
        "differentiated, as if extracellular": -np.gradient(np.gradient(volts)),
    }
    return {name: (values, rate_hz) for name, values in changed.items()} | {
        "at a quarter of the rate": (resample_poly(rest, 1, 4), rate_hz / 4),
        "at three times the rate": (resample_poly(rest, 3, 1), rate_hz * 3),
    }
