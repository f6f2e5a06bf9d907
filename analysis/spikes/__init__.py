"""Spike detection and spike-train statistics."""
