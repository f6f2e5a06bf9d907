"""Learns which of an electrode's peaks are its cell: the largest group that is no artefact."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from analysis.spikes._events import (
    CLEAR,
    COMFORTABLE,
    DISCHARGE,
    STRONG,
    Events,
    likeness,
    quantile,
    take_turns,
    typical,
)
from analysis.spikes._learned import Profile
from analysis.spikes._rhythm import beats

RUNNING = 60  # Spikes whose sizes give the cell's present size.
STEP_LIKE = 0.7  # Of `Peak.shift`.
STANDS_OUT = (CLEAR + STRONG) / 2  # Of the threshold: the size of a cell that is well isolated.
SIGN_OF_POLARITY = {"auto": 0, "positive": 1, "negative": -1}

_FEWEST, _KNOWN = 3, 12
_APART = 1.2  # Groups differ in size by this factor, and by more where they have few members.
_RARE = 0.15  # A larger group must fire this often, relative to a cell beneath it.
_HUGE = 6.0
_LEAD_S = 0.004


def learn_profile(
    events: Events, floor_v: float, sign: int, rate_hz: float, half: int
) -> Profile | None:
    """The cell, if there is one. `sign` is 0 where either will do.

    `floor_v` is the lowest threshold. Shapes are compared within `half` samples of their peaks.
    """
    from analysis.spikes._scan import misfits

    events = events[~_leads(events, rate_hz)]
    events = events[~events["square"] & ~events["follows"] & (events["verdict"] != DISCHARGE)]
    events = events[np.abs(events["value_v"]) > floor_v]
    if not sign:
        group, _ = _choose(events[np.abs(events["value_v"]) >= events["other_v"]], floor_v, rate_hz)
        if not len(group):
            return None
        most_v = quantile(np.abs(group["value_v"]), 0.85)
        sign = 1 if (np.clip(group["value_v"], -most_v, most_v) ** 3).sum() > 0 else -1
    group, beneath = _choose(events[sign * events["value_v"] > 0], floor_v, rate_hz)
    group = group[sign * group["value_v"] > COMFORTABLE * floor_v]
    sizes_v = np.abs(group["value_v"])
    if not len(group) or quantile(sizes_v, 0.85) < CLEAR * floor_v:
        return None
    neighbour_v = divide_v = 0.0
    if (
        len(beneath) >= 5
        and (top_v := quantile(sign * beneath["value_v"], 0.98)) > COMFORTABLE * floor_v
    ):
        # A group that is wider than the gap beneath it is no one cell, to be kept apart.
        least_v, low_v, high_v = (quantile(sizes_v, share) for share in (0.03, 0.16, 0.84))
        if least_v / top_v > min(high_v / low_v, 2.0):
            neighbour_v, divide_v = top_v, min(math.sqrt(top_v * least_v), 1.35 * top_v)
    middle = group["wave_v"].shape[1] // 2
    waves = group["wave_v"][:, middle - half : middle + half + 1]
    shape = _shape(waves, sizes_v)
    strong = quantile(sizes_v, 0.5) > STANDS_OUT * floor_v
    return Profile(
        sign=1 if sign > 0 else -1,
        sizes_v=tuple(sizes_v[:RUNNING].tolist()),
        largest_v=quantile(np.maximum(sizes_v, group["other_v"]), 0.95),
        neighbour_v=neighbour_v,
        divide_v=divide_v,
        neighbour_is_cell=bool(neighbour_v) and _holds_cell(beneath, len(group), floor_v),
        shape=tuple(shape.tolist()),
        misfit=quantile(misfits(waves.copy(), sizes_v, shape, group["noise_v"].copy()), 0.95),
        shift=quantile(group["shift"], 0.5),
        clear=strong and len(group) >= _KNOWN,
    )


def _leads(events: Events, rate_hz: float) -> NDArray[np.bool_]:
    """Which are only the first phase of a far larger event, and so no cell beneath it."""
    sizes_v, leads = np.abs(events["value_v"]), np.zeros(len(events), bool)
    for ahead in (1, 2):
        soon = events["sample"][ahead:] - events["sample"][:-ahead] < _LEAD_S * rate_hz
        leads[:-ahead] |= soon & (sizes_v[ahead:] > 4 * sizes_v[:-ahead])
    return leads


def _shape(waves_v: NDArray[np.float32], sizes_v: NDArray[np.float64]) -> NDArray[np.float64]:
    some = slice(None, None, len(sizes_v) // 100 + 1)
    return typical(waves_v[some] / sizes_v[some, np.newaxis])


def _choose(events: Events, floor_v: float, rate_hz: float) -> tuple[Events, Events]:
    """The cell's group in order of time, and all that are smaller."""
    sizes_v = np.abs(events["value_v"])
    order = np.argsort(sizes_v, kind="stable")
    edges = [0, *_divides(np.log(sizes_v[order])), len(order)]
    groups = [events[np.sort(order[low:high])] for low, high in pairwise(edges)]
    for index in range(len(groups) - 1, 0, -1):
        upper, lower = groups[index], groups[index - 1]
        if _succeeds(upper, lower, floor_v):
            groups[index - 1] = events[np.sort(order[edges[index - 1] : edges[index] + len(upper)])]
        elif _prevails(upper, groups[:index], floor_v, rate_hz):
            return upper, events[order[: edges[index]]]
    return groups[0], events[:0]


