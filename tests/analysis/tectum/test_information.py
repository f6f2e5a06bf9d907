import numpy as np
import pytest
from scipy import stats

from analysis import InputError
from analysis.tectum import gaussian_information, mutual_information, permutation_p
from analysis.tectum._information import paper_rule
from analysis.tectum._neurons import classify_neurons
from analysis.tectum._responses import SETS
from analysis.tectum._settings import TectumSettings
from tests.tectum import as_fish


@pytest.mark.parametrize(
    ("means", "bits"),
    [([0, 10, 20, 30], 2.0), ([0, 0, 10, 10], 1.0), ([0, 0, 0, 10], 0.811), ([0, 1, 2, 3], 0.576)],
)
def test_reference_values(means, bits):
    assert round(gaussian_information(means, 1), 3) == bits
    responses = np.add.outer(means, [-1.0, 1.0])[None, None]
    assert round(mutual_information(responses)[0].item(), 3) == bits


def test_agrees_with_a_fine_grid_however_unequal_the_widths():
    random = np.random.default_rng(0)
    for _ in range(12):
        mean, sd = random.normal(size=4) * 2, np.exp(random.normal(size=4) * 1.5)
        x = np.linspace(mean.min() - 3 * sd.max(), mean.max() + 3 * sd.max(), 50_001)
        p = stats.norm.pdf(x, mean[:, None], sd[:, None]) + 1e-300
        p /= p.sum(axis=1, keepdims=True)
        expected = stats.entropy(p.mean(axis=0), base=2) - stats.entropy(p.T, base=2).mean()
        assert gaussian_information(mean, sd) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(("means", "sds"), [([], 1), ([0, np.nan], 1), ([0, 1], 0)])
def test_impossible_gaussians_are_refused(means, sds):
    with pytest.raises(InputError, match="finite mean"):
        gaussian_information(means, sds)


def test_units_do_not_matter():
    values = np.random.default_rng(1).normal(size=(5, 2, 4, 10))
    for scaled in (values * 1e-12, values * 1e6 + 1e9):
        np.testing.assert_allclose(mutual_information(scaled), mutual_information(values), 1e-6)


def test_identical_repetitions():
    values = np.zeros((2, 1, 4, 5))
    values[1, 0] += np.arange(4)[:, None]
    np.testing.assert_allclose(mutual_information(values)[0].ravel(), [0, 2], atol=1e-3)
    assert permutation_p(values, 199).ravel().tolist() == [1, 1 / 200]


def test_missing_repetitions_are_left_out_and_two_are_needed():
    values = np.random.default_rng(2).normal(size=(1, 2, 4, 6))
    padded = np.insert(values, 3, np.nan, axis=-1)
    np.testing.assert_allclose(mutual_information(padded), mutual_information(values))
    padded[0, 1, 2, 1:] = np.nan
    for result in (*mutual_information(padded), permutation_p(padded)):
        assert np.isnan(result[0]).tolist() == [False, True]


def test_a_shuffle_deals_out_the_responses_to_both_sets():
    values = np.random.default_rng(3).normal(size=(1, 2, 4, 10))
    values[0, 1, 0, :2] = 50
    chance = mutual_information(values, 200)[1][0]
    alone = mutual_information(values[:, :1], 200)[1].item()
    assert chance[0] > 2 * alone
    assert chance[0] == pytest.approx(chance[1], abs=0.12)


def test_a_response_to_one_set_as_a_whole_is_not_information_within_it():
    values = np.random.default_rng(4).normal(size=(100, 2, 4, 10))
    values[:, 0] += 10
    assert np.mean(permutation_p(values, 199) <= 0.05) < 0.1


def test_the_papers_rule_takes_one_set_only():
    bits = np.array([[0.1, -0.1], [0.1, 0.1], [0.0, 0.0], [np.nan, 0.2]])
    assert paper_rule(bits).astype(int).tolist() == [[1, 0], [0, 0], [0, 0], [0, 1]]


def test_a_few_informative_neurons_among_a_thousand_are_all_discovered():
    values = np.random.default_rng(2).normal(size=(1043, 2, 4, 10))
    values[:8, 0] += 10 * np.arange(4)[:, None]
    values[:, 1] = np.nan
    found = classify_neurons(as_fish(values), TectumSettings(shuffles=1))["significant_fdr_local"]
    assert found[:8].all()
    assert found[8:].sum() <= 2


def test_on_noise_the_fdr_rule_holds_its_level_and_the_papers_does_not():
    random = np.random.default_rng(5)
    fish = [
        classify_neurons(as_fish(random.normal(size=(20, 2, 4, 10)), f"{k}")) for k in range(40)
    ]
    p, bits, found = (
        np.array([table[column.format(name)] for table in fish for name in SETS])
        for column in ("p_{}", "mi_{}_bits", "significant_fdr_{}")
    )
    assert found.any(axis=1).sum() <= stats.binom.ppf(0.99, len(found), 0.05)
    assert np.mean(p <= 0.05) == pytest.approx(0.05, abs=0.015)
    assert np.mean(bits > 0) == pytest.approx(0.44, abs=0.04)
    assert bits.mean() == pytest.approx(0, abs=0.01)


def test_the_fdr_rule_finds_tuned_neurons_among_noise():
    values = np.random.default_rng(6).normal(size=(120, 2, 4, 10))
    values[:20, 0, :2] += 3
    table = classify_neurons(as_fish(values))
    assert table["significant_fdr_local"][:20].all()
    assert table["significant_fdr_local"][20:].sum() <= 3
