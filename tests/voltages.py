"""Spike trains and voltages with a known answer, and the score of a detector on them."""

import numpy as np

from hardware._animals._electrode import PEAK_DELAY_S, Electrodes
from hardware._animals._electrode_settings import ElectrodeSettings

RATE_HZ = 25_000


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
