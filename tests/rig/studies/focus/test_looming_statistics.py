import numpy as np
import pandas as pd
import pytest
from scipy import stats

from rig._analyze._runner import analyze
from rig._studies.focus import _looming_report
from rig._studies.focus._looming_replicates import report_replicates
from tests.analysis.focus.preparation import table
from tests.analysis.focus.studies import Cells

QUICK = {"resamples": 100}


@pytest.fixture
def random():
    return np.random.default_rng(0)


@pytest.fixture
def run(tmp_path):
    def run(*tables, parameters=QUICK, **options):
        paths = [tmp_path / f"{index}.csv" for index in range(len(tables))]
        for rows, path in zip(tables, paths, strict=True):
            rows.to_csv(path, index=False)
        return analyze("looming", paths, parameters=parameters, **options)

    return run


@pytest.fixture
def measures_only(monkeypatch):
    monkeypatch.setattr(_looming_report, "SECTIONS", (report_replicates,))


def test_the_report_of_the_same_cells_at_two_speeds(run, random):
    model = Cells(delay_s=0, spread_cm=0.1)
    cells = model.draw(6, random)
    slow, fast = (table(model.sweeps(cells, 20, random, speed)) for speed in (2.0, 3.0))
    result = run(slow, fast, parameters=QUICK | {"same_cells": True}).result
    assert [(row["cells"], row["replicate"]) for row in result["conditions"]] == [(6, "cell")] * 2
    focus = result["condition_contrasts"][0]
    assert (focus["paired"], focus["n"]) == (True, [6, 6])
    assert focus["ci"][0] < 0 < focus["ci"][1]
    assert sum("no evidence of bursting" in finding for finding in result["findings"]) == 2
    assert [row["condition"] for row in result["intervals"]] == ["baseline", "looming 2 cm/s"]
    assert result["over_speeds"][0]["speeds_cm_s"] == [2, 3]


@pytest.mark.usefixtures("measures_only")
def test_groups_are_compared_by_each_cells_own_focal_point(run, random):
    wild = table(Cells().study(6, 12, random)).assign(drug="saline")
    moved = table(Cells(centre_cm=1.9).study(5, 12, random, name="d")).assign(drug="ttx")
    analysis = run(pd.concat([wild, moved]), by="drug")
    found = analysis.result["contrasts"][0]
    each = analysis.tables["cell_measures"].set_index("cell")[found["measure"]].sort_index()
    theirs = stats.ttest_ind(each[6:], each[:6], equal_var=False)
    assert (found["measure"], found["groups"]) == ("focal_point_by_distance_cm", ["saline", "ttx"])
    assert (found["p"], *found["ci"]) == pytest.approx(
        (theirs.pvalue, *theirs.confidence_interval())
    )
    assert found["ci"][0] < 0.6 < found["ci"][1]


@pytest.mark.usefixtures("measures_only")
def test_a_response_that_fades_over_trials_is_warned_of(run, random):
    rows = table(Cells(lapse=0).study(5, 12, random))
    faded = rows[random.random(len(rows)) > rows["trial"].astype(int) / 24]
    assert any("drifts" in warning for warning in run(faded).result["warnings"])
    assert not any("drifts" in warning for warning in run(rows).result["warnings"])


def test_spike_trains_get_a_mean_over_cells_and_groups(tmp_path, random):
    rates_hz = [10, 12, 14, 24, 28, 29]
    rows = pd.concat(
        pd.DataFrame({"cell": cell, "time_s": np.cumsum(random.exponential(1 / rate_hz, 200))})
        for cell, rate_hz in enumerate(rates_hz)
    )
    rows.assign(drug=np.where(rows["cell"] < 3, "a", "b")).to_csv(tmp_path / "t.csv", index=False)
    result = analyze("spikes", tmp_path / "t.csv", parameters={"figure_cells": 0}, by="drug").result
    found = [cell["rate_hz"] for cell in result["cells"]]
    assert result["mean"]["rate_hz_ci"] == pytest.approx(
        list(stats.ttest_1samp(found, 0).confidence_interval())
    )
    assert result["contrasts"][0]["p"] == pytest.approx(
        stats.ttest_ind(found[3:], found[:3], equal_var=False).pvalue
    )
