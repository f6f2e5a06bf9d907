"""Finds pairs of eyes in a picture: two like ovals, side by side, that stand out from it."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from analysis._eyes._guesses import Guess, guesses
from analysis._eyes._kernel import (
    ANGLE,
    CONTRAST,
    LONG,
    QUALITY,
    SHORT,
    Floats,
    Image,
    X,
    Y,
    kernel,
    ray_table,
)

_MOST_OVALS, _MOST_PAIRS = 150, 40


class Pair(NamedTuple):
    score: float
    sign: int  # 1 for dark eyes, −1 for bright ones.
    eyes: Floats  # Two of the kernel's ellipses.

    @property
    def middle(self) -> complex:
        return complex(*self.eyes[:, [X, Y]].mean(axis=0))

    @property
    def length_px(self) -> float:
        return float(self.eyes[:, LONG].sum())

    @property
    def apart_px(self) -> float:
        return math.dist(self.eyes[0, :2], self.eyes[1, :2])

    @property
    def forward(self) -> complex:
        """The way it faces, if the first eye is the left."""
        return -1j * complex(*(self.eyes[1, :2] - self.eyes[0, :2])) / self.apart_px


def refitted(image: Image, pair: Pair) -> Pair | None:
    """A pair from an altered picture, fitted to the true one. None if it is not there."""
    rays = ray_table(pair.length_px)
    eyes = np.array([_fitted(image, pair.sign, eye[:5], rays) for eye in pair.eyes])
    stays = np.abs(eyes[:, :4] - pair.eyes[:, :4]).max() < 0.1 * pair.length_px
    return pair._replace(eyes=eyes) if stays and eyes[:, QUALITY].min() > 0.5 else None


def _fitted(image: Image, sign: int, guess: Guess, rays: Floats) -> Floats:
    state = np.zeros((5, 7))
    state[0, :5] = guess
    for _ in range(2):  # The second knows the contrast, and so which rays see nothing.
        kernel(image.dtype)(image, sign, state, rays, True)
    return np.asarray(state[0])


def find_pairs(image: Image, accept: Callable[[Image, Pair], bool]) -> list[Pair]:
    """Every likely pair, the best first. No two share a place."""
    found = [pair for sign in (1, -1) for pair in _pairs(image, sign, _ovals(image, sign))]
    kept: list[Pair] = []
    for pair in sorted(found, key=lambda pair: -pair.score)[:_MOST_PAIRS]:
        apart = all(abs(pair.middle - other.middle) > 2 * other.length_px for other in kept)
        if apart and accept(image, pair):
            kept.append(pair)
    return kept


def _ovals(image: Image, sign: int) -> Floats:
    """The guesses whose outline is an ellipse, fitted as the tracker would, each once."""
    tables = {False: ray_table(25.0), True: ray_table(100.0)}
    fitted = []
    for blob in guesses(image, sign):
        oval = _fitted(image, sign, blob, tables[blob[LONG] >= 25])
        x, y, long, short, _, _, quality = oval
        within = short < x < image.shape[1] - short and short < y < image.shape[0] - short
        if within and quality > 0.5 and 1.06 < long / short < 2.8 and 1.5 < long < 2 * blob[LONG]:
            fitted.append(oval)
    kept = np.empty((0, 7))
    for oval in sorted(fitted, key=lambda e: -e[QUALITY] * e[CONTRAST] * e[SHORT] ** 0.5):
        near = np.hypot(*(kept[:, :2] - oval[:2]).T) < 0.5 * oval[SHORT]
        if not (near & (np.abs(np.log(kept[:, LONG] / oval[LONG])) < 0.2)).any():
            kept = np.vstack([kept, oval])
            if len(kept) == _MOST_OVALS:
                break
    return kept


def _within(value: float, low: float, high: float, softness: float) -> float:
    """1 from `low` to `high`, and falling off as a Gaussian outside."""
    return math.exp(-0.5 * (max(low - value, value - high, 0.0) / softness) ** 2)


def _filled(image: Image, sign: int, eye: Floats) -> float:
    """Near 1 for an evenly dark oval, and near 0 for a ring such as a bubble or a swim bladder."""
    ring = np.exp(2j * np.pi * np.arange(16) / 16)
    circles = np.array([0.3, 0.5, 0.6, 0.7])[:, None] * ring
    points = (circles.real * eye[LONG] + 1j * circles.imag * eye[SHORT]) * np.exp(1j * eye[ANGLE])
    rows = np.clip(np.rint(points.imag + eye[Y]).astype(int), 0, image.shape[0] - 1)
    columns = np.clip(np.rint(points.real + eye[X]).astype(int), 0, image.shape[1] - 1)
    levels = sign * image[rows, columns].astype(float)
    return _within(
        float(np.median(levels) - np.percentile(levels, 10)) / eye[CONTRAST], -9, 0.3, 0.2
    )


def _pairs(image: Image, sign: int, ovals: Floats) -> Iterator[Pair]:
    places = ovals[:, X] + 1j * ovals[:, Y]
    apart = np.abs(places[:, None] - places) / (ovals[:, None, LONG] + ovals[:, LONG])
    for i, j in np.argwhere(np.triu((apart > 0.55) & (apart < 2.4))):
        eyes = ovals[[i, j]]
        across = np.angle(places[i] - places[j])
        likeness = _within(apart[i, j], 0.8, 1.6, 0.25)
        likeness *= float(abs(places[i] - places[j]) > 0.95 * eyes[:, SHORT].sum())
        for column, slack in (LONG, 0.1), (SHORT, 0.15), (CONTRAST, 0.5):
            likeness *= _within(math.log(eyes[0, column] / eyes[1, column]), -slack, slack, slack)
        for eye in eyes:
            # Even a hunting larva's eyes lie nearer its axis than the line between them.
            likeness *= _within(abs(math.cos(eye[ANGLE] - across)), 0.0, 0.7, 0.12)
            likeness *= _within(eye[LONG] / eye[SHORT], 1.2, 2.4, 0.2)
            likeness *= _within(eye[QUALITY], 0.75, 1.0, 0.15)
        # Beside a far larger and stronger oval, these are otoliths or specks, and that is an eye.
        beside = np.abs(places - places[i]) < 3.5 * ovals[:, LONG]
        stronger = (ovals[:, CONTRAST] > 1.2 * eyes[:, CONTRAST].max()) & (ovals[:, QUALITY] > 0.75)
        likeness *= not (
            beside & stronger & (np.abs(np.log(ovals[:, SHORT] / eyes[0, SHORT] / 4.5)) < 0.6)
        ).any()
        if likeness > 0.3:
            likeness *= _filled(image, sign, eyes[0]) * _filled(image, sign, eyes[1])
        if likeness > 0.3:
            size = math.sqrt(eyes[:, SHORT].min())
            yield Pair(likeness * eyes[:, CONTRAST].min() * size, sign, eyes)
