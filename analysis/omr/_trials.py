"""Brings a table of trials into the form that the analyses work on."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis._errors import InputError
from analysis.omr._censoring import Watched, completed
from analysis.omr._coded import warn_of_oddities, without_timeouts
from analysis.omr._models import trial_limit_s

if TYPE_CHECKING:
    import pandas as pd

RAMPS = ("accelerating", "decelerating")
CONDITION = ["kind", "v0_mm_s", "accel_mm_s2"]
SLOW_MM_S, FAST_MM_S = 5.0, 10.0
_REQUIRED = ("fish", "v0_mm_s", "accel_mm_s2", "latency_s")
_OPTIONAL = (
    "period_mm",
    "bout_duration_s",
    "observed_s",
    "timeout_s",
    "censored",
    "contrast",
    "trial",
)
_MOST_CONDITIONS = 500
# Times are often rounded, and a trial this near its end has run its course.
_WHOLE_TRIAL = 0.99
_SILENT_TRIALS = 10


def prepare(table: "pd.DataFrame", timeout_s: float, warn: Callable[[str], None]) -> "pd.DataFrame":
    """Adds `kind`, `limit_s` and `observed_s`, and rounds the factors so that equal ones group.

    `censored` marks the trials that were cut short. For them `expected_s` and `response_chance`
    say what would have come; for the others they are the latency and 1, or NaN and 0.
    """
    trials = without_timeouts(_checked(table), timeout_s, warn)
    warn_of_oddities(trials, warn)
    for digits in (6, 3, 2, 1):
        factors = {
            name: _rounded(trials[name], digits) for name in ("v0_mm_s", "accel_mm_s2", "period_mm")
        }
        if len(trials.assign(**factors).drop_duplicates(list(factors))) <= _MOST_CONDITIONS:
            break
    if digits < 6:
        warn(f"The trials have too many conditions, so these are rounded to {digits} digits.")

    longest_s = trials["latency_s"].max()
    if trials["timeout_s"].isna().any() and longest_s > timeout_s:
        warn(
            f"A latency of {longest_s:g} s is longer than timeout_s = {timeout_s:g}, so trials are "
            "taken to last that long. Check that latencies are in seconds, and set timeout_s."
        )
        timeout_s = longest_s
    timeouts_s = trials["timeout_s"].fillna(_own_timeouts_s(trials)).fillna(timeout_s)
    timeouts_s = np.fmax(timeouts_s, trials["latency_s"])
    late = trials["latency_s"] > trial_limit_s(trials["v0_mm_s"], trials["accel_mm_s2"], timeouts_s)
    if late.any():
        warn(f"{late.sum()} bouts began after the grating had stopped, and count as no response.")
        trials.loc[late, ["latency_s", "bout_duration_s"]] = np.nan

    trials = trials.assign(**factors)
    accel = trials["accel_mm_s2"]
    trials["kind"] = np.select([accel > 0, accel < 0], RAMPS, "constant")
    trials["limit_s"] = trial_limit_s(trials["v0_mm_s"], accel, timeouts_s)
    observed_s = trials["latency_s"].fillna(trials["observed_s"])
    trials["observed_s"] = np.fmin(observed_s, trials["limit_s"])
    return _completed(trials.drop(columns="timeout_s"))


def _own_timeouts_s(trials: "pd.DataFrame") -> "pd.Series":
    """A fish's longest wait is its timeout, if it outlasts every response and occurs again."""
    until_rest_s = trial_limit_s(trials["v0_mm_s"], trials["accel_mm_s2"], np.inf)
    waited = trials["latency_s"].isna() & (trials["observed_s"] < _WHOLE_TRIAL * until_rest_s)
    waits_s = trials["observed_s"].where(waited & (trials["censored"] != 1))
    longest_s = waits_s.groupby(trials["fish"]).transform("max")
    counts = waits_s.round(2).value_counts()
    sure = longest_s.round(2).isin(counts.index[counts > 1]) | (trials["censored"] == 0)
    outlasted = trials.groupby("fish")["latency_s"].transform("max") > longest_s
    return longest_s.where(sure & ~outlasted & (longest_s > 0))


