"""Films of free larvae with their truth, labelled stills, and scores against both."""

from collections import Counter

import numpy as np

from analysis._free import FishSettings, FishTracker, find_look, find_wells
from hardware._animals import FreeLarvae, FreePicture, FreeSettings, Sight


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


def larvae(seed, seconds, fps, well_mm=25):
    """The frames of five simulated larvae, 40 px long."""
    return Film(seed, count=5, well_mm=well_mm, fps=fps).frames(seconds)


def score_contacts(frames, scale=10):
    """Counts, for `frames` as those of a `Film`, in which a fish is 4 `scale` px long.

    A contact is a spell in which two bodies' midlines come within 0.5 mm. A swap is a track's
    change of fish, and is marked if the track was unsure since it was last on the earlier fish.
    A contact with a swap is spoiled. A row is astray if it is unmarked, and on no head or on one
    that another row has too.
    """
    counts, open_, spoiled, tracker = Counter(), {}, set(), None
    for time_s, pixels, heads, headings in frames:
        if not tracker:
            tracker = tracker_for([pixels] * 3, len(heads))
            owners, flagged = np.full(len(heads), -1), np.zeros(len(heads), bool)
        tracker.track(pixels, time_s)
        bodies = heads[:, None] - np.exp(1j * headings)[:, None] * np.linspace(0, 3.6 * scale, 10)
        touch = abs(bodies[:, None, :, None] - bodies[None, :, None]).min(axis=(2, 3)) < 0.5 * scale
        for pair in map(tuple, np.argwhere(np.triu(touch, 1))):
            if pair not in open_ or time_s - open_[pair][1] > 0.5:
                counts["contacts"] += 1
                open_[pair] = [counts["contacts"], time_s]
            open_[pair][1] = time_s
        flagged |= tracker.unsure
        off = np.nan_to_num(abs(tracker.heads_and_headings()[0][:, None] - heads), nan=1e9)
        nearest, fish = np.sort(off, axis=1), off.argmin(axis=1)
        on = nearest[:, 0] < 0.5 * scale
        shared = (np.bincount(fish[on], minlength=len(heads))[fish] > 1) & (nearest[:, 1] > scale)
        astray = tracker.seen & ~tracker.unsure & (shared | ~on)
        counts.update(rows=len(on), on=on.sum(), unsure=tracker.unsure.sum(), astray=astray.sum())
        for track in np.flatnonzero(on & (nearest[:, 1] > 1.5 * scale)):
            if (was := owners[track]) not in (-1, fish[track]):
                counts.update(swaps=1, marked=int(flagged[track]))
                spoiled.add(open_.get(tuple(sorted((fish[track], was))), [-time_s])[0])
            owners[track], flagged[track] = fish[track], False
    return counts + Counter(spoiled=len(spoiled))
