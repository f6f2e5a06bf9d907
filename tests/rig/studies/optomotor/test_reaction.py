"""How soon the grating stops, in virtual time, from the larva's true first movement."""

import numpy as np
import pytest

from tests.runs import finish, plan

BRISK = {"rest_s": 0, "still_s": 0.3, "after_s": 0, "video.mode": "off"}
BRISK |= {"camera.larva.alpha_s": 0.1, "camera.larva.beta_s": 0}


def stops_ms(folder, settings):
    session, loop = finish(plan("omr", folder, BRISK | settings, trials=8))
    assert [trial["outcome"] for trial in session.trials] == ["response"] * 8
    shown = session.array("display")
    assert np.diff(shown["time_s"]) == pytest.approx(1 / settings["projector.refresh_hz"])
    stopped = (shown["speed_mm_s"][1:] == 0) & (shown["speed_mm_s"][:-1] != 0)
    bouts = loop.context.stations["camera"].source.larva.bouts
    return 1000 * (shown["time_s"][1:][stopped] - [bout.start_s for bout in bouts])


@pytest.mark.parametrize(("fps", "hz", "limit_ms"), [(200, 60, 20), (500, 239.76, 10)])
def test_the_early_rule_stops_the_grating_sooner_than_the_default(tmp_path, fps, hz, limit_ms):
    settings = {"camera.fps": fps, "projector.refresh_hz": hz, "projector.draw_ahead_frames": 0.2}
    early_ms = stops_ms(tmp_path / "early", settings | {"bouts.early": True})
    assert early_ms.min() > 0
    assert np.median(early_ms) < limit_ms < np.median(stops_ms(tmp_path / "default", settings))
