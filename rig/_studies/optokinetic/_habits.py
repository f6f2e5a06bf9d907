"""The ways in which other software's eye logs would give a wrong gain: undone, or pointed out."""

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.float64]
Warn = Callable[[str], object]
_NOISY = 0.38  # In °·√s: 1.2° at 10 samples a second.
_CROWDED = 0.14  # Saccades for each sample.
_MOST_NAMED = 8
_FROZEN = 5  # Samples.
_SKIPPED_S = 0.3
_FOLLOWS = 0.04  # The least gain that is a response.


def without_repeats(rows: "pd.DataFrame") -> "pd.DataFrame":
    """A log written faster than its camera repeats each frame, and every new one looks a jump.

    Rounded angles repeat too, but come back to the same few values.
    """
    eyes = rows[["left_deg", "right_deg"]].fillna(np.inf)
    fresh = (eyes != eyes.shift()).any(axis=1) | np.isinf(eyes).all(axis=1)
    held = 0.05 < fresh.mean() < 0.7 and eyes[fresh].nunique().max() > 0.3 * fresh.sum()
    # Drawn or filtered eyes stand perfectly still between movements, and repeat only then.
    return rows[fresh] if held and np.median(np.diff(np.flatnonzero(fresh))) > 1 else rows


def without_frozen(eyes_deg: Floats, warn: Warn) -> Floats:
    """NaN where an eye holds exactly one value, as trackers write 0, −1 or the last for a lost one.

    Rounded angles, and drawn ones without noise, hold still in earnest and are left alone.
    """
    eyes_deg = eyes_deg.copy()
    moves = [len(np.unique(eye[np.isfinite(eye)])) > 1 for eye in eyes_deg]
    for side, eye, moving in zip(("left", "right"), eyes_deg, moves, strict=True):
        known = np.flatnonzero(np.isfinite(eye))
        firsts = np.flatnonzero(np.diff(eye[known], prepend=np.inf))
        lengths, bends = np.diff(firsts, append=len(known)), np.diff(eye[known][firsts], 2)
        noisy = len(bends) > 20 and np.mean(np.diff(np.sign(bends)) != 0) > 0.3
        noisy = noisy and np.median(np.abs(bends)) > 0.05 and np.mean(lengths == 1) > 0.9
        frozen = known[np.repeat(lengths >= _FROZEN, lengths)]
        if len(frozen) and (noisy or (any(moves) and not moving)):
            eye[frozen] = np.nan
            if len(frozen) > 0.01 * len(known):
                warn(
                    f"the {side} eye holds exactly one value for long, and is taken as lost there."
                )
    return eyes_deg


def held_velocity(times_s: Floats, velocity: Floats, warn: Warn) -> Floats:
    """Fills the empty cells of a stimulus that was logged less often than the eyes.

    Otherwise an empty cell is a stimulus at rest.
    """
    known = np.flatnonzero(np.isfinite(velocity))
    if len(known) in (0, len(velocity)):
        return velocity
    last = np.maximum(np.searchsorted(known, np.arange(len(velocity)), "right") - 1, 0)
    gaps_s = np.diff(times_s[known], append=times_s[-1])
    at_changes = np.median(gaps_s) > _SKIPPED_S
    if at_changes:
        warn("stimulus_deg_s is mostly empty, so each value is taken to hold until the next.")
    holds = (at_changes | (gaps_s[last] <= _SKIPPED_S)) & (times_s >= times_s[known[0]])
    return np.where(holds, velocity[known[last]], np.nan)


def unsure_epochs(rows: list[dict[str, Any]], times_s: Floats) -> list[dict[str, Any]]:
    """The epochs where noise can hide a saccade, or saccades leave few samples between them."""
    step_s = float(np.median(np.diff(times_s))) if len(times_s) > 1 else math.nan
    return [
        row
        for row in rows
        if row["scatter_deg"] * math.sqrt(step_s) > _NOISY or row["saccades_hz"] * step_s > _CROWDED
    ]


def doubts(epochs: "pd.DataFrame", unsure: list[dict[str, Any]]) -> Iterator[str]:
    """What may be wrong with one input's gains."""
    if unsure:
        names = ", ".join([*dict.fromkeys(row["fish"] for row in unsure)][:_MOST_NAMED])
        yield (
            f"in {len(unsure)} of {len(epochs)} epochs ({names}), the angles are too noisy, or "
            "sampled too slowly, to find every saccade. Those gains may be far too low: look at "
            "the figure of what was removed, and record faster or with larger eyes."
        )
    for fish, own in epochs.groupby("fish", sort=False) if len(epochs) else ():
        low, high = own[["left_gain", "right_gain"]].mean().sort_values()
        if _opposed(low, high):
            yield (
                f"the eyes of {fish} turn opposite ways, so their gains cancel. If each angle is "
                f"counted towards the nose, or away from it, set reverse_eye="
                f"{'left' if own['left_gain'].mean() < 0 else 'right'}."
            )
        one_way = own["direction"].nunique() == 1 and np.mean(own["gain"] < -_FOLLOWS) >= 0.25
        if one_way and _opposed(own["gain"].min(), own["gain"].max()):
            yield (
                f"the eyes of {fish} go both ways, but the stimulus only one, so the gains cancel. "
                "Give stimulus_deg_s a sign: positive is clockwise."
            )


def _opposed(low: float, high: float) -> bool:
    return min(-low, high) > max(_FOLLOWS, 0.15 * max(-low, high))
