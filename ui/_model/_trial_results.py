"""Trials' results against their factors, for any experiment."""

import math
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from rig._contracts import Curve, is_censored, is_usable, is_voided, studies
from rig._session import RESERVED, Session
from ui._model._form_fields import as_text, name_and_unit

Trial = dict[str, Any]

_MAX_GROUPS = 6
_VARIED: WeakKeyDictionary[Session, list[str]] = WeakKeyDictionary()


class Axes(NamedTuple):
    factors: list[str]  # The default first.
    results: list[str]
    headline: list[str]  # The result that sums a trial up, if one is known to.


class Series(NamedTuple):
    label: str
    x: NDArray[np.float64]
    y: NDArray[np.float64]
    censored: bool = False  # No response came within `y`.


@dataclass(frozen=True)
class Responses:
    series: list[Series]
    levels: list[str]  # The names of x = 0, 1, 2..., for a factor that is not a number.
    x_range: tuple[float, float]
    fit: Curve | None


def usable(trials: Iterable[Trial], until_s: float = math.inf) -> list[Trial]:
    """Those that readouts count."""
    return [trial for trial in trials if is_usable(trial) and trial["end_s"] <= until_s]


def is_spoiled(trial: Trial) -> bool:
    """Marked bad, or touched by a fault that cost it something."""
    return bool(trial["excluded"]) or is_voided(trial) or is_censored(trial)


def varied_factors(session: Session) -> list[str]:
    """From the one with most levels to the one with fewest."""
    if session not in _VARIED:
        planned = session.manifest.get("planned_trials") or [{}]
        counts = {key: len({str(trial.get(key)) for trial in planned}) for key in planned[0]}
        _VARIED[session] = sorted((k for k in counts if counts[k] > 1), key=lambda k: -counts[k])
    return _VARIED[session]


def axes_of(session: Session) -> Axes:
    planned = (session.manifest.get("planned_trials") or [{}])[0]
    experiment = str(session.manifest["protocol"].get("experiment"))
    x, y = next((s.axes[experiment] for s in studies() if experiment in s.axes), ("", ""))
    factors = [*([x] if x in planned else []), *varied_factors(session), "trial", *planned]
    results = [y] if y else []
    for trial in session.trials:
        results += [
            key
            for key, value in trial.items()
            if key not in (*RESERVED, *planned, "censored_s") and isinstance(value, int | float)
        ]
    times_last = sorted(dict.fromkeys(results), key=lambda key: key.endswith(("start_s", "end_s")))
    return Axes(list(dict.fromkeys(factors)), times_last, [y] if y else [])


def responses(session: Session, trials: Sequence[Trial], x: str, y: str) -> Responses:
    """With the curve of a study that fits one to this result and factor."""
    planned = session.manifest.get("planned_trials") or []
    known = [t[x] for t in (*planned, *trials) if t.get(x) is not None] or [1, len(planned)]
    named = any(isinstance(value, bool) or not isinstance(value, int | float) for value in known)
    levels = sorted({as_text(value) for value in known}) if named else []
    others = [key for key in varied_factors(session) if key != x]
    groups: dict[str, list[tuple[float, float]]] = {}
    waited = []
    for trial in sorted(
        (t for t in trials if t.get(x) is not None), key=lambda t: _order(t, others)
    ):
        place = levels.index(as_text(trial[x])) if named else trial[x]
        if isinstance(trial.get(y), int | float):
            groups.setdefault(_group(trial, others, planned), []).append((place, trial[y]))
        elif y == "latency_s" and trial.get("observed_s") is not None:
            waited.append((place, trial["observed_s"]))
    series = [Series(label, *np.array(points, float).T) for label, points in groups.items()]
    if waited:
        places, waits_s = np.array(waited, float).T
        series.append(Series("no response", places, waits_s, censored=True))
    fit = next(filter(None, (study.curve(trials, x, y) for study in studies())), None)
    return Responses(
        series, levels, (0, len(levels) - 1) if named else (min(known), max(known)), fit
    )


def describe_factors(trial: Trial, keys: Container[str]) -> str:
    """As in `initial speed 10 mm/s, acceleration 0 mm/s²`."""
    parts = []
    for key in (key for key in trial if key in keys):
        name, unit = name_and_unit(key)
        value = as_text(trial[key])
        parts.append(value if isinstance(trial[key], str) else f"{name.lower()} {value} {unit}")
    return ", ".join(part.strip().replace(" °", "°") for part in parts)


def _order(trial: Trial, others: list[str]) -> float:
    value = trial.get(others[0]) if others else 0
    return value if isinstance(value, int | float) else 0


def _group(trial: Trial, others: list[str], planned: Sequence[Trial]) -> str:
    if named := next(filter(None, (study.series(trial, others) for study in studies())), None):
        return named
    few = others and len({str(t.get(others[0])) for t in planned[:1000]}) <= _MAX_GROUPS
    return describe_factors(trial, others[:1]) if few else ""
