"""Measures the fish that were found at the start, and checks the size at which they were read."""

from collections.abc import Sequence

import numpy as np

from analysis._free._lens import Bodies, Lens
from analysis._free._light import Image
from analysis._free._strip import LENGTH, SHAPE
from analysis._free._tails import lengths_px


def on_one_eye(lens: Lens, shown: Sequence[Image], fish: Sequence[Bodies]) -> bool:
    """At too small a size a head settles on either eye, and its hops would pass for bouts."""
    apart_px: list[float] = []
    for pixels, own in zip(shown, fish, strict=True):
        aside = 1j * (own.lines_px[:, 1:2] - own.lines_px[:, :1])
        left, right = (lens.follow(pixels, own.lines_px + way * aside, own.bare) for way in (-1, 1))
        apart_px += abs(left.lines_px - right.lines_px)[:, 0].tolist()
    return bool(np.mean(np.greater(apart_px, 0.5 * lens.unit_px)) > 0.3)


def length_of(
    shown: Sequence[Image], fish: Sequence[Bodies], polarity: int, unit_px: float, white: int
) -> float:
    """By the tail's kernel, or by the bodies' lines where those reach further."""
    lengths = []
    for pixels, own in zip(shown, fish, strict=True):
        # A fish that moved little has its tail in the background, so it is measured without too.
        lens = Lens(pixels, polarity, unit_px, white, None)
        whole = lens.follow(pixels, own.lines_px, np.ones(len(own.bare), bool)).facts
        clear = whole[:, SHAPE] > 0.8 * own.facts[:, SHAPE]
        rough = (np.maximum(own.facts[:, LENGTH], whole[:, LENGTH] * clear) + 2) * unit_px
        fine = lengths_px(pixels, own.lines_px, polarity, unit_px)
        lengths += np.maximum(rough, fine).tolist()
    return float(np.median(lengths))


def read_again(lens: Lens, pixels: Image, bodies: Bodies) -> Bodies:
    """Through a lens of another size."""
    heads_px = bodies.lines_px[:, :1]
    along = (bodies.lines_px - heads_px) / abs(bodies.lines_px[:, 1:2] - heads_px)
    return lens.follow(pixels, heads_px + lens.unit_px * along, bodies.bare)
