"""From choosing a protocol to the exported data."""

import os
import signal

import numpy as np
import pandas as pd
import psutil
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest

from rig import open_session
from rig._files._home import home
from rig._studies.focus._readout import FocusReadout
from tests.rig.contracts.test_own_experiment import EXAMPLE
from tests.runs import wait_for

BRISK = {"rest_s": 0.1, "settle_s": 0.1, "still_s": 0.3, "after_s": 0.3}


def changes(session, key):
    return [e for e in session.log("events") if e["type"] == "change" and e["key"] == key]


def test_an_omr_run_from_preview_to_export(me, tmp_path):
    window, model = me.window, me.model
    me.prepare("omr", trials=24, **BRISK)
    me.type(window.setup.animal["id"], "<b>fish</b> 7")
    assert window.setup.summary.text().startswith("24 trials")

    me.click("Preview")
    camera, tail = me.panels["camera"], me.panels["tail"]
    me.until(lambda: camera.showing and tail.showing and len(camera.lines.xData) == 11)
    assert window.header.banner.text() == "SIMULATION"
    me.drag(tail.canvas, tail.vigour_plot.vb, (-5, tail.threshold.line.value()), (-5, 0.2))
    me.until(lambda: "bouts.threshold_rad" in model.choice.tuning)

    folder = me.record()
    session = me.finish()
    assert (session.status, len(session.trials)) == ("complete", 24)
    assert session.manifest["animal"] == {"id": "<b>fish</b> 7"}
    assert session.manifest["protocol"]["rest_s"] == 0.1
    assert session.manifest["rig"]["bouts"]["threshold_rad"] == pytest.approx(0.2, abs=0.015)
    assert [path.name for path in (home() / "sessions").iterdir()] == [folder.name]
    latencies_s = sorted(t["latency_s"] for t in session.trials if t["latency_s"] is not None)
    plotted = np.concatenate([dots.points for dots in me.panels["results"].dots])
    assert sorted(plotted[:, 1]) == latencies_s
    assert len(latencies_s) > 15
    assert "L(v) =" in me.panels["results"].caption.text()

    window.notebook.trials.scrollToTop()
    me.click_cell(window.notebook.trials, 1, 3)
    me.type(window.notebook.note, "a bubble", enter=True)
    me.settle()
    assert me.panels["results"].caption.text().endswith("23 trials")
    me.picks.append(tmp_path)
    me.pick(window.notebook.export, "CSV tables")
    me.settle()
    out = tmp_path / f"{folder.name}_csv"
    trials = pd.read_csv(out / "trials.csv")
    assert list(trials["trial"][trials["excluded"]]) == [2]
    assert sorted(trials["latency_s"].dropna()) == pytest.approx(latencies_s)
    assert len(pd.read_csv(out / "tail.csv")) == len(session.array("tail"))
    assert "a bubble" in (out / "notes.csv").read_text(encoding="utf-8")
    me.click("Open folder")
    assert me.revealed == [out]


def test_a_looming_run_and_a_second_cell_from_start_to_export(me, tmp_path):
    window = me.window
    me.prepare("looming", trials=4, **{"blocks.0.speed_cm_s": 4})
    me.type(window.setup.animal["cell"], "c09")
    me.record()
    first = me.finish()
    focus = me.panels["focus"]
    assert np.array_equal(focus.rate.yData, FocusReadout().update([first])[0].rate_hz, True)
    assert "too few trials" in focus.caption.text()
    raster = me.panels["raster"]
    spikes = first.array("spikes")
    spikes = spikes[spikes["cell"] == 0]
    during = sum(
        (t["start_s"] <= spikes["time_s"]) & (spikes["time_s"] <= t["end_s"]) for t in first.trials
    )
    assert len(raster.bursts.xData) == 2 * during[spikes["burst"]].sum() > 0
    assert len(raster.spikes.xData) == 2 * during[~spikes["burst"]].sum() > 0

    me.click(window.notebook.new_cell)
    folder = me.record()
    second = me.finish()
    assert second.manifest["animal"]["cell"] == "c10"
    pooled = FocusReadout().update([first, second])
    assert [r.summary() for r in focus.results] == [r.summary() for r in pooled]
    assert focus.results[0].trials == 8

    me.picks.append(tmp_path)
    me.press("Ctrl+E")
    me.settle()
    exported = pd.read_csv(tmp_path / f"{folder.name}_csv" / "spikes.csv")
    assert list(exported["time_s"]) == pytest.approx(list(second.array("spikes")["time_s"]))
    assert exported["distance_cm"].min() == pytest.approx(0.25, abs=0.02)


