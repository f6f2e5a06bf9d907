"""Experiments that show stimuli during imaging."""
