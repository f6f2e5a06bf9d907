"""Experiments on a head-fixed larva's optokinetic response."""
