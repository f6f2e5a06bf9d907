"""Recordings from made-up flies that share no code or constant with the product's network."""

import itertools

import pandas as pd

RESISTANCE_MOHM, ATTENUATION, FILLED_IN = 5.0, 0.1, 0.6


def injections(flies, random, repeats=3, cells=(1, 4, 7, 10)):
    """Each fly has its own resistance and decay, and its electrode fails on one trial in twenty."""
    rows = []
    for fly in range(flies):
        resistance = RESISTANCE_MOHM * random.lognormal(-0.02, 0.2) / 0.95
        end = random.normal(ATTENUATION, 0.1)
        for trial, current_na in enumerate([-2.0, -1.0, 1.0, 2.0] * repeats):
            mv = current_na * resistance * (random.random() > 0.05)
            rows += [
                (f"f{fly}", trial, c, 1, current_na, mv * (1 - (1 - end) * (c - 1) / 9))
                for c in cells
            ]
    names = ["fly", "trial", "cell", "injected", "current_na", "potential_mv"]
    table = pd.DataFrame(rows, columns=names)
    return table.assign(potential_mv=table["potential_mv"] + random.normal(0, 0.2, len(table)))


def rotations(flies, random, repeats=2):
    """A patch over VS4 leaves it a share of its response that differs from fly to fly."""
    rows = []
    for fly in range(flies):
        gain, left = random.lognormal(0, 0.3), random.normal(FILLED_IN, 0.12)
        trials = itertools.product(range(repeats), (-30.0, 30.0), (-45.0, 45.0), ("", "22.5"))
        for trial, (_, speed, axis, blank) in enumerate(trials):
            for cell in (2, 4, 6, 8):
                covered = bool(blank) and cell == 4
                mv = gain * speed / 20 * (cell - 5.5 + axis / 15) * (left if covered else 1)
                rows.append((f"f{fly}", trial, cell, speed, axis, blank, covered, mv))
    names = ["fly", "trial", "cell", "speed_deg_s", "axis_deg", "blank", "covered", "potential_mv"]
    table = pd.DataFrame(rows, columns=names)
    return table.assign(potential_mv=table["potential_mv"] + random.normal(0, 0.2, len(table)))
