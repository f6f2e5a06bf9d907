"""The DAQ in a run, and the replay of what it recorded."""

import numpy as np
import pytest

from analysis import InputError
from hardware._daqs._sim_daq import SimDaq
from rig import open_session
from rig._analyze._runner import analyze
from rig._engine._loop import Loop
from rig._engine._outcome import Outcome
from rig._trackers.spikes._recorded import SessionSpikes
from tests.runs import finish, plan, replay, simulate, timetable

SHORT = {"duration_s": 3}
NO_PANELS = {"figure_cells": 0}
CHANGE = ("change", "spikes.threshold_v")


def run_with(planned, monkeypatch, commands):
    loop, read = Loop(planned), SimDaq.read
    send = timetable(loop, commands)

    def read_later(daq, timeout_s):
        send(loop.context.clock.now())
        return read(daq, timeout_s)

    monkeypatch.setattr(SimDaq, "read", read_later)
    loop.run()
    return open_session(planned.folder), loop


def assert_same(session, other, streams=("spikes", "thresholds", "voltage", "voltage_blocks")):
    for name in streams:
        assert len(session.array(name)) > 0
        assert session.array(name).tobytes() == other.array(name).tobytes(), name


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    chosen = SHORT | {"daq.drift_ppm": 500, "daq.loopback": True, "daq.trigger_after_s": 2.5}
    return simulate("baseline", tmp_path_factory.mktemp("baseline"), chosen)


def test_every_sample_is_recorded_and_spikes_are_timed_on_the_drifting_clock(session):
    voltage, spikes, summary = SessionSpikes(session), session.array("spikes"), session.summary()
    assert voltage.channels == ("ai0", "ai1", "ttl")
    assert (summary["samples"], summary["samples_dropped"]) == (len(voltage.volts()), 0)
    assert summary["spikes"] == len(spikes) > 30
    assert spikes["time_s"] == pytest.approx(2.5 + spikes["sample"] / 25_012.5, abs=1e-9)
    assert [channel["cells"][0]["snr"] > 8 for channel in summary["spike_quality"]] == [True] * 2


def test_the_trial_waits_for_trigger_and_detector_and_marks_its_start(session):
    (trial,), (rise, fall) = session.trials, session.array("sync")
    assert trial["start_s"] == pytest.approx(3.5, abs=0.02)
    assert rise["time_s"] == pytest.approx(trial["start_s"], abs=5e-5)
    assert fall["time_s"] - rise["time_s"] == pytest.approx(0.015, abs=0.006)
    assert session.array("outputs")["value"].tolist() == [1, 0]


def test_the_scope_shows_each_spike_where_and_as_large_as_it_was_detected(session):
    voltage = SessionSpikes(session)
    for spike in session.array("spikes")[-10:]:
        time_s, volts = voltage.filtered(spike["channel"], *spike["time_s"] + [-0.001, 0.001])
        assert time_s[volts.argmin()] == pytest.approx(spike["time_s"], abs=5e-5)
        assert volts.min() == pytest.approx(spike["amplitude_v"], abs=0.015)
    assert voltage.read(0, 2)[1].shape == (3, 0)


def test_replay_and_analysis_equal_the_run(session, tmp_path):
    again = replay(session.path, tmp_path / "again")
    assert_same(session, again, ("spikes", "thresholds", "voltage", "sync", "outputs"))
    assert again.trials == session.trials
    live = session.trials[0]["cells"]
    offline = analyze("spikes", session.path, tmp_path / "report", parameters=NO_PANELS).result[
        "cells"
    ]
    for ours, theirs in zip(live, offline, strict=True):
        assert {key: theirs[key] for key in ours} == pytest.approx(ours)


def test_replay_can_keep_one_electrode_and_change_the_settings(session, tmp_path):
    one = SessionSpikes(replay(session.path, tmp_path / "one", channel="ai1")).spike_trains()
    assert list(one) == ["ai1"]
    assert one["ai1"] == pytest.approx(SessionSpikes(session).spike_trains()["ai1"], abs=1e-4)
    deaf = replay(session.path, tmp_path / "deaf", overrides={"spikes.threshold_v": -5})
    assert deaf.summary()["spikes"] == 0
    with pytest.raises(InputError, match="Choose from: ai0, ai1"):
        replay(session.path, tmp_path / "none", channel="ai7")


