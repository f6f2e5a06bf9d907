import numpy as np

from analysis.focus import Condition, Pass


def test_a_pass_does_not_keep_the_record_that_it_was_cut_from():
    times_s = np.linspace(0, 6, 601)
    path = Pass.measured(Condition("looming", 2.0), times_s, 0.25 + 2 * np.abs(times_s - 3))
    assert path.time_s[[0, -1]].tolist() == [0, 3]
    assert not np.shares_memory(path.time_s, times_s)
