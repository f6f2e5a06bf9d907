"""Both experiments through the real drivers. benchmarks/check_drivers.py runs them at full size."""

import pytest

from rig import open_session
from rig._studies.focus._readout import FocusReadout
from tests.hardware.standins.experiments import looming_through, omr_on_real_frames
from tests.hardware.standins.grbl import Grbl
from tests.hardware.standins.terminal import needs_pty
from tests.hardware.standins.zaber import Zaber

pytestmark = pytest.mark.realtime


def test_omr_finds_the_bouts_of_real_frames_from_baslers_emulator(data, tmp_path):
    summary, starts, extra = omr_on_real_frames(data, tmp_path, trials=1)
    assert (summary["status"], summary["frames_untracked"]) == ("complete", 0)
    assert len(starts) >= 5
    assert starts[:, 1] == pytest.approx(starts[:, 0], abs=3)
    assert extra == 0


@needs_pty
@pytest.mark.parametrize("kind", [Zaber, Grbl])
def test_looming_through_nidaqmx_recovers_the_planted_focal_point(tmp_path, kind):
    controller = kind()
    cells = {"on_cells": 16, "off_cells": 0, "focal_point_cm": 1.0}
    summary = looming_through(controller, tmp_path, 5, {"far_cm": 2.75, "settle_s": 0}, **cells)
    assert [trial["status"] for trial in summary["trials"]] == ["complete"] * 5
    assert not controller.moving
    results = FocusReadout().update([open_session(summary["session"])])
    (looming,) = [result for result in results if result.condition.direction == "looming"]
    assert looming.focal_point.distance_cm == pytest.approx(1.0, abs=0.2)
