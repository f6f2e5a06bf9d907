"""The two-dimensional loop, through pixels."""

import numpy as np
import pytest

from rig._analyze._runner import analyze
from rig._stations._recorded_stimuli import displayed_at, stimulus_kinds
from tests.runs import simulate

SMALL = {"camera.width_px": 200, "camera.height_px": 160, "camera.fps": 150, "settle_s": 0}
EAGER = {"before_s": 0.5, "camera.larva.alpha_s": 0.2, "camera.larva.beta_s": 0}


def test_the_larva_turns_until_it_swims_with_the_stripes(tmp_path):
    blocks = [{"direction_deg": [-90, 90], "motion_s": 8, "repeats": 2}]
    session = simulate("omr-direction", tmp_path / "s", SMALL | EAGER | {"blocks": blocks})
    for trial in session.trials:
        assert trial["alignment"] > 0.8
        assert trial["turn_deg"] == pytest.approx(trial["direction_deg"], abs=35)
    report = analyze("omr-direction", [session.path], out=tmp_path / "out")
    assert [np.sign(c["turn_deg"]) for c in report.result["conditions"]] == [-1, 1]

    # What was drawn is the world as seen from the end of the recorded path.
    end = session.array("path")[-1]
    placed = displayed_at(session, session.duration_s, stimulus_kinds(session, ())).stimulus
    turn = np.exp(1j * np.radians(placed.heading_deg))
    larva_on_screen = complex(end["x_mm"], end["y_mm"]) * turn + complex(placed.x_mm, placed.y_mm)
    assert abs(larva_on_screen) < 1
    assert placed.heading_deg == pytest.approx(-end["heading_deg"], abs=10)


def test_gains_scale_and_lag_delays_the_virtual_movement(tmp_path):
    factors = {
        "direction_deg": 90,
        "motion_s": 4,
        "forward_gain": 0,
        "turn_gain": 0.5,
        "lag_s": 0.2,
    }
    session = simulate("omr-direction", tmp_path / "s", SMALL | EAGER | {"blocks": [factors]})
    path, first = session.array("path"), session.array("turns")[0]
    assert not path["x_mm"].any()
    assert path["time_s"][0] - first["time_s"] == pytest.approx(0.22, abs=0.02)
    after = path[path["time_s"] <= first["end_s"] + 0.21][-1]
    assert after["heading_deg"] == pytest.approx(0.5 * first["turn_deg"])


@pytest.mark.parametrize("sensitivity", [1, 0])
def test_dots_show_a_dependence_on_coherence_only_in_a_larva_that_sees(tmp_path, sensitivity):
    blocks = [{"coherence": [0, 1], "side": ["left", "right"], "repeats": 6}]
    settings = SMALL | {
        "before_s": 1,
        "camera.larva.dot_sensitivity": sensitivity,
        "blocks": blocks,
    }
    session = simulate("dots", tmp_path / "s", settings)
    found = analyze("dots", [session.path], out=tmp_path / "out").result
    low, high = found["slope"]["ci"]
    assert low < 0.3 * sensitivity < high  # Planted: from a half to about four fifths.
    assert (low > 0) == (found["integrator"] is not None) == bool(sensitivity)
