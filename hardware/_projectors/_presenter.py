"""The drawing process's loop: take the newest command, draw it, and report when it was seen."""

import contextlib
import gc
import pickle
import queue
import threading
import traceback
from collections import deque
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Literal

from analysis import InputError
from hardware._devices import Clock, DeviceError, ProjectorInfo
from hardware._projectors._margin import Margin, MeasuredMargin
from hardware._projectors._opengl_options import OpenGlOptions
from hardware._projectors._pacing import Pacer, PreciseClock
from hardware._projectors._probe import probe
from hardware._projectors._renderer import Renderer
from hardware._projectors._window import StimulusWindow, application
from hardware._shared import LatestBox
from stimuli import Blank, Stimulus
from stimuli._playhead import Playhead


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
            renderer, clock = Renderer(settings.geometry, settings), PreciseClock()
            rehearsed_s = _rehearse(window, renderer, clock, (Blank, *pickle.loads(warm_up)))
            gc.freeze()  # A full collection of the libraries' objects would take several frames.
            pacer = _measure(window, renderer, clock, settings.draw_ahead_frames, rehearsed_s)
            outbox.put(_info(window, renderer, pacer))
            opened = True
            _run(window, renderer, clock, pacer, box, outbox.put, started, ended)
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


def _swap(window: StimulusWindow, renderer: Renderer, clock: Clock) -> float:
    """Shows what was drawn, and returns when the driver had a buffer free again."""
    window.swap()
    # A swap may return before it is done. The next buffer cannot be cleared until it is.
    renderer.clear()
    renderer.finish()
    return clock.now()


def _rehearse(
    window: StimulusWindow,
    renderer: Renderer,
    clock: Clock,
    kinds: Iterable[type[Stimulus] | Stimulus],
) -> float:
    """Compiles each, and returns how long the dearest takes to draw. Nothing is shown."""

    def time_s(kind: type[Stimulus] | Stimulus) -> float:
        began_s = clock.now()
        renderer.warm_up(kind, *window.size_px())
        renderer.finish()
        return clock.now() - began_s

    def example(kind: type[Stimulus] | Stimulus) -> type[Stimulus] | Stimulus:
        """A bare class is drawn with inputs of zero, which can skip most of a shader's work."""
        with contextlib.suppress(Exception):  # It may need arguments. Its own faults come below.
            if isinstance(kind, type):
                time_s(default := kind())
                return default
        return kind

    return max(min(time_s(kind) for _ in range(3)) for kind in map(example, kinds))


def _measure(
    window: StimulusWindow,
    renderer: Renderer,
    clock: Clock,
    ahead_frames: float | Literal["auto"],
    rehearsed_s: float,
) -> Pacer:
    renderer.clear()
    found = probe(lambda: _swap(window, renderer, clock), clock, window.refresh_hz)
    if ahead_frames != "auto":
        return Pacer(found, Margin(ahead_frames * found.period_s))
    # Behind a queue, a swap that comes too late to wait hides the refreshes from the pacer.
    least_s = found.period_s / 2 if found.queued else 0.0
    return Pacer(found, MeasuredMargin(found.period_s, found.lead_s, rehearsed_s, least_s))


def _info(window: StimulusWindow, renderer: Renderer, pacer: Pacer) -> ProjectorInfo:
    width_px, height_px = window.size_px()
    details = {
        "screen": window.screen_name,
        "width_px": width_px,
        "height_px": height_px,
        "graphics_card": renderer.graphics_card(),
        "vsync": pacer.vsync,
        "paced_by": "vsync" if pacer.vsync else "timer",
        "queued_frames": pacer.queued,
        "stated_hz": window.refresh_hz,
    }
    return ProjectorInfo(f"OpenGL on {window.screen_name}", 1 / pacer.period_s, details)


def _run(
    window: StimulusWindow,
    renderer: Renderer,
    clock: Clock,
    pacer: Pacer,
    box: LatestBox,
    report: Callable[[object], None],
    started: threading.Event,
    ended: threading.Event,
) -> None:
    playhead = Playhead()
    number = command = 0
    patch_lit = False
    shader = playhead.stimulus.shader
    unseen: deque[tuple[Any, ...]] = deque()
    while not ended.is_set():
        if not window.poll():
            clock.sleep_until(clock.now() + pacer.period_s)
            continue
        latch_s = max(pacer.latch_s(), clock.now())
        clock.sleep_until(latch_s)
        logged, began_s = started.is_set(), clock.now()
        if newest := box.get(after=command):
            command = newest[0]
            playhead.switch(pickle.loads(newest[1]))
            shader = getattr(playhead.stimulus, "shader", "")
            patch_lit = not patch_lit
        elapsed_s, position_mm, speed_mm_s = map(float, playhead.advance(pacer.aim(began_s)))
        renderer.draw(playhead.stimulus, elapsed_s, position_mm, *window.size_px(), patch_lit)
        renderer.finish()
        ready_s = clock.now()
        clock.sleep_until(pacer.swap_s(ready_s))
        swapped_s = _swap(window, renderer, clock)
        shown_s, late = pacer.swapped(ready_s, swapped_s)
        if logged:  # Before that the loop is loading, and its hold-ups say nothing of the run.
            pacer.margin.note(shader, began_s - latch_s, ready_s - began_s, late)
            unseen.append((shown_s, began_s, command, elapsed_s, position_mm, speed_mm_s, late))
        if len(unseen) > pacer.queued:  # The oldest is on the screen by now.
            shown_s, *rest = unseen.popleft()
            report((number, min(shown_s, swapped_s), *rest))
            number += 1
