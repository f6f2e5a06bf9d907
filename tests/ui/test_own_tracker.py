import numpy as np

from tests.own_tracker import DIMMING, write_files
from tests.runs import plan


def test_it_shows_with_its_camera_live_and_afterwards(me, tmp_path):
    experiment, rig = write_files(tmp_path)
    settings = DIMMING | {"video.mode": "lossless", "settle_s": 600}
    me.window.begin(plan(experiment, tmp_path / "s", settings, rig=rig, speed=1))
    me.until(lambda: "camera:side" in me.panels and me.panels["camera:side"].showing)
    side, values = me.panels["camera:side"], me.panels["values:brightness"]
    me.window.workspace.docks["values:brightness"].raise_()
    me.until(lambda: values.showing and len(values.trace.yData) > 5)
    box = [(199.5, 159.5), (439.5, 159.5), (439.5, 319.5), (199.5, 319.5), (199.5, 159.5)]
    assert [*zip(side.lines.xData, side.lines.yData, strict=True)] == box
    assert not side.find_line.isVisible()
    assert me.panels["camera"].find_line.isVisible()
    me.window.commands.stop()
    me.until(lambda: me.model.idle)
    me.settle()
    assert side.image.pixels.shape == (480, 640)
    assert np.isin(values.trace.yData, me.model.session.array("brightness")["mean"]).all()
    assert "side" in me.window.status.figures
