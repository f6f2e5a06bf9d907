"""What the window and replay show of optomotor trials."""

from collections.abc import Mapping, Sequence
from typing import Any

from rig._contracts import Curve

LATENCY_AXES = ("v0_mm_s", "latency_s")
_POOLED = {"period_mm": "period", "contrast": "contrast"}


def latency_curve(trials: Sequence[Mapping[str, Any]], x: str, y: str) -> Curve | None:
    """L(v) with its 95% band, by likelihood, from the trials at constant speed."""
    if (x, y) != LATENCY_AXES:
        return None
    from analysis.omr import fit_by_likelihood

    steady = [t for t in trials if not t.get("accel_mm_s2") and t.get("observed_s") is not None]
    speeds, observed = ([trial[key] for trial in steady] for key in (x, "observed_s"))
    if not (
        estimate := fit_by_likelihood(speeds, observed, [t.get(y) is not None for t in steady])
    ):
        return None
    fit = estimate.fit
    caption = f"L(v) = {fit.alpha:.2f} + {fit.beta:.2f}·exp(−{fit.gamma:.2f}v)"
    caption += ", rough so far" * fit.at_limit
    if mixed := [name for name in _POOLED if len({t.get(name) for t in steady} - {None}) > 1]:
        caption += f", pooled over {' and '.join(_POOLED[name] for name in mixed)}"
    if cut := sum(trial.get("outcome") == "censored" for trial in steady):
        caption += f", {cut} censored"
    name = "L(v), with the 95% band of these trials"
    return Curve(name, fit, caption, lambda speeds_mm_s: estimate.band(speeds_mm_s, 0.95))


def series_of(trial: Mapping[str, Any], varied: Sequence[str]) -> str | None:
    if "accel_mm_s2" not in varied:
        return None
    accel_mm_s2 = trial.get("accel_mm_s2") or 0
    return "accelerating" if accel_mm_s2 > 0 else "slowing" if accel_mm_s2 else "constant"


def stytra_trials(*arguments: Any) -> tuple[str, list[dict[str, Any]]]:
    from rig._studies.optomotor._stytra_trials import grating_trials

    return "omr", grating_trials(*arguments)
