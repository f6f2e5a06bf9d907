"""Finds the size and the polarity of the fish, and the background, from a few frames."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from analysis._free._background import background_of
from analysis._free._captions import captions_of, written_on
from analysis._free._lens import SURE, Bodies, Lens, distinct, joined
from analysis._free._light import Image, gain_of, white_of
from analysis._free._plate import Plate
from analysis._free._size import length_of, on_one_eye, read_again
from analysis._free._strip import CONTRAST, LIKENESS, SHAPE

_SMALLEST_UNIT_PX, _SCALE_STEP = 1.03, 1.26
# An eye or a speck can look like a small fish, so the larger reading is favoured.
_SIZE_POWER = 0.4
_FINALISTS = 4
_TRUE_GAIN = 2.0  # Up to this, a flat picture may just be one with nothing bold in it.
_LEAST_STRENGTH = 0.08
_DOUBTFUL_EVIDENCE = 4.0
_LEAD, _LEAD_ON_ITSELF = 0.5, 2.0  # Of evidence, over a rival and over a backward reading.
_STILL_EVIDENCE, _MOVED_EVIDENCE = 0.5, 2.5  # What is needed, and what having moved is worth.
_STILL_SHARE, _MOVED_SHARE = 0.35, 0.22  # Of the usual strength.


@dataclass(frozen=True)
class FishLook:
    """Plain values: `FishLook(**stored)` rebuilds it from its JSON."""

    polarity: int  # 1 for bright fish, -1 for dark ones.
    unit_px: float
    length_px: float
    level: float  # The frame's median.
    strength: float  # A usual fish's likeness times its contrast.
    more: bool = False  # There seem to be more fish than were asked for.
    white: int = 0  # The top of the range of greys, or 0 if that is unknown.
    evidence: float = SURE  # A usual fish's.
    gain: float = 1.0  # By which the contrast of a flat picture is raised.
    doubtful: bool = False  # What was taken for a fish lay still, and may be part of the dish.


def lens_for(look: FishLook, sample: Sequence[Image]) -> Lens:
    """`sample` has a few frames, from which the background is made."""
    white = look.white or white_of(sample)
    background = background_of(sample, look.polarity, white)
    return Lens(sample[0], look.polarity, look.unit_px, white, background, look.strength, look.gain)


def credible(bodies: Bodies, look: FishLook) -> NDArray[np.bool_]:
    """Which can be taken for a fish where none was expected. What has moved needs less."""
    if_still = min(_STILL_EVIDENCE + _lent(look.gain), look.evidence - 1.5)
    least = if_still - _MOVED_EVIDENCE * ~bodies.bare
    strong = bodies.strength > look.strength * np.where(bodies.bare, _STILL_SHARE, _MOVED_SHARE)
    # The net can doubt an embryo on its side, but little else that moves is so bold and shapely.
    shapely = bodies.facts[:, SHAPE] * bodies.facts[:, CONTRAST] > 0.5 * look.strength
    shapely &= ~bodies.bare & (bodies.evidence > least - _MOVED_EVIDENCE)
    return np.asarray(shapely | (strong & (bodies.evidence > least)))


def _lent(gain: float) -> float:
    """The evidence that a gain lends to dirt, as to a fish, and that is therefore not counted."""
    return 3 * math.log(min(gain, _TRUE_GAIN))


def find_look(frames: Sequence[Image], count: int, plate: Plate | None) -> FishLook | None:
    """Tries every size in both polarities. None if nothing is clearly a fish."""
    places = dict.fromkeys(int(share * len(frames)) for share in (0.3, 0.8, 0.55, 0.1, 0.95))
    shown = list({id(frames[place]): frames[place] for place in places}.values())
    look = _look_in(shown, frames, count, plate)
    if (not look or look.doubtful) and len(shown) > 2 and (odd := _oddest(frames)) is not None:
        # The fish may be in view for only a part of the film.
        visitor = _look_in([odd], frames, count, plate)
        return visitor if visitor and not visitor.doubtful else look
    return look


def _oddest(frames: Sequence[Image]) -> Image | None:
    """The frame with the boldest spot that most of the others lack, if there is one."""
    shrink = min(400 / max(frames[0].shape), 0.5)
    size = [max(round(side * shrink), 1) for side in frames[0].shape[::-1]]
    small = np.array([cv2.resize(f, size, interpolation=cv2.INTER_AREA) for f in frames], "f4")
    changes = small - np.median(small, axis=0)
    spots = np.array([abs(change - cv2.blur(change, (25, 25))).max() for change in changes])
    return frames[int(spots.argmax())] if spots.max() > 2 * spots.min() + 1 else None


def _look_in(
    shown: Sequence[Image], frames: Sequence[Image], count: int, plate: Plate | None
) -> FishLook | None:
    """From the bodies in `shown`, against the background of `frames`."""
    white, wanted = white_of(frames), count * (len(plate.centres_px) if plate else 1)
    backgrounds = {polarity: background_of(frames, polarity, white) for polarity in (-1, 1)}
    gains = {polarity: gain_of(shown, polarity, white) for polarity in (-1, 1)}
    if not (tried := _try_all(shown, backgrounds, white, gains, wanted, plate)):
        return None
    # The boldest thing may be no fish, as when it is a caption or a glint.
    boldest = max(tried, key=lambda key: _worth(tried[key], key[1], wanted, gains[key[0]]))
    surest = max(tried, key=lambda key: joined(*tried[key]).evidence.max(initial=-np.inf))
    sure = (joined(*tried[surest]).evidence > SURE + _lent(gains[surest[0]])).any()
    for polarity, unit_px in (boldest, surest)[: 1 + sure]:
        # How much of 16 bits a camera fills says nothing of what it shows.
        lent = _lent(gains[polarity]) * (shown[0].itemsize == 1)
        ranked, fish = [distinct(bodies, unit_px) for bodies in tried[polarity, unit_px]], []
        for turn, bodies in enumerate(ranked):
            own, filmed = bodies.take(slice(wanted)), backgrounds[polarity] is not None
            rivals = joined(*(found[turn] for found in tried.values() if turn < len(found)))
            fish.append(own.take(_convincing(own, rivals, unit_px, filmed, lent)))
        if len((found := joined(*fish)).bare):
            break
    else:
        return None
    length_px = length_of(shown, fish, polarity, unit_px, white)
    if (background := backgrounds[polarity]) is not None:
        lens, wider = (
            Lens(shown[0], polarity, size_px, white, background, gain=gains[polarity])
            for size_px in (unit_px, unit_px * _SCALE_STEP)
        )
        if on_one_eye(lens, shown, fish):
            unit_px, pairs = wider.unit_px, zip(shown, fish, strict=True)
            found = joined(*(read_again(wider, pixels, own) for pixels, own in pairs))
    merit = found.strength * found.weight
    found = found.take(merit >= 0.5 * np.percentile(merit, 90))
    strength, evidence = float(np.median(found.strength)), float(np.median(found.evidence))
    extra = joined(*(bodies.take(slice(wanted, wanted + 1)) for bodies in ranked))
    alike = (extra.evidence > SURE) & (extra.strength > 0.5 * strength)
    more = 2 * int(np.count_nonzero(alike)) > len(ranked)
    level = float(np.median([np.median(frame[::4, ::4]) for frame in frames]))
    doubtful = bool(found.bare.all()) and evidence < _DOUBTFUL_EVIDENCE
    return FishLook(
        polarity,
        unit_px,
        length_px,
        level,
        strength,
        more,
        white,
        evidence,
        gains[polarity],
        doubtful,
    )


def _try_all(
    shown: Sequence[Image],
    backgrounds: dict[int, Image | None],
    white: int,
    gains: dict[int, float],
    wanted: int,
    plate: Plate | None,
) -> dict[tuple[int, float], list[Bodies]]:
    """Each frame's bodies, by polarity and unit. Only the best of those go beyond two frames."""
    widest_px = min(*shown[0].shape, plate.pitch_px if plate else np.inf) / 8
    units_px = _SMALLEST_UNIT_PX * _SCALE_STEP ** np.arange(24)
    units_px = units_px[(units_px < widest_px) & (units_px > widest_px / 150)].tolist()
    tried: dict[tuple[int, float], list[Bodies]] = {(p, u): [] for p in (-1, 1) for u in units_px}
    captions = captions_of([] if plate else shown, white)
    for turn, pixels in enumerate(shown):
        if turn == 2:
            order = sorted(tried, key=lambda key: _worth(tried[key], key[1], wanted, gains[key[0]]))
            tried = {key: tried[key] for key in order[-_FINALISTS:]}
        for (polarity, unit_px), found in tried.items():
            background = backgrounds[polarity]
            lens = Lens(pixels, polarity, unit_px, white, background, gain=gains[polarity])
            most = 25 + 6 * wanted
            bodies = lens.search(pixels, None, most, 0 if plate else most // 2, loose=True)
            bodies = bodies.take(~written_on(captions, bodies.lines_px[:, 0]))
            if background is not None:
                now, left = (_spots(frame, bodies, unit_px) for frame in (pixels, background))
                # A fish of the other polarity that rested is in this background. Where it has
                # left, the difference is a perfect fish that is not in the frame.
                bodies = bodies.take(bodies.bare | (polarity * (now + left) > 0))
            if plate:
                wells = np.arange(len(plate.centres_px))
                bodies = bodies.take(plate.holds(bodies.lines_px[:, :1], wells).any(axis=1))
            found.append(bodies)
    return tried


def _worth(found: Sequence[Bodies], unit_px: float, wanted: int, gain: float) -> float:
    total, most = 0.0, 0.8 * min(gain, _TRUE_GAIN)
    for bodies in found:
        own = distinct(bodies, unit_px).take(slice(wanted))
        # Contrasts of the two polarities compare only roughly, and no fish needs more than `most`.
        total += (own.facts[:, LIKENESS] * own.weight) @ np.minimum(own.facts[:, CONTRAST], most)
    return float(total / len(found) * unit_px**_SIZE_POWER)


def _convincing(
    own: Bodies, rivals: Bodies, unit_px: float, filmed: bool, lent: float
) -> NDArray[np.bool_]:
    """Sure ones, and fair ones that are well ahead of every reading with its head elsewhere.

    A body that can be read as well from its other end is neither.
    """
    apart = abs(own.lines_px[:, :, None] - rivals.lines_px[:, 0]) / unit_px
    # A far smaller reading within a body is a patch of its pigment.
    small = abs(rivals.lines_px[:, 1] - rivals.lines_px[:, 0]) < unit_px / 3
    elsewhere = (apart[:, 0] > 2.5) & ~(small & (apart[:, :12].min(axis=1) < 1.5))
    facing, rivals_facing = (b.lines_px[:, 0] - b.lines_px[:, 2] for b in (own, rivals))
    backwards = elsewhere & (apart[:, :12].min(axis=1) < 1.5)
    backwards &= (facing[:, None].conj() * rivals_facing).real < 0
    lead, lead_on_itself = (
        own.evidence - np.where(among, rivals.evidence, -np.inf).max(axis=1, initial=-np.inf)
        for among in (elsewhere.all(axis=0, keepdims=True), backwards)
    )
    evidence = own.evidence + np.where(own.bare, -lent, _MOVED_EVIDENCE)
    # A lone picture was most likely taken for its fish. A film can wait for one to move, and at
    # the smallest sizes too many specks look like one, the more so if their contrast was raised.
    least = 1.8 if filmed or unit_px < (2.5 if lent else 1.5) else 0.5
    fair = (evidence + 0.5 * np.minimum(lead, 4) > least) & (lead > _LEAD)
    shows = own.strength > np.where(own.bare, _LEAST_STRENGTH, _LEAST_STRENGTH / 3)
    return np.asarray(shows & (fair | (evidence > SURE)) & (lead_on_itself > _LEAD_ON_ITSELF))


def _spots(pixels: Image, bodies: Bodies, unit_px: float) -> Image:
    """By how much each head is brighter than its surroundings."""
    ring = unit_px * np.exp(2j * np.pi * np.arange(12) / 12)
    points = bodies.lines_px[:, :1, None] + np.array([[0.7], [3]]) * ring
    y, x = (
        np.rint(along).astype(int).clip(0, size - 1)
        for along, size in zip((points.imag, points.real), pixels.shape, strict=True)
    )
    greys = pixels[y, x].astype(float)
    return np.asarray(greys[:, 0].mean(axis=1) - np.median(greys[:, 1], axis=1))
