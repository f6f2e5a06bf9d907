"""Moved to `hardware._videos`."""

from hardware._videos import VideoFileCamera, open_video

__all__ = ["VideoFileCamera", "open_video"]
