"""The eye tracker in the loop, in replay and in exports."""

import numpy as np
import pandas as pd
import pynwb
import pytest

from analysis import InputError
from rig._export._formats import export_session
from rig._stytra._files import read_stytra
from tests.runs import finish, plan, replay, simulate

BRIEF = {"camera.fps": 50, "motion_s": 4, "still_s": 0.5, "rest_s": 0, "settle_s": 0}
SMALL = {"camera.width_px": 400, "camera.height_px": 320, "camera.larva.length_fraction": 0.9}
STEADY = {"speed_deg_s": 15, "cycles_deg": 0.05, "contrast": 1}


@pytest.fixture(scope="module")
def filmed(tmp_path_factory):
    settings = BRIEF | SMALL | STEADY | {"video.mode": "lossless", "also_use": "tail"}
    return simulate("okr", tmp_path_factory.mktemp("eyes") / "okr", settings, trials=2)


def test_a_real_close_up_replays_to_its_three_saccades(data, tmp_path):
    summary = replay(data / "eyes/saccades.avi", tmp_path / "out", track=("eyes",)).summary()
    assert [s["time_s"] * 30 for s in summary["saccades"]] == pytest.approx([183, 404, 733], abs=2)
    assert np.sign([s["amplitude_deg"] for s in summary["saccades"]]).tolist() == [1, -1, 1]
    assert (summary["frames_untracked"], summary["warnings"]) == (0, [])


def test_eyes_and_tail_share_a_real_video(data, tmp_path):
    session = replay(data / "tail/bonzeb_omr.mkv", tmp_path / "out", track=("tail", "eyes"))
    summary = session.summary()
    assert (len(summary["bouts"]), summary["saccades"]) == (10, [])
    assert any("too small for fine angles" in warning for warning in summary["warnings"])


def test_a_video_whose_eyes_are_too_small_is_refused(data, tmp_path):
    with pytest.raises((InputError, AssertionError), match="too small to measure"):
        replay(data / "free/group_14.mkv", tmp_path / "out", track=("eyes",))


def test_a_replay_gives_the_same_angles_saccades_and_gains(filmed, tmp_path):
    again = replay(filmed.path, tmp_path / "again")
    assert len(filmed.array("saccades")) >= 3
    for stream in "eyes", "saccades":
        assert again.array(stream).tobytes() == filmed.array(stream).tobytes()
    assert again.trials == filmed.trials


def test_without_video_saccades_are_found_again_and_trials_scored_again(tmp_path):
    settings = BRIEF | SMALL | STEADY | {"slow_phase": {"find_resets": False}}
    session = simulate("okr", tmp_path / "a", settings, trials=1)
    assert replay(session.path, tmp_path / "b").trials == session.trials
    deaf = replay(session.path, tmp_path / "c", overrides={"saccades.min_amplitude_deg": 60})
    assert not len(deaf.array("saccades"))
    assert deaf.trials[0]["gain"] < session.trials[0]["gain"] - 0.2


def test_every_export_carries_the_eyes(filmed, tmp_path):
    rows = filmed.array("eyes")
    angles_deg = np.column_stack([rows["left_deg"], rows["right_deg"]])
    for kind, name in ("csv", "csv"), ("nwb", "eyes.nwb"), ("stytra", "stytra"):
        export_session(filmed, kind, tmp_path / name)
    table = pd.read_csv(tmp_path / "csv/eyes.csv")
    assert list(table)[:4] == ["time_s", "frame", "left_deg", "right_deg"]
    assert table[["left_deg", "right_deg"]].to_numpy() == pytest.approx(angles_deg)
    with pynwb.NWBHDF5IO(tmp_path / "eyes.nwb") as file:
        nwb = file.read()
        series = nwb.processing["behavior"]["EyeTracking"]["eye_angles"]
        assert np.array_equal(series.data[:], angles_deg)
        assert np.array_equal(series.timestamps[:], rows["time_s"])
        assert len(nwb.intervals["saccades"]) == len(filmed.array("saccades"))
    theirs = read_stytra(tmp_path / "stytra", print, "eyes")
    assert theirs.eyes["left_deg"] == pytest.approx(rows["left_deg"], abs=0.5)
    assert theirs.tail_sum_rad == pytest.approx(filmed.array("tail")["angle_rad"], nan_ok=True)


