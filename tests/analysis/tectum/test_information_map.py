import numpy as np
import pytest
from scipy import stats

from analysis import InputError
from analysis.tectum._information_map import Basis, log_likelihood

EXTENT_UM = np.array([[0.0, 0.0], [240.0, 150.0]])


@pytest.mark.parametrize("count", [12, 300])
@pytest.mark.parametrize("rho_um", [(55, 55), (110, 300)])
def test_the_reduced_data_have_the_exact_gaussian_processs_likelihood(count, rho_um):
    random, alpha, sigma = np.random.default_rng(0), 0.5, 0.2
    position_um = random.uniform(*EXTENT_UM, (count, 2))
    bits = 0.3 + position_um[:, 0] / 400 + random.normal(0, sigma, count)
    gaps = (position_um[:, None] - position_um) / rho_um
    exact = alpha**2 * np.exp(-0.5 * (gaps**2).sum(axis=-1)) + sigma**2 * np.eye(count)

    data = Basis(EXTENT_UM, 1000).reduce(position_um, bits)
    found = log_likelihood(data, alpha, np.array(rho_um), sigma)
    assert found == pytest.approx(stats.multivariate_normal(cov=exact).logpdf(bits), abs=0.05)


def test_positions_in_the_wrong_units_are_refused():
    with pytest.raises(InputError, match="Check the units"):
        Basis(EXTENT_UM * 1000, 1000)
