import json
import shutil
from contextlib import contextmanager

import numpy as np
import pynwb
import pytest
from nwbinspector import Importance, inspect_nwbfile_object

from analysis import InputError
from rig import open_session
from rig._export import _nwb_copies
from rig._export._facts import iso_age
from rig._export._formats import export_session
from rig._files._json import plain
from rig._trackers.spikes._recorded import SessionSpikes
from tests.network import only_loopback
from tests.runs import replay, simulate

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:nwbinspector")


@pytest.fixture(scope="module")
def looming(tmp_path_factory):
    return simulate("looming", tmp_path_factory.mktemp("looming"), {"speed_cm_s": 4}, trials=2)


@contextmanager
def exported(session, folder, validate=False):
    """The export as read back, in which nwbinspector has found nothing critical."""
    with only_loopback():
        file = export_session(session, "nwb", folder / "out.nwb")[0]
        assert not (validate and pynwb.validate(path=file))
        with pynwb.NWBHDF5IO(file) as io:
            nwb = io.read()
            assert not list(inspect_nwbfile_object(nwb, importance_threshold=Importance.CRITICAL))
            yield nwb


def assert_equal_streams(session, stream, group):
    rows = session.array(stream)
    assert len(rows)
    for name in set(rows.dtype.names) - {"time_s"}:
        series = group[f"{stream}_{name}"]
        np.testing.assert_array_equal(series.data[:], rows[name], strict=True)
        np.testing.assert_array_equal(series.timestamps[:], rows["time_s"])


def assert_equal_trials(session, nwb):
    table = nwb.trials.to_dataframe().rename(
        columns={"start_time": "start_s", "stop_time": "end_s"}
    )
    records = plain(table.assign(faults=table["faults"].map(json.loads)).to_dict("records"))
    # NWB has no missing value for text, which is then empty.
    assert [{k: None if v == "" else v for k, v in r.items()} for r in records] == session.trials


def test_an_optomotor_session_is_valid_and_reads_back_equal(omr, tmp_path, monkeypatch):
    monkeypatch.setattr(_nwb_copies, "_BLOCK_ROWS", 700)
    with exported(omr, tmp_path, validate=True) as nwb:
        assert_equal_trials(omr, nwb)
        assert_equal_streams(omr, "tail", nwb.processing["behavior"])
        assert_equal_streams(omr, "display", nwb.stimulus)
        bouts = nwb.intervals["bouts"].to_dataframe()
        bouts = bouts.rename(columns={"start_time": "start_s", "stop_time": "end_s"})
        numbers = [name for name in omr.columns("bouts") if name != "type"]
        np.testing.assert_array_equal(bouts[numbers], omr.table("bouts")[numbers])
        assert bouts["type"].tolist() == [bout["type"] for bout in omr.summary()["bouts"]]
        shown = nwb.intervals["stimuli"].to_dataframe().query("speed_mm_s != 0 or accel_mm_s2 != 0")
        assert shown["start_time"].tolist() == [trial["motion_start_s"] for trial in omr.trials]
        assert shown["speed_mm_s"].tolist() == [trial["v0_mm_s"] for trial in omr.trials]
        notes = nwb.processing["misc"]["annotations"]["record"][:]
        assert list(map(json.loads, notes)) == omr.log("annotations")
        subject = nwb.subject
        assert (subject.subject_id, subject.species, subject.age) == (
            "=f-1 é",
            "Danio rerio",
            "P6D",
        )
        assert nwb.session_description.startswith("SIMULATED")
        assert json.loads(nwb.data_collection) == omr.manifest


def test_a_looming_session_is_valid_and_reads_back_equal(looming, tmp_path):
    voltage = SessionSpikes(looming)
    with exported(looming, tmp_path, validate=True) as nwb:
        assert_equal_trials(looming, nwb)
        assert_equal_streams(looming, "stage", nwb.stimulus)
        times_s, volts = voltage.read(0, np.inf)
        np.testing.assert_array_equal(nwb.acquisition["voltage"].data[:], volts.T, strict=True)
        np.testing.assert_allclose(nwb.acquisition["voltage"].get_timestamps(), times_s, atol=1e-9)
        units = {unit.cell: list(unit.spike_times) for unit in nwb.units[:].itertuples()}
        assert units == {cell: list(times) for cell, times in voltage.spike_trains().items()}
        assert min(map(len, units.values())) > 20


def test_a_killed_session_with_a_gap_keeps_its_true_sample_times(looming, tmp_path):
    folder = shutil.copytree(looming.path, tmp_path / "killed")
    blocks = looming.array("voltage_blocks").copy()
    blocks["time_s"][-100:] += 0.5
    blocks["first_sample"][-100:] += round(0.5 / blocks["period_s"][0])
    blocks.tofile(folder / "voltage_blocks.bin")
    spikes = looming.array("spikes")
    spikes[spikes["time_s"] < blocks["time_s"][-101]].tofile(folder / "spikes.bin")
    events = (folder / "events.jsonl").read_text()
    (folder / "events.jsonl").write_text(events[: events.rindex("trial_end")])
    (folder / "voltage.bin").write_bytes((folder / "voltage.bin").read_bytes()[:-13])
    session = open_session(folder)
    with exported(session, tmp_path) as nwb:
        times_s, _ = SessionSpikes(session).read(0, np.inf)
        np.testing.assert_array_equal(nwb.acquisition["voltage"].timestamps[:], times_s)
        assert nwb.trials["status"][:].tolist() == ["complete", "interrupted"]
        assert len(nwb.units["obs_intervals"][0]) == 2


def test_video_is_linked_and_a_daqs_other_channels_are_kept(tmp_path):
    keys = {"also_use": ["daq"], "video.mode": "lossy", "camera.fps": 100, "timeout_s": 0.1}
    keys |= {"camera.width_px": 160, "camera.height_px": 120, "still_s": 0.1, "rest_s": 0}
    keys |= {"daq.microscope.start_s": 0}
    session = simulate("omr", tmp_path / "session", keys, trials=1)
    with exported(session, tmp_path) as nwb:
        video = nwb.acquisition["video"]
        assert (tmp_path / video.external_file[0]).read_bytes() == (
            (session.path / "video.mkv").read_bytes()
        )
        np.testing.assert_array_equal(video.timestamps[:], session.array("video")["time_s"])
        voltage = SessionSpikes(session)
        sync = nwb.acquisition[f"voltage_{voltage.channels[0]}"]
        np.testing.assert_array_equal(sync.data[:], voltage.volts()[:, 0])


def test_nothing_is_overwritten_and_a_cancelled_export_leaves_nothing(omr, tmp_path):
    def cancel(fraction):
        raise KeyboardInterrupt

    (tmp_path / "mine.nwb").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        export_session(omr, "nwb", tmp_path / "mine.nwb")
    with pytest.raises(KeyboardInterrupt):
        export_session(omr, "nwb", tmp_path, cancel)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("mine.nwb", "mine")]


def test_ages_become_iso_durations():
    ages = {"6 dpf": "P6D", 7: "P7D", "6-8 dpf": "P6D/P8D", "2 years": "P2Y", "adult": None}
    assert {age: iso_age(age) for age in ages} == ages


def test_a_current_is_exported_in_its_own_unit(data, tmp_path):
    session = replay(data / "ephys_hard" / "current.abf", tmp_path / "session", channel="0")
    (file,) = export_session(session, "nwb", tmp_path / "a.nwb")
    with pynwb.NWBHDF5IO(file) as io:
        (series,) = io.read().acquisition.values()
        assert series.unit == "pA"
        assert np.array_equal(series.data[:99], session.array("voltage")["volts"][:99, 0])
