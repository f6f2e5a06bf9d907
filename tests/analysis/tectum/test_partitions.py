import numpy as np
import pytest
from scipy import stats

from analysis.tectum import PARTITIONS, best_partition, log_marginal_likelihood
from analysis.tectum._partitions import selectivity, subtypes
from analysis.tectum._settings import PartitionPrior

# Table 1 of the paper, as levels for CR small, CR large, RC small and RC large.
TABLE_1 = "0000 0010 0001 0100 1000 0110 0011 0101 0120 0012 0102 1020 1002 1200 0123".split()  # noqa: SIM905


def responses(levels):
    return 3.0 * np.array(levels, float)[:, None] + np.linspace(0.8, 1.2, 10)


def test_reference_likelihood():
    assert log_marginal_likelihood([1, 2, 3, 4, 5]) == pytest.approx(-12.97986, abs=1e-5)
    assert log_marginal_likelihood([1, 2, np.nan, 3, 4, 5]) == pytest.approx(-12.97986, abs=1e-5)


def test_the_likelihood_is_a_multivariate_t_for_any_prior():
    prior, data = PartitionPrior(mu0=2, kappa0=0.3, alpha0=1.7, beta0=0.4), [0.3, -1, 2.5, 1.1]
    shape = prior.beta0 / prior.alpha0 * (np.eye(4) + 1 / prior.kappa0)
    expected = stats.multivariate_t([prior.mu0] * 4, shape, 2 * prior.alpha0).logpdf(data)
    assert log_marginal_likelihood(data, prior) == pytest.approx(expected)


def test_partitions_are_numbered_as_in_the_paper():
    values = np.array([responses(list(map(int, levels))) for levels in TABLE_1])
    assert best_partition(values).tolist() == list(range(1, 16))
    assert len({frozenset(partition) for partition in PARTITIONS.values()}) == 15


@pytest.mark.parametrize(
    ("levels", "subtype"),
    [
        *zip(TABLE_1, "11,1,2,3,4,,5a,6a,,7,8,9,,10,12".split(","), strict=True),  # noqa: SIM905
        ("1100", "5b"),
        ("1010", "6b"),
        ("1101", ""),
    ],
)
def test_subtypes(levels, subtype):
    values = responses(list(map(int, levels)))[None]
    assert subtypes(values, best_partition(values))[0].tolist() == [subtype]


def test_selectivity_indices():
    values = responses([0, 0, 1, 1])
    assert selectivity(values, 7) == pytest.approx((4 - 1) / (4 + 1))
    assert selectivity(values, 8) == pytest.approx(0)
    assert selectivity(values - 2, 7) == 1


def test_a_stimulus_without_repetitions_gives_no_partition():
    values = responses([0, 0, 1, 1])
    values[2, 1:] = np.nan
    assert best_partition(values) == 0
