import numpy as np
import pytest

from analysis import InputError
from rig._analyze._model import run_model
from tests.runs import fishrig


def test_the_command():
    result = fishrig("model", "vs").json
    assert result["input_resistance_mohm"] == pytest.approx([4] * 10, rel=0.01)
    transfer, passive = np.array(result["transfer_mv"]), result["passive_chain"]
    assert transfer.shape == (10, 10)
    np.testing.assert_allclose(np.diag(transfer), 2, rtol=0.01)
    assert np.corrcoef(range(10), transfer[0])[0, 1] ** 2 > 0.999
    assert np.array(passive["decay_mv"])[[0, -1]] == pytest.approx(transfer[0, [0, -1]])
    assert passive["linear_r2"] < 0.9
    assert [row["silenced"] for row in result["filling"]] == [1, 2, 3, 4, 5]
    assert all(row["coupled"]["error"] < row["uncoupled"]["error"] for row in result["filling"])


def test_the_report_of_the_smallest_network(tmp_path):
    result = run_model("vs", {"cells": 3, "attenuation": -0.3}, tmp_path)
    assert len(result["input_resistance_mohm"]) == 3
    assert result["passive_chain"] is None
    assert {path.stem for path in tmp_path.glob("figures/*.svg")} == {"decay", "cable", "filling"}


def test_too_few_cells_are_refused():
    with pytest.raises(InputError, match="cells"):
        run_model("vs", {"cells": 2})


def test_what_is_built_in_is_said_and_a_leaky_network_stands_beside_it():
    result = run_model("vs", {})
    assert result["electrotonic_length"] == 0
    assert any("built in" in finding for finding in result["findings"])
    assert result["leaky_network"]["filling"]["interpolation_error"] == pytest.approx(
        0.032, abs=0.001
    )
