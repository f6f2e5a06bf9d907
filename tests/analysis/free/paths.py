"""Heads that move in known bouts, as a camera with faults would report them."""

import numpy as np

from analysis._free import FreeBoutDetector

LENGTH_PX = 40.0


def swum(seed, bouts=40, turns_deg=None):
    """Each millisecond's head and heading, and each bout's start, distance, turn and peak speed.

    As in real larvae, a bout starts sharply, turns at once, yaws with the tail, and glides out.
    """
    random = np.random.default_rng(seed)
    starts_s = 0.5 + np.cumsum(random.uniform(0.7, 1.2, bouts))
    turns_rad = np.radians(random.normal(0, 35, bouts) if turns_deg is None else turns_deg)
    time_s = np.arange(0, starts_s[-1] + 1, 0.001)
    speed, heading, yaw = np.zeros((3, len(time_s)))
    for start_s, turn_rad in zip(starts_s, turns_rad, strict=True):
        age_s = np.maximum(time_s - start_s, 0)
        speed += LENGTH_PX * random.uniform(0.25, 0.9) * age_s * np.exp(-age_s / 0.04) / 0.04**2
        heading += turn_rad * np.minimum(age_s / (0.03 + 0.02 * abs(turn_rad)), 1)
        yaw += 0.12 * np.sin(2 * np.pi * 25 * age_s) * (age_s < 0.12)
    heads = 500 + 500j + np.cumsum(speed * np.exp(1j * heading)) / 1000
    heads += 0.1j * LENGTH_PX * yaw * np.exp(1j * heading)
    first = np.rint(1000 * starts_s).astype(int)
    peaks = [abs(heads[n + 40 : n + 400] - heads[n : n + 360]).max() / 0.04 for n in first]
    truth = starts_s, abs(heads[first + 600] - heads[first]), turns_rad, np.array(peaks)
    return heads, np.angle(np.exp(1j * (heading + yaw))), truth


def detected(heads, headings, fps, jitter_px=0.05, repeated=0.0, dropped=0.0, lost=0.0):
    """The bouts, and the detector. The last three are shares of the frames, never two running."""
    random = np.random.default_rng(0)
    frames = np.rint(np.arange(0, len(heads) - 1, 1000 / fps)).astype(int)
    noise = jitter_px * random.normal(size=(3, len(frames)))
    heads = heads[frames] + noise[0] + 1j * noise[1]
    headings = headings[frames] + noise[2] * 5 / LENGTH_PX
    odd = np.where(np.arange(len(frames)) % 2, random.random(len(frames)) / 2, 1)
    again = np.flatnonzero(odd < repeated)
    heads[again], headings[again] = heads[again - 1], headings[again - 1]
    heads[odd < lost], headings[odd < lost] = np.nan, np.nan
    detector, found = FreeBoutDetector(1, LENGTH_PX), []
    for n in np.flatnonzero(odd >= dropped):
        found += detector.push(frames[n] / 1000, heads[n : n + 1], headings[n : n + 1])
    return found, detector


def errors(found, truth):
    """For each true bout, from the nearest found: start in s, distance as a share, turn in
    degrees, and peak speed as a share."""
    start_s, _, _, _, _, _, distance, turn, peak = np.array(found).T
    near = abs(truth[0][:, None] - start_s).argmin(axis=1)
    return np.array(
        [
            start_s[near] - truth[0],
            distance[near] / truth[1] - 1,
            np.degrees(turn[near] - truth[2]),
            peak[near] / truth[3] - 1,
        ]
    )