@pytest.mark.realtime
def test_a_frozen_window_drops_no_frame_and_changes_no_trial(me):
    """The larva swims every 0.5 s or so, so whole trials go by in the freeze."""
    eager = {
        "camera.larva.alpha_s": 0.2,
        "camera.larva.beta_s": 0,
        "camera.larva.spontaneous_hz": 0,
        "camera.buffer_s": 60,  # A busy computer may hold the loop up. The window must not.
    }
    me.model.choice.tuning |= eager
    me.prepare("omr", speed=1, **BRISK)
    me.record()
    me.until(lambda: me.model.status.get("trials_done"))
    status = me.model.run.status
    frozen_s, done = status()["time_s"], status()["trials_done"]
    wait_for(lambda: status()["time_s"] > frozen_s + 2 and status()["trials_done"] > done + 1)
    thawed = status()
    me.until(lambda: me.model.status["trials_done"] > thawed["trials_done"])
    planned = me.model.plan.trials
    me.press("Esc")
    session = me.finish()
    assert session.summary()["frames_dropped"] == 0
    assert any(frozen_s < t["end_s"] < thawed["time_s"] for t in session.trials)
    display = session.array("display")
    for trial, factors in zip(session.trials[:-1], planned, strict=False):
        given = {name: level for name, level in factors.items() if level is not None}
        assert {name: trial[name] for name in given} == given
        assert (trial["status"], trial["faults"]) == ("complete", [])
        if trial["outcome"] == "response":  # The loop still stopped the grating.
            assert display["speed_mm_s"][display["time_s"] < trial["end_s"]][-1] == 0


def test_closing_in_mid_run_asks_and_then_halts_the_stage(me):
    window, model = me.window, me.model
    me.prepare("looming", speed=1, settle_s=0, **{"blocks.0.speed_cm_s": 0.5})
    folder = me.record()
    loop = psutil.Process(model.run.pid)
    me.until(lambda: model.status.get("trial") and 1 < model.status["distance_cm"] < 6)
    scope = me.panels["scope"]
    me.until(lambda: scope.showing and scope.threshold.line.isVisible())
    level_v = scope.threshold.line.value()
    me.drag(scope.canvas, scope.plot.vb, (-0.2, level_v), (-0.2, 1.4 * level_v))
    me.until(lambda: changes(model.session, "spikes.threshold_v"))

    window.close()
    assert "A run is under way" in me.notice
    me.click("Stay")
    since_s = model.time_s
    me.until(lambda: model.time_s > since_s + 0.3)
    assert (model.mode, window.isVisible()) == ("run", True)
    window.close()
    me.click("Stop and close")
    me.until(lambda: not window.isVisible())

    session = open_session(folder)
    assert (session.status, session.trials[-1]["status"]) == ("stopped", "stopped")
    assert not session.array("stage")["moving"][-1]
    assert not loop.is_running()
    (change,) = changes(session, "spikes.threshold_v")
    assert change["value"]["ai0"] == pytest.approx(1.4 * level_v, rel=0.1)


