"""Opens a projector and waits for its frames."""

import contextlib
import time

from hardware._projectors._opengl import OpenGlSettings
from hardware._scene import Scene
from rig._contracts._clock import RealClock


def full_screen(**settings):
    return OpenGlSettings(allow_primary_screen=True, **settings)


@contextlib.contextmanager
def running(settings, clock=None, **opening):
    clock = clock or RealClock()
    with contextlib.closing(settings.create(clock, Scene())) as projector:
        projector.info, projector.clock = projector.open(**opening), clock
        clock.restart()
        projector.start()
        yield projector


def frames_until(projector, done):
    """Every frame up to the first for which `done` is true."""
    frames, deadline = [], time.monotonic() + 60
    while time.monotonic() < deadline:
        if frame := projector.read(0.1):
            frames.append(frame)
            if done(frame):
                return frames
    raise AssertionError("The awaited frame never came.")


def show(projector, stimulus, for_s=0.0):
    command = projector.show(stimulus)
    return frames_until(projector, lambda f: f.command == command and f.elapsed_s >= for_s)
