"""Latency to swim after a grating starts to move (Portugues et al. 2015)."""

from analysis.omr._latency import LatencyFit, fit_latency, mean_latency_s

__all__ = ["LatencyFit", "fit_latency", "mean_latency_s"]
