"""Checks a tail line, and says what is wrong with one."""

import cmath
import math
from collections.abc import Sequence

from analysis._errors import InputError

MIN_LENGTH_PX = 12.0
Ends = tuple[complex, complex]  # Base, then tip, as x + iy.


def written(line_px: Sequence[float]) -> str:
    return ",".join(f"{value:g}" for value in line_px)


def checked(line_px: Sequence[float], shape: tuple[int, ...]) -> Ends:
    text = written(line_px)
    if len(line_px) != 4 or not all(map(math.isfinite, line_px)):
        raise InputError(f"The tail line {text} is not four numbers. Give X0,Y0,X1,Y1 in pixels.")
    base, tip = complex(line_px[0], line_px[1]), complex(line_px[2], line_px[3])
    height, width = shape
    if not all(-1 <= end.real <= width and -1 <= end.imag <= height for end in (base, tip)):
        raise InputError(
            f"The tail line {text} is off the image, which is {width} x {height} pixels. "
            "Put both of its ends inside."
        )
    if abs(tip - base) < MIN_LENGTH_PX:
        raise InputError(
            f"The tail line {text} is {abs(tip - base):.3g} pixels long and must be at least "
            f"{MIN_LENGTH_PX:g}. Draw it from the base of the tail to its tip."
        )
    return base, tip


def _on_tail(line: Ends, tail: Ends) -> Ends:
    """The line's ends, with the tail's base at 0 and its tip at 1."""
    return (line[0] - tail[0]) / (tail[1] - tail[0]), (line[1] - tail[0]) / (tail[1] - tail[0])


def lies_along(line: Ends, tail: Ends) -> bool:
    """Whether a line runs down at least half of a tail, and is mostly on it."""
    base, tip = _on_tail(line, tail)
    parallel = abs(cmath.phase(tip - base)) < 0.45 and abs(base.imag) < 0.22
    covers = min(tip.real, 1) - max(base.real, 0) >= 0.5
    return parallel and covers and base.real > (-0.8 if tip.real > 0.85 else -0.25)


def touches(line: Ends, tail: Ends) -> bool:
    """Whether a line, or the place where its own larva's head would be, meets another larva."""
    base, tip = _on_tail(line, tail)
    places = (base + (tip - base) * tenths / 10 for tenths in range(-5, 12))
    return any(abs(at.imag) < 0.12 and -0.6 < at.real < 1 for at in places)


def refusal(line: Ends, tails: Sequence[Ends], shape: tuple[int, ...]) -> InputError:
    """For a line that is on none of `tails`, of which there is at least one."""
    base, tip = line
    height, width = shape
    tail = min(tails, key=lambda ends: abs(sum(ends) - base - tip))
    mistakes = {
        "x and y are swapped": [1j * end.conjugate() for end in line],
        "its order is X0,X1,Y0,Y1": [complex(base.real, tip.real), complex(base.imag, tip.imag)],
        "its y counts from the bottom": [end.conjugate() + 1j * (height - 1) for end in line],
        "it was drawn on a mirrored picture": [width - 1 - end.conjugate() for end in line],
        "it was drawn on a picture of twice this size": [end / 2 for end in line],
        "it was drawn on a picture of half this size": [end * 2 for end in line],
    }
    near, far = _on_tail(line, tail)
    if not touches(line, tail):
        cause = "misses the larva"
    elif max(abs(near.imag), abs(far.imag)) > 0.22:
        cause = "runs across the larva" if near.imag * far.imag < 0.02 else "points at the larva"
    elif (near + far).real < 0.3:
        cause = "lies mostly on the larva's head and trunk"
    else:
        cause = "covers too little of the tail"
    for mistake, (start, end) in mistakes.items():
        if start != end and any(lies_along((start, end), each) for each in tails):
            cause += f", perhaps because {mistake}"
            break
    found = written([round(part) for end in tail for part in (end.real, end.imag)])
    return InputError(
        f"The tail line {written([base.real, base.imag, tip.real, tip.imag])} {cause}. The tail "
        f"seems to be at {found} (X0,Y0,X1,Y1, from base to tip): give that, or no line."
    )
