"""Cameras to test with. Each is opened by name, and none is searched for on a network."""

import threading
import time
from importlib.util import find_spec
from pathlib import Path

import cv2
import numpy as np
import pytest

VideoCapture = cv2.VideoCapture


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


def genicam_section(**keys):
    """The simulated producer in the genicam wheel."""
    if not find_spec("harvesters"):
        pytest.skip("harvesters is not installed")
    producer = Path(find_spec("genicam").origin).with_name("viky.cti")
    section = {"driver": "genicam", "producer": str(producer), "serial": "VikyTL_DEV_red"}
    return section | {"region": {"width_px": 160, "height_px": 120}} | keys


class Webcam:
    """Stands in for `cv2.VideoCapture`: a real capture of a file, paced, with a webcam's knobs."""

    def __init__(self, folder):
        self.path = folder / "webcam.avi"
        writer = cv2.VideoWriter(str(self.path), cv2.VideoWriter.fourcc(*"MJPG"), 30, (160, 120))
        for level in range(0, 250, 10):
            writer.write(np.full((120, 160, 3), level, np.uint8))
        writer.release()
        self.knobs = {cv2.CAP_PROP_FPS: 30.0, cv2.CAP_PROP_EXPOSURE: 0.0, cv2.CAP_PROP_GAIN: 0.0}
        self.plugged = True
        self.flowing = threading.Event()
        self.flowing.set()

    def section(self, **keys):
        return {"driver": "opencv", "device": str(self.path), "backend": "v4l2", "fps": 100} | keys

    def __call__(self, device, backend):
        self._capture = VideoCapture(device, cv2.CAP_OPENCV_MJPEG)
        return self

    def isOpened(self):
        return self._capture.isOpened()

    def release(self):
        self._capture.release()

    def set(self, knob, value):
        if knob in self.knobs:
            self.knobs[knob] = min(value, 120.0)
        return knob in self.knobs

    def get(self, knob):
        if knob == cv2.CAP_PROP_POS_MSEC:
            return self._stamp_ms
        return self.knobs.get(knob, self._capture.get(knob))

    def read(self):
        self.flowing.wait()
        period_s = 1 / self.knobs[cv2.CAP_PROP_FPS]
        due = (time.monotonic() // period_s + 1) * period_s
        time.sleep(max(0, due - time.monotonic()))
        self._stamp_ms = due * 1000
        if self._capture.get(cv2.CAP_PROP_POS_FRAMES) >= 25:
            self._capture.set(cv2.CAP_PROP_POS_FRAMES, 0)
        return self._capture.read() if self.plugged else (False, None)
