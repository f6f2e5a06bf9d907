"""Experiments with light."""
