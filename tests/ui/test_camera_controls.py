"""The Camera tab, on Basler's emulator."""

import tomllib

import numpy as np
import pytest

from rig._files._home import home
from tests.hardware.standins.cameras import larva_frames
from tests.hardware.standins.rigs import film_section, write_rig
from tests.ui.test_window import clipped


def previewed(me):
    tab = me.window.camera
    me.until(lambda: tab.tuner.facts and me.panels["camera"].showing)
    me.settle()
    return tab.tuner.facts


def guide_line(me):
    return np.array(me.model.pictures["camera"].overlays["tail"].guide.line_px)


@pytest.mark.realtime
def test_changes_show_at_once_reach_the_run_and_are_saved(me, tmp_path):
    frames = larva_frames()
    for pixels in frames:
        pixels[:24, :32] = 255
    camera = film_section(tmp_path, frames, 50) | {"timeout_s": 60}
    rig = write_rig(tmp_path, camera=camera, projector={"driver": "sim"})
    rig.write_text("# Under the bench.\n" + rig.read_text())
    me.window.commands.choose_rig(rig)
    me.edit(timeout_s=0.1, still_s=0.1, settle_s=0.1)
    me.type(me.window.setup.trials, "1")
    me.go_to("Camera")
    me.click("Preview")
    previewed(me)
    tab, panel, first = me.window.camera, me.panels["camera"], me.model.run
    assert tab.saturation.text() == "Saturated: 1% of pixels, in red"
    assert panel.glare.visible

    me.type(tab.inputs["exposure_ms"], "2,4", enter=True)
    me.click(tab.steps["exposure_ms", 1])
    me.type(tab.inputs["gain_db"], "6", enter=True)
    me.until(lambda: tab.tuner.facts["gain_db"] == pytest.approx(6, abs=0.1))
    assert tab.tuner.facts["exposure_ms"] == 3
    assert me.model.run is first
    for text, said in (("fast", "not a number"), ("30", "does not fit in a frame")):
        me.type(tab.inputs["exposure_ms"], text, enter=True)
        assert said in me.notice
    me.settle()
    me.type(tab.inputs["gain_db"], "99", enter=True)
    me.until(lambda: "refused Gain" in me.notice)
    assert me.model.choice.tuning == {"camera.exposure_ms": 3, "camera.gain_db": 6}
    previewed(me)

    placed = guide_line(me).round()
    me.window.library.change("tail.line_px", placed.tolist())
    me.until(lambda: "tail.line_px" in me.model.choice.tuning)
    me.click("Fit to larva")
    x, y, width, height = panel.proposed
    assert np.all(
        (placed.reshape(2, 2) > (x, y)) & (placed.reshape(2, 2) < (x + width, y + height))
    )
    me.drag(panel.canvas, panel.box, (x, y), (48, 32))
    assert panel.proposed[:2] == pytest.approx((48, 32), abs=2)
    me.settle()
    assert clipped(me.window) == []
    me.click("Crop")
    region = previewed(me)["region"]
    corner = [region["x_px"], region["y_px"]]
    assert corner == pytest.approx([48, 32], abs=3)
    assert me.model.choice.tuning["tail.line_px"] == (placed - corner * 2).tolist()
    assert tab.saturation.text() == "Saturated: none"

    me.type(tab.inputs["fps"], "40", enter=True)
    me.go_to("Set up")
    assert clipped(me.window) == []
    me.record()
    read_back = me.finish().manifest["devices"]["camera"]
    assert read_back["fps"] == pytest.approx(40, rel=0.01)
    assert (read_back["details"]["exposure_ms"], read_back["details"]["region"]) == (3, region)

    me.go_to("Camera")
    me.click("Save to the rig")
    assert rig.read_text().startswith("# Under the bench.\n")
    changed = {"exposure_ms": 3, "gain_db": 6, "fps": 40, "region": region}
    assert tomllib.loads(rig.read_text())["camera"] == camera | changed
    assert list(me.model.choice.tuning) == ["tail.line_px"]


@pytest.mark.realtime
def test_a_camera_that_will_not_open_so_goes_back_to_what_worked(me, tmp_path):
    camera = film_section(tmp_path, larva_frames(), 50) | {"timeout_s": 60}
    me.window.commands.choose_rig(write_rig(tmp_path, camera=camera, projector={"driver": "sim"}))
    me.go_to("Camera")
    me.click("Preview")
    me.type(me.window.camera.inputs["gain_db"], "99", enter=True)
    me.until(lambda: "refused Gain" in me.notice)
    assert previewed(me)["gain_db"] < 99
    assert me.model.choice.tuning == {}
    me.window.camera.tuner.crop(None)
    assert previewed(me)["region"] == {"x_px": 0, "y_px": 0, "width_px": 4096, "height_px": 4096}


def test_a_shipped_rig_is_saved_as_a_copy(me):
    me.go_to("Camera")
    tab = me.window.camera
    assert not tab.inputs["gain_db"].isVisible()
    me.click(tab.steps["fps", 1])
    me.click("Save to the rig")
    assert me.model.choice.rig_file == home() / "rigs" / "my-sim.toml"
    assert me.model.choice.load_rig().config.camera.fps == 250
    assert me.model.idle
