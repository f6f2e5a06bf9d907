"""What the window and replay show of optomotor trials."""

from collections.abc import Mapping, Sequence
from typing import Any

from rig._contracts import Curve

LATENCY_AXES = ("v0_mm_s", "latency_s")


def latency_curve(trials: Sequence[Mapping[str, Any]], x: str, y: str) -> Curve | None:
    """L(v), fitted to the trials at constant speed."""
    if (x, y) != LATENCY_AXES:
        return None
    import numpy as np

    from analysis.omr import fit_latency

    steady = [trial for trial in trials if not trial.get("accel_mm_s2")]
    if not (fit := fit_latency(*(np.array([t.get(key) for t in steady], float) for key in (x, y)))):
        return None
    caption = f"L(v) = {fit.alpha:.2f} + {fit.beta:.2f}·exp(−{fit.gamma:.2f}v)"
    return Curve("L(v)", fit, caption + ", rough so far" * fit.at_limit)


def series_of(trial: Mapping[str, Any], varied: Sequence[str]) -> str | None:
    if "accel_mm_s2" not in varied:
        return None
    accel_mm_s2 = trial.get("accel_mm_s2") or 0
    return "accelerating" if accel_mm_s2 > 0 else "slowing" if accel_mm_s2 else "constant"


def stytra_trials(*arguments: Any) -> tuple[str, list[dict[str, Any]]]:
    from rig._studies.optomotor._stytra_trials import grating_trials

    return "omr", grating_trials(*arguments)
