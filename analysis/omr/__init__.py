"""Latency to swim after a grating starts to move (Portugues et al. 2015)."""

from analysis.omr._analysis import OmrResult, analyze_trials
from analysis.omr._latency import LatencyFit, fit_latency, mean_latency_s
from analysis.omr._models import Prediction, SpeedProfile, predict
from analysis.omr._retina import EdgeCounter
from analysis.omr._settings import AnalysisSettings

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
