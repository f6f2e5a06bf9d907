"""What every kind of footage offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Literal, Self

from analysis import InputError
from hardware._devices import Pixels

_CONVERT = "If it is footage, convert it to AVI, MP4 or a TIFF stack"


def unreadable(path: Path, cause: str, remedy: str = _CONVERT) -> InputError:
    return InputError(f"Cannot read {path} as video: {cause}. {remedy}.")


class Video(ABC):
    """Open footage. Frames are grey and upright: uint8, or uint16 if it has more than 8 bits.

    A frame's *place* counts the frames that are stored. Its *number* also counts those known to be
    lost. `frames`, `frame` and `sample` share one position, so use one of them at a time.
    """

    codec: str
    width_px: int
    height_px: int
    bits: Literal[8, 16]
    fps: float
    frame_count: int | None  # From the header, so None in a file never finished. `len` counts.

    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings: list[str] = []  # Reading may add more.

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def number(self, place: int) -> int:
        return place

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def frames(self) -> Iterator[tuple[float, Pixels]]:
        """Every frame, with its time (s) since the first. Times always increase."""

    @abstractmethod
    def frame(self, place: int) -> Pixels:
        """The frame that `frames` gives in this place, from 0. Raises IndexError past the end."""

    def even_frame(self, place: int, rate: Fraction) -> Pixels:
        """`frame`, of footage known to be stamped at exactly this rate with none missing. It need
        not read what comes before."""
        return self.frame(place)

    @abstractmethod
    def sample(self, count: int) -> list[Pixels]:
        """Up to `count` frames in order from the whole length, at a cost that does not grow with
        the length."""
