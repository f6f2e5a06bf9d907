import json

import numpy as np
import pandas as pd
import pytest

from analysis import InputError
from analysis.tectum._settings import TectumSettings
from rig import open_session
from rig._analyze._runner import report_sessions
from rig._analyze._subject import Source
from rig._cli import main
from rig._engine._loop import Loop
from rig._files.tables import TableFormat
from rig._stations._screen import ScreenStation
from rig._studies.tectum._timing import session_timing
from rig._studies.tectum.simulate_tectum import simulate as simulate_imaging
from stimuli._angular import AngularGrating, Dot
from tests.runs import finish, plan, simulate
from tests.tectum import STIMULI, skip_figures

VOLUME_HZ = 7.28
SHORT = {"settle_s": 1, "rest_s": 0.5, "epoch_s": 1, "daq.block_s": 0.05}


def epochs_of(path):
    return session_timing(Source(path, path.name, TableFormat())).epochs(TectumSettings(), None)


def test_the_shipped_protocol_is_the_papers(tmp_path):
    planned = plan("tectum", tmp_path / "s")
    trials = pd.DataFrame(planned.trials)
    counts = trials.value_counts(list(STIMULI))
    assert counts.to_dict() == dict.fromkeys(STIMULI.itertuples(index=False, name=None), 10)
    assert set(trials["speed_deg_s"]) == {25}
    assert (trials["kind"] != trials["kind"].shift()).sum() > 20


@pytest.mark.parametrize("planes", [1, 7])
def test_epochs_map_to_the_volumes_after_the_trigger(tmp_path, planes):
    microscope = {"daq.microscope.pulse_hz": planes * VOLUME_HZ, "daq.microscope.start_s": 3}
    settings = SHORT | microscope | {"pulses_per_volume": planes}
    session = simulate("tectum", tmp_path / "s", settings, trials=4)
    trials = pd.DataFrame(session.trials)
    times_s = trials[["onset_s", "offset_s"]].to_numpy()
    assert times_s[0, 0] == pytest.approx(3 + 1, abs=0.2)
    np.testing.assert_allclose(np.diff(times_s), 1, atol=0.04)
    frames = trials[["start_frame", "end_frame"]].to_numpy()
    late_s = 3 + frames / VOLUME_HZ - times_s
    assert late_s.min() > -0.001
    assert late_s.max() < 1 / VOLUME_HZ
    epochs = epochs_of(session.path)
    np.testing.assert_array_equal(np.transpose([epochs.start_frame, epochs.end_frame]), frames)
    assert epochs.rate_hz == pytest.approx(VOLUME_HZ, rel=0.005)


def test_each_trial_shows_its_own_stimulus(tmp_path, monkeypatch):
    shown, show = [], ScreenStation.show
    monkeypatch.setattr(ScreenStation, "show", lambda *a: (shown.append(a[1]), show(*a))[1])
    session, _ = finish(plan("tectum", tmp_path / "s", SHORT | {"repeats": 1}))
    moving = [each for each in shown if isinstance(each, Dot | AngularGrating)]
    assert len(moving) == 8
    for trial, stimulus in zip(session.trials, moving, strict=True):
        assert isinstance(stimulus, Dot if trial["kind"] == "dot" else AngularGrating)
        assert (stimulus.size_deg, stimulus.fade_s) == (trial["size_deg"], 0.5)
        assert stimulus.speed_deg_s == {"CR": 25, "RC": -25}[trial["direction"]]
        assert stimulus.uniforms(0.5, 0).get("azimuth_deg", 0) == 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"daq.microscope.stop_s": 5.0}, "frame pulses stopped at 4.9 s"),
        ({"daq.microscope.stop_s": 0, "pulse_timeout_s": 2}, "No frame pulse came"),
    ],
)
def test_a_silent_microscope_ends_the_run(tmp_path, settings, message):
    outcome = Loop(plan("tectum", tmp_path / "s", SHORT | settings, trials=4)).run()
    assert outcome.status == "fault"
    assert message in str(outcome)


def test_an_epoch_that_a_fault_cut_short_is_not_used(tmp_path):
    settings = SHORT | {"daq.microscope.stop_s": 16.0}
    Loop(plan("tectum", tmp_path / "s", settings, trials=12)).run()
    stimulus = epochs_of(tmp_path / "s").stimulus
    assert (stimulus >= 0).tolist() == [True] * (len(stimulus) - 1) + [False]


def test_a_session_is_imaged_and_reported(tmp_path, monkeypatch, capsys):
    skip_figures(monkeypatch)
    settings = {"settle_s": 5, "rest_s": 8, "epoch_s": 2, "repeats": 3, "daq.block_s": 0.2}
    path = simulate("tectum", tmp_path / "s", settings).path
    with pytest.raises(InputError, match="fishrig simulate tectum"):
        report_sessions([path], tmp_path / "none")
    with pytest.raises(SystemExit, match="0"):
        main(["simulate", "tectum", str(path), "--set=neurons=30", "--json"])
    assert json.loads(capsys.readouterr().out)["folder"] == str(path)
    with pytest.raises(InputError, match="already exists"):
        simulate_imaging(path, None, 1, None, {}, print)
    open_session(path).exclude_trial(5)
    result = report_sessions([path], tmp_path / "report").result
    assert result["simulated"]
    assert (result["fish"][0]["cells"], result["fish"][0]["epochs"]) == (30, 23)
    assert result["fish"][0]["responsive"] > 10
    assert result["inputs"][0]["trials_excluded"] == 1
