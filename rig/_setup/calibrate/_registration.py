"""Where the projector draws in the camera's picture, from dots that it shows."""

import contextlib
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from hardware._devices import CameraInfo, DeviceError
from hardware._projectors import SimProjectorSettings
from hardware._scene import Scene
from rig._config import RigConfig
from rig._contracts import RealClock, VirtualClock
from rig._setup.calibrate._operator import Operator, Result
from stimuli import Blank, Masked

if TYPE_CHECKING:
    from analysis._free import Registration

_SETTLE_S = 0.25  # Longer than a projector's own delay and an exposure.
_PATIENCE_S = 10.0
_BLACK = Masked(Blank(0.0), background=0.0)


def calibrate_registration(rig: RigConfig, operator: Operator) -> Result:
    from analysis._free import LIMIT_MM

    operator.choose(
        "Put in a dish of water with no fish, take out the camera's infrared filter, and dim the "
        "infrared light.",
        ["Ready"],
    )
    found, info = register_devices(rig, lambda: operator.busy("Showing dots"))
    return Result(
        found.error_mm <= LIMIT_MM,
        f"{found.dots} dots gave the map. Further dots fell within {found.error_mm:.2f} mm of it "
        f"(limit {LIMIT_MM:g} mm). Put the filter back.",
        {"dots": found.dots, "check_error_mm": found.error_mm},
        {"fish.to_screen": list(found.to_screen)},
        info,
    )


def register_devices(
    rig: RigConfig, busy: Callable[[], object] = bool
) -> tuple["Registration", CameraInfo]:
    """Opens the camera and the projector. A simulated camera gets a modelled display."""
    from analysis._free import register

    filming: Any = rig.camera
    showing: Any = rig.projector
    clock: Any = RealClock()
    scene, settle_s = Scene(species="free-zebrafish"), _SETTLE_S
    if filming.simulated:
        filming = filming.model_copy(update={"free": filming.free.model_copy(update={"fps": 20})})
        showing, clock, settle_s = SimProjectorSettings(), VirtualClock(), 0.0
    with (
        contextlib.closing(showing.create(clock, scene)) as projector,
        contextlib.closing(filming.create(clock, scene)) as camera,
    ):
        projector.open([_BLACK])
        info = camera.open()
        projector.start()
        camera.start()

        def picture_of(stimulus: Masked) -> Any:
            command, deadline_s, from_s = projector.show(stimulus), clock.now() + _PATIENCE_S, None
            while clock.now() < deadline_s:
                busy()
                while displayed := projector.read(0.0):
                    for viewer in scene.viewers:
                        viewer(displayed)
                    if from_s is None and displayed.command >= command:
                        from_s = displayed.time_s + settle_s
                frame = camera.read(0.05)
                if frame and from_s is not None and frame.time_s > from_s:
                    return frame.pixels
            raise DeviceError("The camera or the projector gave no frames. Run `fishrig doctor`.")

        steps = register()
        dot = next(steps)
        try:
            while True:
                place, width_mm = dot or (0j, 1.0)
                light = Blank(float(dot is not None))
                shown = Masked(light, width_mm, None, place.real, place.imag, background=0.0)
                dot = steps.send(picture_of(shown))
        except StopIteration as end:
            return end.value, info
