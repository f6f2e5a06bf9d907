import numpy as np
import pytest
from scipy import stats

from analysis.tectum._metropolis import sample_few
from analysis.tectum._regression import _indicators, _Lines
from analysis.tectum._settings import BayesSettings


def test_a_skewed_posterior_is_sampled_as_it_is():
    pytest.importorskip("numpyro")
    shapes = np.array([1.0, 3.0, 20.0])
    points, check = sample_few(
        lambda x: float((shapes * x - np.exp(x)).sum()),
        np.zeros(3),
        BayesSettings(),
        np.random.default_rng(0),
        thin=3,
    )
    assert check.converged
    for shape, draws in zip(shapes, np.exp(points.T), strict=True):
        assert stats.kstest(draws, stats.gamma(shape).cdf).statistic < 0.05


def test_the_regressions_density_is_that_of_the_full_model():
    random = np.random.default_rng(0)
    bias, bits = random.normal(size=(2, 12))
    fish, subtype = _indicators(np.arange(12) % 3)[1], _indicators(np.arange(12) // 3)[1]
    line = np.c_[np.ones(12), bias]

    def full(point):
        r, sds = np.tanh(point[0]), np.exp(point[1:])
        own = np.outer(sds[1:3], sds[1:3]) * [[1, r], [r, 1]]
        covariance = 25 * line @ line.T + fish @ fish.T * (line @ own @ line.T)
        covariance += sds[3] ** 2 * subtype @ subtype.T + sds[0] ** 2 * np.eye(12)
        prior = np.log(stats.expon(scale=0.5).pdf(sds) * sds).sum() + np.log(1 - r**2)
        return stats.multivariate_normal(np.ones(12), covariance).logpdf(bits) + prior

    model, points = _Lines(bias, bits, fish, subtype), random.normal(size=(4, 5))
    assert np.ptp([model.log_posterior(point) - full(point) for point in points]) < 1e-8
