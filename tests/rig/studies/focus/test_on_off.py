import pytest

from analysis import InputError
from rig._analyze._runner import analyze
from tests.runs import plan, simulate

QUICK = {"rest_s": 0.2, "daq.block_s": 0.05}


def verdicts(cells):
    return [(cell["cell"], cell["type"]) for cell in cells]


def test_steps_tell_the_on_cell_from_the_off_cell(tmp_path):
    session = simulate("on-off", tmp_path / "run", QUICK)
    assert verdicts(session.trials[0]["cells"]) == [("ai0", "unclear"), ("ai1", "unclear")]
    assert verdicts(session.trials[-1]["cells"]) == [("ai0", "ON"), ("ai1", "OFF")]
    outputs = session.array("outputs")
    steps = outputs[~outputs["digital"]]
    assert steps["value"].tolist() == [v for t in session.trials for v in (t["step_v"], 0)]
    assert steps["time_s"][::2].tolist() == [trial["step_start_s"] for trial in session.trials]
    found = analyze("spikes", session.path, tmp_path / "report", parameters={"figure_cells": 0})
    assert verdicts(found.result["cells"]) == [("ai0", "ON"), ("ai1", "OFF")]


def test_steps_too_small_to_matter_classify_nothing(tmp_path):
    session = simulate("on-off", tmp_path, QUICK | {"step_v": [1e-4, -1e-4]})
    assert {cell["type"] for cell in session.trials[-1]["cells"]} == {"unclear"}


@pytest.mark.parametrize(
    ("chosen", "cause"), [({"output": 2}, "needs analog output 2"), ({"step_v": 11}, "beyond")]
)
def test_a_step_that_the_daq_cannot_give_is_refused_before_the_run(tmp_path, chosen, cause):
    with pytest.raises(InputError, match=cause):
        plan("on-off", tmp_path, chosen)
