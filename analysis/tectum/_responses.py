"""The eight stimuli, and each neuron's responses to them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis._errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

KINDS = ("dot", "grating")
DIRECTIONS = ("CR", "RC")
SETS = ("local", "whole_field")  # The dots, then the gratings.
STIMULI = ("CR small", "CR large", "RC small", "RC large")
MAX_RESPONSES = 200_000_000


@dataclass(frozen=True)
class Responses:
    """One fish. Missing repetitions and unknown positions are NaN."""

    fish: str
    neurons: tuple[int | str, ...]
    values: Floats  # (neurons, SETS, STIMULI, repetitions)
    position_um: Floats  # (neurons, 3): x, y, z
    responsive: Flags  # (neurons,)


def stimulus_numbers(
    kind: ArrayLike,
    direction: ArrayLike,
    size_deg: ArrayLike,
    sizes_deg: tuple[float, float] | None = None,
) -> Integers:
    """4·(place in SETS) + (place in STIMULI) for each presentation; -1 for a size left out.

    The smaller of each kind's two sizes is "small", unless `sizes_deg` names the two to use.
    """
    kinds, directions = np.asarray(kind), np.asarray(direction)
    size = np.round(np.asarray(size_deg, dtype=float), 4)
    for name, given, allowed in (("kind", kinds, KINDS), ("direction", directions, DIRECTIONS)):
        unknown = given[~np.isin(given, allowed)]
        if unknown.size:
            raise InputError(f"A {name} is '{unknown[0]}'. Use {' or '.join(allowed)}.")
    numbers = np.full(len(size), -1)
    for index, name in enumerate(KINDS):
        rows = kinds == name
        found = np.unique(size[rows])
        # A kind that was shown in only one size must not stop the analysis of the other.
        known = found if len(found) > 1 else np.unique(size)
        pair = np.round(sorted(sizes_deg), 4) if sizes_deg else known
        if rows.any() and (len(set(pair)) != 2 or not np.isin(pair, known).all()):
            remedy = (
                "Choose two that are present, as in --set sizes_deg=[5,26]."
                if len(found) > 1
                else "Give data with a small and a large one."
            )
            raise InputError(
                f"The {name}s have size_deg {', '.join(f'{s:g}' for s in found[:12])}, and the "
                f"analysis compares two sizes. {remedy}"
            )
        for large, value in enumerate(pair):
            chosen = rows & (size == value)
            numbers[chosen] = 4 * index + 2 * (directions[chosen] == "RC") + large
    return numbers


def arrange(neuron: Integers, stimulus: Integers, response: Floats, neurons: int) -> Floats:
    """Sorts single responses into an array of (neurons, SETS, STIMULI, repetitions)."""
    keep = stimulus >= 0
    group = (8 * neuron + stimulus)[keep]
    order = np.argsort(group, kind="stable")
    group = group[order]
    repetition = np.arange(len(group)) - np.searchsorted(group, group)
    depth = int(repetition.max(initial=0)) + 1
    if neurons * 8 * depth > MAX_RESPONSES:
        raise InputError(
            f"{neurons:,} neurons with up to {depth:,} repetitions pass the limit of "
            f"{MAX_RESPONSES:,} responses a fish. Check that each neuron has a name of its own."
        )
    values = np.full((neurons * 8, depth), np.nan)
    values[group, repetition] = response[keep][order]
    return values.reshape(neurons, 2, 4, depth)


def complete(values: Floats) -> Flags:
    """For (..., stimuli, repetitions): whether each stimulus has the two that an s.d. needs."""
    return np.asarray((np.isfinite(values).sum(axis=-1) >= 2).all(axis=-1))


def mean_present(values: NDArray[np.floating], axis: int | tuple[int, ...]) -> Floats:
    """The mean of what is not missing; NaN where everything is."""
    present = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.asarray(values.sum(axis, np.float64, where=present) / present.sum(axis))
