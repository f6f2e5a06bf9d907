"""The settings of the looming analysis, and the motion that they describe."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from analysis.focus import (
    MAX_PATH_CM,
    CellType,
    Condition,
    Direction,
    FocusSettings,
    Material,
    Pass,
)
from rig._studies.focus._looming_settings import ACCEL_CM_S2, FAR_CM, NEAR_CM
from stimuli._motion import trapezoid

Speed = Annotated[float, Field(ge=0.05, le=100)]

_PASS_SAMPLES = 2000


class LoomingAnalysis(FocusSettings):
    """A session brings its own path and sphere, and its readout settings unless set here."""

    far_cm: float = Field(FAR_CM, gt=0, le=MAX_PATH_CM)
    """Tables and Spike2 files: the far end of the path."""
    near_cm: float = Field(NEAR_CM, ge=0, le=MAX_PATH_CM)
    """Tables and Spike2 files: the near end of the path."""
    accel_cm_s2: float = Field(ACCEL_CM_S2, gt=0, le=1e9)
    """Tables and Spike2 files: the acceleration at both ends."""
    diameter_cm: float = Field(1.21, gt=0, le=10)
    """Tables and Spike2 files: the sphere's diameter."""
    material: Material | None = None
    """Tables and Spike2 files: the sphere's material. Without it, a table's rows are pooled as
    they are labelled, and a Spike2 file's sphere is taken to be brass."""
    pause_s: float = Field(0.0, ge=0, le=3600)
    """Tables and Spike2 files: the rest at the near end."""
    trigger: str | None = None
    """Spike2 files: the event channel that starts each trial. Needed if there are several."""
    trigger_delay_s: float = Field(0.0, ge=-60, le=60)
    """Spike2 files: the time from a trigger to the start of motion."""
    motion: Literal["looming-receding", "looming", "receding", "alternating"] = "looming-receding"
    """Spike2 files: what follows a trigger. `alternating` is looming, receding, looming..."""
    speed_cm_s: Speed | Annotated[tuple[Speed, ...], Field(min_length=1)] | None = None
    """Spike2 files: the speed, or a list that is gone through trigger by trigger."""
    cells: tuple[str, ...] = ()
    """The cells or units to use, by name. Empty for all."""
    same_cells: bool = False
    """A cell's name means the same cell in every input. Otherwise each input has its own cells."""
    cell_types: dict[str, CellType] = Field(default_factory=dict)
    """ON or OFF, by name. Any other cell's type is inferred from its responses."""
    burst_isi_s: tuple[float, float] | None = None
    """A burst spike follows an interval above the first value and up to the second. By default
    a session's own, or else 0.003 and 0.010."""
    keep_faulty: bool = False
    """Sessions: also use trials that a fault voided. Lost samples void none."""


def described(
    settings: LoomingAnalysis,
    direction: Direction,
    speed_cm_s: float,
    diameter_cm: float,
    pause_s: float,
) -> Pass:
    """The pass that the settings describe, with time from its onset."""
    far_cm, near_cm = settings.far_cm, settings.near_cm
    condition = Condition(
        direction, float(speed_cm_s), float(diameter_cm), float(pause_s), False, far_cm, near_cm
    )
    ends_cm = (far_cm, near_cm) if direction == "looming" else (near_cm, far_cm)
    move = trapezoid(*ends_cm, speed_cm_s, settings.accel_cm_s2)
    times_s = np.linspace(0, move.end_s, _PASS_SAMPLES)
    return Pass(condition, times_s, move.position(times_s))
