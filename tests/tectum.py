"""Made-up tectal data, and how well an analysis recovers what was planted in it."""

import json
from unittest.mock import Mock

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter

from analysis.tectum._responses import SETS, Responses

# In the order of the analysis's stimulus numbers.
STIMULI = pd.DataFrame(
    [(k, d, s) for k in ("dot", "grating") for d in ("CR", "RC") for s in (5, 26)],
    columns=["kind", "direction", "size_deg"],
)
CELL_WIDTH_UM = 5.0
SPACING_UM = (1.5, 1.5, 2.0)


def epoch_table(repeats, first_s, every_s, epoch_s, seed=0):
    order = np.random.default_rng(seed).permutation(np.arange(8 * repeats) % 8)
    start_s = first_s + every_s * np.arange(len(order))
    shown = STIMULI.iloc[order].reset_index(drop=True)
    return shown.assign(start_s=start_s, end_s=start_s + epoch_s)


def response_table(values, fish="a", position_um=None):
    """A row for each value of (neurons, 2, 4, repetitions)."""
    neuron, stimulus, _ = np.indices((len(values), 8, values.shape[-1])).reshape(3, -1)
    table = STIMULI.iloc[stimulus].reset_index(drop=True)
    table.insert(0, "fish", fish)
    table.insert(1, "neuron", neuron)
    table["response"] = values.ravel()
    if position_um is not None:
        table[["x_um", "y_um"]] = np.asarray(position_um)[neuron]
    return table


def as_fish(values, name="a"):
    count = len(values)
    unknown = np.full((count, 3), np.nan)
    return Responses(name, tuple(range(count)), values, unknown, np.ones(count, bool))


def skip_figures(monkeypatch):
    """Figures take most of the time of a small analysis."""
    for module in ("figures", "_steps_figures", "_subtype_figures"):
        monkeypatch.setattr(f"rig._studies.tectum._report.{module}", Mock())


def planted(fish_folder):
    return json.loads((fish_folder / "suite2p" / "planted.json").read_text(encoding="utf-8"))


def with_truth(result, folder):
    """The neurons in the JSON of an analysis, with what was planted in each as `true_*`."""
    found = pd.DataFrame(result["neurons"])
    truth = pd.concat(
        pd.DataFrame(planted(folder / fish)["neurons"]).add_prefix("true_").assign(fish=fish)
        for fish in found["fish"].unique()
    )
    return truth.merge(found, "left", left_on=["fish", "true_neuron"], right_on=["fish", "neuron"])


def recovered_partitions(neurons):
    """For each strongly tuned neuron of `with_truth`, whether it got its planted partition."""
    strong = neurons[neurons["true_strongly_tuned"]]
    found = np.where(strong["true_set"] == SETS[0], *(strong[f"partition_{s}"] for s in SETS))
    return found == strong["true_partition"].to_numpy()


def warped_stacks(shape, cells, seed=0):
    """A stack of nuclei and the same nuclei after a smooth warp, as (z, y, x); and their centres
    in each, as x, y, z in µm."""
    size_um = np.array(shape[::-1]) * SPACING_UM
    standard_um = np.random.default_rng(seed).uniform(0.2, 0.8, (cells, 3)) * size_um
    centred = standard_um / size_um - 0.5
    bend_um = np.sin(2 * np.pi * centred[:, [1, 0, 0]] / 0.8) * [5.0, 4.0, 2.0]
    warped_um = standard_um + 0.08 * centred * size_um * [1, -1, 0] + bend_um + [6.0, -4.0, 2.0]
    return (render(standard_um, shape), render(warped_um, shape)), (standard_um, warped_um)


def render(centres_um, shape):
    """Nuclei of `CELL_WIDTH_UM` at half height, on the glow of the tissue round them."""
    sd_um = CELL_WIDTH_UM / 2.355
    z, y, x = (
        np.exp(-0.5 * ((np.arange(n) * step - centres[:, None]) / sd_um) ** 2)
        for n, step, centres in zip(shape, SPACING_UM[::-1], centres_um.T[::-1], strict=True)
    )
    nuclei = np.einsum("nz,ny,nx->zyx", z, y, x, optimize=True)
    noise = np.random.default_rng(1).normal(0, 0.02, shape)
    return (nuclei + 2 * gaussian_filter(nuclei, 3) + noise).astype(np.float32)
