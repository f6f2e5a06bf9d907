from functools import partial

import numpy as np
import pytest
from scipy import optimize, stats

from analysis.optic_flow import NetworkSettings, fit_network
from analysis.optic_flow._network import electrotonic_length, network_of_length
from analysis.optic_flow._recorded import (
    injection_measures,
    means,
    over_flies,
    rotation_measures,
    with_transfer,
)
from tests.analysis.optic_flow import flies

INJECTION = partial(injection_measures, cells=10)


@pytest.fixture
def random():
    return np.random.default_rng(0)


def test_injections_give_resistance_and_attenuation(random):
    each, found = over_flies(with_transfer(flies.injections(40, random)), INJECTION)
    assert found["input_resistance_mohm"].value == pytest.approx(flies.RESISTANCE_MOHM, rel=0.1)
    assert found["attenuation"].value == pytest.approx(flies.ATTENUATION, abs=0.05)
    assert found["linear_r2"].value > 0.99
    theirs = stats.ttest_1samp(each["attenuation"], 0).confidence_interval()
    assert found["attenuation"].interval() == pytest.approx(tuple(theirs))


def test_one_recorded_cell_gives_no_decay(random):
    found = INJECTION(with_transfer(flies.injections(1, random, cells=(1,))))
    assert np.isnan([found["attenuation"], found["linear_r2"]]).all()


def test_filling_in_is_covered_at_three_flies(random):
    found = [over_flies(flies.rotations(3, random, 1), rotation_measures)[1] for _ in range(40)]
    intervals = [own["filled_in"].interval() for own in found]
    assert sum(low < flies.FILLED_IN < high for low, high in intervals) >= 34
    assert found[0]["linear_r2_intact"].value > max(found[0]["linear_r2_blanked"].value, 0.98)


def test_a_lone_fly_is_described_by_its_trials(random):
    table = flies.rotations(1, random, 3)
    low, high = over_flies(table, rotation_measures)[1]["filled_in"].interval()
    assert 0 < high - low < 0.2
    profile = means(table, ["speed_deg_s", "axis_deg", "blank", "cell"], "potential_mv")
    assert (profile["low"] < profile["high"]).all()


@pytest.mark.parametrize("blank", ["", "22.5"])
def test_filling_in_needs_trials_with_and_without_a_patch(random, blank):
    table = flies.rotations(1, random)
    assert np.isnan(rotation_measures(table[table["blank"] == blank])["filled_in"])


def test_a_networks_length_is_the_one_that_fitting_eq_4s_terms_finds():
    assert electrotonic_length(fit_network()) == 0
    network = network_of_length(NetworkSettings(), 2.3)
    share = np.linspace(0, 1, 10)
    (length, *_), _ = optimize.curve_fit(
        lambda x, xc, a, b: a * np.exp(-x * xc) - b * np.exp(x * xc - xc),
        share,
        network.resistance_mohm()[0],
        (1, 4, 1),
    )
    assert (length, electrotonic_length(network)) == pytest.approx((2.3, 2.3))
    assert network.inverse_us > 0
