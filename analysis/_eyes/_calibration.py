"""Finds a larva's eyes in a few frames, and which way it faces."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from analysis._errors import InputError
from analysis._eyes._found import EyeCalibration, Image, as_grey
from analysis._eyes._settings import EyeSettings

if TYPE_CHECKING:
    from analysis._eyes._search import Pair

SMALLEST_PX = 7.0
_COARSE_PX = 15.0
_CLEAR = 10.0  # Times the noise of a pixel.
_MOST_FRAMES = 9
_ROUND = 1.22  # Length over width.
_SOFT = 0.19
_UNEVEN = (
    "The light is so uneven that the eyes were hard to find, and their angles may be biased. "
    "Check the overlay, and light the head evenly."
)
_UNLIKE = "What lies at eyes.line_px does not stand out as eyes do. Check the overlay."


def calibrate_eyes(frames: Sequence[Image], settings: EyeSettings | None = None) -> EyeCalibration:
    """Searches the frames' median, and then single frames, in case the head moved among them."""
    settings = settings or EyeSettings()
    if not len(frames):
        raise InputError("There is no frame to look for eyes in. Check the camera or the video.")
    chosen = [as_grey(frame) for frame in frames[:: math.ceil(len(frames) / _MOST_FRAMES)]]
    median = np.sort(chosen, axis=0)[len(chosen) // 2]
    images = median, *chosen[:: max(1, len(chosen) // 2)][: len(chosen) - 1]
    tiny_px = 0.0
    for image, pairs, doubts in _searches(images, settings):
        # Printed digits can pass for tiny eyes, and must not hide real ones.
        large = [p for p in pairs if p.length_px >= SMALLEST_PX and p.score > 0.3 * pairs[0].score]
        if large:
            found = _describe(image, large, settings, chosen[0], doubts)
            return replace(found, heading_rad=_usual_heading_rad(found, chosen))
        if pairs and not tiny_px:
            tiny_px = pairs[0].length_px
    if tiny_px:
        raise InputError(
            f"The eyes are {math.floor(10 * tiny_px) / 10:g} px long, which is too small to "
            f"measure. Zoom in until they are at least {SMALLEST_PX:g} px, or 30 px for angles "
            "within 0.5°."
        )
    where = "at eyes.line_px" if settings.line_px else "in the image"
    raise InputError(
        f"No pair of eyes was found {where}. Both must be in view and in focus, seen from above "
        f"or below, and at least {SMALLEST_PX:g} px long: smaller ones are too small to measure."
        + ("" if settings.line_px else " If they are, set eyes.line_px to say where.")
    )


def _searches(
    images: Sequence[Image], settings: EyeSettings
) -> Iterator[tuple[Image, list["Pair"], list[str]]]:
    """Each picture as it is, then evenly lit, and last on the user's word alone; with doubts."""
    from analysis._eyes._head import evenly_lit, in_a_row, stands_out
    from analysis._eyes._search import find_pairs, refitted

    def placed(image: Image, pair: "Pair") -> bool:
        line = settings.line_px
        if line is None:
            return True
        near = (complex(*line[:2]) + complex(*line[2:])) / 2
        return abs(pair.middle - near) < 1.5 * pair.length_px

    def likely(image: Image) -> list["Pair"]:
        pairs = find_pairs(image, lambda *both: placed(*both) and stands_out(*both))
        if not pairs or not in_a_row(image, pairs[0]):
            return pairs
        # Printed digits lie far from the larva. A curled tail, which also flanks eyes, does not.
        far = [p for p in pairs if abs(p.middle - pairs[0].middle) > 5 * pairs[0].length_px]
        return [p for p in far if p.length_px >= SMALLEST_PX and not in_a_row(image, p)] or pairs

    for image in images:
        yield image, likely(image), []
    for image in images[:2]:
        pairs = [pair for even in likely(evenly_lit(image)) if (pair := refitted(image, even))]
        yield image, pairs, [_UNEVEN]
    if settings.line_px:
        for image in images[:2]:
            yield image, find_pairs(image, placed)[:1], [_UNLIKE]


def _usual_heading_rad(found: EyeCalibration, frames: Sequence[Image]) -> float:
    """From single frames, since the median of a head that slipped is a head in no frame."""
    from analysis._eyes._tracker import EyeTracker

    samples = [EyeTracker(found).track(frame) for frame in frames]
    turns_deg = [sample.head_deg for sample in samples if sample.confidence > 0.75]
    return found.heading_rad + math.radians(float(np.median(turns_deg or [0.0])))


def _describe(
    image: Image, pairs: Sequence["Pair"], settings: EyeSettings, frame: Image, doubts: list[str]
) -> EyeCalibration:
    from analysis._eyes._head import body_behind, evenly_lit, in_a_row, pixel_noise, softness
    from analysis._eyes._kernel import ANGLE, CONTRAST, LONG, SHORT

    pair = pairs[0]
    if pair.length_px < _COARSE_PX:
        doubts.append(
            f"The eyes are only {pair.length_px:.0f} px long, too small for fine angles: expect "
            "errors of a degree or more. Zoom in to 30 px for 0.5°."
        )
    elif (pair.eyes[:, LONG] / pair.eyes[:, SHORT]).min() < _ROUND:
        doubts.append("An eye looks nearly round, so its angle may be out by degrees.")
    elif pair.length_px > 25 and softness(image, pair) > _SOFT:
        doubts.append("The eyes are out of focus, so their movements may read too small.")
    if in_a_row(image, pair):
        doubts.append(
            "Marks as strong as the eyes lie beside them, so they may be printed digits or a "
            "pattern. Check the overlay, and set eyes.line_px if they are."
        )
    if pair.eyes[:, CONTRAST].min() < _CLEAR * pixel_noise(frame, pair):
        doubts.append(
            "The eyes stand little above the image's noise, so their angles will scatter by "
            "degrees. Use more light or a longer exposure."
        )
    if others := sum(other.score > 0.6 * pair.score for other in pairs[1:]):
        doubts.append(
            f"{others + 1} pairs of eyes are in view, and only the one at {pair.middle.real:.0f}, "
            f"{pair.middle.imag:.0f} is tracked. Set eyes.line_px to choose another."
        )
    (left, right), forward = pair.eyes.copy(), pair.forward
    if settings.line_px is not None:
        across = complex(*settings.line_px[2:]) - complex(*settings.line_px[:2])
        evidence = (across / forward).imag * (-1 if settings.mirrored else 1)
    else:
        # Eyes also lie closer together at the front, which settles a close call.
        vergence_rad = (left[ANGLE] - right[ANGLE] + math.pi / 2) % math.pi - math.pi / 2
        # A body in shadow shows only once the light is evened, but so does noise.
        behind = [body_behind(seen, pair, forward) for seen in (image, evenly_lit(image))]
        lean = float(np.clip(vergence_rad, -0.4, 0.4))
        evidence = sum(behind) / 2 + lean
        if abs(evidence) < 0.4 or (behind[0] + lean) * (behind[1] + lean) < 0:
            doubts.append(
                "Too little of the body shows to be sure which way the larva faces, so left and "
                "right may be swapped. Check the overlay, and set eyes.line_px."
            )
    if evidence < 0:
        left, right, forward = right, left, -forward
    ellipses = tuple(tuple(map(float, eye)) for eye in (left, right))
    return EyeCalibration(ellipses, pair.sign, cmath.phase(forward), tuple(doubts))
