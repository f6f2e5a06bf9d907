"""Lost samples cost the time that they cover, and no trial."""

import numpy as np
import pytest

from hardware._daqs._sim_daq import SimDaq
from rig import open_session
from rig._analyze._runner import analyze
from rig._contracts import Gap, is_usable
from rig._engine._loop import Loop
from rig._studies.focus._readout import FocusReadout, SessionSweeps
from rig._studies.focus.experiments.looming import Looming
from rig._studies.optic_flow.experiments.optic_flow import OpticFlow
from rig._studies.tectum.experiments.tectum import Tectum
from rig._trackers.spikes import SessionSpikes
from tests.runs import plan, simulate


@pytest.fixture
def stalled(tmp_path, monkeypatch):
    """Runs a protocol whose DAQ overflows once, so long after the first trial has begun."""

    def run(protocol, keys, after_s, lost_s, trials=2):
        loop = Loop(plan(protocol, tmp_path / "run", keys | {"daq.buffer_s": 0.1}, trials=trials))
        clock, read, due_s = loop.context.clock, SimDaq.read, []

        def read_later(daq, timeout_s):
            if not due_s and loop.context.trial is not None:
                due_s.append(clock.now() + after_s)
            if due_s and due_s[0] <= clock.now() < due_s[0] + lost_s:
                clock.sleep_until(due_s[0] + lost_s + 0.1)
            return read(daq, timeout_s)

        with monkeypatch.context() as patch:
            patch.setattr(SimDaq, "read", read_later)
            loop.run()
        session = open_session(tmp_path / "run")
        assert "samples_dropped" in session.trials[0]["faults"]
        assert all(map(is_usable, session.trials))
        return session

    return run


def test_a_looming_trial_keeps_what_was_recorded(stalled):
    session = stalled("looming", {"speed_cm_s": 4}, 0.3, 0.3)
    looming, receding = FocusReadout().update([session])
    assert (looming.trials, receding.trials, receding.censored_s) == (2, 2, 0)
    assert looming.censored_s == pytest.approx(0.3, abs=0.06)

    found = analyze("spikes", session.path, parameters={"figure_cells": 0}).result
    assert any("were not observed" in warning for warning in found["warnings"])

    trial = session.trials[1]
    doubt = Gap("lost", "positioner", trial["looming_start_s"] + 1, trial["end_s"])
    sweeps = SessionSweeps(session, "s").of(trial | Looming.censor(trial, [doubt]))
    assert max(time_s for sweep in sweeps for time_s in sweep.time_s) <= doubt.from_s
    assert [sweep.dwell_us.sum() / 1e6 for sweep in sweeps] == pytest.approx([1, 1, 0, 0], abs=0.05)


def test_a_gap_that_is_marked_late_reaches_the_live_readout(tmp_path, monkeypatch):
    session, readout = simulate("looming", tmp_path, {"speed_cm_s": 4}, trials=1), FocusReadout()
    assert readout.update([session])[0].censored_s == 0
    start_s = session.trials[0]["looming_start_s"] + 0.5
    before = SessionSpikes(session)._gaps()
    marks = np.append(before, np.zeros(2, before.dtype))
    marks["start_s"][-2:], marks["end_s"][-2:], marks["channel"][-2:] = (
        start_s,
        start_s + 0.2,
        (0, 1),
    )
    monkeypatch.setattr(SessionSpikes, "_gaps", lambda _: marks)
    assert readout.update([session])[0].censored_s == pytest.approx(0.2, abs=0.001)


def test_an_on_off_step_is_rated_over_the_time_observed(stalled):
    (trial,) = stalled("on-off", {"step_s": 1, "step_v": 0.5}, 1.2, 0.3, 1).trials
    assert trial["observed_s"] == pytest.approx(1.7, abs=0.06)
    assert trial["cells"][0]["during_hz"] > trial["cells"][0]["before_hz"]


def test_the_tectums_frames_do_not_slip(stalled, tmp_path):
    keys = {"settle_s": 1, "epoch_s": 1.5, "rest_s": 0.5}
    whole = simulate("tectum", tmp_path / "whole", keys, trials=2)
    gapped = stalled("tectum", keys, 0.3, 0.6)
    assert [t["end_frame"] for t in gapped.trials] == [t["end_frame"] for t in whole.trials]


@pytest.mark.parametrize("experiment", [Tectum, OpticFlow])
def test_a_frozen_display_costs_only_the_stimulus_that_it_falls_in(experiment):
    result = {"onset_s": 5.0, "offset_s": 7.0}
    assert experiment.censor(result, [Gap("display_frozen", "projector", 4.0, 4.5)]) == {}
    assert experiment.censor(result, [Gap("display_frozen", "projector", 6.0, 6.5)]) is None
