import pytest

from stimuli._trials import expand_block, order_trials


def test_factors_are_crossed_and_repeated():
    trials = expand_block({"repeats": 2, "a": [1, 2], "b": {"from": 0.1, "to": 0.3, "step": 0.1}})
    assert len(trials) == 12
    assert {(t["a"], t["b"]) for t in trials} == {(a, b) for a in (1, 2) for b in (0.1, 0.2, 0.3)}


@pytest.mark.parametrize(
    ("block", "cause"),
    [
        ({"repeats": 0}, "repeats"),
        ({"repeats": True}, "repeats"),
        ({"a": []}, "empty"),
        ({"a": {"from": 1, "to": 2}}, "range"),
        ({"a": {"from": 1, "to": 2, "step": -1}}, "never gets"),
        ({"a": {"from": 0, "to": 1e12, "step": 1}}, "limit"),
        ({"a": [1, 2], "repeats": 10**9}, "limit"),
    ],
)
def test_a_bad_block_is_refused(block, cause):
    with pytest.raises(ValueError, match=cause):
        expand_block(block)


def test_the_seed_fixes_the_order_and_each_round_has_every_trial():
    trials = expand_block({"a": list(range(20))})

    def order(seed, count=None):
        return [t["a"] for t in order_trials(trials, shuffle=True, seed=seed, count=count)]

    assert order(1) == order(1) != order(2)
    assert order(1, 5) == order(1)[:5]
    longer = order(1, 40)
    assert sorted(longer[:20]) == sorted(longer[20:]) == list(range(20))
    assert longer[:20] != longer[20:]
