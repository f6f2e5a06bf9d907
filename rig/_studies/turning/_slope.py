"""Whether turning depends on the stimulus, with the larva as the replicate."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis._stats import Estimate, basis, mean_of
from rig._report import Report

if TYPE_CHECKING:
    import pandas as pd


def _line(x: Any, y: Any) -> Estimate:
    """The least-squares slope, with an error that allows each level its own scatter (HC3)."""
    centred = x - x.mean() if len(x) else x
    if len(x) < 4 or (spread := centred @ centred) < 1e-12:
        return Estimate(math.nan, math.nan, math.nan, len(x))
    slope = centred @ y / spread
    leverage = np.minimum(1 / len(x) + centred**2 / spread, 0.99)
    misses = (y - y.mean() - slope * centred) / (1 - leverage)
    return Estimate(
        slope, np.linalg.norm(centred * misses) / spread or math.nan, len(x) - 2, len(x)
    )


def report_slope(report: Report, trials: "pd.DataFrame", x: str, y: str, what: str) -> Any:
    """Adds a finding and the JSON's `slope`, and returns each larva's. `what` has a {} for it."""
    import pandas as pd

    known = trials.dropna(subset=y)
    lines = {f: _line(*own[[x, y]].to_numpy(float).T) for f, own in known.groupby("fish")}
    lines = {fish: line for fish, line in lines.items() if math.isfinite(line.value)}
    each = pd.Series({fish: line.value for fish, line in lines.items()}, dtype=float)
    if not lines:
        report.finding(
            "There are too few trials with bouts to say if turning follows the stimulus."
        )
        return each
    slope = mean_of(each) if len(lines) > 1 else next(iter(lines.values()))
    low, high = slope.interval(report.confidence)
    rests_on = basis(len(lines), "fish", slope.n)
    report.result["slope"] = {"value": slope.value, "ci": [low, high], "p": slope.p()}
    verdict = "" if slope.p() < 1 - report.confidence else " No dependence is shown."
    report.finding(
        f"{what.format(f'{slope.value:+.2f}')} ({low:+.2f} to {high:+.2f}, p = {slope.p():.2g}, "
        f"{rests_on}).{verdict}"
    )
    if high < 0:
        report.warn(
            "The turns go against the motion. If the camera looks from below, set swim.mirrored; "
            "if the projected image is mirrored, set projector.mirror."
        )
    return each
