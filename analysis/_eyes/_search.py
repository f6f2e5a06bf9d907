"""Finds pairs of eyes in a picture: two like ovals, side by side, that stand out from it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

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

_LEVELS = 24
_LARGEST_SIDE_PX = 1400  # A larger picture is searched at a smaller size.
_MOST_OVALS = 150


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


def find_pairs(image: Image) -> list[Pair]:
    """Every likely pair, the best first. No two share a place."""
    found = [pair for sign in (1, -1) for pair in _pairs(image, sign, _ovals(image, sign))]
    kept: list[Pair] = []
    for pair in sorted(found, key=lambda pair: -pair.score):
        if all(abs(pair.middle - other.middle) > 2 * other.length_px for other in kept):
            kept.append(pair)
    return kept


def _blobs(image: Image, sign: int) -> Iterator[tuple[float, ...]]:
    """A first ellipse for each compact patch, at each of many grey levels and several sizes.

    Smaller copies blur away the threads of pigment that join an eye to its neighbours.
    """
    import cv2

    level = image.astype(np.float32) * sign
    first = max(1, math.ceil(max(image.shape) / _LARGEST_SIDE_PX))
    for shrink in (first, 3 * first):
        if min(image.shape) < 8 * shrink:
            continue
        small = cv2.resize(level, None, fx=1 / shrink, fy=1 / shrink, interpolation=cv2.INTER_AREA)
        small = cv2.GaussianBlur(small, (0, 0), 0.6)
        for threshold in np.linspace(small.min(), small.max(), _LEVELS + 2)[1:-1]:
            mask = (small < threshold).view(np.uint8)
            if shrink > first:
                mask = cv2.morphologyEx(mask, cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
            for outline in cv2.findContours(mask, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]:
                # The outline of a hole runs the other way, and has a positive area.
                if len(outline) < 6 or (area := -cv2.contourArea(outline, True)) < 2:
                    continue
                m = cv2.moments(cv2.convexHull(outline))
                if area < 0.75 * m["m00"]:
                    continue
                stretch = complex(m["mu20"] - m["mu02"], 2 * m["mu11"]) / m["m00"]
                spread = (m["mu20"] + m["mu02"]) / m["m00"]
                long, short = (math.sqrt(2 * max(spread + s * abs(stretch), 0)) for s in (1, -1))
                if long + 0.5 < 3 * (short + 0.5):
                    x, y = ((m[key] / m["m00"] + 0.5) * shrink - 0.5 for key in ("m10", "m01"))
                    half_axes = (long + 0.5) * shrink, (short + 0.5) * shrink
                    yield x, y, *half_axes, float(np.angle(stretch)) / 2, 0.0, 0.0


def _ovals(image: Image, sign: int) -> Floats:
    """The blobs whose outline is an ellipse, fitted as the tracker would, each once."""
    fit, state = kernel(image.dtype), np.zeros((4, 7))
    tables = {False: ray_table(25.0), True: ray_table(100.0)}
    fitted = []
    for blob in _blobs(image, sign):
        state[0] = blob
        for _ in range(2):  # The second knows the contrast, and so which rays see nothing.
            fit(image, sign, state, tables[blob[LONG] >= 25], True)
        x, y, long, short, _, _, quality = state[0]
        within = short < x < image.shape[1] - short and short < y < image.shape[0] - short
        if within and quality > 0.5 and 1.06 < long / short < 2.8 and 1.5 < long < 2 * blob[LONG]:
            fitted.append(state[0].copy())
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
    circles = np.array([0.15, 0.35, 0.55, 0.7])[:, None] * ring
    points = (circles.real * eye[LONG] + 1j * circles.imag * eye[SHORT]) * np.exp(1j * eye[ANGLE])
    rows = np.clip(np.rint(points.imag + eye[Y]).astype(int), 0, image.shape[0] - 1)
    columns = np.clip(np.rint(points.real + eye[X]).astype(int), 0, image.shape[1] - 1)
    levels = sign * image[rows, columns].astype(float)
    return _within(float(np.median(levels[:2]) - levels[2:].min()) / eye[CONTRAST], -9, 0.3, 0.2)


def _pairs(image: Image, sign: int, ovals: Floats) -> Iterator[Pair]:
    places = ovals[:, X] + 1j * ovals[:, Y]
    apart = np.abs(places[:, None] - places) / (ovals[:, None, LONG] + ovals[:, LONG])
    for i, j in np.argwhere(np.triu((apart > 0.55) & (apart < 2.4))):
        eyes = ovals[[i, j]]
        across = np.angle(places[i] - places[j])
        likeness = _within(apart[i, j], 0.8, 1.6, 0.25)
        likeness *= float(abs(places[i] - places[j]) > 0.95 * eyes[:, SHORT].sum())
        for column, slack in (LONG, 0.1), (SHORT, 0.15), (CONTRAST, 0.3):
            likeness *= _within(math.log(eyes[0, column] / eyes[1, column]), -slack, slack, slack)
        for eye in eyes:
            # Even a hunting larva's eyes lie nearer its axis than the line between them.
            likeness *= _within(abs(math.cos(eye[ANGLE] - across)), 0.0, 0.7, 0.12)
            likeness *= _within(eye[LONG] / eye[SHORT], 1.2, 2.1, 0.2)
            likeness *= _within(eye[QUALITY], 0.75, 1.0, 0.15)
        if likeness > 0.3:
            likeness *= _filled(image, sign, eyes[0]) * _filled(image, sign, eyes[1])
        if likeness > 0.3:
            size = math.sqrt(eyes[:, SHORT].min())
            yield Pair(likeness * eyes[:, CONTRAST].min() * size, sign, eyes)
