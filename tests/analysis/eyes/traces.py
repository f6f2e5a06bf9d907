"""Eye movements with known saccades and gain."""

import numpy as np


def step(times_s, at_s, length_s=0.08):
    return 0.5 - 0.5 * np.cos(np.pi * np.clip((times_s - at_s) / length_s + 0.5, 0, 1))


def nystagmus(fps, slow_deg_s, noise_deg, duration_s=20.0, every_s=1.3, seed=0):
    """Times, both eyes, and the times of the saccades that reset them."""
    times_s = np.arange(0, duration_s, 1 / fps)
    resets_s = np.arange(every_s, duration_s - 0.5, every_s)
    path_deg = slow_deg_s * (times_s - every_s * step(times_s[:, None], resets_s).sum(axis=1))
    noise = np.random.default_rng(seed).normal(0, noise_deg, (2, len(times_s)))
    return times_s, path_deg + 10 + noise[0], path_deg - 10 + noise[1], resets_s
