"""The tail's centre and contrast at each station of a path, and how far to trust them."""

from analysis.tail._kernel._pixels import View, add_profile
from analysis.tail._kernel._shared import (
    EXPECTED,
    HEIGHT,
    NOISE,
    OFFSET,
    WEIGHT,
    WIDTH,
    Floats,
    Points,
    compiled,
    unit,
)

_HALF = 8  # Samples to each side of a station, at three to the tail's width.


@compiled
def measure(view: View, path: Points, normals: Points, model: Floats, work: Floats) -> None:
    """Fills HEIGHT, NOISE and OFFSET, from profiles across the path at each station."""
    raw, smooth, lefts = work[0], work[1], work[2]
    last, end = len(path) - 1, 2 * _HALF
    for j in range(last + 1):
        chord = path[min(j + 1, last)] - path[max(j - 1, 0)]
        along = chord * (0.5 if 0 < j < last else 1.0)
        normals[j] = 1j * unit(chord)
        spacing = model[j, WIDTH] / 3
        for k in range(end + 1):
            raw[k] = 0.0
        rows = 1 + (j > last - 10) + (j > last - 4)  # More where the tail is faint and counts most.
        for row in range(rows):
            # The last station looks back, since there may be no tail beyond it.
            centre = path[j] + along * ((row + 0.5) / rows - (0.5 if j < last else 0.55))
            add_profile(view, centre, normals[j] * spacing, _HALF, False, raw)
        smooth[0], smooth[end] = 0.5 * (raw[0] + raw[1]), 0.5 * (raw[end] + raw[end - 1])
        for k in range(1, end):
            smooth[k] = 0.5 * raw[k] + 0.25 * (raw[k - 1] + raw[k + 1])

        rough = abs(raw[0] - raw[2]) + abs(raw[1] - raw[3])
        rough += abs(raw[end] - raw[end - 2]) + abs(raw[end - 1] - raw[end - 3])
        # A peak counts only as far as it rises above the valleys on both of its sides, so a
        # step in the ground is no peak, and hardly pulls one that is near it.
        valley = smooth[0]
        for k in range(_HALF + 4):
            valley = lefts[k] = min(valley, smooth[k])
        valley, peak, height, slant = smooth[end], _HALF, 0.0, 0.0
        for k in range(end, _HALF - 4, -1):
            valley = min(valley, smooth[k])
            rise = smooth[k] - max(lefts[k], valley) if k <= _HALF + 3 else 0.0
            if rise > height:
                peak, height, slant = k, rise, abs(lefts[k] - valley)
        floor = smooth[peak] - 0.8 * height
        mass = moment = 0.0
        for side in (-1, 1):
            k = peak + (side > 0)
            while 0 <= k <= end and smooth[k] > floor:
                mass += smooth[k] - floor
                moment += (smooth[k] - floor) * (k - _HALF)
                k += side
        x, y = path[j].real, path[j].imag
        seen = mass > 0 and -1 < x < view.columns and -1 < y < view.rows
        model[j, HEIGHT] = height / rows if seen else 0.0
        model[j, OFFSET] = spacing * moment / mass if seen else 0.0
        model[j, NOISE] = 0.25 * rough / rows
        model[j, WEIGHT] = slant / rows


@compiled
def weigh(model: Floats, step_px: float) -> None:
    """Turns WEIGHT from the step in the ground into 1 / the variance of OFFSET, in steps."""
    noise = 0.0
    for j in range(len(model)):
        noise += model[j, NOISE] / len(model)
    for j in range(len(model)):
        height = model[j, HEIGHT]
        doubt = 0.3 * (noise + model[j, NOISE]) + 0.25 * model[j, WEIGHT]
        error = doubt / max(height - 0.5 * noise, 1e-9) * model[j, WIDTH] / step_px
        # What is far fainter than the tail should be here is more likely the ground's texture.
        likely = min(height / (0.3 * model[j, EXPECTED] + 1e-9), 1.0)
        # However clear the image, uneven pigment moves the centre by a part of the width.
        least = 0.015 + 0.03 * model[j, WIDTH] / step_px
        model[j, WEIGHT] = likely**4 / (error * error + least * least)


@compiled
def confidence(model: Floats, banded: bool) -> float:
    """The share of the tail that is in sight, lowered where it barely stands out from noise.

    The far half sets the angle, so the share is never put higher than it is there. A faint
    tip is usually a blurred one, but in a `banded` frame it is hidden, so it counts for more.
    """
    seen = seen_far = height = noise = 0.0
    far = len(model) // (5 if banded else 2)
    for j in range(len(model)):
        share = min(model[j, HEIGHT] / (0.3 * model[j, EXPECTED] + 1e-9), 1.0) ** 2
        seen += share / len(model)
        seen_far += share / far if j >= len(model) - far else 0.0
        height += model[j, HEIGHT]
        noise += model[j, NOISE]
    return min(seen, seen_far, 1.0) * min(max((height / (noise + 1e-9) - 1.4) / 2.0, 0.0), 1.0)
