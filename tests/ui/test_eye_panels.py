"""The eyes' overlay, traces and tuning curve, and the virtual path."""

import numpy as np
import pytest

from rig import open_session
from tests.runs import simulate


def show(me, session, time_s):
    me.drop(session.path)
    me.model.playback.seek(session, time_s)
    me.settle()


def test_an_okr_session_shows_eyes_saccades_and_gain(me, tmp_path):
    blocks = [{"speed_deg_s": [10, -40, 20], "motion_s": 4}]
    settings = {"camera.fps": 30, "still_s": 0.2, "rest_s": 0, "shuffle": False, "blocks": blocks}
    session = simulate("okr", tmp_path / "okr", settings)
    show(me, session, session.trials[-1]["motion_end_s"] - 0.1)
    eyes, gain = me.panels["eyes"], me.panels["gain"]
    assert np.ptp(eyes.left.yData) > 15
    assert f"{len(session.array('saccades'))} saccades" in eyes.caption.text()
    assert gain.mean.xData.tolist() == [10, 40]
    assert gain.mean.yData == pytest.approx([trial["gain"] for trial in session.trials[:2]])
    assert float(gain.now.text().split()[-1]) == pytest.approx(0.6, abs=0.05)
    assert all(panel.problem is None for panel in me.panels.values())


def test_a_session_of_dots_shows_its_path(me, tmp_path):
    small = {"camera.width_px": 200, "camera.height_px": 160, "before_s": 0}
    session = simulate("dots", tmp_path / "dots", small | {"coherence": 1}, trials=1)
    show(me, session, session.duration_s)
    assert me.panels["path"].path.xData[0] == session.array("path")["x_mm"][-1]
    assert all(panel.problem is None for panel in me.panels.values())


def test_the_eyes_are_found_again_on_request_in_a_preview(me):
    def events():
        return open_session(me.model.session.path).log("events")

    me.prepare("okr", speed=1)
    me.click("Preview")
    me.until(lambda: "camera" in me.panels and me.panels["camera"].find_line.isVisible())
    me.click("Find eyes")
    me.until(lambda: "eyes.line_px" in [event.get("key") for event in events()])
    assert "warning" not in [event["type"] for event in events()]
