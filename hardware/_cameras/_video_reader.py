"""Moved to `hardware._videos`."""

from hardware._videos import open_video as VideoReader

__all__ = ["VideoReader"]
