"""The drawing process's loop: take the newest command, draw it, and report when it was seen."""

import contextlib
import pickle
import queue
import threading
import time
import traceback
from collections.abc import Callable
from pathlib import Path

from analysis import InputError
from hardware._devices import DeviceError, ProjectorInfo
from hardware._projectors._opengl_options import OpenGlOptions
from hardware._projectors._pacing import Pacer, locked_period_s
from hardware._projectors._renderer import Renderer
from hardware._projectors._window import StimulusWindow, application
from hardware._shared import LatestBox
from stimuli import Blank
from stimuli._playhead import Playhead

_PROBE_SWAPS = 40


def present(
    settings: OpenGlOptions,
    box: LatestBox,
    tell_loop: Callable[[object], None],
    started: threading.Event,
    ended: threading.Event,
    prepare: Callable[[], object] | None,
    warm_up: bytes,
) -> None:
    """Sends a ProjectorInfo, then a tuple for each frame once `started`, and any error last."""
    outbox: queue.SimpleQueue[object] = queue.SimpleQueue()

    def send() -> None:  # On its own thread, so that a full pipe never holds up a frame.
        with contextlib.suppress(OSError):
            while (report := outbox.get()) is not None:
                tell_loop(report)

    sender = threading.Thread(target=send, daemon=True)
    sender.start()
    app = application(settings)
    opened = False
    try:
        if prepare is not None:
            prepare()
        with contextlib.closing(StimulusWindow(app, settings)) as window:
            renderer = Renderer(settings.geometry, settings)
            for kind in (Blank, *pickle.loads(warm_up)):
                renderer.warm_up(kind)
            pacer = _measure(window, renderer, settings.draw_ahead_frames)
            outbox.put(_info(window, renderer, pacer))
            opened = True
            _run(window, renderer, pacer, box, outbox.put, started, ended)
    except DeviceError as error:
        outbox.put(error)
    except InputError as error:
        outbox.put((DeviceError if opened else InputError)(str(error)))
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        outbox.put(
            DeviceError(
                f"The projector could not draw the stimulus: {type(error).__name__}: {error} "
                f"({Path(place.filename).name}, line {place.lineno}). Correct it and run again."
            )
        )
    outbox.put(None)
    sender.join()


def _swap(window: StimulusWindow, renderer: Renderer) -> float:
    """Shows what was drawn, and returns when it reached the screen."""
    window.swap()
    # A driver may only queue the swap. It cannot clear the next buffer until the swap is done.
    renderer.clear()
    renderer.finish()
    return time.perf_counter()


def _measure(window: StimulusWindow, renderer: Renderer, ahead_frames: float) -> Pacer:
    """Drivers can ignore a request for vsync, so this times some swaps to find out."""
    renderer.clear()
    swaps_s = [_swap(window, renderer) for _ in range(_PROBE_SWAPS)]
    nominal_s = 1 / window.refresh_hz
    period_s = locked_period_s(swaps_s, nominal_s)
    return Pacer(period_s or nominal_s, period_s is not None, ahead_frames, swaps_s[-1])


def _info(window: StimulusWindow, renderer: Renderer, pacer: Pacer) -> ProjectorInfo:
    width_px, height_px = window.size_px()
    details = {
        "screen": window.screen_name,
        "width_px": width_px,
        "height_px": height_px,
        "graphics_card": renderer.graphics_card(),
        "vsync": pacer.vsync,
        "paced_by": "vsync" if pacer.vsync else "timer",
    }
    return ProjectorInfo(f"OpenGL on {window.screen_name}", 1 / pacer.period_s, details)


def _sleep_until(time_s: float) -> None:
    time.sleep(max(time_s - time.perf_counter(), 0.0))


def _run(
    window: StimulusWindow,
    renderer: Renderer,
    pacer: Pacer,
    box: LatestBox,
    report: Callable[[object], None],
    started: threading.Event,
    ended: threading.Event,
) -> None:
    playhead = Playhead()
    number = command = 0
    patch_lit = False
    while not ended.is_set():
        if not window.poll():
            time.sleep(pacer.period_s)
            continue
        _sleep_until(pacer.latch_s())
        logged = started.is_set()
        if newest := box.get(after=command):
            command = newest[0]
            playhead.switch(pickle.loads(newest[1]))
            patch_lit = not patch_lit
        aim_s = pacer.aim(time.perf_counter())
        elapsed_s, position_mm, speed_mm_s = map(float, playhead.advance(aim_s))
        renderer.draw(playhead.stimulus, elapsed_s, position_mm, *window.size_px(), patch_lit)
        if not pacer.vsync:
            renderer.finish()
            _sleep_until(aim_s)
        swapped_s = _swap(window, renderer)
        late = pacer.swapped(swapped_s)
        if logged:
            report((number, swapped_s, command, elapsed_s, position_mm, speed_mm_s, late))
            number += 1
