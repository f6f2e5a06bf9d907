"""Free fish's paths and the plate view."""

import numpy as np

from tests.runs import simulate


def test_a_plate_session_shows_paths_and_each_well(me, tmp_path):
    free = {"rows": 2, "columns": 3, "well_mm": 12, "px_per_mm": 7, "fps": 10, "empty": [4]}
    settings = {"camera.free": free, "fish.wells": "auto", "duration_s": 8}
    session = simulate("light-dark", tmp_path / "plate", settings, trials=1)
    me.drop(session.path)
    me.model.playback.seek(session, session.duration_s)
    me.settle()
    swim, plate = me.panels["swim"], me.panels["plate"]
    assert "5 of 6 fish tracked" in swim.caption.text()
    assert np.isfinite(swim.paths[0].xData).sum() > 50
    plate.present(swim.view)
    texts = [label.toPlainText() for label in plate.labels]
    assert texts[4] == "B2: –"
    assert texts[0] == f"A1: {(session.array('fish_bouts')['fish'] == 0).sum()}"
    assert all(panel.problem is None for panel in me.panels.values())
