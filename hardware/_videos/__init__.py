"""Footage that was recorded before: video files, stacks and folders of images."""

from hardware._videos._camera import VideoFileCamera
from hardware._videos._images import is_still
from hardware._videos._open import is_video, open_video

__all__ = ["VideoFileCamera", "is_still", "is_video", "open_video"]
