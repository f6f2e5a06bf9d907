import numpy as np
import pytest
from scipy import stats

from analysis.tectum._space import (
    anatomical_axes,
    axis_bins,
    bias_index,
    find_gradient,
    normalised_counts,
)

RESPONSIVE = np.tile([20, 40, 60, 80, 100, 120, 140, 160, 180, 200], (9, 1))


@pytest.mark.parametrize(
    ("anterior_deg", "pole"), [(0, (1, 0)), (90, (0, 1)), (180, (-1, 0)), (-90, (0, -1))]
)
def test_the_first_axis_leads_away_from_the_anterior_pole(anterior_deg, pole):
    np.testing.assert_allclose(anatomical_axes(np.array([pole]), anterior_deg), [[-1, 0]], 0, 1e-12)


def test_bins():
    assert axis_bins(np.array([0, 9.9, 10, 55, 100, np.nan]), 10).tolist() == [1, 1, 2, 6, 10, 0]
    assert axis_bins(np.array([3.0, 3.0]), 10).tolist() == [0, 0]


def test_normalising_keeps_the_total_and_removes_the_size_of_bins():
    counts = normalised_counts(np.array([2, 8, 0, 10]), np.array([10, 40, 0, 25]))
    np.testing.assert_allclose(counts, [5, 5, 0, 10])


def test_bias_is_the_anterior_half_less_the_posterior():
    counts = np.array([[1] * 5 + [0] * 5, [0] * 9 + [4], [3] * 5 + [1] * 5, [0] * 10])
    np.testing.assert_allclose(bias_index(counts), [1, -1, 0.5, np.nan])


@pytest.mark.parametrize(("step", "side"), [(1, "posterior"), (-1, "anterior")])
def test_a_gradient_is_found(step, side):
    random = np.random.default_rng(0)
    members = random.binomial(RESPONSIVE, np.linspace(0.1, 0.3, 10)[::step])
    assert find_gradient(members, RESPONSIVE, 199, random).side == side


def test_unequal_bins_are_not_a_gradient():
    random = np.random.default_rng(1)
    found = [
        find_gradient(random.binomial(RESPONSIVE, 0.2), RESPONSIVE, 99, random) for _ in range(60)
    ]
    assert sum(gradient.side != "none" for gradient in found) <= 5


def study(fish, random, slope=0.0):
    """Each fish has a gradient of its own."""
    slopes = random.normal(slope, 0.5, (fish, 1))
    share = 0.25 * (1 + np.tanh(slopes * np.linspace(-1, 1, 10)))
    return random.binomial(RESPONSIVE[:fish], share), RESPONSIVE[:fish]


@pytest.mark.parametrize("fish", [1, 2, 9])
def test_gradients_that_average_zero_over_fish_name_no_side(fish):
    random = np.random.default_rng(0)
    found = [find_gradient(*study(fish, random), 49, random) for _ in range(200)]
    assert np.mean([gradient.p < 0.05 for gradient in found]) <= 0.08
    assert np.mean([gradient.side != "none" for gradient in found]) <= 0.08 * (fish > 1)
    assert np.mean([gradient.p_recorded < 0.05 for gradient in found]) > 0.3


def test_the_gradients_test_is_students():
    random = np.random.default_rng(0)
    counts = study(5, random, 0.5)
    found = find_gradient(*counts, 49, random)
    theirs = stats.ttest_1samp(bias_index(normalised_counts(*counts)), 0)
    assert (found.p, *found.bias_ci) == pytest.approx(
        (theirs.pvalue, *theirs.confidence_interval())
    )
