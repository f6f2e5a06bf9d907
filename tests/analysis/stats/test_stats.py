"""Against scipy and statsmodels where the method is theirs too, and against simulated truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.power import TTestIndPower
from statsmodels.stats.weightstats import ttost_ind, ttost_paired

from analysis import _stats

A = dict(zip("abcde", [1.2, 1.9, 1.4, 2.6, 1.7], strict=True))
B = dict(zip("edcba", [2.0, 3.3, 1.5, 2.8, 1.6], strict=True))
OTHERS = dict(zip("vwx", [2.0, 4.1, 2.9], strict=True))
STUDIES = 4000


def test_separate_animals_get_welchs_test():
    ours = _stats.contrast(A, OTHERS | {"y": np.nan})
    a, b = list(A.values()), list(OTHERS.values())
    theirs = stats.ttest_ind(b, a, equal_var=False)
    assert ours.basis("cell") == "Welch's t over 5 and 3 cells"
    assert ours.difference.p() == pytest.approx(theirs.pvalue)
    assert ours.difference.interval(0.9) == pytest.approx(tuple(theirs.confidence_interval(0.9)))
    assert ours.difference.p_equivalent(2) == pytest.approx(ttost_ind(b, a, -2, 2, "unequal")[0])


def test_the_same_animals_are_paired_by_name():
    ours = _stats.contrast(pd.Series(A), pd.Series(B | {"z": 9.0}))
    a, b = np.array([(A[name], B[name]) for name in A]).T
    theirs = stats.ttest_rel(b, a)
    assert ours.basis("fish") == "paired t over 5 fish, without 1 that had no pair"
    assert ours.difference.p() == pytest.approx(theirs.pvalue)
    assert ours.difference.interval() == pytest.approx(tuple(theirs.confidence_interval()))
    assert ours.difference.p_equivalent(1) == pytest.approx(ttost_paired(b, a, -1, 1)[0])
    assert ours.difference.p_equivalent(ours.difference.equivalent_within()) == pytest.approx(0.05)
    assert not _stats.contrast(A, B, paired=False).paired
    assert not _stats.contrast(A, OTHERS | {"a": 2.0}).paired


@pytest.mark.parametrize(
    ("first", "second"), [({"a": 1.0}, OTHERS), ({"a": 0.1, "b": 0.1, "c": 0.1}, {"x": 1, "y": 1})]
)
def test_without_scatter_there_is_a_difference_and_no_test(first, second):
    difference = _stats.contrast(first, second).difference
    assert difference.value > 0
    assert np.isnan([difference.p(), *difference.interval()]).all()
    assert np.isnan(_stats.contrast({}, second).difference.value)


def test_the_jackknife_of_a_mean_is_its_t_interval():
    values = np.random.default_rng(0).normal(size=(4, 3))
    left_out = [np.delete(values, row, 0).mean(0) for row in range(4)]
    expected = np.array(stats.ttest_1samp(values, 0).confidence_interval())
    assert np.array(_stats.jackknife(values.mean(0), left_out).interval()) == pytest.approx(
        expected
    )
    assert np.array(_stats.mean_of(values).interval()) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("ours", "theirs"), [(_stats.holm, "holm"), (_stats.benjamini_hochberg, "fdr_bh")]
)
def test_corrections_are_statsmodels(ours, theirs):
    p = [0.04, 0.001, 0.9, 0.03, 0.03, 0.6]
    corrected = ours([np.nan, *p])
    assert np.isnan(corrected[0])
    assert corrected[1:] == pytest.approx(multipletests(p, method=theirs)[1])


@pytest.mark.parametrize("n", [3, 5, 8, 20])
def test_intervals_and_tests_hold_for_a_few_skewed_animals(n):
    a, b, again = np.random.default_rng(n).lognormal(-0.045, 0.3, (3, n, STUDIES))
    low, high = _stats.mean_of(a).interval()
    assert np.mean((low < 1) & (high > 1)) > 0.92
    assert np.mean(_stats.welch_difference(a, 2 * b - 1).p() < 0.05) < 0.08
    many = np.random.default_rng(0).lognormal(-0.045, 0.3, (20, STUDIES))
    assert np.mean(_stats.welch_difference(a, many).p() < 0.05) < 0.08
    assert np.mean(_stats.paired_difference(a, a * again).p() < 0.05) < 0.08
    assert np.mean(_stats.welch_difference(a, b + 0.5).p_equivalent(0.5) < 0.05) < 0.08


def test_a_lone_animals_drift_is_least_squares_within_conditions():
    rng = np.random.default_rng(0)
    order, condition = np.arange(40), rng.integers(4, size=40)
    values = condition + order / 39 + rng.normal(size=40)
    ours = _stats.drift(["a"] * 40, order, values, condition)
    theirs = OLS(values, np.column_stack([order / 39, np.eye(4)[condition]])).fit()
    assert (ours.change.value, ours.change.p()) == pytest.approx(
        (theirs.params[0], theirs.pvalues[0])
    )
    assert ours.basis("cell") == "over 40 trials of one cell, so it describes that cell alone"


def test_neither_sorted_conditions_nor_one_animals_trend_is_drift():
    animal, order = np.repeat([0, 1, 2], 40), np.tile(np.arange(40), 3)
    noise = np.random.default_rng(0).normal(0, 0.01, 120)
    found = _stats.drift(animal, order, order // 10 + (animal == 0) * order + noise, order // 10)
    assert list(found.each.values()) == pytest.approx([39, 0, 0], abs=0.1)
    assert found.change.p() > 0.3
    assert _stats.drift(animal, order, noise, order) is None
    assert _stats.drift([], [], []) is None


@pytest.mark.parametrize("cells", [1, 4])
def test_simulated_power_is_that_of_the_noncentral_t(cells):
    scatter = _stats.Scatter(mean=0, between_sd=1, trial_sd=2, trials=4)
    design = _stats.Design(difference=1, trials=4, cells=cells, animal_share=0.5)
    sd = np.sqrt(0.5 + (0.5 + 1) / cells)
    n, reached = _stats.sample_size(scatter, design, 0.8)
    assert n == pytest.approx(TTestIndPower().solve_power(1 / sd, alpha=0.05, power=0.8), abs=2)
    assert reached == pytest.approx(TTestIndPower().power(1 / sd, n, 0.05), abs=0.03)
