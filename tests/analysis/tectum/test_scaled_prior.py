import numpy as np
import pytest

from analysis.tectum._neurons import classify_neurons
from analysis.tectum._partitions import SCALED_PRIOR, best_partition, standardised
from analysis.tectum._settings import TectumSettings
from tests.tectum import as_fish


def direction_selective(step, sd, neurons=300):
    values = np.random.default_rng(0).normal(0.3, sd, (neurons, 2, 4, 10))
    values[:, 0, 2:] += step
    return values


@pytest.mark.parametrize(("step", "sd"), [(0.5, 0.1), (0.4, 0.05), (4e-6, 1e-6), (400, 100)])
def test_the_scaled_prior_finds_a_partition_in_any_units(step, sd):
    found = best_partition(standardised(direction_selective(step, sd)), SCALED_PRIOR)
    assert (found == [7, 1]).mean(axis=0).min() > 0.9


def test_identical_and_missing_repetitions():
    values = np.zeros((3, 4, 5))
    values[1, 2:], values[2, 0] = 0.01, np.nan
    assert best_partition(standardised(values), SCALED_PRIOR).tolist() == [1, 7, 0]


@pytest.mark.parametrize(("prior", "subtype"), [("paper", "11"), ("scaled", "5a")])
def test_both_priors_are_reported_and_the_chosen_one_gives_subtypes(prior, subtype):
    settings = TectumSettings(partition_prior=prior, shuffles=1)
    table = classify_neurons(as_fish(direction_selective(0.4, 0.05, 10)), settings)
    assert table["partition_scaled_local"].mode().tolist() == [7]
    assert table["subtype_local"].mode().tolist() == [subtype]
