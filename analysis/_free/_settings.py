"""The [fish] section of a rig file."""

import re
from typing import Literal

from pydantic import Field, field_validator

from analysis._settings import Settings

MOST_ROWS, MOST_COLUMNS = 16, 24


class FishSettings(Settings):
    """Free-swimming fish. Their size and polarity are found."""

    count: int = Field(1, ge=1, le=100)
    """The fish in the dish, or in each well."""

    wells: str | None = None
    """`auto`, or the rows and columns in view, such as `4x6`. `1x1` is a dish with a wall."""

    well_shape: Literal["round", "square"] | None = None
    """Default: found."""

    wells_px: tuple[float, float, float, float] | None = None
    """The centres of A1 and the last well, or the ends of a line across a dish. Default: found."""

    moved_px: dict[str, tuple[float, float]] = Field(default_factory=dict)
    """The centres of single wells that are out of place, as in `{ B3 = [412, 230] }`."""

    first_well: str = Field("A1", pattern=r"^[A-Z][1-9][0-9]?$")
    """The name of the first well in view, if the picture shows only part of the plate."""

    first_corner: Literal["top-left", "top-right", "bottom-left", "bottom-right"] | None = None
    """Where that well is in the picture. Default: top left, or top right if `mirrored`."""

    pitch_mm: float | None = Field(None, gt=0, le=2000)
    """From one well's centre to the next, which gives the scale more exactly than `well_mm`."""

    well_mm: float | None = Field(None, gt=0, le=2000)
    """A well's width, which gives the scale."""

    px_per_mm: float | None = Field(None, gt=0, le=10_000)
    """The scale. Default: from the wells, the camera's calibration or the registration."""

    mirrored: bool = False
    """The image shows the fish as from below. Turns and sides are then given as from above."""

    midline: bool = True
    """Whether each row holds the midline. Without it a session is half the size."""

    to_screen: tuple[float, float, float, float, float, float, float, float, float] | None = None
    """The homography from pixels to the screen's mm, by rows. `calibrate registration` sets it."""

    @field_validator("wells")
    @classmethod
    def _is_a_layout(cls, text: str | None) -> str | None:
        if text is None or (text := re.sub(r"\s", "", text.lower()).replace("×", "x")) == "auto":
            return text
        match = re.fullmatch(r"([1-9][0-9]?)x([1-9][0-9]?)", text)
        sides = sorted(map(int, match.groups())) if match else [99, 99]
        if sides[0] > MOST_ROWS or sides[1] > MOST_COLUMNS:
            raise ValueError(
                f"give auto, or ROWSxCOLUMNS such as 4x6, up to {MOST_ROWS}x{MOST_COLUMNS}"
            )
        return text

    @property
    def first_place(self) -> tuple[int, int]:
        """The row and column of `first_well`, from 0."""
        return ord(self.first_well[0]) - ord("A"), int(self.first_well[1:]) - 1

    @property
    def layout(self) -> tuple[int, int] | None:
        """Rows and columns, if they are given."""
        rows, x, columns = (self.wells or "").partition("x")
        return (int(rows), int(columns)) if x else None
