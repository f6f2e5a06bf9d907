import pytest

from tests.runs import simulate

ANIMAL = {"id": "=f/1 é", "species": "zebrafish", "age": "6 dpf", "genotype": "<TL>"}


@pytest.fixture(scope="session")
def omr(tmp_path_factory):
    """Responses and failures, with an animal, a note and an excluded trial."""
    keys = {"rest_s": 0.1, "still_s": 0.3, "after_s": 0.5, "timeout_s": 1.5}
    session = simulate("omr", tmp_path_factory.mktemp("omr"), keys, trials=4)
    session.manifest["animal"] = ANIMAL
    session.add_note("bubble\0 near the tail")
    session.exclude_trial(2)
    assert {"response", "timeout"} <= {trial["outcome"] for trial in session.trials}
    return session
