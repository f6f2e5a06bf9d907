"""From suite2p's traces and the stimulus epochs to one response for each presentation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis._errors import InputError
from analysis.tectum._activity import decompose, responsiveness, usable
from analysis.tectum._responses import Flags, Floats, Integers, Responses, arrange, mean_present
from analysis.tectum._settings import TectumSettings
from analysis.tectum._suite2p import Imaging

_BEFORE_S, _AFTER_S = 2.0, 10.0  # How much of the trace around an epoch is averaged for figures.


@dataclass(frozen=True)
class Epochs:
    """Presentations, in volumes counted from 0. An epoch stops short of its `end_frame`."""

    stimulus: Integers  # As from `stimulus_numbers`.
    start_frame: Integers
    end_frame: Integers
    rate_hz: float


@dataclass(frozen=True)
class Extraction:
    """The responses, with what is needed to judge how they came about."""

    responses: Responses
    plane: Integers
    ncc: Floats
    ncc_threshold: Floats
    time_s: Floats  # From the start of an epoch.
    transients: NDArray[np.float32]  # (neurons, 8, times), the mean over repetitions.
    shown: Flags  # (frames,)
    rate_hz: float
    examples: dict[str, tuple[Floats, Floats, Flags]]  # Two results of `decompose`.
    counts: dict[str, int]
    position_px: Floats  # (neurons, 2), in the imaging planes.
    mean_image: Floats | None  # Of the plane with most neurons.


def first_frame_at(frame_times_s: Floats, time_s: Floats) -> Integers:
    """The first frame that starts at or after each time."""
    return np.searchsorted(frame_times_s, np.asarray(time_s) - 1e-9).astype(np.int64)


def inside_mask(imaging: Imaging, mask: NDArray[Any]) -> Flags:
    """Whether each region's centre is on a non-zero pixel of (planes or 1, height, width)."""
    planes, height, width = mask.shape
    x, y = imaging.position_px.astype(int).T
    if imaging.shape_px not in (None, (height, width)) or (x >= width).any() or (y >= height).any():
        raise InputError(
            f"The mask is {width} × {height} pixels, unlike the imaging planes. "
            "Draw it on suite2p's mean image of one plane."
        )
    page = imaging.plane if planes > 1 else np.zeros_like(imaging.plane)
    # A plane past the mask's last page, such as the flyback plane, is outside.
    return np.asarray((page < planes) & (mask[np.minimum(page, planes - 1), y, x] != 0))


def extract_responses(
    fish: str,
    imaging: Imaging,
    epochs: Epochs,
    settings: TectumSettings | None = None,
    mask: NDArray[Any] | None = None,
) -> Extraction:
    """Chooses the cells, removes their baselines, and takes the mean over each epoch."""
    settings = settings or TectumSettings()
    optics, rate_hz = settings.imaging, epochs.rate_hz
    by_hand = optics.cells == "curated"
    cells = imaging.curated if by_hand else imaging.probability > optics.cell_probability
    chosen = cells if mask is None else cells & inside_mask(imaging, mask)

    start, end = epochs.start_frame, epochs.end_frame
    shown, evoked = np.zeros((2, imaging.frames), bool)
    for first, last in zip(start, end, strict=True):
        shown[max(first, 0) : max(last, 0)] = True
        evoked[max(first, 0) : max(last + round(settings.activity.extend_s * rate_hz), 0)] = True
    whole = (start >= 0) & (end > start) & (end <= imaging.frames)
    used = whole & (epochs.stimulus >= 0)
    if not used.any():
        raise InputError(
            f"No epoch of {fish} lies within its {imaging.frames} frames at {rate_hz:g} Hz. "
            "Check the epochs' times, and set imaging.rate_hz if that rate is wrong."
        )
    if evoked.all():
        raise InputError(
            f"The epochs of {fish} leave no blank frame to judge responsiveness by. "
            f"Set activity.extend_s below {settings.activity.extend_s:g}."
        )
    stimulus, start, length = epochs.stimulus[used], start[used], (end - start)[used]
    lags = np.arange(-round(_BEFORE_S * rate_hz), length.max() + round(_AFTER_S * rate_hz))
    around = start[:, None] + lags
    around[(around < 0) | (around >= imaging.frames)] = imaging.frames  # Reads as NaN.
    during = (lags >= 0) & (lags < length[:, None])

    numbers, means, transients, scores = [], [], [], []
    examples: dict[str, tuple[Floats, Floats, Flags]] = {}
    for number, trace in imaging.traces(chosen, optics.neuropil):
        if not usable(trace):
            continue
        parts = signal, _, active = decompose(trace, rate_hz, settings.activity)
        seen = np.isfinite(signal)
        ncc, threshold = responsiveness(active[seen], evoked[seen], settings.activity.threshold_sd)
        examples.setdefault("responsive" if ncc > threshold else "not responsive", parts)
        windows = np.append(signal, np.nan)[around]
        numbers.append(number)
        scores.append((ncc, threshold))
        means.append(mean_present(np.where(during, windows, np.nan), 1))
        transients.append([mean_present(windows[stimulus == s], 0) for s in range(8)])
    if not numbers:
        raise InputError(
            f"{fish} has no cell to analyse: {len(cells)} regions, {cells.sum()} of them cells, "
            f"{chosen.sum()} of those in the mask, and none with a varying, positive trace. "
            "Check the mask, imaging.cell_probability and imaging.neuropil."
        )

    count, plane = len(numbers), imaging.plane[numbers]
    nccs, thresholds = np.array(scores).T
    values = arrange(
        np.repeat(np.arange(count), len(stimulus)), np.tile(stimulus, count), np.ravel(means), count
    )
    position_um = np.column_stack(
        [imaging.position_px[numbers] * optics.pixel_um, plane * optics.plane_spacing_um]
    )
    return Extraction(
        responses=Responses(fish, tuple(numbers), values, position_um, nccs > thresholds),
        plane=plane,
        ncc=nccs,
        ncc_threshold=thresholds,
        time_s=lags / rate_hz,
        transients=np.array(transients, np.float32),
        shown=shown,
        rate_hz=rate_hz,
        examples=examples,
        position_px=imaging.position_px[numbers],
        mean_image=imaging.mean_images.get(int(np.bincount(plane).argmax())),
        counts={
            "regions": len(cells),
            "outside_mask": int(cells.sum() - chosen.sum()),
            "unusable_traces": int(chosen.sum()) - count,
            "epochs": int(used.sum()),
            "epochs_outside_imaging": int((~whole).sum()),
        },
    )
