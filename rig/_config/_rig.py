"""The schema of a rig file."""

from typing import Literal

from pydantic import Field

from analysis._settings import Settings
from analysis.spikes._settings import SpikeSettings
from analysis.tail._settings import BoutSettings, TailSettings
from hardware._cameras import CameraSettings
from hardware._daqs import DaqSettings
from hardware._positioners import PositionerSettings
from hardware._projectors import ProjectorSettings
from rig._config._stage import StageSettings


class VideoSettings(Settings):
    mode: Literal["off", "lossy", "lossless"] = "off"
    """Whether the camera's frames are kept. Only lossless video replays to the same angles."""
    quality_crf: int = Field(18, ge=1, le=51)
    """For lossy video: x264's rate factor. Lower is better and larger."""


class RigConfig(Settings):
    description: str = ""
    """Shown beside the rig's name."""
    sessions_dir: str | None = None
    """Where new sessions go, from the rig file's folder. By default, ~/fishrig/sessions."""
    camera: CameraSettings | None = None
    projector: ProjectorSettings | None = None
    daq: DaqSettings | None = None
    positioner: PositionerSettings | None = None
    tail: TailSettings = Field(default_factory=TailSettings)
    bouts: BoutSettings = Field(default_factory=BoutSettings)
    video: VideoSettings = Field(default_factory=VideoSettings)
    spikes: SpikeSettings = Field(default_factory=SpikeSettings)
    stage: StageSettings = Field(default_factory=StageSettings)
