import numpy as np
import pandas as pd
import pytest
from pynwb import NWBHDF5IO

from analysis import InputError
from rig import open_session
from rig._contracts import load_rig
from rig._engine._loop import Loop
from rig._export import export_session
from rig._setup.doctor import examine
from tests.own_tracker import DIMMING, DIMS_AT_S, EXPERIMENT, SMALL, write_files
from tests.runs import fishrig, plan, replay, simulate

MEASURE = "        x, y, width"


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    experiment, rig = write_files(folder)
    return simulate(experiment, folder / "session", DIMMING | {"video.mode": "lossless"}, rig=rig)


def test_a_trial_reacts_to_a_tracker_on_a_second_camera(recorded):
    assert recorded.trials[0]["dimmed_s"] == pytest.approx(DIMS_AT_S, abs=0.021)
    summary, rows = recorded.summary(), recorded.array("brightness")
    assert summary["cameras"]["side"]["frames"] == summary["trackers"]["brightness"]["rows"]
    assert np.diff(rows["time_s"]) == pytest.approx(1 / 50)
    assert summary["frames"] == pytest.approx(4 * len(rows), abs=4)
    assert (recorded.path / "tracker_brightness.py.txt").is_file()
    assert "side      Frames" in fishrig_text("info", recorded.path)


def fishrig_text(*arguments):
    from typer.testing import CliRunner

    from rig._cli import build_app

    return CliRunner().invoke(build_app(), [*map(str, arguments)]).stdout


def test_it_is_exported(recorded, tmp_path):
    means = recorded.array("brightness")["mean"]
    export_session(recorded, "csv", tmp_path / "csv")
    assert pd.read_csv(tmp_path / "csv" / "brightness.csv")["mean"].tolist() == pytest.approx(means)
    files = export_session(recorded, "nwb", tmp_path / "s.nwb")
    assert [file.name for file in files] == ["s.nwb", "s_video.mkv", "s_video_side.mkv"]
    with NWBHDF5IO(files[0]) as io:
        assert io.read().processing["behavior"]["brightness_mean"].data[:].tolist() == [*means]


def test_a_replay_copies_it_and_runs_the_file_only_if_told_to(recorded, tmp_path):
    before = recorded.array("brightness")
    write_files(tmp_path, (".mean()}", ".mean() + 1}"))
    assert replay(recorded.path, tmp_path / "a").array("brightness").tolist() == before.tolist()
    again = replay(recorded.path, tmp_path / "b", track=(str(tmp_path / "brightness.py"),))
    assert again.array("brightness")["mean"].tolist() == (before["mean"] + 1).tolist()
    assert again.array("tail").tobytes() == recorded.array("tail").tobytes()


def test_it_runs_alone_on_a_video(recorded, tmp_path):
    write_files(tmp_path)
    video, file = recorded.path / "video_side.mkv", tmp_path / "brightness.py"
    result = fishrig("replay", video, "--headless", "--track", file, "--out", tmp_path / "a").json
    assert result["frames"] == result["trackers"]["brightness"]["rows"] > 50
    assert "bouts" not in result


def test_one_on_the_daq_gets_blocks(tmp_path):
    edits = [
        ("    values", '    device = "daq"\n    values'),
        ("frame.pixels[y : y + height, x : x + width]", "frame.volts"),
    ]
    write_files(tmp_path, *edits)
    own = {"trackers.level.file": str(tmp_path / "brightness.py"), "duration_s": 0.2}
    session = simulate("baseline", tmp_path / "s", own)
    first = session.array("voltage")["volts"][: session.array("voltage_blocks")["count"][0]]
    assert session.array("level")["mean"][0] == pytest.approx(first.mean(), abs=1e-6)


def test_a_built_in_tracker_moves_to_another_camera(tmp_path):
    moved = SMALL | {
        "cameras.below": {"driver": "sim", "fps": 100},
        "trackers.tail.device": "below",
    }
    session = simulate("omr", tmp_path / "s", moved | {"v0_mm_s": 20, "accel_mm_s2": 0}, trials=1)
    assert session.trials[0]["outcome"] == "response"
    assert np.diff(session.array("tail")["time_s"]) == pytest.approx(0.01)
    assert session.summary()["frames"] == len(session.array("frames"))
    assert replay(session.path, tmp_path / "r").summary()["bouts"] == session.summary()["bouts"]


