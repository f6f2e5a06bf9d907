import json
import pickle

import h5py
import numpy as np
import pandas as pd
import pytest

from analysis import InputError
from analysis.tail import detect_bouts
from rig._files.tables import TableFormat
from rig._replay.tail_traces import read_trace
from tests.runs import replay

TIME_S = np.arange(600) / 200
SWIMMING = ((TIME_S > 0.8) & (TIME_S < 1.1)) | ((TIME_S > 2) & (TIME_S < 2.25))
ANGLE = 0.7 * np.sin(2 * np.pi * 25 * TIME_S) * SWIMMING
ANGLE += np.random.default_rng(0).normal(0, 0.004, 600)
NAMES = [f"tail{n}" for n in range(1, 12)]


def points(jitter_px=0.0):
    """Eleven points on an evenly bent tail that rests pointing left, where angles wrap."""
    directions = np.pi + ANGLE[:, None] * np.arange(1, 11) / 10
    along = 150 + 60j + np.cumsum(np.c_[np.zeros(600), 9 * np.exp(1j * directions)], 1)
    return along + np.random.default_rng(1).normal(0, jitter_px, (600, 11, 2)) @ (1, 1j)


def check(path, fps=None, wanted=None, tolerance=0.02):
    trace = read_trace(path, fps, wanted, TableFormat())
    time_s, angle_rad = trace.columns["time_s"], trace.columns["angle_rad"]
    assert time_s == pytest.approx(TIME_S)
    assert np.nanstd(angle_rad - ANGLE) < tolerance
    assert [b.start_s for b in detect_bouts(time_s, angle_rad)[1]] == pytest.approx(
        [0.8, 2], abs=0.02
    )
    return trace


def table(path, columns, **options):
    pd.DataFrame(columns).to_csv(path, index=False, **options)
    return path


@pytest.mark.parametrize(
    ("columns", "warned"),
    [
        ({"time_s": TIME_S + 7, "angle_rad": ANGLE, "eye_angle": -ANGLE}, None),
        ({"Time (ms)": 1e3 * TIME_S, "Tail angle (°)": np.degrees(ANGLE)}, None),
        ({"t": TIME_S, "tail_deg": np.degrees(ANGLE) % 360}, None),
        ({"t": TIME_S, "tail_deg": (np.degrees(ANGLE) + 360) % 360 - 180}, None),
        ({"timestamp": 1e3 * TIME_S, "theta_rad": ANGLE}, "taken to be 0.001 s"),
        ({"time": TIME_S, "angle": np.degrees(ANGLE)}, "in degrees"),
        ({"time": TIME_S, "tail_sum": ANGLE, "theta_00": 0 * ANGLE}, "in radians"),
        ({"time": TIME_S, "joint_1_rad": ANGLE / 4, "joint_2_rad": 0.75 * ANGLE}, None),
        ({"time": TIME_S, "seg10_rad": ANGLE, "seg9_rad": ANGLE / 2}, "to be directions"),
    ],
)
def test_a_table_of_angles(tmp_path, columns, warned):
    warnings = check(table(tmp_path / "a.csv", columns, sep=";", decimal=",")).warnings
    assert [warned in warning for warning in warnings] == [True] * bool(warned)


@pytest.mark.parametrize(
    "name", ["{axis}{n}", "tail_{n}_{axis}", "tail_{axis}_{n}", "P{n}.{axis} (px)"]
)
def test_a_table_of_points(tmp_path, name):
    columns = {"frame": np.arange(600) + 1}
    for n, point in enumerate(points().T):
        columns |= {name.format(axis="x", n=n): point.real, name.format(axis="y", n=n): point.imag}
    assert not check(table(tmp_path / "a.csv", columns), 200).warnings


def deeplabcut(found, names, animal=()):
    labels = [("net", *animal, name, axis) for name in names for axis in ("x", "y", "likelihood")]
    levels = ["scorer", *["individuals"] * len(animal), "bodyparts", "coords"]
    values = np.stack([found.real, found.imag, np.ones(found.shape)], -1).reshape(600, -1)
    return pd.DataFrame(values, columns=pd.MultiIndex.from_tuples(labels, names=levels))


def test_deeplabcut_with_jitter_stray_points_and_parts_in_any_order(tmp_path):
    order = np.argsort(NAMES)[::-1]
    found = np.c_[points(0.7)[:, order], np.full(600, 170 + 55j)]
    frame = deeplabcut(found, [*np.array(NAMES)[order], "left_eye"])
    tip = 3 * list(np.array(NAMES)[order]).index("tail11")
    frame.iloc[300:304, tip : tip + 3] = 3.0, 3.0, 0.01
    frame.iloc[50, tip : tip + 3] = 3.0, 3.0, 0.99
    frame.to_csv(tmp_path / "a.csv")
    (warning,) = check(tmp_path / "a.csv", 200, tolerance=0.05).warnings
    assert f"taken to be {', '.join(NAMES)}." in warning
    with pytest.raises(InputError, match="--fps"):
        check(tmp_path / "a.csv")


