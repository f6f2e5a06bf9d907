"""The labelled stills as another lab might have taken them, and with the fish painted out."""

import csv
from collections import defaultdict

import cv2
import numpy as np

from tests.free import head_in

# For stills whose labels have only the head: a body's length, measured on the images.
LENGTHS_PX = {"stills_well": 45, "stills_dark_field": 190}


def labelled(folder):
    """Each still, its labelled points from the head, and its fish's length."""
    labels = defaultdict(list)
    for row in csv.DictReader((folder / "labels.csv").read_text().splitlines()):
        labels[row["image"]].append(complex(float(row["x_px"]), float(row["y_px"])))
    for name, points in labels.items():
        length_px = LENGTHS_PX.get(folder.name, abs(np.diff(points)).sum())
        yield cv2.imread(str(folder / name), 0), np.array(points), length_px


def altered(pixels, points, length_px, rng):
    """Scaled by 0.45 to 1.6 and turned, and then mirrored, blurred, given a gamma and noise,
    recompressed and inverted, each with even odds."""
    scale = np.exp(rng.uniform(-0.8, 0.47))
    pixels = cv2.resize(pixels, None, None, scale, scale, cv2.INTER_AREA)
    points = (points + 0.5 + 0.5j) * scale - 0.5 - 0.5j
    height, width = pixels.shape
    turn = cv2.getRotationMatrix2D((width / 2, height / 2), rng.uniform(0, 360), 1)
    if rng.random() < 0.5:
        turn[0] = [0, 0, width - 1] - turn[0]
    points = [1, 1j] @ turn @ [points.real, points.imag, np.ones(len(points))]
    grey = cv2.warpAffine(pixels, turn, (width, height), borderMode=cv2.BORDER_REPLICATE) * 1.0
    blur, gamma, noise, jpeg, invert = rng.random(5) < 0.5
    if blur:
        grey = cv2.GaussianBlur(grey, (0, 0), rng.uniform(0.01, 0.03) * length_px * scale)
    if gamma:
        grey = grey.max() * (grey / grey.max()) ** np.exp(rng.uniform(-0.5, 0.5))
    if noise:
        grey += rng.normal(0, rng.uniform(0.01, 0.05) * grey.mean(), grey.shape)
    pixels = grey.round().clip(0, 255).astype(np.uint8)
    if jpeg:
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(30, 80))]
        pixels = cv2.imdecode(cv2.imencode(".jpg", pixels, quality)[1], 0)
    return 255 - pixels if invert else pixels, points, length_px * scale


def emptied(pixels, points, length_px):
    """Smooths away the labelled midline, or all within a length of a lone head."""
    mask = np.zeros_like(pixels)
    for point in points:
        reach = (0.3 if len(points) > 1 else 1.1) * length_px
        cv2.circle(mask, (round(point.real), round(point.imag)), round(reach), 1, -1)
    kept, window = 1 - mask.astype(np.float32), (int(2.5 * length_px),) * 2
    filled = cv2.blur(pixels * kept, window) / (cv2.blur(kept, window) + 1e-6)
    share = np.minimum(2 * cv2.blur(1 - kept, (int(length_px / 3),) * 2), 1)
    return (pixels + share * (filled - pixels)).round().astype(np.uint8), points, length_px


def score(stills):
    """How many are right, untracked and wrong."""
    off = np.array([abs(head_in(still) - points[0]) / length for still, points, length in stills])
    return int((off < 0.15).sum()), int(np.isnan(off).sum()), int((off >= 0.15).sum())
