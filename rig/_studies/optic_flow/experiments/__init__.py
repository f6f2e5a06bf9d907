"""Experiments on the fly's VS cells."""
