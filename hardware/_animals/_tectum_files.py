"""Writes a simulated tectum as suite2p would."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter

from analysis.tectum import Epochs
from hardware._animals._tectum import SIZE_PX, Tectum

_RADIUS_PX = 2.5
_NEUROPIL = 100.0
_FOOTPRINT = np.argwhere(np.hypot(*np.mgrid[-3:4, -3:4]) <= _RADIUS_PX) - 3


def _stat(y: int, x: int) -> dict[str, Any]:
    ypix, xpix = (_FOOTPRINT + np.array([y, x])).T
    return {
        "ypix": ypix,
        "xpix": xpix,
        "lam": np.full(len(ypix), 1 / len(ypix), np.float32),
        "med": [y, x],
        "npix": len(ypix),
        "radius": _RADIUS_PX,
    }


def write_suite2p(tectum: Tectum, epochs: Epochs, frames: int, folder: Path) -> None:
    """Makes `folder`, with plane0, plane1 and so on inside it."""
    model, truth = tectum.model, tectum.truth
    decay = np.float32(np.exp(-1 / (epochs.rate_hz * model.decay_s)))
    for plane in range(model.planes):
        regions = truth[truth["plane"] == plane]
        y, x, cell = (regions[name].to_numpy() for name in ("y_px", "x_px", "cell"))
        traces = tectum.fluorescence(regions["neuron"].to_numpy(), epochs, frames)
        rest = np.quantile(traces[:, :: max(1, frames // 200)], 0.2, axis=1, keepdims=True)
        above = traces - rest.astype(np.float32)
        rises = np.zeros_like(traces)
        rises[:, 1:] = np.maximum(above[:, 1:] - decay * above[:, :-1], 0)
        image = np.zeros((SIZE_PX, SIZE_PX), np.float32)
        np.add.at(image, (y, x), traces.mean(axis=1) * len(_FOOTPRINT))
        options = {
            "fs": epochs.rate_hz,
            "tau": model.decay_s,
            "nplanes": model.planes,
            "nchannels": 1,
            "nframes": frames,
            "Ly": SIZE_PX,
            "Lx": SIZE_PX,
            "meanImg": gaussian_filter(image, _RADIUS_PX / 1.5) + _NEUROPIL,
            "simulated": True,
        }
        files = {
            "F": traces,
            "Fneu": np.broadcast_to(np.float32(_NEUROPIL), traces.shape).copy(),
            "spks": rises,
            "iscell": np.column_stack([cell, np.where(cell, 0.9, 0.1)]),
            "stat": np.array(list(map(_stat, y.tolist(), x.tolist())), dtype=object),
            "ops": np.array(options),
        }
        (folder / f"plane{plane}").mkdir(parents=True)
        for name, array in files.items():
            np.save(folder / f"plane{plane}" / f"{name}.npy", array)
