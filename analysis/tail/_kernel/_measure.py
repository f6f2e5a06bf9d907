"""The tail's centre and contrast at each station of a path, and how far to trust them."""

from analysis.tail._kernel._lanes import (
    LANES,
    greater,
    lanes,
    lesser,
    load,
    size,
    store,
    where_above,
)
from analysis.tail._kernel._pixels import View, levels
from analysis.tail._kernel._shared import (
    EXPECTED,
    HEIGHT,
    MASS,
    NOISE,
    OFFSET,
    WEIGHT,
    WIDTH,
    Floats,
    Points,
    Singles,
    compiled,
    inlined,
    unit,
)

_HALF = 8  # Samples to each side of a station, at three to the tail's width.
_END = 2 * _HALF
# Where things lie in the scratch array. Each entry is lanes, one for each of eight stations.
_X, _Y, _ALONG_X, _ALONG_Y, _ACROSS_X, _ACROSS_Y = range(LANES, 7 * LANES, LANES)
_HEIGHT, _NOISE, _SLANT, _MASS, _CORE, _MOMENT = range(7 * LANES, 13 * LANES, LANES)
_RAW, _SMOOTH, _LEFTS, MEASURE_SCRATCH = (LANES * (13 + n * (_END + 1)) for n in range(4))


@compiled
def measure(view: View, path: Points, normals: Points, model: Floats, work: Singles) -> None:
    """Fills HEIGHT, NOISE, OFFSET and MASS, from profiles across the path at each station."""
    last = len(path) - 1
    for top in range(last, -1, -LANES):
        for lane in range(LANES):
            j = max(top - lane, 0)
            chord = path[min(j + 1, last)] - path[max(j - 1, 0)]
            along = chord * (0.5 if 0 < j < last else 1.0)
            normals[j] = 1j * unit(chord)
            # The last station looks back, since there may be no tail beyond it.
            centre = path[j] - along * (0.5 if j < last else 0.55)
            across = normals[j] * (model[j, WIDTH] / 3)
            work[_X + lane], work[_Y + lane] = centre.real, centre.imag
            work[_ALONG_X + lane], work[_ALONG_Y + lane] = along.real, along.imag
            work[_ACROSS_X + lane], work[_ACROSS_Y + lane] = across.real, across.imag
        _profiles(view, 3 if top == last else 1, work)  # More where the tail is faint and counts.
        _peaks(work)
        for lane in range(min(LANES, top + 1)):
            j, core = top - lane, work[_CORE + lane]
            x, y = path[j].real, path[j].imag
            seen = core > 0 and -1 < x < view.columns and -1 < y < view.rows
            model[j, HEIGHT] = work[_HEIGHT + lane] if seen else 0.0
            model[j, OFFSET] = model[j, WIDTH] / 3 * work[_MOMENT + lane] / core if seen else 0.0
            model[j, NOISE], model[j, MASS] = work[_NOISE + lane], work[_MASS + lane]
            model[j, WEIGHT] = work[_SLANT + lane]


@inlined
def _profiles(view: View, rows: int, work: Singles) -> None:
    """Fills RAW with the mean of `rows` profiles, spread over each station's stretch of tail."""
    across_x, across_y = load(work, _ACROSS_X), load(work, _ACROSS_Y)
    for row in range(rows):
        x = load(work, _X) + load(work, _ALONG_X) * ((row + 0.5) / rows)
        y = load(work, _Y) + load(work, _ALONG_Y) * ((row + 0.5) / rows)
        for k in range(_END + 1):
            aside = float(k - _HALF)
            found = levels(view, x + across_x * aside, y + across_y * aside, work) * (1 / rows)
            store(work, _RAW + k * LANES, found + load(work, _RAW + k * LANES) if row else found)


@inlined
def _peaks(work: Singles) -> None:
    """From RAW, fills the results for eight stations."""
    total, left, rough = lanes(0.0), lanes(1e9), lanes(0.0)
    for k in range(_END + 1):
        before = load(work, _RAW + abs(k - 1) * LANES)
        after = load(work, _RAW + (_END - abs(_END - k - 1)) * LANES)
        smooth = 0.5 * load(work, _RAW + k * LANES) + 0.25 * (before + after)
        total, left = total + smooth, lesser(left, smooth)
        store(work, _SMOOTH + k * LANES, smooth)
        store(work, _LEFTS + k * LANES, left)
    for k in (0, 1, _END - 3, _END - 2):
        rough += size(load(work, _RAW + k * LANES) - load(work, _RAW + (k + 2) * LANES))
    # A peak counts only as far as it rises above the valleys on both of its sides, so a step in
    # the ground is no peak, and hardly pulls one that is near it.
    valley, peak, top = lanes(1e9), lanes(float(_HALF)), lanes(1e9)
    height = slant = lanes(0.0)
    for k in range(_END, _HALF - 4, -1):
        smooth, beside = load(work, _SMOOTH + k * LANES), load(work, _LEFTS + k * LANES)
        valley = lesser(valley, smooth)
        if k <= _HALF + 3:
            rise = smooth - greater(beside, valley)
            peak = where_above(rise, height, float(k), peak)
            top = where_above(rise, height, smooth, top)
            slant = where_above(rise, height, size(beside - valley), slant)
            height = greater(rise, height)
    # The core is the unbroken run about the peak that lies above this floor.
    floor, core, moment = top - 0.8 * height, lanes(0.0), lanes(0.0)
    for side in (-1, 1):
        unbroken = lanes(1.0)
        for aside in range(-3, _HALF + 1):
            k = _HALF + side * aside
            begun = where_above((k - 0.5 - peak) * float(side), 0.0, 1.0, 0.0)
            above = (load(work, _SMOOTH + k * LANES) - floor) * begun
            unbroken = where_above(0.0, above, 0.0, unbroken)
            core += above * unbroken
            moment += above * unbroken * float(k - _HALF)
    store(work, _HEIGHT, height)
    store(work, _NOISE, 0.25 * rough)
    store(work, _SLANT, slant)
    store(work, _MASS, total - (_END + 1.0) * left)
    store(work, _CORE, core)
    store(work, _MOMENT, moment)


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