def test_a_threshold_changed_in_the_run_is_logged_and_replayed(tmp_path, monkeypatch):
    commands = {
        1.5: (*CHANGE, {"ai0": -5}),
        2.0: (*CHANGE, {"ai1": -5, "ai9": 1}),
        3.0: (*CHANGE, None),
    }
    session, _ = run_with(plan("baseline", tmp_path / "run", SHORT), monkeypatch, commands)
    trains = SessionSpikes(session).spike_trains()
    assert np.histogram(trains["ai0"], [0, 1.52, 3, 5])[0].astype(bool).tolist() == [1, 0, 1]
    assert np.histogram(trains["ai1"], [2.05, 3])[0] > 0
    assert "unknown electrode, 'ai9'" in session.summary()["warnings"][0]
    assert_same(session, replay(session.path, tmp_path / "again"))


def test_lost_samples_are_a_recorded_gap_that_no_interval_spans(tmp_path, monkeypatch):
    stall = {2.0: lambda loop: loop.context.clock.sleep_until(2.605)}
    planned = plan("baseline", tmp_path / "run", SHORT | {"daq.buffer_s": 0.1})
    session, _ = run_with(planned, monkeypatch, stall)
    (_, stop_s), (start_s, _) = SessionSpikes(session).spans_s()
    assert session.summary()["samples_dropped"] == round(25_000 * (start_s - stop_s)) > 12_000
    assert session.trials[0]["faults"] == ["samples_dropped"]
    again = replay(session.path, tmp_path / "again")
    assert_same(session, again)
    assert again.summary()["samples_dropped"] == session.summary()["samples_dropped"]
    offline = analyze("spikes", session.path, tmp_path / "report", parameters=NO_PANELS).result[
        "cells"
    ]
    for live, cell in zip(session.trials[0]["cells"], offline, strict=True):
        # The detector is also blind while its filters settle after the gap.
        seen_s = SessionSpikes(session).observed_s(live["cell"], stop_s - 0.5, start_s + 0.5)
        blind_s = seen_s[1][0] - seen_s[0][1]
        assert start_s - stop_s <= blind_s < start_s - stop_s + 0.1
        assert live["rate_hz"] == pytest.approx(live["spikes"] / (3 - blind_s), rel=0.01)
        assert {key: cell[key] for key in live} == pytest.approx(live)


def test_a_session_cut_in_mid_write_reads_and_replays(tmp_path):
    whole = simulate("baseline", tmp_path / "run", {"duration_s": 1})
    with (tmp_path / "run" / "voltage.bin").open("r+b") as file:
        file.truncate(8 * 40_100 + 3)
    assert open_session(whole.path).summary()["samples"] == 40_000
    assert replay(whole.path, tmp_path / "again").summary()["samples"] == 40_000


def test_clipping_is_reported_during_the_run(tmp_path):
    session = simulate("baseline", tmp_path, SHORT | {"daq.range_v": 0.2})
    warnings = [event for event in session.log("events") if event["type"] == "warning"]
    assert sum("is clipped" in w["message"] and w["time_s"] < 2 for w in warnings) == 2


def test_stopping_in_mid_step_zeroes_the_output(tmp_path, monkeypatch):
    seen = []
    commands = {
        2.7: lambda loop: seen.append(loop.context.stations["daq"].source.outputs_v[0]),
        2.75: ("end", Outcome("stopped")),
    }
    session, _ = run_with(plan("on-off", tmp_path, {"settle_s": 1}), monkeypatch, commands)
    outputs = session.array("outputs")
    assert abs(seen[0]) == 0.5
    assert outputs["value"][~outputs["digital"]].tolist() == [seen[0], 0]


def test_thirty_two_channels_are_all_recorded(tmp_path):
    chosen = {"daq.rate_hz": 30_000, "daq.cells.on_cells": 16, "daq.cells.off_cells": 16}
    session = simulate("baseline", tmp_path, chosen | {"duration_s": 1})
    assert SessionSpikes(session).volts().shape == (session.summary()["samples"], 32)
    assert set(session.array("spikes")["cell"]) == set(range(32))


def test_an_optomotor_run_can_record_the_daq_too(tmp_path):
    chosen = {"also_use": ["daq"], "timeout_s": 1, "daq.loopback": True}
    session, _ = finish(plan("omr", tmp_path / "run", chosen, trials=1))
    assert session.trials[0]["status"] == "complete"
    assert (session.summary()["samples_dropped"], session.summary()["spikes"]) == (0, 0)
    assert_same(session, replay(session.path, tmp_path / "again"), ("voltage", "sync"))