def test_edits_do_not_reach_a_run_and_stopping_is_a_normal_ending(me):
    window, model = me.window, me.model
    me.prepare("omr", speed=1, rest_s=0.1, settle_s=0, still_s=600)
    folder = me.record()
    me.until(lambda: model.status.get("trial") == 1)
    described = (folder / "session.json").read_bytes()
    assert not window.setup.protocol.isEnabled()
    me.edit(rest_s=500)

    tail = me.panels["tail"]
    me.drag(tail.canvas, tail.vigour_plot.vb, (-5, tail.threshold.line.value()), (-5, 0.2))
    me.until(lambda: changes(model.session, "bouts.threshold_rad"))
    me.press("Ctrl+M")
    me.type(window.notebook.note, "lamp moved", enter=True)
    me.press("Ctrl+B")
    me.click("Pause")
    me.click("Skip")
    me.until(lambda: model.status["state"] == "paused")
    me.click("Go on")
    me.until(lambda: model.status["trial"] == 2)

    menu = window.menuBar().actions()[0].menu()
    menu.popup(window.pos())
    QTest.keyClick(menu, Qt.Key.Key_Escape)
    session = me.finish()
    assert (folder / "session.json").read_bytes() == described
    assert [(t["status"], t["excluded"]) for t in session.trials] == [
        ("skipped", True),
        ("stopped", False),
    ]
    note, (change,) = session.log("annotations")[0], changes(session, "bouts.threshold_rad")
    assert note["text"] == "lamp moved"
    assert 0 < change["time_s"] - 0.1 < note["time_s"] < session.trials[1]["start_s"]
    assert window.notices.level == "info"
    assert str(folder) in me.notice
    me.click("Open folder")
    assert me.revealed == [folder]

    me.click("Resume")
    me.until(lambda: model.status.get("trial") == 3)
    me.click(window.header.stop)
    resumed = me.finish()
    assert resumed.manifest["resumes"] == str(folder)
    assert resumed.manifest["protocol"]["rest_s"] == 0.1
    assert resumed.manifest["planned_trials"] == session.manifest["planned_trials"]


def test_any_tail_line_is_accepted_or_refused_and_a_dead_loop_is_named(me):
    window, model = me.window, me.model
    me.prepare("omr", speed=1, settle_s=600)
    folder = me.record()
    camera = me.panels["camera"]
    me.until(lambda: camera.showing and model.pictures["camera"].overlays["tail"].guide.line_px)
    x0, y0, x1, y1 = line_px = model.pictures["camera"].overlays["tail"].guide.line_px
    for end in ((x0, y0), (-150, -40)):
        me.until(lambda: camera.handles[1].pos().x() == pytest.approx(x1))
        me.drag(camera.canvas, camera.box, (x1, y1), end)
        me.until(lambda: window.notices.level == "warning")
        me.click("Dismiss")
    assert model.pictures["camera"].overlays["tail"].guide.line_px == line_px
    me.until(lambda: camera.handles[1].pos().x() == pytest.approx(x1))
    me.drag(camera.canvas, camera.box, (x1, y1), (x1 + 0.15 * (x0 - x1), y1))
    me.until(lambda: model.pictures["camera"].overlays["tail"].guide.line_px != line_px)
    me.until(lambda: changes(model.session, "tail.line_px"))  # The picture outruns the disk.
    assert len(changes(model.session, "tail.line_px")) == 1
    assert not np.isnan(model.session.array("tail")["angle_rad"]).any()

    os.kill(model.run.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    assert me.finish().status == "fault"
    assert window.notices.level == "fault"
    assert "process died" in me.notice
    assert str(folder) in me.notice
    assert window.header.record.isEnabled()


def test_an_own_experiment_is_listed_edited_drawn_and_run(me):
    (home() / "protocols").mkdir()
    (home() / "protocols" / "freeze.py").write_text(EXAMPLE, encoding="utf-8")
    me.prepare("freeze", trials=2, **{"blocks.0.length_s": 2})
    me.record()
    session = me.finish()
    assert [trial["status"] for trial in session.trials] == ["complete"] * 2
    assert me.panels["results"].result.value == "bouts"
    me.click_cell(me.window.notebook.trials, 0, 0)
    me.model.playback.time_s += 0.1
    me.settle()
    shown = me.panels["stimulus"]
    assert "Checks" in (shown.caption if shown.showing else shown.message).text()
    me.reopen()
    assert me.model.choice.draft.name == "omr"  # Starting the app runs nobody's file.
