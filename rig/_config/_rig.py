"""The schema of a rig file, but for the sections that each built-in tracker brings."""

import keyword
import re
from typing import Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from analysis._settings import Settings
from hardware._cameras import CameraSettings
from hardware._daqs import DaqSettings
from hardware._outputs import OutputSettings, check_wiring
from hardware._positioners import PositionerSettings
from hardware._projectors import ProjectorSettings
from rig._config._link import LinkSettings
from rig._config._stage import StageSettings

# In the order of opening, which is also the order of reading when data are due together: what
# is shown or moved comes before what the animal does about it.
DEVICE_KINDS = ("projector", "positioner", "camera", "daq")
VideoMode = Literal["off", "lossy", "lossless"]

_NAME = re.compile(r"[a-z][a-z0-9_]{0,31}")


class VideoSettings(Settings):
    mode: VideoMode = "off"
    """Whether the camera's frames are kept. Only lossless video replays to the same angles."""
    quality_crf: int = Field(18, ge=1, le=51)
    """For lossy video: x264's rate factor. Lower is better and larger."""
    cameras: dict[str, VideoMode] = Field(default_factory=dict)
    """Another mode for some cameras, by name, as in `{side = "off"}`."""

    def mode_of(self, camera: str) -> VideoMode:
        return self.cameras.get(camera, self.mode)


class TrackerEntry(Settings):
    """A tracker that runs in every protocol. Any other key is a setting of your own tracker."""

    model_config = ConfigDict(extra="allow")

    file: str | None = None
    """Your own tracker's Python file, from the rig file's folder. A built-in one has none."""
    device: str | None = None
    """What feeds it: `camera`, `daq`, or the name of another camera. By default, the first that
    suits it."""


class RigConfig(Settings):
    description: str = ""
    """Shown beside the rig's name."""
    sessions_dir: str | None = None
    """Where new sessions go, from the rig file's folder. By default, ~/fishrig/sessions."""
    camera: CameraSettings | None = None
    cameras: dict[str, CameraSettings] = Field(default_factory=dict)
    """Further cameras, by name. Each has the keys of `[camera]`, and runs in every protocol."""
    projector: ProjectorSettings | None = None
    daq: DaqSettings | None = None
    positioner: PositionerSettings | None = None
    trackers: dict[str, TrackerEntry] = Field(default_factory=dict)
    video: VideoSettings = Field(default_factory=VideoSettings)
    stage: StageSettings = Field(default_factory=StageSettings)
    outputs: dict[str, OutputSettings] = Field(default_factory=dict)
    link: LinkSettings = Field(default_factory=LinkSettings)

    @property
    def devices(self) -> dict[str, Any]:
        """Each device's settings by its name, in the order of opening."""
        found: dict[str, Any] = {}
        for kind in DEVICE_KINDS:
            found |= {kind: getattr(self, kind)} | (self.cameras if kind == "camera" else {})
        return {name: settings for name, settings in found.items() if settings is not None}

    @model_validator(mode="after")
    def _has_usable_names(self) -> Self:
        for section in ("cameras", "trackers", "outputs"):
            for name in getattr(self, section):
                if not _NAME.fullmatch(name) or keyword.iskeyword(name):
                    raise ValueError(
                        f"{section}.{name}: a name is a lower-case letter, then up to 31 "
                        "lower-case letters, digits or underscores, and no Python keyword"
                    )
                if name in (*DEVICE_KINDS, "recording", "outputs", "link", "publisher") or name in (
                    self.cameras if section == "trackers" else ()
                ):
                    raise ValueError(f"{section}.{name}: a device has that name; choose another")
        if unknown := self.video.cameras.keys() - {"camera", *self.cameras}:
            raise ValueError(f"video.cameras: there is no camera '{min(unknown)}'")
        return self

    @model_validator(mode="after")
    def _shares_no_terminal(self) -> Self:
        daq, port = self.daq, getattr(self.positioner, "port", None)
        taken = {port.lower(): "the positioner"} if port else {}
        if daq and daq.driver == "nidaqmx":
            wired = (*daq.analog_outputs, *daq.digital_outputs)
            taken |= {daq.physical(terminal).lower(): "[daq]" for terminal in wired}
        check_wiring(self.outputs, taken)
        return self


def kind_of(device: str) -> str:
    """Only further cameras have names of their own."""
    return device if device in DEVICE_KINDS else "camera"
