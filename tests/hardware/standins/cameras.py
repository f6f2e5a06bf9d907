"""Cameras to test with. Each is opened by name, and none is searched for on a network."""

import threading
import time
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path

import cv2
import numpy as np
import pytest

from hardware._cameras import CameraSettings
from tests.hardware.standins.driving import create

VideoCapture = cv2.VideoCapture
MJPG, YUYV = cv2.VideoWriter.fourcc(*"MJPG"), cv2.VideoWriter.fourcc(*"YUYV")
SIDES = cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT
TOP_FPS = {
    (160, 120): {YUYV: 120, MJPG: 120},
    (320, 120): {YUYV: 60, MJPG: 120},
    (320, 240): {YUYV: 30, MJPG: 120},
}


def basler_section(images=None, **keys):
    """Basler's emulator. It shows the PNG files in `images` in a loop, if given."""
    if not find_spec("pypylon"):
        pytest.skip("pypylon is not installed")
    section = {"driver": "basler", "transport": "emulator", "serial": "0815-0000"}
    section |= {"exposure_ms": 1.0, "region": {"width_px": 160, "height_px": 120}}
    if images:
        section["features"] = {
            "TestImageSelector": "Off",
            "ImageFileMode": "On",
            "ImageFilename": str(images),
        }
    return section | keys


def larva_frames():
    """A resting larva in the middle of 320 × 240 pixels, for the emulator to show."""
    larva = {"length_fraction": 0.5}
    section = {"driver": "sim", "width_px": 320, "height_px": 240, "larva": larva}
    with closing(create(CameraSettings, section)) as camera:
        camera.open()
        return camera.sample()


def genicam_section(**keys):
    """The simulated producer in the genicam wheel."""
    if not find_spec("harvesters"):
        pytest.skip("harvesters is not installed")
    producer = Path(find_spec("genicam").origin).with_name("viky.cti")
    section = {"driver": "genicam", "producer": str(producer), "serial": "VikyTL_DEV_red"}
    return section | {"region": {"width_px": 160, "height_px": 120}} | keys


def micromanager_section(**keys):
    """Micro-Manager's demo camera, which takes a frame as soon as the last exposure ends."""
    if not (find_spec("pymmcore_plus") and find_spec("mm_test_adapters")):
        pytest.skip("pymmcore-plus or mm-test-adapters is not installed")
    section = {"driver": "micromanager", "adapter": "DemoCamera", "device": "DCam", "fps": 2}
    section["folder"] = str(Path(find_spec("mm_test_adapters").origin).with_name("libs"))
    return section | {"exposure_ms": 10, "region": {"width_px": 160, "height_px": 120}} | keys


class Webcam:
    """Stands in for `cv2.VideoCapture`: a real capture of a file, paced, with a webcam's knobs.

    Size, format and rate behave as in OpenCV's cap_dshow.cpp and cap_v4l.cpp. As the camera's
    clock, it gives each frame at its exact time and without waiting.
    """

    def __init__(self, folder):
        self.path = folder / "webcam.avi"
        writer = cv2.VideoWriter(str(self.path), MJPG, 30, (160, 120))
        for level in range(0, 250, 10):
            writer.write(np.full((120, 160, 3), level, np.uint8))
        writer.release()
        self.knobs = {cv2.CAP_PROP_EXPOSURE: 0.0, cv2.CAP_PROP_GAIN: 0.0}
        self.size, self.fourcc, self.asked_fps, self.least_fps = (160, 120), YUYV, 30, 1
        self.plugged = True
        self.flowing = threading.Event()
        self.flowing.set()
        self._sides = {}
        self._frame_s = None
        self._is_clock = False

    def section(self, **keys):
        return {"driver": "opencv", "device": str(self.path), "backend": "v4l2", "fps": 100} | keys

    def now(self):
        self._is_clock = True
        return self._frame_s or 0.0

    def __call__(self, device, backend):
        self._capture = VideoCapture(device, cv2.CAP_OPENCV_MJPEG)
        self._dshow = backend == cv2.CAP_DSHOW
        return self

    def isOpened(self):
        return self._capture.isOpened()

    def release(self):
        self._capture.release()

    @property
    def fps(self):
        return max(self.least_fps, min(self.asked_fps, TOP_FPS[self.size][self.fourcc]))

    def set(self, knob, value):
        if knob in self.knobs:
            self.knobs[knob] = min(value, 120.0)
        elif knob == cv2.CAP_PROP_FOURCC:
            self.fourcc = value
        elif knob == cv2.CAP_PROP_FPS:
            self.asked_fps = value
            self.fourcc = YUYV if self._dshow else self.fourcc
        elif knob in SIDES:
            self._sides[knob] = value
            if len(self._sides) == 2:
                size = tuple(self._sides.pop(side) for side in SIDES)
                self.size = size if size in TOP_FPS else self.size
                self.fourcc = YUYV if self._dshow else self.fourcc
        if not self._dshow:
            self.asked_fps = self.fps
        return True

    def get(self, knob):
        mode = {cv2.CAP_PROP_FPS: self.asked_fps, cv2.CAP_PROP_FOURCC: self.fourcc}
        mode[cv2.CAP_PROP_POS_MSEC] = 1000 * (self._frame_s or 0.0)
        return float((self.knobs | mode | dict(zip(SIDES, self.size, strict=True)))[knob])

    def read(self):
        """A reader that is late finds its frames waiting."""
        self.flowing.wait()
        self._frame_s = (self._frame_s or time.monotonic()) + 1 / self.fps
        time.sleep(0.001 if self._is_clock else max(0, self._frame_s - time.monotonic()))
        if self._capture.get(cv2.CAP_PROP_POS_FRAMES) >= 25:
            self._capture.set(cv2.CAP_PROP_POS_FRAMES, 0)
        if not self.plugged:
            return False, None
        return True, cv2.resize(self._capture.read()[1], [round(side) for side in self.size])
