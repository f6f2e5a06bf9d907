"""Trains the net of the free fish tracker on drawn scenes, and writes its weights.

No real picture is used, so the real stills and films remain a test of it.
"""

import argparse
import sys
from pathlib import Path

import cv2
import numpy as np
from sklearn.neural_network import MLPClassifier

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from analysis._free._glimpse import GLIMPSE, LEAST_FIT, VIEWS
from analysis._free._lens import Lens
from analysis._free._light import white_of
from analysis._free._net import WEIGHTS_FILE
from analysis._free._strip import CONTRAST, FIT, SHAPE
from benchmarks._drawn_scenes import scene


def labels(drawn, lines_px, unit_px):
    """1 for a fish's head, faced the right way at a fitting size; 0 for none; NaN between."""
    heads, forward = lines_px[:, 0], lines_px[:, 0] - lines_px[:, 2]
    right, near = np.zeros((2, len(heads)), bool)
    for fish in drawn.fish:
        off, turn = abs(heads - fish.head) / fish.length_px, abs(np.angle(forward / fish.forward))
        units = fish.width_px / unit_px
        right |= (off < 0.11) & (turn < 0.7) & (1.6 < units < 4.3)
        near |= (off < 0.15) & (turn < 1.3) & (1.1 < units < 5.6)
    for head in drawn.reflections:
        near |= abs(heads - head) < 0.15 * drawn.length_px
    return np.where(right, 1.0, np.where(near, np.nan, 0.0))


def examples(rng):
    """The glimpses of one scene, and their labels. Of what is plainly no fish, few are kept."""
    drawn = scene(rng)
    white, bare = white_of([drawn.pixels]), drawn.background is None
    tries = [(drawn.polarity, units) for units in rng.uniform([10, 14, 6, 19], [14, 19, 10, 50])]
    for polarity, units in [*tries, (-drawn.polarity, rng.uniform(8, 35))]:
        unit_px = max(drawn.length_px / units, 1.03)
        lens = Lens(drawn.pixels, polarity, unit_px, white, drawn.background)
        _, origin, lines, facts, glimpses = lens.readings(drawn.pixels, None, 14, bare)
        lines_px = origin + lines * (2 * origin.real + 1)
        truth = labels(drawn, lines_px, unit_px) * (polarity == drawn.polarity)
        chance = 0.03 + 0.3 * facts[:, FIT] ** 2 + 3 * facts[:, SHAPE]
        chance *= np.minimum(0.3 + 4 * facts[:, CONTRAST], 1)
        kept = (truth == 1) | ((truth == 0) & (rng.random(len(truth)) < chance))
        kept &= facts[:, FIT] >= LEAST_FIT
        yield glimpses[kept].astype(np.float16), truth[kept].astype(bool)


def gather(scenes, seed):
    rng = np.random.default_rng(seed)
    parts = [part for _ in range(scenes) for part in examples(rng)]
    return tuple(map(np.concatenate, zip(*parts, strict=True)))


def train(glimpses, truth, epochs):
    """The layers, as `_net.weights` gives them."""
    rng, mirror, first = np.random.default_rng(0), np.arange(GLIMPSE), 0
    for rows, columns in VIEWS:
        view = mirror[first : first + rows * columns].reshape(rows, columns)
        view[:], first = view[:, ::-1].copy(), first + rows * columns
    some = glimpses[::10].astype(np.float32)
    mean, spread = some.mean(axis=0), some.std(axis=0)
    mean, spread = (mean + mean[mirror]) / 2, (spread + spread[mirror]) / 2
    net = MLPClassifier((96, 32), alpha=0.02, batch_size=512, shuffle=False, random_state=0)
    net.set_params(learning_rate_init=0.002)
    noise, average = 0.15 * rng.standard_normal((20_000, GLIMPSE), np.float32), []
    for epoch in range(epochs):
        for n, part in enumerate(np.array_split(rng.permutation(len(truth)), len(truth) // 15_000)):
            given = (glimpses[part].astype(np.float32) - mean) / spread
            given = given.take(mirror, axis=1) if (n + epoch) % 2 else given
            net.partial_fit(given + noise[: len(part)], truth[part], classes=[False, True])
            if epoch >= 0.7 * epochs:  # The mean of the late steps is better than any one.
                pairs = zip(net.coefs_, net.intercepts_, strict=True)
                average.append([np.c_[weights.T, biases] for weights, biases in pairs])
    layers = [np.mean(steps, axis=0) for steps in zip(*average, strict=True)]
    layers[0][:, :-1] /= spread
    layers[0][:, -1] -= layers[0][:, :-1] @ mean
    return layers


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=9000)
    parser.add_argument("--epochs", type=int, default=14)
    parser.add_argument("--out", type=Path, default=WEIGHTS_FILE)
    options = parser.parse_args()
    cv2.setNumThreads(1)
    layers = train(*gather(options.scenes, 0), options.epochs)
    np.savez_compressed(options.out, *(layer.astype(np.float16) for layer in layers))


if __name__ == "__main__":
    main()
