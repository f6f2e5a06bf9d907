"""A stage without an encoder, in whole runs."""

import numpy as np
import pytest

from analysis import InputError
from hardware._positioners._sim import SimPositioner
from rig._engine._loop import Loop
from rig._engine._outcome import Outcome
from rig._studies.focus._readout import FocusReadout
from tests.rig.stations.test_stage import follow, nearest_cm, opened
from tests.runs import finish, plan, simulate

SLIP = {"positioner.slip_mm": 8}
SHORT = {"far_cm": 3.0, "settle_s": 0, "stage.skin_mm": 40}
OWN = """
from rig import Experiment

class Poke(Experiment):
    needs = ("positioner",)

    def trial(self, rig, trial):
        for distance_cm in (0.2, 3.0, 0.2):
            yield from rig.stage.travel(distance_cm, 5)
"""


def true_cm(loop):
    times_s = np.arange(0, loop.context.clock.now(), 0.001)
    return loop.context.scene.sphere.distance_cm(times_s)


def events(session, kind):
    return [event for event in session.log("events") if event["type"] == kind]


def test_looming_homes_between_trials_and_recovers_the_planted_focal_point(tmp_path):
    cells = {"daq.cells.on_cells": 8, "daq.cells.off_cells": 8, "daq.cells.focal_point_cm": 1.0}
    session, loop = finish(plan("looming", tmp_path, SLIP | SHORT | cells, trials=9))
    assert true_cm(loop).min() == pytest.approx(0.25)
    summary = session.summary()
    assert summary["stage_guard"] == "homing"
    assert [trial["faults"] for trial in session.trials] == [["stage_slipped"]] + [[]] * 8
    (warning,) = summary["warnings"]
    assert "8.0 mm nearer to the fish" in warning
    assert [e["trial"] for e in events(session, "homed")] == [None] * 9
    for trial in session.trials:  # The pulse that marks a trial still marks its motion.
        assert trial["looming_start_s"] == trial["start_s"]
    results = FocusReadout().update([session])
    assert [r.focal_point.distance_cm for r in results] == pytest.approx([1.0, 1.0], abs=0.15)


def test_a_slip_in_the_last_trial_or_in_a_turn_is_found_too(tmp_path):
    session, loop = finish(plan("looming-adaptive", tmp_path, SLIP | SHORT, trials=1))
    assert session.trials[0]["faults"] == ["stage_slipped"]
    assert true_cm(loop).min() >= 0.25 - 1e-9


def test_a_slip_too_small_for_homing_to_measure_is_said_to_be_possible(tmp_path, monkeypatch):
    read = SimPositioner.read

    def coarse(self, *args):
        report = read(self, *args)
        homed = report and report.slip_mm is not None
        return report._replace(slip_mm=0.0, unseen_mm=4.0) if homed else report

    monkeypatch.setattr(SimPositioner, "read", coarse)
    session = simulate("looming", tmp_path / "s", SHORT | {"positioner.slip_mm": 3}, trials=2)
    (warning,) = session.summary()["warnings"]
    assert "cannot measure a loss under 4.0 mm" in warning
    assert {event["unseen_mm"] for event in events(session, "homed")} == {4.0}


def test_a_users_own_experiment_is_guarded_without_asking(tmp_path):
    (tmp_path / "poke.py").write_text(OWN, encoding="utf-8")
    session, loop = finish(plan(tmp_path / "poke.py", tmp_path / "s", SLIP, trials=1))
    assert true_cm(loop).min() == pytest.approx(0.2)
    assert "prepare_approach" in session.summary()["warnings"][0]
    # From home it goes back to where it was, so that the approach is the one asked for.
    commands = session.array("stage_commands")[["distance_cm", "speed_cm_s"]].tolist()
    assert np.array(commands) == pytest.approx(np.array([(0.2, 5), (3, 5), (3, 2), (0.2, 5)]))


@pytest.mark.parametrize("first", ["()", "(0.2, 0.21)"])
def test_retreats_too_small_to_notice_cannot_add_up(tmp_path, first):
    """Were each one lost, the sphere would creep in by 25 µm a time."""
    wobble = "(0.2, 0.2025)" if first == "()" else "(0.2075, 0.21)"
    text = OWN.replace("(0.2, 3.0, 0.2)", f"{first} + {wobble} * 10")
    (tmp_path / "poke.py").write_text(text, encoding="utf-8")
    session = simulate(tmp_path / "poke.py", tmp_path / "s", SLIP | {"stage.skin_mm": 10}, trials=1)
    homed_s = [event["time_s"] for event in events(session, "homed")]
    stage = session.array("stage")
    near = stage[stage["distance_cm"] < 0.22]
    for stretch in np.split(near["distance_cm"], np.searchsorted(near["time_s"], homed_s)):
        outward = np.diff(stretch) > 0
        assert np.count_nonzero(outward[:-1] & ~outward[1:]) <= 4


def test_with_a_stop_trials_follow_at_once_and_a_slip_is_told_at_the_end(tmp_path):
    keys = SLIP | SHORT | {"stage.mechanical_stop": True}
    session = simulate("looming", tmp_path, keys, trials=2)
    assert session.summary()["stage_guard"] == "stop"
    assert session.trials[1]["start_s"] - session.trials[0]["end_s"] < 0.02
    assert [trial["faults"] for trial in session.trials] == [["stage_slipped"]] * 2


def test_an_encoder_needs_no_homing(tmp_path):
    session = simulate("looming", tmp_path, SHORT, trials=2)
    assert session.summary()["stage_guard"] == "encoder"
    assert not events(session, "homed")


def test_a_stage_that_nothing_could_vouch_for_is_refused():
    with pytest.raises(InputError, match=r"no encoder.*mechanical_stop"):
        opened(SLIP | {"stage.home": "never"})


def test_a_run_that_is_stopped_on_the_way_home_halts_there(tmp_path):
    loop = Loop(plan("looming", tmp_path, SLIP | SHORT, trials=2))
    event = loop.context.event

    def stop_soon(kind, **facts):
        event(kind, **facts)
        if kind == "trial_end":
            loop.inbox.put((None, ("end", Outcome("stopped"))))

    loop.context.event = stop_soon
    assert loop.run().status == "stopped"
    assert loop.context.stations["positioner"].at_rest
    assert true_cm(loop)[-1] < 3


def test_creeping_out_and_in_by_hairs_does_not_escape_the_guard():
    station = opened(SLIP | {"stage.skin_mm": 10, "far_cm": 0.9})
    station.move_to(0.2, 5, 150)
    follow(station, 1)
    for step in (*range(1, 30), *range(30, -1, -1)):
        station.move_to(0.2 + 0.002 * step, 5, 150)
        follow(station, 0.7)
    assert nearest_cm(station) >= 0.2 - 0.005
