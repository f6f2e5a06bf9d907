"""Makes the Bayesian fits, keeps each as it finishes, and says how long the rest will take."""

import time
from collections import defaultdict
from statistics import median
from typing import Any

import numpy as np

from analysis.tectum import Fit, Population, count_fits
from rig._batch import Work, fingerprint, load_cached, store_cached

# For 4,000 steps of all chains together. Each kind's own times replace these once there are two.
_USUAL_S = {"multinomial": 0.5, "map": 1.0, "regression": 1.0}
_USUAL_STEPS = 4000
_COMPILING_S = 7.0


class KeptFits:
    def __init__(self, population: Population, work: Work) -> None:
        bayes = population.settings.bayes
        self._work, self._left = work, count_fits(population)
        self._total = sum(self._left.values())
        self._scale = bayes.chains * (bayes.warmup + bayes.draws) / _USUAL_STEPS
        self._took_s: dict[str, list[float]] = defaultdict(list)

    def __call__(self, fit: Fit) -> Any:
        done = self._total - sum(self._left.values())
        self._work.step(f"{fit.label}; {self._time_left()} left", done, self._total)
        given = [a.tolist() if isinstance(a, np.ndarray) else a for a in fit.compute.args]
        key = fingerprint([], fit.model, given)
        if (found := load_cached(key)) is None:
            start_s = time.monotonic()
            store_cached(key, found := fit.compute())
            self._took_s[fit.model].append(time.monotonic() - start_s)
        self._left[fit.model] -= 1
        return found

    def _time_left(self) -> str:
        left_s = _COMPILING_S * (self._left["multinomial"] > 0 and not self._took_s["multinomial"])
        for model, count in self._left.items():
            took_s = self._took_s[model][1:]  # The first includes imports and compiling.
            left_s += count * (median(took_s) if took_s else self._scale * _USUAL_S[model])
        return f"about {left_s / 60:.0f} min" if left_s > 90 else f"about {max(left_s, 1):.0f} s"
