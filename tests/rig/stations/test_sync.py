from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hardware._devices import Block
from rig._stations._history import History
from rig._stations._sync_inputs import Edge, SyncInputs


def block(volts, first=0):
    return Block(first, float(first), 1.0, 0.0, np.array(volts, np.float32, ndmin=2))


def seen(edges):
    return [(edge.sample, edge.rising) for edge in edges]


def test_noise_between_the_two_levels_makes_no_edge():
    edges = SyncInputs([0]).take(block([0, 1.9, 0.9, 2.1, 1.1, 5, 1.5, 0.5, 1.5]))
    assert seen(edges) == [(3, True), (7, False)]


def test_a_line_that_starts_high_has_risen_only_if_it_was_the_trigger():
    assert SyncInputs([0]).take(block([5, 5])) == []
    assert seen(SyncInputs([0], triggered=True).take(block([5, 5]))) == [(0, True)]


def test_a_change_hidden_in_a_gap_is_not_given_a_time():
    sync = SyncInputs([0])
    sync.take(block([0, 0]))
    assert seen(sync.take(block([5, 5, 0], 10))) == [(12, False)]


@given(
    st.lists(st.sampled_from([0, 1.5, 5]), min_size=40, max_size=40), st.sets(st.integers(1, 39))
)
def test_edges_and_means_do_not_depend_on_the_blocks(levels, cuts):
    volts, sync = np.array([levels, np.zeros(40), levels[::-1]]), SyncInputs([0, 2])
    spans = pairwise([0, *sorted(cuts), 40])
    edges = [
        edge for start, stop in spans for edge in sync.take(block(volts[:, start:stop], start))
    ]
    assert edges == SyncInputs([0, 2]).take(block(volts))
    assert sync.mean_v(4.5, 30) == pytest.approx(volts[[0, 2], 5:30].mean(axis=1))
    assert np.isnan(sync.mean_v(41, 50)).all()


def test_a_history_reads_like_a_list():
    history, edges = History(Edge, "<qdi?"), [Edge(n, n / 3, 1, n % 2 == 0) for n in range(5)]
    for edge in edges:
        history.append(edge)
    assert (list(history), history[-1], history[3:], history[5:]) == (
        edges,
        edges[-1],
        edges[3:],
        [],
    )
