"""Footage that was recorded before: video files, stacks and folders of images."""

from hardware._videos._camera import VideoFileCamera
from hardware._videos._open import is_video, open_video
from hardware._videos._video import Video

__all__ = ["Video", "VideoFileCamera", "is_video", "open_video"]