def test_a_real_stytra_log_replays_to_its_two_saccades(data, tmp_path):
    summary = replay(data / "eyes/stytra_session", tmp_path / "out").summary()
    assert [s["time_s"] for s in summary["saccades"]] == pytest.approx([3.0, 6.7], abs=0.05)


@pytest.mark.parametrize(
    ("mishap", "warning", "column"),
    [
        ({"slip_at_s": 1, "slip_px": [12, 9], "slip_deg": 0}, None, None),
        ({"light_at_s": 1, "light_factor": 0.3}, None, None),
        ({"slip_at_s": 1, "slip_px": [0, -14], "slip_deg": 14}, "head has turned", "doubtful"),
        ({"leave_at_s": 3}, "eyes could not be tracked", "left_deg"),
    ],
    ids=["slip", "light", "turn", "gone"],
)
def test_mishaps_are_ridden_out_or_marked(tmp_path, mishap, warning, column):
    larva = {f"camera.larva.{key}": value for key, value in mishap.items()}
    session, loop = finish(plan("okr", tmp_path / "a", BRIEF | SMALL | STEADY | larva, trials=1))
    rows, warnings = session.array("eyes"), " ".join(session.summary()["warnings"])
    assert session.trials[0]["gain"] == pytest.approx(0.6, abs=0.05)
    truth_s = loop.context.stations["camera"].source.larva.eyes.saccades_s
    assert all(
        np.abs(np.subtract(truth_s, s)).min() < 0.05 for s in session.array("saccades")["time_s"]
    )
    if warning:
        assert warning in warnings
        assert (rows[column][-20:] if column == "doubtful" else np.isnan(rows[column][-20:])).all()
    else:
        assert not warnings
        assert np.isfinite(rows["left_deg"]).all()


@pytest.mark.parametrize(("turn_deg", "told"), [(4, "4° clockwise"), (-6, "6° anticlockwise")])
def test_a_small_turn_of_the_head_is_told(tmp_path, turn_deg, told):
    larva = {"slip_at_s": 1, "slip_px": [0, -turn_deg], "slip_deg": turn_deg}
    larva = {f"camera.larva.{key}": value for key, value in larva.items()}
    session = simulate("okr", tmp_path / "a", BRIEF | SMALL | STEADY | larva, trials=1)
    (warning,) = session.summary()["warnings"]
    assert told in warning


def test_a_trial_can_react_to_a_saccade(tmp_path):
    (tmp_path / "own.py").write_text(
        """
from rig import Experiment
from stimuli import Flash

class Own(Experiment):
    needs = ("eyes", "projector")

    def trial(self, rig, trial):
        yield from rig.until(lambda: rig.eyes.moving_since_s)
        rig.screen.show(Flash())
        noticed_s = rig.time_s
        yield from rig.until(lambda: rig.eyes.last_saccade)
        return {"late_s": noticed_s - rig.eyes.last_saccade.start_s}
"""
    )
    (tmp_path / "own.toml").write_text('experiment = "own.py"')
    settings = SMALL | {"camera.larva.saccades_hz": 1, "settle_s": 0}
    session = simulate(str(tmp_path / "own.toml"), tmp_path / "out", settings)
    assert 0 < session.trials[0]["late_s"] < 0.04


def test_eyes_on_a_camera_of_their_own(tmp_path):
    head = {f"cameras.head.{key.removeprefix('camera.')}": value for key, value in SMALL.items()}
    head |= {"cameras.head.driver": "sim", "cameras.head.fps": 30, "trackers.eyes.device": "head"}
    settings = BRIEF | STEADY | head | {"camera.fps": 120, "also_use": "tail"}
    session = simulate("okr", tmp_path / "a", settings, trials=1)
    assert len(session.array("tail")) == pytest.approx(4 * len(session.array("eyes")), abs=4)
    assert session.trials[0]["gain"] == pytest.approx(0.6, abs=0.03)
