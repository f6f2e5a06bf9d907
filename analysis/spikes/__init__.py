"""Spike detection and spike-train statistics."""

from analysis.spikes._bursts import is_burst
from analysis.spikes._detector import SpikeDetector, detect_spikes
from analysis.spikes._settings import SpikeSettings
from analysis.spikes._trains import TrainStatistics, train_statistics

__all__ = [
    "SpikeDetector",
    "SpikeSettings",
    "TrainStatistics",
    "detect_spikes",
    "is_burst",
    "train_statistics",
]
