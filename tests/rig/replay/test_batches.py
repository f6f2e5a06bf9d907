import threading
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from PIL import Image

from analysis import InputError
from rig._batch._work import CancelledError, Work
from rig._replay import Request
from rig._replay.batches import find_sources, replay_all
from tests.rig.analyze.test_batch import local_cluster
from tests.runs import fishrig
from tests.videos import write_video


def angles(path, bouts):
    time_s = np.arange(800) / 200
    angle = (
        0.6 * np.sin(150 * time_s) * ((time_s % 1 > 0.6) & (time_s % 1 < 0.8) & (time_s < bouts))
    )
    path.parent.mkdir(exist_ok=True)
    np.savetxt(path, np.c_[time_s, angle], "%.4f", ",", header="time_s,angle_rad", comments="")
    return path


def test_a_batch_carries_on_and_redoes_only_what_changed(tmp_path):
    sources = [angles(tmp_path / f"day{n}" / "fish.csv", n) for n in (1, 2, 3)]
    request, out, cancel = Request(sources[0]), tmp_path / "out", threading.Event()
    stopping = Work(progress=lambda label, done, total: done and cancel.set(), cancel=cancel)
    with pytest.raises(CancelledError):
        replay_all(sources, request, out, stopping)
    events = out / "day2_fish_csv" / "events.jsonl"
    events.write_text("")  # As if it had been killed.
    rows = replay_all(sources, request, out, Work()).rows
    assert [(row["reused"], len(row["bouts"])) for row in rows] == [
        (True, 1),
        (False, 2),
        (False, 3),
    ]
    assert [path.name for path in (out / ".earlier").iterdir()] == ["day2_fish_csv_1"]
    angles(sources[0], 4)
    assert [row["reused"] for row in replay_all(sources, request, out, Work()).rows] == [
        False,
        True,
        True,
    ]
    deaf = replace(request, overrides={"bouts.threshold_rad": 5})
    assert not any(row["bouts"] for row in replay_all(sources, deaf, out, Work()).rows)
    with pytest.raises(InputError, match="holds no batch"):
        replay_all(sources, request, tmp_path, Work())


def test_the_command_replays_in_parallel_and_one_failure_stops_no_other(data, tmp_path):
    (bad := tmp_path / "a&b.avi").write_text("<b>not a video</b>")
    sources = data / "tail_hard" / "stytra_video.h5", data / "tail_hard" / "imagej*.tif", bad
    found = fishrig("replay", *sources, "--jobs=2", "--out", tmp_path / "out", expect=2).json
    assert [len(row.get("bouts", ())) for row in found["sessions"]] == [2, 2, 0]
    page = (tmp_path / "out" / "replay.html").read_text(encoding="utf-8")
    assert (page.count("data:image/jpeg"), page.count("data:image/png")) == (2, 2)
    assert page.index("a&amp;b.avi") < page.index("stytra_video")


def test_a_cluster_gives_the_same_sessions(tmp_path):
    sources = [angles(tmp_path / f"fish{n}.csv", n) for n in (1, 2)]
    with local_cluster(1) as cluster:
        work = Work(cluster=cluster.scheduler_address)
        rows = replay_all(sources, Request(sources[0]), tmp_path / "out", work).rows
    assert [len(row["bouts"]) for row in rows] == [1, 2]


def test_a_folder_gives_its_recordings_and_not_its_notes(tmp_path):
    frames = np.zeros((6, 20, 20), np.uint8)
    for folder in "images", "stacks":
        (tmp_path / folder).mkdir()
    for number, pixels in enumerate(frames):
        Image.fromarray(pixels).save(tmp_path / "images" / f"{number}.png")
    for number in 1, 2:
        tifffile.imwrite(tmp_path / "stacks" / f"fish{number}.tif", frames)
        Image.fromarray(frames[0]).save(tmp_path / f"snapshot{number}.tif")
    write_video(tmp_path / "a.mkv", frames)
    (tmp_path / "notes.csv").write_text("fish,age\n1,6\n")
    found = [path.name for path in find_sources([tmp_path], None)]
    assert found == ["a.mkv", "images", "fish1.tif", "fish2.tif"]