def test_several_animals_must_be_chosen_from(tmp_path):
    still = np.tile(points()[:1], (600, 1))
    frames = deeplabcut(still, NAMES, ["one"]), deeplabcut(points(), NAMES, ["two"])
    pd.concat(frames, axis=1).to_csv(tmp_path / "a.csv")
    with pytest.raises(InputError, match=r"2 animals.*one, two"):
        check(tmp_path / "a.csv", 200)
    check(tmp_path / "a.csv", 200, "two")
    check(tmp_path / "a.csv", 200, "two,tail1,tail5,tail8,tail11")


def test_deeplabcuts_hdf5_is_read_without_running_a_pickle(tmp_path):
    frame = deeplabcut(points(), NAMES)
    rows = np.zeros(600, [("index", "i8"), ("values_block_0", "f8", 33)])
    rows["index"], rows["values_block_0"] = frame.index, frame
    for name, labels in ("a.h5", list(frame.columns)), ("b.h5", [print]):
        with h5py.File(tmp_path / name, "w") as file:
            file["df_with_missing/table"] = rows
            file["df_with_missing"].attrs["pandas_type"] = "frame_table"
            pickled = np.bytes_(pickle.dumps(labels, 0))
            file["df_with_missing/table"].attrs["values_block_0_kind"] = pickled
    check(tmp_path / "a.h5", 200)
    with pytest.raises(InputError, match="not plain text"):
        check(tmp_path / "b.h5", 200)


def test_sleaps_analysis_files_with_one_larva_on_two_tracks(tmp_path):
    found, tracks = points(), np.full((2, 2, 11, 600), np.nan)
    tracks[0, :, :, :250] = found[:250].real.T, found[:250].imag.T
    tracks[1, :, :, 250:] = found[250:].real.T, found[250:].imag.T
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["tracks"], file["node_names"], file["track_names"] = tracks, NAMES, ["a", "b"]
    columns = {"track": ["a"] * 250 + ["b"] * 350, "frame_idx": range(600), "instance.score": 1}
    for name, point in zip(NAMES, found.T, strict=True):
        columns |= {f"{name}.x": point.real, f"{name}.y": point.imag, f"{name}.score": 0.4}
    for path in tmp_path / "a.h5", table(tmp_path / "a.csv", columns):
        assert check(path, 200).program == "SLEAP"


def test_sleaps_own_file(tmp_path):
    nodes = {"nodes": [{"name": name} for name in NAMES[::-1]]}
    nodes["skeletons"] = [{"nodes": [{"id": 10 - n} for n in range(11)]}]
    found, each = points().ravel(), np.arange(600)
    with h5py.File(tmp_path / "a.slp", "w") as file:
        file.create_group("metadata").attrs["json"] = json.dumps(nodes)
        file["tracks_json"] = np.array([], "S1")
        file["frames"] = np.rec.fromarrays([each, 0 * each, each], names="frame_id,video,frame_idx")
        file["instances"] = np.rec.fromarrays(
            [each**0, each, 0 * each - 1, 11 * each],
            names="instance_type,frame_id,track,point_id_start",
        )
        file["pred_points"] = np.rec.fromarrays(
            [found.real, found.imag, found != 0, np.ones(6600)], names="x,y,visible,score"
        )
    check(tmp_path / "a.slp", 200)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"time_s": TIME_S, "cell": 1}, "names no tail angle.*analyze spikes"),
        ({"time_s": TIME_S % 1, "angle_rad": ANGLE}, "several larvae or trials"),
        ({"time_s": TIME_S, "angle_a": ANGLE, "angle_b": ANGLE}, "--channel: angle_a, angle_b"),
        ({"time": range(600), "angle_rad": ANGLE}, "frames or milliseconds"),
    ],
)
def test_a_table_that_is_unclear_is_refused_with_its_cause(tmp_path, columns, cause):
    with pytest.raises(InputError, match=cause):
        check(table(tmp_path / "a.csv", columns))


def test_a_table_replays_into_a_session_with_its_gaps(tmp_path):
    kept = np.r_[:40, 43:600]
    path = table(tmp_path / "a.csv", {"time_s": TIME_S[kept], "angle_rad": ANGLE[kept]})
    summary = replay(path, tmp_path / "out").summary()
    assert (summary["frames"], summary["frames_dropped"], len(summary["bouts"])) == (597, 3, 2)
    assert "no row for 3 of its frames" in summary["warnings"][0]


@pytest.mark.parametrize(
    ("value", "frames", "warned"),
    [(-999, 3, "999"), (0, 1, "leaps"), (0, 30, "leaps"), (2.1, 1, "leaps"), (-1, 5, "leaps")],
)
def test_another_trackers_failures_are_no_bouts(tmp_path, value, frames, warned):
    angle = ANGLE + 0.5
    angle[300 : 300 + frames] = value
    trace = check(table(tmp_path / "a.csv", {"time_s": TIME_S, "angle_rad": angle}))
    assert np.flatnonzero(np.isnan(trace.columns["angle_rad"])).tolist() == [
        *range(300, 300 + frames)
    ]
    assert warned in trace.warnings[0]


def test_a_flick_in_one_frame_of_a_slow_camera_is_kept(tmp_path):
    angle = ANGLE[:150].copy()
    angle[70] = 0.8
    path = table(tmp_path / "a.csv", {"angle_rad": angle})
    assert read_trace(path, 60, None, TableFormat()).columns["angle_rad"] == pytest.approx(angle)
