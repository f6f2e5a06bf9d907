"""Latency to swim after a grating starts to move (Portugues et al. 2015)."""

from typing import TYPE_CHECKING

from analysis._door import door
from analysis.omr._analysis import OmrResult, analyze_trials
from analysis.omr._latency import LatencyFit, fit_latency, mean_latency_s
from analysis.omr._models import Prediction, SpeedProfile, predict
from analysis.omr._retina import EdgeCounter
from analysis.omr._settings import AnalysisSettings

if TYPE_CHECKING:
    from analysis.omr._analysis import analyze_with
    from analysis.omr._conditions import LEAKY
    from analysis.omr._intervals import PARAMETERS, fit_by_likelihood
    from analysis.omr._latency import ALPHA_S, BETA_S, GAMMA_S_MM
    from analysis.omr._means import averages
    from analysis.omr._models import MODELS
    from analysis.omr._per_fish import binned
    from analysis.omr._settings import ModelSettings
    from analysis.omr._trials import FAST_MM_S, RAMPS, SLOW_MM_S, r_squared
else:
    __getattr__ = door(__name__)


__all__ = [
    "AnalysisSettings",
    "EdgeCounter",
    "LatencyFit",
    "OmrResult",
    "Prediction",
    "SpeedProfile",
    "analyze_trials",
    "fit_latency",
    "mean_latency_s",
    "predict",
]
