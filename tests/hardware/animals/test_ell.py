import numpy as np
import pytest

from analysis.spikes._bursts import is_burst
from hardware._animals._ell import CellSettings, EllCells
from hardware._scene import Scene, Sphere
from stimuli._motion import trapezoid
from tests.analysis.focus.preparation import read, simulated


def test_the_population_has_the_published_baseline():
    animal = EllCells(CellSettings(on_cells=15, off_cells=16), Scene(seed=3))
    trains = animal.spikes(0, 100)
    rates = np.array([len(train) / 100 for train in trains])
    cvs = np.array([np.diff(train).std() / np.diff(train).mean() for train in trains])
    bursts = np.array([is_burst(train).mean() for train in trains])
    on = np.array([cell.kind == "ON" for cell in animal.cells])
    assert 5 < rates.min() < 9
    assert 23 < rates.max() < 28
    assert cvs.mean() == pytest.approx(0.95, abs=0.04)
    assert (cvs.min(), cvs.max()) == pytest.approx((0.5, 1.45), abs=0.12)
    assert (bursts[on].mean(), bursts[on].std()) == pytest.approx((0.15, 0.11), abs=0.02)
    assert (bursts[~on].mean(), bursts[~on].std()) == pytest.approx((0.22, 0.12), abs=0.02)
    assert min(np.diff(train).min() for train in trains) > 0.003


def test_block_length_changes_nothing():
    def trains(blocks):
        sphere = Sphere("brass", 1.21, trapezoid(6.25, 0.25, 2, 150).position)
        animal = EllCells(CellSettings(), Scene(seed=1, sphere=sphere))
        edges = np.linspace(0, 4, blocks + 1)
        pieces = [animal.spikes(*edges[i : i + 2]) for i in range(blocks)]
        return [np.concatenate(cell) for cell in zip(*pieces, strict=True)]

    for whole, pieced in zip(trains(1), trains(2999), strict=True):
        assert len(whole) > 30
        np.testing.assert_allclose(whole, pieced, atol=1e-9)


@pytest.mark.parametrize(
    ("material", "excited"),
    [
        ("brass", {("0", "looming"), ("1", "receding")}),
        ("plastic", {("0", "receding"), ("1", "looming")}),
    ],
)
def test_roles_switch_at_reversal_and_with_material(material, excited):
    near_hz = {}
    for sweep in simulated(10, material=material):
        key = sweep.cell, sweep.condition.direction
        near_hz[key] = near_hz.get(key, 0) + (sweep.distance_cm < 0.85).sum() / 3
    for key, rate_hz in near_hz.items():
        assert rate_hz > 65 if key in excited else rate_hz < 10


def test_cells_fire_harder_at_higher_speed_and_for_a_larger_sphere():
    def peak_hz(**options):
        return read(simulated(20, off_cells=0, **options))[0].peak_rate_hz

    usual_hz = peak_hz()
    assert peak_hz(speed=1) + 8 < usual_hz < peak_hz(speed=4) - 8
    assert peak_hz(diameter=0.64) + 8 < usual_hz


def test_a_step_of_the_drive_tells_on_from_off():
    on, off = EllCells(CellSettings(), Scene()).spikes(0, 10, drive_v=0.5)
    assert len(on) > 4 * len(off) > 0
