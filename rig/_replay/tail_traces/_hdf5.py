"""DeepLabCut's and SLEAP's HDF5 files, read without their libraries."""

import io
import json
import pickle
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from analysis import InputError
from hardware._videos import is_video
from rig._replay.tail_traces._tables import deeplabcut
from rig._replay.tail_traces._tracked import SLEAP_CUTOFF, Pose, Tracked, by_track, seen_points

_PREDICTED = 1


def holds_pose(path: Path) -> bool:
    import h5py

    try:
        with h5py.File(path, "r") as file:
            reader = _reader(file)
    except OSError:
        return False
    return not is_video(path) if reader is _pandas else reader is not None


def read_pose(path: Path) -> Tracked:
    import h5py
    import hdf5plugin  # noqa: F401  Registers Blosc, with which pandas may compress.

    try:
        with h5py.File(path, "r") as file:
            tracked: Tracked = _reader(file)(file)
            return tracked
    except (OSError, LookupError, TypeError, ValueError, pickle.UnpicklingError) as error:
        raise InputError(
            f"{path.name} seems to hold tracking, in a layout that fishrig does not know ({error})."
            " Export it as CSV."
        ) from error


def _reader(file: Any) -> Any:
    if {"tracks", "node_names"} <= file.keys():
        return _sleap_analysis
    if {"pred_points", "instances", "frames"} <= file.keys():
        return _sleap_labels
    return _pandas if _frame_group(file) is not None else None


def _frame_group(file: Any) -> Any:
    groups = (file.get(name) for name in file)
    return next((g for g in groups if g is not None and "pandas_type" in g.attrs), None)


def _texts(dataset: Any) -> list[str]:
    return [
        text.decode(errors="replace") if isinstance(text, bytes) else str(text) for text in dataset
    ]


def _sleap_analysis(file: Any) -> Tracked:
    names, tracks = _texts(file["node_names"]), file["tracks"]
    usual = ["track", "xy", "node", "frame"]
    axes = json.loads(tracks.attrs.get("dims", "null")) or usual
    x, y = tracks[()].transpose([axes.index(axis) for axis in ("xy", "track", "frame", "node")])
    scores = np.nan
    if "point_scores" in file:
        axes = [axis for axis in axes if axis != "xy"]
        scores = file["point_scores"][()].transpose(
            [axes.index(a) for a in ("track", "frame", "node")]
        )
    points = seen_points(x, y, scores, SLEAP_CUTOFF)
    if points.shape[2] != len(names):
        raise ValueError("its tracks and its nodes differ in number")
    present = np.isfinite(points).any(2)
    if present.sum(0).max() <= 1:
        one = points[present.argmax(0), np.arange(points.shape[1])]
        return Tracked("SLEAP", len(one), {"": Pose(names, one)})
    labels = _texts(file["track_names"]) or [f"#{n}" for n in range(1, len(points) + 1)]
    animals = {label: Pose(names, own) for label, own in zip(labels, points, strict=True)}
    return Tracked("SLEAP", points.shape[1], animals)


def _sleap_labels(file: Any) -> Tracked:
    facts = json.loads(file["metadata"].attrs["json"])
    names = [facts["nodes"][node["id"]]["name"] for node in facts["skeletons"][0]["nodes"]]
    frames, instances, points = (file[name][()] for name in ("frames", "instances", "pred_points"))
    instances = instances[instances["instance_type"] == _PREDICTED]
    if not len(instances) or len(np.unique(frames["video"])) > 1:
        raise InputError(
            f"{Path(file.filename).name} is a SLEAP project, not the predictions for one video. "
            "In SLEAP, choose Export Analysis HDF5."
        )
    own = points[instances["point_id_start"].astype(int)[:, None] + np.arange(len(names))]
    tracks = [json.loads(text)[1] for text in _texts(file["tracks_json"])]
    numbers = dict(zip(frames["frame_id"].tolist(), frames["frame_idx"].tolist(), strict=True))
    return by_track(
        "SLEAP",
        names,
        np.array([numbers[frame] for frame in instances["frame_id"].tolist()], float),
        [tracks[track] if track >= 0 else "" for track in instances["track"].tolist()],
        seen_points(
            np.where(own["visible"], own["x"], np.nan), own["y"], own["score"], SLEAP_CUTOFF
        ),
    )


class _PlainData(pickle.Unpickler):
    """pandas pickles its column names. Lists and text need no class, so no code can run."""

    def find_class(self, module: str, name: str) -> NoReturn:
        raise pickle.UnpicklingError("its column names are not plain text")


def _pandas(file: Any) -> Tracked:
    group = _frame_group(file)
    if "table" in group:
        table = group["table"]
        labels = _PlainData(io.BytesIO(table.attrs["values_block_0_kind"])).load()
        frames, values = table["index"], table["values_block_0"]
    else:
        count = int(group.attrs.get("block0_items_nlevels", 0))
        levels = [
            np.array(_texts(group[f"block0_items_level{n}"]))[group[f"block0_items_label{n}"][()]]
            for n in range(count)
        ]
        labels = list(zip(*(level.tolist() for level in levels), strict=True))
        frames, values = group["axis1"][()], group["block0_values"][()]
    if not labels or not all(isinstance(label, tuple) and len(label) > 2 for label in labels):
        raise ValueError("it is a pandas table, and not DeepLabCut's")
    return deeplabcut([label[1:] for label in labels], values.astype(float), frames.astype(float))