@pytest.mark.realtime
def test_a_slow_one_skips_frames_reports_its_lag_and_costs_the_loop_none(tmp_path):
    pause = (MEASURE, f"        __import__('time').sleep(0.1)\n{MEASURE}")
    experiment, rig = write_files(tmp_path, pause, ("    values", "    slow = True\n    values"))
    patient = {"camera.buffer_s": 60, "cameras.side.buffer_s": 60}
    session = simulate(experiment, tmp_path / "s", DIMMING | patient, rig=rig, speed=1)
    rows, summary = session.array("brightness"), session.summary()
    assert len(rows) >= 2
    assert (rows["lag_s"] >= 0.1).all()
    assert len(rows) < summary["cameras"]["side"]["frames"] / 3
    assert summary["frames_dropped"] == summary["cameras"]["side"]["frames_dropped"] == 0


@pytest.mark.realtime
def test_a_slow_one_that_hangs_costs_the_trials_that_read_it(tmp_path, monkeypatch):
    monkeypatch.setattr("rig._trackers.own._tracking._SILENT_S", 0.2)
    monkeypatch.setattr("rig._trackers.own._tracking._SILENT_LAGS", 0)
    hang = f"        self.seen = hasattr(self, 'seen') and __import__('time').sleep(600)\n{MEASURE}"
    edits = (MEASURE, hang), ("    values", "    slow = True\n    values")
    experiment, rig = write_files(tmp_path, *edits)
    experiment.write_text(EXPERIMENT.replace("before, 3)", "before, 1)"), encoding="utf-8")
    patient = {"camera.buffer_s": 60, "cameras.side.buffer_s": 60, "settle_s": 0}
    session = simulate(experiment, tmp_path / "s", SMALL | patient, rig=rig, speed=1)
    assert "tracker_stalled" in session.trials[0]["faults"]
    assert "censored_s" not in session.trials[0]


def test_neither_its_prints_nor_a_cameras_name_spoil_the_result(tmp_path):
    experiment, rig = write_files(
        tmp_path, ("class B", "print('loaded')\nclass B"), (MEASURE, f"        print(1)\n{MEASURE}")
    )
    rig.write_text(rig.read_text(encoding="utf-8").replace("side", "trials_done"), encoding="utf-8")
    experiment.write_text(EXPERIMENT.replace("before, 3)", "before, 0.1)"), encoding="utf-8")
    options = "--headless", "--speed", "max", "--set", "settle_s=0", "--out", tmp_path / "s"
    done = fishrig("run", experiment, "--rig", rig, *options)
    assert done.json["cameras"]["trials_done"]["frames"] > 0
    assert "loaded\n" in done.stderr


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (
            (MEASURE, f"        1 / 0\n{MEASURE}"),
            "ZeroDivisionError: division by zero (brightness.py, line 11)",
        ),
        ((MEASURE, f"        frame.pixels[0] = 0\n{MEASURE}"), "read-only"),
        (('return {"mean"', 'return {"maen"'), "must return a dict with the keys"),
        ((".mean()}", "}"), "must be one number"),
    ],
)
def test_a_mistake_in_it_ends_the_run_and_is_named(tmp_path, edit, message):
    experiment, rig = write_files(tmp_path, edit)
    outcome = Loop(plan(experiment, tmp_path / "s", SMALL, rig=rig)).run()
    assert outcome.status == open_session(tmp_path / "s").status == "fault"
    assert message in outcome.message


def test_doctor_tries_it_out(tmp_path):
    _, rig = write_files(tmp_path, (MEASURE, f"        1 / 0\n{MEASURE}"))
    checks = {check.subject: check for check in examine(load_rig(rig, SMALL), watch_s=0.2)}
    assert (checks["brightness"].status, checks["side"].status) == ("failed", "ok")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"trackers.brightness.device": "top"}, "Choose from: camera, side"),
        ({"trackers.brightness.regoin_px": 1}, "Did you mean region_px"),
        ({"trackers.eye": {}}, "give its Python file"),
        ({"trackers.tail.file": "x.py"}, "it is built in"),
        ({"trackers.video.file": "x.py"}, "fishrig uses that name"),
        ({"trackers.bouts_left.file": "x.py"}, "fishrig uses that name"),
        ({"trackers.thresholds.file": "x.py"}, "fishrig uses that name"),
        ({"cameras.Top Left": {"driver": "sim"}}, "lower-case letter"),
        ({"video.cameras.top": "off"}, "no camera 'top'"),
    ],
)
def test_a_wrong_rig_is_refused(tmp_path, settings, message):
    experiment, rig = write_files(tmp_path)
    with pytest.raises(InputError, match=message):
        plan(experiment, tmp_path / "s", settings, rig=rig)
