"""Sweeps from the simulated cells, and from cells that share nothing with them."""

import numpy as np

from analysis.focus import Condition, Pass, Population, Sweep
from hardware._animals._ell import CellSettings, EllCells
from hardware._scene import Scene, Sphere
from stimuli._motion import Trajectory, trapezoid


def simulated(
    trials, *, speed=2.0, pauses=(0.0, 0.0), material="brass", diameter=1.21, seed=0, **cells
):
    """Every cell's sweeps, both ways, with the spike trains taken straight from the cells."""
    scene = Scene(seed=seed)
    animal = EllCells(CellSettings(**cells), scene)
    now, sweeps = 0.0, []
    legs = [("looming", 6.25, 0.25, pauses[0]), ("receding", 0.25, 6.25, pauses[1])]
    for trial in range(trials):
        for direction, start, end, pause in legs:
            move = trapezoid(start, end, speed, 150, start_s=now)
            scene.sphere = Sphere(material, diameter, Trajectory(move.phases).position)
            times = np.linspace(now, move.end_s, 300)
            condition = Condition(direction, speed, diameter, pauses[0])
            path = Pass(condition, times, move.position(times))
            trains = animal.spikes(now, move.end_s + pause)
            now = move.end_s + pause
            sweeps += [
                Sweep.of(str(cell), str(trial), path, train, material=material)
                for cell, train in enumerate(trains)
            ]
    return sweeps


def sigmoid(centre=1.1, width=0.25, low=15.0, high=90.0):
    return lambda x: low + (high - low) / (1 + np.exp((x - centre) / width))


def straight(condition):
    ends = [condition.far_cm, condition.near_cm][:: 1 if condition.direction == "looming" else -1]
    return Pass.measured(condition, [0, abs(ends[1] - ends[0]) / condition.speed_cm_s], ends)


def poisson(rate, trials, *, direction="looming", speed=2.0, seed=0, cell="a"):
    """Inhomogeneous Poisson sweeps, by thinning. `rate` maps cm to Hz."""
    rng = np.random.default_rng(seed)
    path = straight(Condition(direction, speed))
    top, duration = 1.01 * rate(path.condition.distance_cm).max(), path.time_s[-1]
    sweeps = []
    for trial in range(trials):
        times = np.sort(rng.uniform(0, duration, rng.poisson(top * duration)))
        keep = rng.random(len(times)) * top < rate(np.interp(times, path.time_s, path.distance_cm))
        sweeps.append(Sweep.of(cell, str(trial), path, times[keep]))
    return sweeps


def gamma(rate, trials, *, shape=3.0, direction="looming", speed=2.0, seed=0, cell="a"):
    """Gamma renewal sweeps with a CV of 1/√shape, in time rescaled by the rate."""
    rng = np.random.default_rng(seed)
    path = straight(Condition(direction, speed))
    times = np.linspace(0, path.time_s[-1], 3001)
    rates = rate(np.interp(times, path.time_s, path.distance_cm))
    expected = np.append(0, np.cumsum((rates[1:] + rates[:-1]) / 2 * np.diff(times)))
    sweeps = []
    for trial in range(trials):
        rescaled = np.cumsum(rng.gamma(shape, 1 / shape, 2 * int(expected[-1]) + 100)) - 20
        inside = rescaled[(rescaled > 0) & (rescaled < expected[-1])]
        sweeps.append(Sweep.of(cell, str(trial), path, np.interp(inside, expected, times)))
    return sweeps


def noiseless_peak(rate, speed=2.0, direction="looming"):
    """The published recipe, on a 1 ms grid in time, without the code under test."""
    travelled = speed * np.arange(0, 6 / speed, 0.001)
    x = 6.25 - travelled if direction == "looming" else 0.25 + travelled
    kernel = np.exp(-np.arange(100) / 10)
    smooth = np.convolve(rate(x), kernel / kernel.sum())[: len(x)]
    smooth = np.convolve(smooth, np.ones(251) / 251, "same")
    window = 0.008 if smooth.max() > 100 else 0.01
    fisher = np.gradient(smooth, x) ** 2 / smooth * (1 - window * smooth)
    fisher = np.convolve(fisher, np.ones(101) / 101, "same")
    inner = (x > 0.25 + 0.2 * speed) & (x < 5)
    return x[inner][fisher[inner].argmax()]


def table(sweeps):
    """The sweeps as the spike table that a user would bring."""
    import pandas as pd

    rows = [
        (sweep.cell, sweep.trial, sweep.condition.direction, sweep.condition.speed_cm_s, time_s)
        for sweep in sweeps
        for time_s in (sweep.time_s - sweep.path.time_s[0]).round(6).tolist() or [None]
    ]
    return pd.DataFrame(rows, columns=["cell", "trial", "direction", "speed_cm_s", "time_s"])


def read(sweeps, settings=None):
    population = Population(settings)
    population.add(sweeps)
    return population.results()
