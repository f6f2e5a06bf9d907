"""Latencies on a display whose light comes late."""

from dataclasses import replace

import numpy as np
import pytest

from hardware._daqs._sim_photodiode import SimPhotodiode
from rig._stations._photodiode import light_delays_s
from tests.runs import finish, plan, replay, simulate

LATE = {"projector.light_delay_ms": 40, "camera.width_px": 320, "camera.height_px": 240}
LATE |= {"settle_s": 0.5, "rest_s": 0.4, "still_s": 0.3, "after_s": 0.3, "v0_mm_s": 20}
# An integrator of this kind always answers 0.5 s after it first sees the grating move.
LATE |= {"accel_mm_s2": 0, "camera.larva.model": "integrator", "camera.larva.alpha_s": 0.5}
LATE |= {"camera.larva.beta_s": 0, "camera.larva.spontaneous_hz": 0}
WIRED = {"also_use": ["daq"], "daq.photodiode": True, "daq.microscope.start_s": 0}


def test_a_photodiode_gives_back_the_true_latency_and_a_replay_keeps_it(tmp_path):
    session = simulate("omr", tmp_path / "run", LATE | WIRED, trials=4)
    assert not session.summary()["warnings"]
    timed_s = {event["shown_s"] for event in session.log("events") if event["type"] == "light"}
    for trial in session.trials:
        assert trial["motion_start_s"] in timed_s
        assert trial["display_delay_from"] == "photodiode"
        assert trial["display_delay_s"] == pytest.approx(0.04, abs=0.0006)
        assert trial["latency_s"] == pytest.approx(0.54, abs=0.008)
        assert trial["latency_corrected_s"] == pytest.approx(0.5, abs=0.008)
    assert replay(session.path, tmp_path / "again").trials == session.trials


def test_each_trial_has_its_own_delay(tmp_path, monkeypatch):
    """A compositor may hold one frame back for longer than the next."""
    see = SimPhotodiode._see

    def later(self, frame):
        see(self, frame._replace(time_s=frame.time_s + frame.command / 1000))

    monkeypatch.setattr(SimPhotodiode, "_see", later)
    session = simulate("omr", tmp_path, LATE | WIRED, trials=3)
    moving = [s["command"] for s in session.log("stimuli") if s["fields"].get("speed_mm_s")]
    delays_s = [trial["display_delay_s"] for trial in session.trials]
    assert delays_s == pytest.approx([0.04 + command / 1000 for command in moving], abs=0.0006)


@pytest.mark.parametrize("vouched", [True, False])
def test_a_blind_photodiode_is_named_once_and_the_calibration_stands_in(
    tmp_path, monkeypatch, vouched
):
    monkeypatch.setattr(SimPhotodiode, "_see", lambda self, frame: None)
    delay = {"measured": {"delay_ms": 35.0}} | ({"depends_on": {}} if vouched else {})
    planned = plan("omr", tmp_path, LATE | WIRED, trials=3)
    planned = replace(planned, manifest={**planned.manifest, "calibration": {"delay": delay}})
    session, _ = finish(planned)
    assert sum("photodiode did not see" in w for w in session.summary()["warnings"]) == 1
    for trial in session.trials:
        if vouched:
            assert (trial["display_delay_s"], trial["display_delay_from"]) == (0.035, "calibration")
            assert trial["latency_corrected_s"] == trial["latency_s"] - 0.035
        else:
            assert not {"display_delay_s", "latency_corrected_s"} & trial.keys()


@pytest.mark.parametrize("duty", [0.3, 0.7, 0.98])
def test_pulsed_light_is_timed_as_it_comes_and_never_wrongly_as_it_goes(duty):
    times_s = np.arange(0, 2, 1e-4)
    volts = ((times_s - 0.53) * 120 % 1 < duty) * (times_s >= 0.53) * (times_s < 1.53) * 0.2
    volts += np.random.default_rng(0).normal(0, 0.002, len(volts))
    delays_s = light_delays_s(np.array([0.5, 1.5]), times_s, volts)
    assert delays_s == pytest.approx([0.03, np.nan], abs=2e-4, nan_ok=True)
