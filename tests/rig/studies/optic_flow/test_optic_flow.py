import numpy as np
import pytest

from analysis.optic_flow import fit_network
from rig._stations._recorded_voltage import SessionVoltage
from tests.runs import simulate

QUIET = {"still_s": 0.2, "rotation_s": 0.4, "rest_s": 0.1, "daq.fly.noise_mv": 0}
VS4_DEG = 22.5


def potentials_mv(out, **changes):
    settings = QUIET | {"speed_deg_s": 30, "axis_deg": -45, "blank_deg": [[]]} | changes
    (trial,) = simulate("optic-flow", out, settings, trials=1).trials
    assert list(trial["potentials_mv"]) == [f"VS{k}" for k in range(1, 11)]
    return np.array(list(trial["potentials_mv"].values()))


def test_the_network_fills_in_a_cell_that_a_patch_silences(tmp_path):
    patch = {"blank_deg": [[VS4_DEG]]}
    intact = potentials_mv(tmp_path / "a", **{"daq.fly.coupled": False})
    alone = potentials_mv(tmp_path / "b", **patch, **{"daq.fly.coupled": False})
    coupled = potentials_mv(tmp_path / "c", **patch)
    upward_deg_s = 30 * np.sin(np.radians(np.linspace(67.5, -67.5, 10) + 45))
    np.testing.assert_allclose(intact, -4 * np.tanh(upward_deg_s / 60), atol=0.01)
    np.testing.assert_allclose(alone, intact * (np.arange(10) != 3), atol=1e-4)
    np.testing.assert_allclose(coupled, fit_network().potentials_mv(alone / 4), atol=1e-3)
    assert coupled[3] == pytest.approx(coupled[[2, 4]].mean(), abs=1e-3)
    assert coupled[3] < -1


def test_the_shipped_protocol_records_the_cells_at_the_daq(tmp_path):
    session = simulate("optic-flow", tmp_path / "s", trials=2)
    voltage = SessionVoltage(session)
    assert voltage.volts().shape[1] == 10
    for trial in session.trials:
        first = round((trial["onset_s"] + 1) * voltage.rate_hz)
        recorded_mv = 100 * voltage.volts()[first : first + 1500].mean(axis=0)
        np.testing.assert_allclose(recorded_mv, list(trial["potentials_mv"].values()), atol=0.05)
        assert np.abs(recorded_mv).max() > 1
