"""Experiments on hunting."""
