import datetime
import pickle
from pathlib import Path

import numpy as np
import pytest

from analysis import InputError
from analysis.tectum._pickles import read_npy
from analysis.tectum._suite2p import read_suite2p
from analysis.tectum._traces import inside_mask

HEIGHT, WIDTH = 40, 50


def write_plane(folder, traces, places, **options):
    folder.mkdir(parents=True)
    np.save(folder / "F.npy", np.float32(traces))
    np.save(folder / "Fneu.npy", np.full(np.shape(traces), 10, np.float32))
    np.save(folder / "iscell.npy", np.tile([1, 0.9], (len(traces), 1)))
    np.save(folder / "stat.npy", np.array(places, object))
    np.save(folder / "ops.npy", {"fs": 7.28, "Ly": HEIGHT, "Lx": WIDTH, **options})
    return folder


@pytest.fixture
def plane(tmp_path):
    places = [{"med": [5, 7]}, {"med": [30, 45]}]
    return write_plane(tmp_path / "plane0", [[101, 102, 103], [201, 202, 203]], places)


def save_pickled(path, value, protocol):
    with path.open("wb") as file:
        header = {"descr": "|O", "fortran_order": False, "shape": ()}
        np.lib.format.write_array_header_1_0(file, header)
        pickle.dump(np.array(value, object), file, protocol)


class Call:
    """Calls a function when it is unpickled."""

    def __init__(self, function, *arguments):
        self.call = function, arguments

    def __reduce__(self):
        return self.call


MAKE_MARKER = {
    "exec": lambda marker: Call(exec, f"open({str(marker)!r}, 'w').close()"),
    "numpy": lambda marker: Call(np.save, str(marker), 1),
    "pathlib": lambda marker: Call(Path.touch, marker),
}


@pytest.mark.parametrize("name", ["stat", "ops", "iscell", "F"])
@pytest.mark.parametrize("way", MAKE_MARKER)
def test_a_pickle_cannot_run_code(plane, tmp_path, name, way):
    marker = tmp_path / "marker.npy"
    save_pickled(plane / f"{name}.npy", MAKE_MARKER[way](marker), 4)
    with pytest.raises(InputError, match=f"{name}.npy"):
        read_suite2p(plane)
    assert not marker.exists()
    np.load(plane / f"{name}.npy", allow_pickle=True)
    assert marker.exists(), "an ordinary reader would have run it"


@pytest.mark.parametrize("protocol", [2, 3, 4, 5])
def test_pickled_data_reads_as_numpy_reads_it(tmp_path, protocol):
    data = {
        "image": np.asfortranarray(np.arange(6, dtype=">f4").reshape(2, 3)),
        "empty": np.zeros(0, np.int16),
        "flags": np.array([True, False]),
        "names": np.array(["a", "µm"]),
        "scalar": np.float32(7.5),
        "nested": [{"n": np.int64(3)}],
    }
    unused = {"date": datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC), "path": tmp_path}
    save_pickled(tmp_path / "ops.npy", data | unused, protocol)
    np.testing.assert_equal(read_npy(tmp_path / "ops.npy"), data | dict.fromkeys(unused))


def test_a_real_folder(data):
    folder = data / "suite2p"
    imaging = read_suite2p(folder)
    assert (len(imaging.plane), imaging.frames) == (23, 864)
    traces = dict(imaging.traces(imaging.probability >= 0))
    np.testing.assert_array_equal(list(traces.values()), np.load(folder / "plane0" / "F.npy"))
    for region, (x, y) in zip(
        read_npy(folder / "plane0" / "stat.npy"), imaging.position_px, strict=True
    ):
        assert x in region["xpix"]
        assert y in region["ypix"]
    assert imaging.mean_images[0].shape == imaging.shape_px


def test_the_combined_view_reads_like_its_planes(tmp_path):
    random, planes, across = np.random.default_rng(0), 11, 3
    traces, places = random.uniform(50, 99, (planes, 6)), random.integers(40, size=(planes, 2))
    traces[-1, -1] = 0  # The last plane lacks the last volume.
    mosaic = []
    for k, (trace, (y, x)) in enumerate(zip(traces, places, strict=True)):
        write_plane(tmp_path / "a/suite2p" / f"plane{k}", [trace[trace > 0]], [{"med": [y, x]}])
        mosaic.append({"med": [y + k // across * HEIGHT, x + k % across * WIDTH], "iplane": k})
    size = {"Ly": 4 * HEIGHT, "Lx": across * WIDTH, "nplanes": planes}
    write_plane(tmp_path / "b/suite2p/combined", traces, mosaic, **size)
    for fish in "ab":
        imaging = read_suite2p(tmp_path / fish)
        assert imaging.plane.tolist() == list(range(planes))
        assert imaging.shape_px == (HEIGHT, WIDTH)
        np.testing.assert_array_equal(imaging.position_px, places[:, ::-1])
        read = [trace for _, trace in imaging.traces(imaging.curated)]
        np.testing.assert_allclose(read, np.where(traces > 0, traces, np.nan), 1e-6)


def test_neuropil_is_subtracted_from_the_chosen_regions(plane):
    ((number, trace),) = read_suite2p(plane).traces(np.array([False, True]), 0.7)
    assert (number, trace.tolist()) == (1, [194, 195, 196])


def test_masks(plane):
    imaging, mask = read_suite2p(plane), np.zeros((1, HEIGHT, WIDTH))
    mask[0, 30, 45] = 255
    assert inside_mask(imaging, mask).tolist() == [False, True]
    with pytest.raises(InputError, match="40 × 50 pixels, unlike"):
        inside_mask(imaging, mask.transpose(0, 2, 1))


@pytest.mark.parametrize("name", ["F", "iscell", "stat", "ops"])
@pytest.mark.parametrize("damage", ["empty", "cut short", "wrong shape"])
def test_a_damaged_file_is_named(plane, name, damage):
    path = plane / f"{name}.npy"
    if damage == "wrong shape":
        np.save(path, np.zeros(5))
    else:
        path.write_bytes(path.read_bytes()[:-9] if damage == "cut short" else b"")
    with pytest.raises(InputError, match=f"{name}.npy"):
        read_suite2p(plane)


def test_a_missing_file_is_named(plane):
    (plane / "stat.npy").unlink()
    with pytest.raises(InputError, match=r"stat\.npy is missing"):
        read_suite2p(plane)
