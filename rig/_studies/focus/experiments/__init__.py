"""Experiments on an electric fish's cells."""
