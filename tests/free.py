"""Films of free larvae with their truth, labelled stills, and scores against both."""

import csv
from collections import defaultdict

import cv2
import numpy as np

from analysis._free import FishSettings, FishTracker, find_look, find_wells
from hardware._animals import FreeLarvae, FreePicture, FreeSettings, Sight

# For stills whose labels have only the head: a body's length, measured on the images.
LENGTHS_PX = {"stills_well": 45, "stills_dark_field": 190}


class Film:
    def __init__(self, seed=0, **settings):
        self.settings, random = FreeSettings(**settings), np.random.default_rng(seed)
        self.larvae = FreeLarvae(self.settings, random)
        self.picture = FreePicture(self.settings, self.larvae.centres_mm, 3.0, random)
        self.first = self.picture.draw(*self.larvae.poses(0.0))

    def frames(self, seconds):
        """Each frame's time and pixels, and the true heads and headings in the image."""
        for time_s in np.arange(0, seconds, 1 / self.settings.fps):
            self.larvae.advance(time_s, lambda *pose: Sight(0.0, 0.0, 1.0))
            poses = self.larvae.poses(time_s)
            yield time_s, self.picture.draw(*poses), self.picture.to_px(poses[0]), -poses[1]


def tracker_for(sample, count=1, wells=None, wells_px=None):
    plate = (
        find_wells(sample[len(sample) // 2], FishSettings(wells=wells, wells_px=wells_px))
        if wells
        else None
    )
    look = find_look(sample, count, plate)
    return look and FishTracker(look, sample, count, plate)


def head_in(still):
    if tracker := tracker_for([still]):
        tracker.track(still, 0.0)
    return tracker.heads_and_headings()[0][0] if tracker else np.nan


def score_stills(folder):
    """How many are right, untracked and wrong."""
    labels = defaultdict(list)
    for row in csv.DictReader((folder / "labels.csv").read_text().splitlines()):
        labels[row["image"]].append(complex(float(row["x_px"]), float(row["y_px"])))
    off = np.array(
        [
            abs(head_in(cv2.imread(str(folder / name), 0)) - points[0])
            / LENGTHS_PX.get(folder.name, abs(np.diff(points)).sum())
            for name, points in labels.items()
        ]
    )
    return int((off < 0.15).sum()), int(np.isnan(off).sum()), int((off >= 0.15).sum())


def score_contacts(seed, seconds, fps=100.0):
    """Five fish in a small dish: contacts, those that ended in a swap, swaps, marked swaps,
    rows on a head, and all rows.

    A contact is a spell in which two bodies' midlines come within 0.5 mm. A swap is a track's
    change of fish, and is marked if the track was unsure since it was last on the earlier fish.
    """
    film = Film(seed, count=5, well_mm=25, fps=fps)
    tracker, scale = tracker_for([film.first] * 3, 5), film.settings.px_per_mm
    owners, flagged = np.full(5, -1), np.zeros(5, bool)
    contacts, swaps, marked, open_, spoiled = 0, 0, 0, {}, set()
    on_heads = []
    for time_s, pixels, heads, headings in film.frames(seconds):
        tracker.track(pixels, time_s)
        bodies = heads[:, None] - np.exp(1j * headings)[:, None] * np.linspace(0, 3.6 * scale, 10)
        touch = abs(bodies[:, None, :, None] - bodies[None, :, None]).min(axis=(2, 3)) < 0.5 * scale
        for pair in map(tuple, np.argwhere(np.triu(touch, 1))):
            if pair not in open_ or time_s - open_[pair][1] > 0.5:
                contacts += 1
                open_[pair] = [contacts, time_s]
            open_[pair][1] = time_s
        flagged |= tracker.unsure
        off = np.nan_to_num(abs(tracker.heads_and_headings()[0][:, None] - heads), nan=1e9)
        nearest = np.sort(off, axis=1)
        on_heads += list(nearest[:, 0] < 0.5 * scale)
        for track in np.flatnonzero((nearest[:, 0] < 0.5 * scale) & (nearest[:, 1] > 1.5 * scale)):
            fish, was = off[track].argmin(), owners[track]
            if was not in (-1, fish):
                swaps, marked = swaps + 1, marked + int(flagged[track])
                spoiled.add(open_.get((min(fish, was), max(fish, was)), [-time_s])[0])
            owners[track], flagged[track] = fish, False
    return np.array([contacts, len(spoiled), swaps, marked, sum(on_heads), len(on_heads)])
