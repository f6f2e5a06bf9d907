"""Replay of other people's recordings, with default settings."""

import cv2
import numpy as np
import pytest

from tests.analysis.tail import footage as f
from tests.runs import fishrig, replay
from tests.videos import write_video

CHANGES = {
    "inverted": f.inverted,
    "rotated": lambda clip: f.warped(clip, 90),
    "rotated with black corners": lambda clip: f.warped(clip, 205, border=cv2.BORDER_CONSTANT),
    "doubled": lambda clip: f.warped(clip, scale=2),
}


def check(video, clip, folder):
    for number, overrides in enumerate([{}, {"tail.line_px": list(map(float, clip.line_px))}]):
        session = replay(video, folder / str(number), overrides=overrides)
        tail, starts_s = session.array("tail"), session.array("bouts")["start_s"]
        assert tail["frame"].tolist() == list(range(len(clip.frames)))
        assert f.shortfalls(clip, starts_s, np.isnan(tail["angle_rad"]).sum()) == []


@pytest.mark.parametrize("name", f.LINES_PX)
def test_the_labelled_bouts_are_found(data, tmp_path, name):
    check(data / "tail" / f"{name}.mkv", f.recording(data, name), tmp_path)


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("name", f.LINES_PX)
def test_the_same_bouts_are_found_in_a_changed_video(data, tmp_path, name, change):
    clip = CHANGES[change](f.recording(data, name))
    video = write_video(tmp_path / "changed.avi", clip.frames, clip.fps, "rawvideo")
    check(video, clip, tmp_path)
    video.unlink()


def test_the_command_takes_a_tail_line(data, tmp_path):
    video, clip = data / "tail" / "stytra_larva.mkv", f.recording(data, "stytra_larva")
    found = fishrig("replay", video, "--headless", "--tail", "100,34,10,38", "--out", tmp_path).json
    assert (found["status"], found["frames"]) == ("complete", 220)
    starts_s = [bout["start_s"] for bout in found["bouts"]]
    assert f.shortfalls(clip, starts_s, found["frames_untracked"]) == []


def test_a_video_with_no_fish_gives_no_bouts_and_says_so(tmp_path):
    video = write_video(tmp_path / "empty.mkv", f.empty_scene("grating", 1, count=30))
    done = fishrig("replay", video, "--headless", "--out", tmp_path / "out")
    assert (done.json["bouts"], done.json["frames"], done.json["frames_untracked"]) == ([], 30, 30)
    assert "No fish was found" in done.stderr


def test_frames_without_the_tail_keep_their_rows_and_are_counted(tmp_path):
    clip = f.simulated(0.3, {"spontaneous_hz": 0}, width_px=240, height_px=200)[0]
    clip.frames[20:27] = 0
    video = write_video(tmp_path / "gap.mkv", clip.frames)
    session = replay(video, tmp_path / "out")
    tail = session.array("tail")
    assert len(tail) == 60
    assert np.flatnonzero(np.isnan(tail["angle_rad"])).tolist() == list(range(20, 27))
    assert len(session.array("bouts")) == 0


def test_the_default_threshold_suits_stytras_own_traces(data, tmp_path):
    labels = np.loadtxt(data / "stytra_hdf5_bouts.csv", delimiter=",", skiprows=1)
    starts_s = replay(data / "stytra_hdf5", tmp_path / "hdf5").array("bouts")["start_s"]
    # The labels come from a centred window, which crosses about 25 ms early.
    assert starts_s == pytest.approx(labels[:, 0] + 0.025, abs=0.025)
    # This one is of the example video, which is played once and a bit: three bouts begin.
    starts_s = replay(data / "stytra_csv", tmp_path / "csv").array("bouts")["start_s"]
    assert starts_s == pytest.approx([1.16, 1.92, 3.94], abs=0.03)
