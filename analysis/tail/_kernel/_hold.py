"""Remembers where the tail lay, to tell its own movement from that of something passing over it.

A tail that moves leaves its place. A bubble or a speck leaves most of the tail where it was, and
adds something of its own to the picture.
"""

from analysis.tail._kernel._lanes import store
from analysis.tail._kernel._pixels import View, line_of
from analysis.tail._kernel._shared import (
    EXPECTED,
    HEIGHT,
    MASS,
    NOISE,
    OFFSET,
    WIDTH,
    Floats,
    Points,
    Singles,
    compiled,
    unit,
)

# The columns of a memory, which has one row per station. Levels are for the light as calibrated.
MEMORY_COLUMNS = 2
HELD_HEIGHT, USUAL_MASS = range(MEMORY_COLUMNS)

_LONE_MASS = 3.5  # A tail on its own, in contrasts: there are three samples to its width.
_SETTLING_S = 3.0  # What stays beside the tail for about this long is part of the scene.


@compiled
def has_left(view: View, held: Points, model: Floats, work: Singles) -> bool:
    """A quick look at a few stations: whether most of the held path is plainly empty."""
    empty = tried = 0
    for j in range(4, len(held) - 1, 2):
        aside = 1j * unit(held[j + 1] - held[j - 1]) * model[j, WIDTH]
        store(work, 0, line_of(view, held[j] - aside, aside, work))
        empty += work[1] - max(work[0], work[2]) < 0.1 * model[j, EXPECTED]
        tried += 1
    return empty >= tried - 2


@compiled
def count_changed(model: Floats, memory: Floats, light: float) -> int:
    """Given measures along the held path, counts the stations that the tail is not at."""
    count = 0
    for j in range(len(model)):
        faded = model[j, HEIGHT] < 0.5 * light * memory[j, HELD_HEIGHT]
        count += faded or abs(model[j, OFFSET]) > 0.25 * model[j, WIDTH]
    return count


@compiled
def excess(model: Floats, memory: Floats, light: float) -> float:
    """The most that any profile holds, as a multiple of what the tail usually puts there."""
    noise = 1e9  # The quietest third of the tail, since an intruder is rough too.
    third = len(model) // 3
    for first in range(0, 3 * third, third):
        total = 0.0
        for j in range(first, first + third):
            total += model[j, NOISE] / third
        noise = min(noise, total)
    most = 0.0
    for j in range(len(model)):
        usual = max(light * memory[j, USUAL_MASS], _LONE_MASS * model[j, EXPECTED])
        most = max(most, (model[j, MASS] - 12.0 * noise) / (usual + 1e-9))
    return most


@compiled
def hold(
    path: Points, held: Points, model: Floats, memory: Floats, light: float, still_s: float
) -> None:
    """Remembers `path`, which `model` has just measured. The tail has lain there for `still_s`."""
    rise = min(still_s / _SETTLING_S, 1.0)
    for j in range(len(path)):
        held[j] = path[j]
        memory[j, HELD_HEIGHT] = min(model[j, HEIGHT], model[j, EXPECTED]) / light
        # What is there in the first frame may be passing too.
        most = 1.65 * _LONE_MASS * model[j, EXPECTED] if rise == 1.0 else model[j, MASS]
        more = min(model[j, MASS], most) / light - memory[j, USUAL_MASS]
        memory[j, USUAL_MASS] += more * (rise if more > 0 else min(3.0 * rise, 1.0))