def _completed(trials: "pd.DataFrame") -> "pd.DataFrame":
    responded = trials["latency_s"].notna()
    cut = ~responded & (trials["observed_s"] < _WHOLE_TRIAL * trials["limit_s"])
    trials = trials.assign(
        censored=cut, expected_s=np.nan, response_chance=np.where(cut, np.nan, 0)
    )
    # The others say nothing of a fish that never responds, so its cut trials stay unknown.
    fish = responded.groupby(trials["fish"])
    told = fish.transform("any") | (responded.any() & (fish.transform("size") < _SILENT_TRIALS))
    own = trials[told]
    limit_s = own["limit_s"].where(own["censored"], own["observed_s"])
    columns = (own["v0_mm_s"], own["accel_mm_s2"], own["observed_s"], responded[told], limit_s)
    # Fish differ in β as well as in α, so each has a factor of its own for slow gratings.
    classes = (
        ["fish"],
        [*CONDITION, "period_mm", "contrast"],
        ["fish", own["v0_mm_s"] <= SLOW_MM_S],
    )
    latency_s, chance = completed(
        Watched(*(column.to_numpy() for column in columns)),
        *(own.groupby(keys, dropna=False).ngroup().to_numpy() for keys in classes),
    )
    trials.loc[told, "expected_s"] = np.where(chance > 0, latency_s, np.nan)
    trials.loc[told, "response_chance"] = chance
    return trials


def r_squared(observed: Any, predicted: Any) -> float:
    """1 − SS_residuals / SS_total (Eq. 16), over the points that have both values."""
    y, model = np.asarray(observed, float), np.asarray(predicted, float)
    both = np.isfinite(y) & np.isfinite(model)
    if both.sum() < 2 or np.ptp(y[both]) == 0:
        return float("nan")
    return float(1 - np.mean((model[both] - y[both]) ** 2) / y[both].var())


def _checked(table: "pd.DataFrame") -> "pd.DataFrame":
    if missing := [name for name in _REQUIRED if name not in table]:
        raise InputError(f"The trials lack the column {', '.join(missing)}.")
    numbers = [*_REQUIRED[1:], *_OPTIONAL]
    try:
        trials = table.reindex(columns=numbers).astype(float).reset_index(drop=True)
    except (TypeError, ValueError) as error:
        raise InputError(f"The trials' columns, but for fish, must be numbers: {error}.") from None
    v0, accel = trials["v0_mm_s"], trials["accel_mm_s2"]
    faults = {
        "has no fish": table["fish"].isna().to_numpy(),
        "has no speed or acceleration": v0.isna() | accel.isna(),
        "has an infinite value": np.isinf(trials).any(axis=1),
        "has a negative speed or latency": (v0 < 0) | (trials["latency_s"] < 0),
        "has a negative observed_s": trials["observed_s"] < 0,
        "slows down from rest": (v0 == 0) & (accel < 0),
    }
    for fault, rows in faults.items():
        if rows.any():
            raise InputError(f"The trial in row {table.index[np.argmax(rows)]} {fault}.")
    if trials.empty:
        raise InputError("There are no trials to analyse.")
    # A trial that was cut at an unknown time says nothing, which is to have been watched for 0 s.
    trials.loc[(trials["censored"] == 1) & trials["observed_s"].isna(), "observed_s"] = 0.0
    trials.insert(0, "fish", table["fish"].astype(str).to_numpy())
    return trials


def _rounded(values: "pd.Series", digits: int) -> Any:
    distinct, index = np.unique(values.round(9), return_inverse=True)
    return np.array([float(f"{value:.{digits}g}") + 0.0 for value in distinct])[index]