def _divides(logs: NDArray[np.float64]) -> list[int]:
    """Where sorted log sizes have a gap, which a few strays may lie in."""
    count = len(logs)
    if count < 2:
        return []
    at = np.arange(1, count)
    fewer = np.minimum(at, count - at)
    strays = fewer // 30
    margins = logs[at + strays] - logs[at - 1 - strays] - math.log(_APART) - 2 / fewer
    if margins[best := int(margins.argmax())] <= 0:
        return []
    cut = best + 1
    return [*_divides(logs[:cut]), cut, *(cut + more for more in _divides(logs[cut:]))]


def _succeeds(upper: Events, lower: Events, floor_v: float) -> bool:
    """Whether these are one cell before and after its size changed."""
    sizes_v = np.abs(lower["value_v"])
    strong = lower[sizes_v > max(STRONG * floor_v, 0.6 * quantile(sizes_v, 0.9))]
    if len(strong) < np.count_nonzero(sizes_v > COMFORTABLE * floor_v) / 4:  # The top of the hash.
        return False
    if min(len(upper), len(strong)) < _FEWEST or take_turns(upper["sample"], strong["sample"]):
        return False
    return _ratio(upper, strong) < _HUGE and _alike(upper, strong)


def _prevails(upper: Events, lowers: list[Events], floor_v: float, rate_hz: float) -> bool:
    """Whether a group is the cell, and not strays or artefacts above it."""
    seen = sum(np.count_nonzero(np.abs(g["value_v"]) > COMFORTABLE * floor_v) for g in lowers)
    if len(upper) < max(_FEWEST, 0.02 * seen):
        return False
    rival = max((_cell_in(group, floor_v) for group in lowers), key=len)
    if len(rival) < _FEWEST:
        return True
    if len(upper) < _RARE * len(rival):
        return False
    ratio = _ratio(upper, rival)
    suspect = (
        (ratio > _HUGE and len(upper) < 2 * len(rival))
        or (len(upper) < min(_KNOWN, 2 * len(rival)))
        or quantile(upper["shift"], 0.5) > STEP_LIKE > quantile(rival["shift"], 0.5)
        or np.count_nonzero(beats(upper["sample"], rate_hz)) > len(upper) / 3
    )
    return not suspect or (ratio < _HUGE and _alike(upper, rival))


def _ratio(upper: Events, lower: Events) -> float:
    return quantile(np.abs(upper["value_v"]), 0.5) / quantile(np.abs(lower["value_v"]), 0.9)


def _cell_in(group: Events, floor_v: float) -> Events:
    """Those that are plainly spikes: no hash, and no synaptic potentials."""
    sizes_v = np.abs(group["value_v"])
    low_v, high_v = quantile(sizes_v, 0.25), quantile(sizes_v, 0.75)
    returns = quantile(group["shift"], 0.5) < STEP_LIKE or low_v > 2 * STRONG * floor_v
    if low_v > COMFORTABLE * floor_v and high_v < 1.5 * low_v and returns:
        return group
    return np.asarray(group[(sizes_v > STRONG * floor_v) & (group["shift"] < STEP_LIKE)])


def _holds_cell(beneath: Events, counted: int, floor_v: float) -> bool:
    return len(_cell_in(beneath, floor_v)) >= min(max(counted, 5), 2 * _KNOWN)


def _alike(one: Events, other: Events) -> bool:
    return likeness(*(_shape(g["wave_v"], np.abs(g["value_v"])) for g in (one, other))) > 0.96
