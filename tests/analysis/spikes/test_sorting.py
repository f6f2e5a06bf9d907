from itertools import pairwise

import numpy as np
import pytest

from analysis import InputError
from analysis.spikes import CellEdit, SpikeDetector, SpikeSettings
from analysis.spikes._clusters import clusters
from tests.voltages import RATE_HZ, accuracies, detected, recording

SORT = SpikeSettings(sort=True)
PAIR = {"cells": 2, "shared": True, "spike_v": -0.3, "second_size": 1, "second_width": 1.6}
VOLTS, TRAINS_S = recording(30, **PAIR)


@pytest.mark.parametrize("whole", [True, False])
def test_two_cells_of_one_height_are_told_apart_through_their_bursts(whole):
    found = detected(VOLTS, settings=SORT, whole=whole)
    assert list(found.trains_s) == ["e-1", "e-2"]
    assert accuracies(found.trains_s.values(), TRAINS_S).min() >= 0.97
    assert found.problems == {}


def test_spikes_that_overlap_are_both_found():
    close_s = [
        own[np.abs(own[:, None] - other).min(axis=1) < 0.001]
        for own, other in (TRAINS_S, TRAINS_S[::-1])
    ]
    trains_s = detected(VOLTS, settings=SORT).trains_s.values()
    for true_s in close_s:
        assert len(true_s) >= 8
        assert (
            max((np.abs(true_s[:, None] - own).min(axis=1) < 0.0003).mean() for own in trains_s)
            >= 0.8
        )


def test_one_cell_stays_one_although_its_bursts_shrink_and_it_drifts():
    (spikes,), trains_s = recording(
        40, spike_v=-0.8, burst_shrink=0.45, noise_v=0, hum_v=0, discharge_v=0
    )
    volts = spikes * np.linspace(1, 0.45, len(spikes))
    volts += np.random.default_rng(0).normal(0, 0.02, len(volts))
    for whole in (True, False):
        found = detected(volts, settings=SORT, whole=whole)
        assert list(found.trains_s) == ["e-1"]
        assert accuracies(found.trains_s.values(), trains_s)[0] >= 0.99


def test_a_large_coarsely_sampled_cell_is_not_split_by_where_its_samples_fall():
    volts, _ = recording(40, rate_hz=10_000, spike_v=-4)
    assert list(detected(volts, 10_000, SORT).trains_s) == ["e-1"]


def test_groups_too_close_for_a_valley_are_split_unless_they_are_one_cells_drift():
    random, shape = np.random.default_rng(0), 15 * np.hanning(30)
    noise, unit = random.normal(size=(600, 30)), shape / np.linalg.norm(shape)
    sizes = random.choice([-1.5, 1.5], 600)
    assert len(clusters(shape + np.outer(sizes, unit) + noise)) == 2
    assert len(clusters(shape + np.outer(np.linspace(-2.6, 2.6, 600), unit) + noise)) == 1


def test_a_cell_that_starts_late_gets_its_own_template():
    (first,), (first_s,) = recording(30, spike_v=-0.5)
    (second,), (second_s,) = recording(30, 1, spike_v=-0.25, noise_v=0, hum_v=0, discharge_v=0)
    second[: 12 * RATE_HZ] = 0
    found = detected(first + second, settings=SORT, whole=False)
    late = [times_s[times_s > 20] for times_s in (*found.trains_s.values(), first_s, second_s)]
    assert len(found.trains_s) == 2
    assert accuracies(late[:2], late[2:]).min() >= 0.95


def test_blocks_change_nothing_and_what_was_learned_sorts_from_the_start():
    learned = detected(VOLTS, settings=SORT, whole=False).detector.learned()
    results = []
    for every in (10**6, 997, 50):
        detector, found = SpikeDetector(SORT, RATE_HZ, ["e"], learned=learned), []
        for start, stop in pairwise([*range(0, 6 * RATE_HZ, every), 6 * RATE_HZ]):
            found += detector.process(VOLTS[:, start:stop])
        assert detector.ready
        results.append((found + detector.flush(), detector.take_notes(), detector.learned()))
    assert results[0] == results[1] == results[2]
    samples, _, cells, *_ = np.array(results[0][0]).T
    assert np.diff(samples).min() >= -0.0024 * RATE_HZ
    trains_s = [samples[cells == cell] / RATE_HZ for cell in (0, 1)]
    assert accuracies(trains_s, [train[train < 6] for train in TRAINS_S]).min() >= 0.95


def test_edits_hold_in_what_is_handed_on():
    detector = detected(VOLTS, settings=SORT, whole=False).detector

    def names_after(action, cell, to=None):
        detector.edit(CellEdit(action=action, cell=cell, to=to))
        return [template.name for template in detector.learned()["e"].templates]

    assert names_after("rename", "e-1", " ON ") == ["ON", "e-2"]
    assert names_after("merge", "e-2", "ON") == ["ON", "ON"]
    assert SpikeDetector(SORT, RATE_HZ, ["e"], learned=detector.learned()).cells == ("ON",)
    assert names_after("split", "ON") == ["ON", "e-2"]
    assert names_after("discard", "e-2") == ["ON", None]
    assert names_after("restore", "e-2") == ["ON", "e-2"]
    assert names_after("split", "e-2") == ["ON", "e-2", "e-3"]
    for edit, cause in [
        (("merge", "ON", "ON"), "two different cells"),
        (("rename", "ON", "e-2"), "already a cell"),
        (("rename", "ON", ""), "1 to 100 characters"),
        (("split", "nobody"), "Choose from: ON, e-2, e-3"),
    ]:
        with pytest.raises(InputError, match=cause):
            names_after(*edit)
