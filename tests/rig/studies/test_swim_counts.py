import numpy as np
import pytest

from tests.analysis.free.drawn import filmed
from tests.rig.studies.test_swim_drawn import replayed

_LOW, _NEVER, _SELDOM = "more fish than the", "never found", "seen at once"


@pytest.mark.parametrize(
    ("count", "enters", "said"),
    [(2, 26, [_LOW]), (3, 26, [_SELDOM]), (3, 0, []), (4, 0, [_NEVER])],
)
def test_a_count_that_does_not_fit_the_film_is_warned_of(tmp_path, count, enters, said):
    light, frames = np.full((160, 200), 190.0), []
    for n in range(36):
        late = [(60 + 80j + 3 * (n - enters), 0)] * (n >= enters)
        frames.append(filmed(light, [(60 + 30j + 3 * n, 0), (130 + 130j, 0), *late], 40, n))
    warnings = " ".join(replayed(frames, tmp_path, {"fish.count": count}).summary()["warnings"])
    assert [words for words in (_LOW, _NEVER, _SELDOM) if words in warnings] == said
