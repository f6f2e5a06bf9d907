import numpy as np
import pytest

from analysis import InputError
from analysis.optic_flow import Network, NetworkSettings, fit_network
from analysis.optic_flow import _cable as cable
from analysis.optic_flow._filling import fill_in, rotation_inputs_na, silence_patterns, uncoupled
from analysis.optic_flow._network import linear_r2, passive_chain, triangular_filter


def test_the_conductance_matrix_is_equation_1():
    network = Network(4, gap_us=10, inverse_us=1, end_leak_us=3, inner_leak_us=0.5)
    expected = [[12, -10, 0, 1], [-10, 20.5, -10, 0], [0, -10, 20.5, -10], [1, 0, -10, 12]]
    assert network.conductance_us().tolist() == expected


@pytest.mark.parametrize("cells", [3, 10, 11, 100])
@pytest.mark.parametrize("attenuation", [0.2, 0.7, -0.5])
def test_the_fit_is_a_triangular_filter_with_4_mohm_in_every_cell(cells, attenuation):
    network = fit_network(NetworkSettings(cells=cells, attenuation=attenuation))
    assert np.linalg.eigvalsh(network.conductance_us()).min() > 0
    transfer = np.linalg.solve(network.conductance_us(), 0.5 * np.eye(cells))
    np.testing.assert_allclose(np.diag(transfer), 2.0)
    np.testing.assert_allclose(transfer[0], np.linspace(2, 2 * attenuation, cells), atol=1e-9)
    np.testing.assert_allclose(transfer, 2 * triangular_filter(cells, attenuation), atol=1e-9)
    np.testing.assert_allclose(network.potentials_mv(0.5 * np.eye(cells)), transfer, atol=1e-9)


def test_an_independently_computed_solution_is_in_the_family():
    network = fit_network(NetworkSettings(attenuation=0.2816))
    found = network.gap_us, network.inverse_us, network.end_leak_us, network.inner_leak_us
    assert found == pytest.approx((1.566, 0.098, 0.195, 0), abs=5e-4)
    assert np.diff(network.potentials_mv(0.5 * np.eye(10)[0])) == pytest.approx(-0.16, abs=5e-4)


def test_a_leak_in_the_inner_cells_bends_the_decay_and_keeps_the_resistance():
    resistance = fit_network(NetworkSettings(inner_leak_us=0.02)).resistance_mohm()
    np.testing.assert_allclose(np.diag(resistance), 4)
    assert resistance[0, -1] == pytest.approx(0.8)
    assert (np.diff(resistance[0], 2) > 0).all()
    with pytest.raises(InputError, match="Lower the leak"):
        fit_network(NetworkSettings(inner_leak_us=0.2))


def test_an_unstable_network_is_refused():
    with pytest.raises(InputError, match="not positive definite"):
        Network(10, 1.5, 0.5, 0.1, 0.0).potentials_mv(np.ones(10))


def test_a_passive_chain_with_the_same_attenuation_is_curved():
    chain = passive_chain(10, 4, 0.2)
    decay = chain.resistance_mohm()[0]
    assert (chain.inverse_us, chain.end_leak_us) == (0, chain.inner_leak_us)
    assert decay[[0, -1]] == pytest.approx([4, 0.8])
    assert linear_r2(decay) < 0.9


def test_the_series_converge_on_the_cable_equations():
    x = np.linspace(0, 2.3, 20)
    np.testing.assert_allclose(cable.passive_series(x, 25), np.exp(-x))
    np.testing.assert_allclose(cable.inhibited(x, 2.3), np.exp(-x) - np.exp(x - 2.3))
    np.testing.assert_allclose(cable.inhibited_series(x, 2.3, 25), cable.inhibited(x, 2.3))
    np.testing.assert_allclose(cable.passive_sealed(x, 2.3), np.exp(-x) + np.exp(x - 4.6))
    expected = np.exp(-x) - np.exp(x - 2.3) + np.exp(x - 4.6) - np.exp(-x - 2.3)
    np.testing.assert_allclose(cable.inhibited_sealed(x, 2.3), expected, atol=1e-12)


@pytest.mark.parametrize("length", [0.5, 2.3, 5])
def test_inhibition_straightens_a_cable(length):
    area = {name: cable.nonlinearity(curve, length) for name, curve in cable.CURVES.items()}
    assert area["passive"] == pytest.approx(0.5 - 1 / length + 1 / np.expm1(length), abs=1e-5)
    assert area["inhibited"] < area["passive"] / 3
    assert area["inhibited_sealed"] < area["passive_sealed"] / 3


@pytest.mark.parametrize("silenced", [1, 3, 5])
def test_silenced_terminals_lie_on_the_line_between_their_driven_neighbours(silenced):
    network, inputs = fit_network(), rotation_inputs_na(10, 0.5)
    silent = silence_patterns(10, silenced)
    coupled, alone = fill_in(network, inputs, silent), fill_in(uncoupled(network), inputs, silent)
    assert (alone.error, alone.interpolation_error) == pytest.approx((1, 1))
    assert coupled.interpolation_error < 1e-9
    assert coupled.error < 0.7


def test_the_filling_error_of_one_case():
    network, current, silent = fit_network(), np.linspace(0, 1, 10), np.arange(10) == 6
    expected = 4 * current[6] / network.potentials_mv(current)[6]
    assert fill_in(network, current[None], silent[None]).error == pytest.approx(expected)
