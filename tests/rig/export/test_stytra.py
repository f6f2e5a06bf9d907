"""Stytra's layout, in and out."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis import InputError
from rig._export._formats import export_session
from rig._studies.optomotor._stytra_trials import grating_trials
from rig._stytra import _files as _stytra_files
from rig._stytra._animal import animal_of
from rig._stytra._files import read_stytra
from tests.rig.files.test_fuzz import EDITS, damaged, refusal_allowed
from tests.runs import replay

TIMES = np.arange(60) / 10 + 100
TAIL = pd.DataFrame({"tail_sum": np.sin(TIMES), "theta_00": 0.5, "theta_01": -0.25, "t": TIMES})
SHOWN = pd.DataFrame({"a_base_vel": np.repeat([0, -10.0, 0], 20), "a_on": True, "t": TIMES})
JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=2),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.just("0"), inner),
    max_leaves=4,
)


def folder_of(folder, metadata=None, tail=TAIL, **dialect):
    for kind, frame in (("behavior", tail), ("stimulus", SHOWN)):
        frame.to_csv(folder / f"1200_{kind}_log.csv", **{"sep": ";"} | dialect)
    (folder / "1200_metadata.json").write_text(json.dumps(metadata or {}))
    return folder


def factors(session, warn=pytest.fail):
    trials = grating_trials(session, [], warn)
    return [(t["start_s"], t["factors"]["v0_mm_s"], t["factors"]["accel_mm_s2"]) for t in trials]


def test_replay_of_a_real_hdf5_session_finds_bouters_bouts(data, tmp_path):
    session = replay(data / "stytra_hdf5", tmp_path / "replay")
    expected = pd.read_csv(data / "stytra_hdf5_bouts.csv")[["t_start", "t_end"]]
    assert len(expected) == 4
    np.testing.assert_allclose(session.table("bouts")[["start_s", "end_s"]], expected, atol=0.05)
    assert (session.manifest["animal"]["age"], session.simulated) == ("8 dpf", False)

    export_session(session, "stytra", tmp_path / "again")
    first, again = (read_stytra(p, pytest.fail) for p in (data / "stytra_hdf5", tmp_path / "again"))
    np.testing.assert_allclose(again.time_s + again.first_s, first.time_s + first.first_s)
    np.testing.assert_allclose(again.tail_sum_rad, first.tail_sum_rad, atol=1e-6)
    assert again.metadata["general"] == first.metadata["general"]


def test_a_real_csv_session_opens(data, tmp_path):
    session = replay(data / "stytra_csv", tmp_path / "replay")
    log = pd.read_csv(data / "stytra_csv" / "014757_behavior_log.csv", sep=";")
    np.testing.assert_allclose(session.array("tail")["angle_rad"], log["tail_sum"], atol=1e-6)
    np.testing.assert_allclose(session.array("tail")["time_s"], log["t"] - log["t"][0], atol=1e-9)
    assert [(t["v0_mm_s"], t["outcome"]) for t in session.trials] == [(10, "response")]


def test_an_export_replays_to_the_same_tail_bouts_and_trials(omr, tmp_path):
    export_session(omr, "stytra", tmp_path / "out")
    again = replay(tmp_path / "out", tmp_path / "again")
    for column in ("time_s", "angle_rad", "joints_rad"):
        ours, theirs = (session.array("tail")[column] for session in (omr, again))
        if column == "joints_rad":  # The base's usual direction becomes zero.
            ours, theirs = ours[:, 1:], theirs[:, 1:]
        np.testing.assert_allclose(theirs, ours, atol=1e-5)
    np.testing.assert_allclose(again.table("bouts"), omr.table("bouts"), atol=1e-5)
    columns = ["v0_mm_s", "accel_mm_s2", "period_mm", "latency_s"]
    ours, theirs = (session.table("trials")[columns].astype(float) for session in (omr, again))
    np.testing.assert_allclose(theirs, ours, atol=1e-6)
    assert again.simulated
    assert again.manifest["animal"] == omr.manifest["animal"]


def test_an_export_overwrites_nothing_and_a_cancelled_one_leaves_nothing(omr, tmp_path):
    with pytest.raises(ZeroDivisionError):
        export_session(omr, "stytra", tmp_path, lambda fraction: 1 / 0)
    assert not list(tmp_path.iterdir())
    files = export_session(omr, "stytra", tmp_path)
    files[0].write_text("edited")
    with pytest.raises(InputError, match="already exists"):
        export_session(omr, "stytra", tmp_path)
    assert files[0].read_text() == "edited"


@pytest.mark.parametrize(
    "dialect",
    [{}, {"sep": ",", "index": False}, {"decimal": ","}, {"sep": "\t", "encoding": "utf-16"}],
)
def test_logs_saved_again_by_a_spreadsheet_keep_every_column(tmp_path, dialect):
    session = read_stytra(folder_of(tmp_path, **dialect), pytest.fail)
    assert session.tail_sum_rad.tolist() == TAIL["tail_sum"].tolist()
    assert session.segments_rad.tolist() == [[0.5, -0.25]] * 60
    assert session.stimulus["a_on"].tolist() == [1] * 60
    assert factors(session) == [(2, 10, 0)]


def test_a_json_log_keeps_its_rows_in_order(tmp_path):
    (folder_of(tmp_path) / "1200_behavior_log.csv").unlink()
    (tmp_path / "1200_behavior_log.json").write_text(json.dumps(TAIL.to_dict()))
    assert read_stytra(tmp_path, pytest.fail).tail_sum_rad.tolist() == TAIL["tail_sum"].tolist()


def test_trials_come_from_the_metadatas_speeds_and_backward_ones_are_left_out(tmp_path):
    table = {"t": [0, 1, 1, 2, 2, 3, 4, 4, 5], "vel_x": [0, 0, -8, -8, 0, 0, -2, 0, 0]}
    back = {"t": [0, 1], "vel_x": [5, 5]}
    log = [
        {"t_start": 100, "df_param": table},
        {"name": "pause"},
        {"t_start": 105, "df_param": back},
    ]
    warnings = []
    session = read_stytra(folder_of(tmp_path, {"stimulus": {"log": log}}), pytest.fail)
    assert factors(session, warnings.append) == [(1, 8, 0), (3, 0, 2)]
    assert "1 of 3 gratings moved the other way" in warnings[0]


def test_repeated_times_are_spread_and_missing_angles_stay_missing(tmp_path):
    tail, warnings = TAIL.copy(), []
    tail.loc[5, "t"], tail.loc[9, "tail_sum"] = tail.loc[4, "t"], np.inf
    session = read_stytra(folder_of(tmp_path, tail=tail), warnings.append)
    assert session.time_s == pytest.approx(TIMES - 100)
    assert np.flatnonzero(np.isnan(session.tail_sum_rad)).tolist() == [9]
    assert "1 times did not rise" in warnings[0]


def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, monkeypatch):
    log = folder_of(tmp_path, tail=TAIL.drop(columns="tail_sum")) / "1200_behavior_log.csv"
    with pytest.raises(InputError, match="no column tail_sum"):
        read_stytra(tmp_path, len)
    shutil.copy(log, log.with_name("1300_behavior_log.hdf5"))
    with pytest.raises(InputError, match="holds 2 Stytra sessions"):
        read_stytra(tmp_path, len)
    with pytest.raises(InputError, match="is damaged"):
        read_stytra(tmp_path / "1300_behavior_log.hdf5", len)
    monkeypatch.setattr(_stytra_files, "_MAX_LOG_BYTES", 100)
    with pytest.raises(InputError, match="over the limit"):
        read_stytra(log, len)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("stytra")


@settings(max_examples=40)
@given(EDITS, st.sampled_from(["behavior_log.csv", "stimulus_log.csv", "metadata.json"]))
def test_damaged_files_give_a_sound_session_or_a_refusal(scratch, edits, name):
    file = folder_of(scratch, tail=TAIL[:4]) / f"1200_{name}"
    file.write_bytes(damaged(file.read_bytes(), edits))
    with refusal_allowed(name):
        session = read_stytra(scratch, len)
        assert (np.diff(session.time_s) > 0).all()
        assert len(session.time_s) == len(session.tail_sum_rad) == len(session.segments_rad)
        assert np.isfinite(factors(session, len)).all()


@settings(max_examples=60)
@given(st.sampled_from(["t", "vel", "t_start", "t_stop", "grating_period", "df_param"]), JSON)
def test_any_value_in_the_metadata_gives_sound_trials(key, value):
    table = {"t": [0, 1], "vel": [5, 5]} | {key: value}
    stimulus = {"t_start": 1, "df_param": table} | {key: value}
    metadata = {"stimulus": {"log": [stimulus]}, "general": {"animal": {"age": value}}}
    session = _stytra_files.StytraSession(metadata, 0.0, TIMES - 100, TIMES, TIMES, {})
    for trial in grating_trials(session, [], len):
        period_mm = trial["factors"].pop("period_mm")
        assert period_mm is None or 0 < period_mm < np.inf
        assert np.isfinite([trial["start_s"], trial["end_s"], *trial["factors"].values()]).all()
    assert all(isinstance(text, str) for text in animal_of(session).values())
