"""A program written against any release keeps working."""

import json

import pytest

from tests.released import RECORD, present_names
from tests.runs import simulate


def test_no_released_name_has_gone():
    released = {*RECORD.read_text(encoding="utf-8").splitlines()}
    assert len(released) > 1000
    assert not sorted(released - present_names())


@pytest.mark.parametrize("protocol", ["omr", "looming"])
def test_a_seed_gives_the_trials_that_it_gave(protocol, tmp_path):
    released = json.loads(RECORD.with_name("seeded.json").read_bytes())[protocol]
    trials = simulate(protocol, tmp_path, {"rest_s": 1}, seed=5, trials=len(released)).trials
    for trial, before in zip(trials, released, strict=True):
        assert trial["faults"] == before.pop("faults")
        assert {key: trial[key] for key in before} == pytest.approx(before, abs=1e-6)
