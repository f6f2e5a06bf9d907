"""Experiments in the two-dimensional loop."""
