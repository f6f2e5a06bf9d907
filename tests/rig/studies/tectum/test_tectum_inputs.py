"""`analyze tectum` on tables and on suite2p's folders."""

import shutil
import sys

import cv2
import numpy as np
import pandas as pd
import pytest

from analysis import InputError
from analysis.tectum import register_points
from rig._analyze._runner import analyze
from tests import tectum
from tests.analysis.tectum.test_suite2p import write_plane
from tests.runs import fishrig

MEANS = np.zeros((3, 2, 4, 1))
MEANS[0, 0, 2:], MEANS[1, 1, 1::2] = 10, 10
VALUES = MEANS + np.random.default_rng(0).normal(size=(3, 2, 4, 10))
PLACES_UM = [[100, 0], [0, 5], [50, 9]]


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Analyses paths, or a table, without drawing."""
    tectum.skip_figures(monkeypatch)

    def run(*inputs, **parameters):
        if isinstance(inputs[0], pd.DataFrame):
            inputs[0].to_csv(tmp_path / "responses.csv", index=False)
            inputs = [tmp_path / "responses.csv"]
        return analyze("tectum", inputs, parameters=parameters).result

    return run


def test_the_command_on_a_table_without_positions(tmp_path):
    name = "<b>$x_{$=1"
    tectum.response_table(VALUES, name).to_csv(tmp_path / "r.csv", index=False)
    result = fishrig("analyze", "tectum", tmp_path / "r.csv", "--out", tmp_path / "out").json
    neurons = pd.DataFrame(result["neurons"])
    assert neurons[["fish", "neuron"]].to_numpy().tolist() == [[name, 0], [name, 1], [name, 2]]
    assert neurons["partition_local"].tolist() == [7, 1, 1]
    assert neurons["partition_whole_field"].tolist() == [1, 8, 1]
    bits = neurons[["mi_local_bits", "mi_whole_field_bits"]]
    np.testing.assert_allclose(bits, [[0.9, 0], [0, 0.9], [0, 0]], atol=0.25)
    assert (neurons["mi_local_bits"] < neurons["mi_local_raw_bits"]).all()
    assert result["gradients"] == {}
    assert "<b>$" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_fish_gives_the_same_result_among_others(run):
    table = tectum.response_table(VALUES, "007", PLACES_UM)
    alone = run(table)["neurons"]
    assert run(pd.concat([table.assign(fish="b"), table]))["neurons"][3:] == alone
    assert [(row["fish"], row["bin"]) for row in alone] == [("007", 10), ("007", 1), ("007", 6)]
    assert [row["bin"] for row in run(table, anterior_deg=0)["neurons"]][:2] == [1, 10]


@pytest.mark.parametrize("keep", ["kind == 'dot'", "kind == 'dot' or size_deg == 26"])
def test_one_complete_set_is_enough(run, keep):
    result = run(tectum.response_table(VALUES).query(keep))
    first = result["neurons"][0]
    assert first["partition_local"] == 7
    assert (first["mi_whole_field_bits"], first["partition_whole_field"]) == (None, None)
    assert "3 neurons have no result for whole-field motion" in result["warnings"][0]


def test_neurons_numbered_in_floating_point(run):
    table = tectum.response_table(VALUES).astype({"neuron": float})
    assert [row["neuron"] for row in run(table)["neurons"]] == [0, 1, 2]


def test_a_bad_cell_in_an_epoch_table_is_named(run):
    table = tectum.epoch_table(2, 10, 30, 6).astype(object)
    table.loc[3, "start_s"] = "#DIV/0!"
    with pytest.raises(InputError, match="line 5, column start_s"):
        run(table)


def test_two_of_several_sizes_can_be_chosen(run):
    table = tectum.response_table(VALUES)
    more = pd.concat([table, table.query("size_deg == 5").assign(size_deg=12, response=0)])
    with pytest.raises(InputError, match=r"5, 12, 26.*sizes_deg"):
        run(more)
    assert run(more, sizes_deg=[26, 5])["neurons"] == run(table)["neurons"]


def test_responses_too_small_for_the_prior_are_pointed_out(run):
    table = tectum.response_table(np.tile(VALUES, (4, 1, 1, 1)) / 100)
    assert "lower prior.beta0" in run(table)["warnings"][0]
    assert run(table, **{"prior.beta0": 1e-4})["neurons"][0]["partition_local"] == 7


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.drop(columns="response"), "response"),
        (lambda table: table.drop(columns="y_um"), "only one of x_um and y_um"),
        (lambda table: table.replace("CR", "up"), "direction"),
        (lambda table: table.assign(x_um=range(len(table))), "Give it one place"),
        (lambda table: table.query("size_deg == 5"), "a small and a large"),
        (lambda table: table[::10], "every repetition a row"),
    ],
)
def test_a_bad_table_is_explained(run, spoil, message):
    with pytest.raises(InputError, match=message):
        run(spoil(tectum.response_table(VALUES, "a", PLACES_UM)))


def test_registered_coordinates_put_all_fish_in_one_set_of_bins(run, tmp_path):
    table = pd.concat([tectum.response_table(VALUES, fish, PLACES_UM) for fish in "ab"])
    moved = pd.DataFrame({"fish": list("aaabb"), "neuron": [0, 1, 2, 0, 1], "y_um": 0})
    moved.assign(x_um=[0, 15, 25, 75, 100]).to_csv(tmp_path / "places.csv", index=False)
    result = run(table, coordinates=str(tmp_path / "places.csv"))
    assert [row["bin"] for row in result["neurons"]] == [1, 2, 3, 8, 10, None]
    assert "1 neurons have no place" in result["warnings"][0]


@pytest.mark.parametrize(
    ("module", "parameters", "extra"),
    [("numpyro", {"models": "all"}, "bayes"), ("ants", {"template": "x.tif"}, "registration")],
)
def test_a_missing_extra_says_what_to_install(run, monkeypatch, module, parameters, extra):
    monkeypatch.setitem(sys.modules, module, None)
    assert len(run(tectum.response_table(VALUES))["neurons"]) == 3
    with pytest.raises(InputError, match=rf'not installed.*pip install "\.\[{extra}\]"'):
        run(tectum.response_table(VALUES), **parameters)


def test_a_real_suite2p_folder_runs_through(run, data, tmp_path):
    epochs = tectum.epoch_table(5, first_s=10, every_s=21, epoch_s=6)
    epochs.to_csv(tmp_path / "times.csv", index=False)
    result = run(data / "suite2p", tmp_path / "times.csv")
    neurons = pd.DataFrame(result["neurons"])
    probability = np.load(data / "suite2p/plane0/iscell.npy")[:, 1]
    assert neurons["neuron"].tolist() == np.flatnonzero(probability > 0.5).tolist()
    assert neurons[["mi_local_bits", "mi_whole_field_bits"]].abs().lt(2).all(axis=None)
    assert neurons["partition_local"].between(1, 15).all()
    assert not neurons["significant_fdr_local"].any()
    assert not result["simulated"]


def write_fish(folder, places_px, **options):
    """Cells that prefer RC dots, imaged at 2 Hz, and their epochs."""
    epochs = tectum.epoch_table(3, first_s=20, every_s=30, epoch_s=6)
    drive = np.zeros(1500)
    for epoch in epochs.query("kind == 'dot' and direction == 'RC'").itertuples():
        drive[2 * epoch.start_s : 2 * epoch.end_s] = 1
    calcium = np.convolve(drive, np.exp(-np.arange(60) / 6))[: len(drive)]
    traces = 100 * (1 + calcium) + np.random.default_rng(0).normal(0, 3, (len(places_px), 1500))
    places = [{"med": [y, x]} for x, y in places_px]
    write_plane(folder / "suite2p" / "plane0", traces, places, fs=2.0, **options)
    epochs.to_csv(folder / "epochs.csv", index=False)
    return folder


@pytest.fixture
def fish(tmp_path):
    return write_fish(tmp_path / "fish µ", [(5, 5), (20, 10), (45, 30)])


def test_every_way_to_name_the_imaging_and_its_timing_agrees(run, fish, tmp_path):
    expected = run(fish)["neurons"]
    assert [(n["responsive"], n["subtype_local"]) for n in expected] == [(True, "5a")] * 3
    assert run(fish / "suite2p" / "plane0")["neurons"] == expected
    table = pd.read_csv(fish / "epochs.csv")
    (fish / "epochs.csv").unlink()
    with pytest.raises(InputError, match="Nothing says when"):
        run(fish)
    table[["start_frame", "end_frame"]] = 2 * table[["start_s", "end_s"]]
    table.drop(columns=["start_s", "end_s"])[::-1].to_excel(tmp_path / "t.xlsx", index=False)
    assert run(fish / "suite2p", tmp_path / "t.xlsx")["neurons"] == expected


def test_the_mask_and_the_cell_probability_choose_the_cells(run, fish):
    np.save(fish / "suite2p/plane0/iscell.npy", [[1, 0.5], [0, 0.8], [1, 0.9]])
    mask = np.full((40, 50), 255, np.uint8)
    mask[:, 40:] = 0
    cv2.imencode(".png", mask)[1].tofile(fish / "mask.png")
    assert [row["neuron"] for row in run(fish)["neurons"]] == [1]
    assert [row["neuron"] for row in run(fish, **{"imaging.cells": "curated"})["neurons"]] == [0]
    with pytest.raises(InputError, match="no cell to analyse"):
        run(fish, **{"imaging.cell_probability": 0.85})


def test_epochs_that_do_not_fit_the_imaging(run, fish):
    assert "lie outside the imaging" in run(fish, **{"imaging.rate_hz": 2.1})["warnings"][0]
    with pytest.raises(InputError, match="No epoch"):
        run(fish, **{"imaging.rate_hz": 100})
    pd.read_csv(fish / "epochs.csv").eval("end_s = end_s + 30").to_csv(fish / "epochs.csv")
    with pytest.raises(InputError, match="within another epoch"):
        run(fish)


def test_a_damaged_fish_does_not_stop_the_others(run, fish, tmp_path):
    other = shutil.copytree(fish, tmp_path / "other")
    (other / "suite2p/plane0/F.npy").write_bytes(b"")
    result = run(fish, other)
    assert [row["status"] for row in result["inputs"]] == ["done", "failed"]
    assert len(result["neurons"]) == 3


def test_registration_undoes_a_known_warp_to_within_a_cell(run, tmp_path, monkeypatch):
    pytest.importorskip("ants")
    monkeypatch.setenv("ITK_GLOBAL_DEFAULT_NUMBER_OF_THREADS", "1")
    (standard, warped), (standard_um, warped_um) = tectum.warped_stacks((20, 64, 64), 120)
    pixel_um, _, slice_um = tectum.SPACING_UM
    in_plane = np.abs(warped_um[:, 2] - 11 * slice_um) < 2
    drift_px = 2  # Between the imaging plane and the fish's own stack.
    places_px = warped_um[in_plane, :2] / pixel_um + [drift_px, 0]
    image = np.roll(warped[11], drift_px, axis=1)
    fish = write_fish(tmp_path / "fish", places_px, Ly=64, Lx=64, meanImg=image)
    cv2.imwritemulti(str(fish / "reference.tif"), list(warped))
    np.save(tmp_path / "standard.npy", standard)

    result = run(fish, template=str(tmp_path / "standard.npy"), **{"imaging.pixel_um": pixel_um})
    found_um = pd.DataFrame(result["neurons"])[["x_um", "y_um", "z_um"]].to_numpy()
    before, after = (
        np.linalg.norm(um - standard_um[in_plane], axis=1) for um in (warped_um[in_plane], found_um)
    )
    assert len(after) > 10
    assert np.median(before) > tectum.CELL_WIDTH_UM > after.max()


def test_a_blank_image_is_not_registered():
    pytest.importorskip("ants")
    with pytest.raises(InputError, match="blank"):
        register_points(np.zeros((1, 2)), np.zeros((9, 9)), np.eye(9), (1, 1))
