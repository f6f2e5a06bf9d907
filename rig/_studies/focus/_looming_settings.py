"""The keys of a looming protocol."""

from typing import Literal, Self

from pydantic import Field, model_validator

from analysis.focus import MAX_PATH_CM, CellType, Condition, FocusSettings
from rig._stations import SphereSettings

# The paper's path, which a table's analysis starts from too.
FAR_CM, NEAR_CM, ACCEL_CM_S2 = Condition.far_cm, Condition.near_cm, 150.0


class LoomingSettings(SphereSettings):
    far_cm: float = Field(FAR_CM, gt=0, le=MAX_PATH_CM)
    """Distance from the sphere's leading edge to the skin at the start of a trial."""
    near_cm: float = Field(NEAR_CM, gt=0, le=MAX_PATH_CM)
    """The same where the sphere turns back."""
    accel_cm_s2: float = Field(ACCEL_CM_S2, gt=0, le=10_000)
    """Acceleration at both ends of a sweep."""
    pause_s: float = Field(0.0, ge=0, le=3600)
    """Rest at the near end."""
    rest_s: float = Field(0.0, ge=0, le=86_400)
    """Rest at the far end, between trials."""
    cell_types: dict[str, CellType] = Field(default_factory=dict)
    """ON or OFF, by the cell's name. Any other cell's type is inferred from its responses."""
    focus: FocusSettings = Field(default_factory=FocusSettings)
    """How the readouts are computed."""
    end_at_interval_cm: float | None = Field(None, gt=0)
    """The run ends once the focal point's interval is this narrow, at every speed."""
    end_on: Literal["looming", "receding", "both"] = "both"
    """The directions whose intervals must be. `both` passes over one without a response."""

    @model_validator(mode="after")
    def _has_a_path(self) -> Self:
        if self.far_cm - self.near_cm < 0.1:
            raise ValueError("far_cm must be at least 0.1 cm more than near_cm")
        return self
