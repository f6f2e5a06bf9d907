"""Finds the size and the polarity of the fish, and the background, from a few frames."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis._free._background import background_of
from analysis._free._lens import Bodies, Image, Lens, distinct, joined
from analysis._free._light import white_of
from analysis._free._plate import Plate
from analysis._free._strip import CONTRAST, LENGTH, LIKENESS

_SMALLEST_UNIT_PX, _SCALE_STEP = 1.03, 1.26
_SIZE_POWER = (
    0.4  # An eye or a speck can look like a small fish, so the larger reading is favoured.
)
_FINALISTS = 4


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


def lens_for(look: FishLook, sample: Sequence[Image]) -> Lens:
    """`sample` has a few frames, from which the background is made."""
    white = look.white or white_of(sample)
    background = background_of(sample, look.polarity, white)
    return Lens(sample[0], look.polarity, look.unit_px, white, background, look.strength)


def find_look(frames: Sequence[Image], count: int, plate: Plate | None) -> FishLook | None:
    """Tries every size in both polarities. None if nothing is clearly a fish."""
    level = float(np.median([np.median(frame[::4, ::4]) for frame in frames]))
    white = white_of(frames)
    backgrounds = {polarity: background_of(frames, polarity, white) for polarity in (-1, 1)}
    widest_px = min(*frames[0].shape, plate.pitch_px if plate else np.inf) / 8
    units_px = _SMALLEST_UNIT_PX * _SCALE_STEP ** np.arange(24)
    units_px = units_px[(units_px < widest_px) & (units_px > widest_px / 150)]
    wanted = count * (len(plate.centres_px) if plate else 1)
    seen: dict[tuple[int, float], list[Bodies]] = {(p, u): [] for p in (-1, 1) for u in units_px}

    def worth(key: tuple[int, float]) -> float:
        values = [(b.strength * b.weight)[:wanted].sum() for b in seen[key]]
        return float(np.mean(values) * key[1] ** _SIZE_POWER)

    places = dict.fromkeys(int(share * len(frames)) for share in (0.3, 0.8, 0.55, 0.1, 0.95))
    for turn, place in enumerate(places):
        if turn == 2:
            seen = {key: seen[key] for key in sorted(seen, key=worth)[-_FINALISTS:]}
        for (polarity, unit_px), found in seen.items():
            lens = Lens(frames[place], polarity, float(unit_px), white, backgrounds[polarity])
            bodies = lens.search(frames[place], None, 25 + 6 * wanted, loose=True)
            if (background := backgrounds[polarity]) is not None:
                now, left = (_spots(f, bodies, unit_px) for f in (frames[place], background))
                # A fish of the other polarity that rested is in this background. Where it has
                # left, the difference is a perfect fish that is not in the frame.
                bodies = bodies.take(bodies.bare | (polarity * (now + left) > 0))
            if plate:
                wells = np.arange(len(plate.centres_px))
                bodies = bodies.take(plate.holds(bodies.lines_px[:, :1], wells).any(axis=1))
            found.append(distinct(bodies, unit_px))
    if not seen:
        return None
    polarity, unit_px = best = max(seen, key=worth)
    fish = joined(*(bodies.take(slice(wanted)) for bodies in seen[best]))
    fish = fish.take(_convincing(fish, backgrounds[polarity] is not None))
    if not len(fish.bare):
        return None
    merit = fish.strength * fish.weight
    fish = fish.take(merit >= 0.5 * np.percentile(merit, 90))
    strength = float(np.median(fish.strength))
    extra = [b.take(slice(wanted, wanted + 1)) for b in seen[best]]
    rivals = joined(*extra)
    rivals = rivals.take(rivals.strength * rivals.weight > 0.8 * np.median(merit))
    more = 2 * len(rivals.bare) > len(extra)
    if more and np.median(fish.facts[:, LIKENESS]) < 0.5 and fish.bare.all():
        return None  # One poor likeness among others as good is a guess.
    # A fish that moved little has its tail in the background, so each is measured without it too.
    lens, lengths = Lens(frames[0], polarity, float(unit_px), white, None), []
    for place, bodies in zip(places, seen[best], strict=True):
        own = bodies.take(slice(wanted))
        own = own.take(np.isin(own.lines_px[:, 0], fish.lines_px[:, 0]))
        whole = lens.follow(frames[place], own.lines_px, np.ones(len(own.bare), bool)).facts
        clear = whole[:, LIKENESS] > 0.8 * own.facts[:, LIKENESS]
        lengths += np.maximum(own.facts[:, LENGTH], whole[:, LENGTH] * clear).tolist()
    # The fish asked for are the plainest, so others can be much fainter and still be fish.
    others = joined(*extra)
    alike = others.facts[:, LIKENESS] > max(0.6, 0.8 * float(np.median(fish.facts[:, LIKENESS])))
    more |= 2 * int(np.count_nonzero(alike & (others.strength > 0.5 * strength))) > len(extra)
    length_px = float((np.median(lengths) + 2) * unit_px)
    return FishLook(polarity, float(unit_px), length_px, level, strength, more, white)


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


def _convincing(bodies: Bodies, filmed: bool) -> Image:
    """Bold and roughly a fish; or faint, and either just like one or not known to be still."""
    likeness, contrast = bodies.facts[:, LIKENESS], bodies.facts[:, CONTRAST]
    bold = (likeness > 0.22) & (bodies.strength > 0.18)
    faint = np.where(bodies.bare & filmed, (likeness > 0.7) & (contrast > 0.12), likeness > 0.5)
    return np.asarray((bold | (faint & (contrast > 0.06))) & (bodies.weight > 0.5))
