import pytest

from hardware._cameras import CameraSettings
from tests.hardware.standins.cameras import Webcam
from tests.hardware.standins.driving import create


@pytest.fixture
def make_camera():
    made = []

    def make(section, clock=None):
        made.append(create(CameraSettings, section, clock))
        return made[-1]

    yield make
    for camera in made:
        camera.close()


@pytest.fixture
def webcam(tmp_path, monkeypatch):
    webcam = Webcam(tmp_path)
    monkeypatch.setattr("cv2.VideoCapture", webcam)
    yield webcam
    webcam.flowing.set()
