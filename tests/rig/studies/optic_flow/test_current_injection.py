import numpy as np
import pytest

from analysis import InputError
from tests.runs import plan, simulate

QUICK = {"step_s": 0.2, "rest_s": 0.05, "daq.fly.noise_mv": 0}


def test_a_current_decays_on_a_line_from_the_injected_cell(tmp_path):
    moved = {"injected_cell": 3, "daq.fly.injected_cell": 3, "current_na": 0.5}
    session = simulate("current-injection", tmp_path / "s", QUICK | moved, trials=1)
    expected_mv = 2 - 1.6 / 9 * np.abs(np.arange(10) - 2)
    np.testing.assert_allclose(
        [*session.trials[0]["potentials_mv"].values()], expected_mv, atol=0.01
    )
    assert session.array("outputs")["value"][-2:].tolist() == [0.5, 0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"injected_cell": 4}, "daq.fly.injected_cell"),
        ({"current_na": 40}, "beyond the DAQ's outputs"),
        ({"output": 9}, "analog output 9"),
    ],
)
def test_a_current_that_cannot_be_given_as_described_is_refused(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        plan("current-injection", tmp_path / "s", keys)
