import numpy as np
import pytest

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
