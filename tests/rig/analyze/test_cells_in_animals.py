"""Cells of one animal are no replicates of each other, however a table numbers them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis import _stats
from rig._analyze import Grouped, plan_study
from rig._analyze._nesting import nested_scatter
from rig._analyze._pooling import analysed
from rig._batch import Work
from rig._files.tables import TableFormat
from rig._report import Measured

RATES_HZ = {"a": 10, "b": 14, "c": 19, "d": 16, "e": 22, "f": 27}


def spikes(rate_hz, **labels):
    return pd.DataFrame({"time_s": (np.arange(4 * rate_hz) + 0.5) / rate_hz, **labels})


def result_of(tmp_path, frames, by, **options):
    pd.concat(frames).to_csv(path := tmp_path / "cells.csv", index=False)
    settings, grouped = {"duration_s": 4, "figure_cells": 0}, Grouped((by,), **options)
    return analysed("spikes", [path], settings, TableFormat(), grouped, Work())[0].result


def test_groups_are_compared_by_animal_and_cells_may_be_numbered_anew(tmp_path):
    frames = [
        spikes(rate_hz + cell, cell=cell, fish=fish, genotype="wt" if fish < "d" else "ko")
        for fish, rate_hz in RATES_HZ.items()
        for cell in range(3)
    ]
    result, means = result_of(tmp_path, frames, "genotype"), np.add([*RATES_HZ.values()], 1)
    row = result["contrasts"][0]
    assert (row["replicate"], row["n"], row["cells"]) == ("animal", [3, 3], [9, 9])
    assert row["p"] == pytest.approx(stats.ttest_ind(means[:3], means[3:], equal_var=False).pvalue)
    expected = stats.ttest_1samp(means, 0).confidence_interval()
    assert result["over_animals"]["rate_hz"]["ci"] == pytest.approx(list(expected))
    assert any("resemble each other" in warning for warning in result["warnings"])
    plan = plan_study("spikes", [tmp_path / "cells.csv"], analysis={"duration_s": 4})
    assert (plan["replicate"], plan["parameters"]["cells"]) == ("animal", 3)
    assert plan["parameters"]["animal_share"] > 0.9


def test_the_same_cells_twice_are_paired_by_animal_and_not_laid_over_each_other(tmp_path):
    rises = {"a": 1, "b": 2, "c": 6}
    frames = [
        spikes(10 + rise * after, cell=f"{fish}{cell}", fish=fish, trial=1, drug=drug)
        for fish, rise in rises.items()
        for cell in range(2)
        for after, drug in enumerate(("before", "after"))
    ]
    result = result_of(tmp_path, frames, "drug")
    row = result["contrasts"][0]
    assert (row["paired"], row["n"]) == (True, [3, 3])
    assert row["p"] == pytest.approx(stats.ttest_1samp([*rises.values()], 0).pvalue)
    assert result["cells"][0]["rate_hz"] == pytest.approx(10.5)


def test_one_animal_a_group_is_described_alone(tmp_path):
    frames = [spikes(RATES_HZ[f] + c, cell=f"{f}{c}", fish=f) for f in "ab" for c in range(3)]
    row = result_of(tmp_path, frames, "fish")["contrasts"][0]
    assert row["replicate"] == "cell"
    assert "the recorded animals alone" in row["basis"]


def test_a_nested_pilot_plans_a_study_that_has_its_power():
    rng = np.random.default_rng(0)

    def cells(*shape):
        return rng.normal(0, 1, (*shape, 1)) + rng.normal(0, 1.5, (*shape, 4))

    values = cells(600)
    animals = {str(cell): str(cell // 4) for cell in range(values.size)}
    pilot = Measured(pd.DataFrame({"x": values.ravel()}, index=[*animals]), {"x": "x"}, {}, animals)
    scatter, share, count = nested_scatter([pilot], "x", None)
    assert (share, count) == (pytest.approx(1 / 3.25, abs=0.06), 4)
    n, planned = _stats.sample_size(scatter, _stats.Design(1.5, 1, 0.05, None, 4, share), 0.8)
    first, second = cells(2, n, 4000).mean(axis=-1)
    found = stats.ttest_ind(first, second + 1.5, equal_var=False).pvalue < 0.05
    assert found.mean() == pytest.approx(planned, abs=0.05)
