"""Footage in which any frame can be read alone, whatever its type of pixel."""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis import InputError
from hardware._devices import Pixels
from hardware._stated_times import frame_numbers
from hardware._videos._video import Video, unreadable

_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_WHITE = 65535
_MOST_PIXELS = 2**27
_NAMED_GAPS = 5


class Stack(Video):
    """A subclass has `_open` and `_read`. Floating-point, signed and 32-bit pixels are put on one
    16-bit scale for the whole file, so that a change of light stays one."""

    frame_count: int

    def __init__(self, path: Path, fps: float | None) -> None:
        super().__init__(path)
        self._resources = ExitStack()
        self._stated_fps: float | None = None
        self._numbers: NDArray[np.int64] | None = None
        self._times_s: NDArray[np.float64] | None = None
        self._scale: tuple[float, float] | None = None  # Black, and the gain.
        self._clipped = False
        try:
            with self._reading("its header"):
                self.frame_count = self._open()
            self._measure()
            if not (rate := fps or self._stated_fps):
                raise InputError(f"{path} does not say what its frame rate is. Give it with --fps.")
        except BaseException:
            self.close()
            raise
        self.fps = rate
        if fps:
            self._times_s = None

    @abstractmethod
    def _open(self) -> int:
        """Returns the number of frames, and notes what the file says of their timing."""

    @abstractmethod
    def _read(self, place: int) -> NDArray[Any]:
        """(height, width), or (height, width, colours) with red first."""

    def close(self) -> None:
        self._resources.close()

    def __len__(self) -> int:
        return self.frame_count

    def number(self, place: int) -> int:
        return place if self._numbers is None else int(self._numbers[place])

    def frames(self) -> Iterator[tuple[float, Pixels]]:
        for place in range(self.frame_count):
            stamps = self._times_s
            time_s = self.number(place) / self.fps if stamps is None else float(stamps[place])
            yield time_s, self.frame(place)

    def frame(self, place: int) -> Pixels:
        if not 0 <= place < self.frame_count:
            raise IndexError(f"{self.path.name} has no frame {place}")
        values = self._grey(place)
        if values.shape != (self.height_px, self.width_px) or values.dtype != self._type:
            cause = f"{self._name(place)} differs in size or depth from the first"
            raise unreadable(self.path, cause, "Keep only the frames of one recording")
        if self._scale is None:
            return np.require(values, requirements=["C", "W"])
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = np.nan_to_num((values.astype(float) - self._scale[0]) * self._scale[1])
        pixels = np.clip(scaled, 0, _WHITE)
        if not self._clipped and np.mean(pixels != scaled) > 0.01:
            self._clipped = True
            self.warnings.append(
                f"{self._name(place).capitalize()} of {self.path.name} is far brighter or darker "
                "than the rest, and is clipped."
            )
        return np.ascontiguousarray(pixels + 0.5, np.uint16)

    def sample(self, count: int) -> list[Pixels]:
        found = []
        for place in self._spread(count):
            with suppress(InputError):  # It is reported when playing gets there.
                found.append(self.frame(place))
        return found

    def _spread(self, count: int) -> list[int]:
        return sorted({place * self.frame_count // count for place in range(count)})

    def _name(self, place: int) -> str:
        return f"frame {place}"

    def _measure(self) -> None:
        if not self.frame_count:
            raise unreadable(self.path, "it holds no frame", "Give a video, or a folder of images")
        if self.frame_count == 1:
            self._stated_fps = self._stated_fps or 1.0  # A still has no rate to ask for.
        first = self._grey(0)
        if first.ndim != 2 or first.dtype.kind not in "uif" or not 0 < first.size <= _MOST_PIXELS:
            raise unreadable(self.path, f"its frames are {first.shape} values of {first.dtype}")
        self.height_px, self.width_px = first.shape
        self._type = first.dtype
        self.bits = 8 if first.dtype == np.uint8 else 16
        if first.dtype not in (np.uint8, np.uint16):
            levels = [0.0]
            for place in self._spread(16):
                with suppress(InputError):
                    values = self._grey(place).astype(float)
                    if (finite := values[np.isfinite(values)]).size:
                        levels += np.percentile(finite, [0.02, 99.98]).tolist()
            # Twice the range seen leaves room for the frames that were not looked at.
            black, white = 2 * min(levels), 2 * max(levels)
            self._scale = black, _WHITE / (white - black or 1)

    def _grey(self, place: int) -> NDArray[Any]:
        with self._reading(self._name(place)):
            values = self._read(place)
        kind = np.dtype(np.uint8) if values.dtype == bool else values.dtype.newbyteorder("=")
        if values.ndim == 3 and values.shape[2] < 3:
            values = values[..., 0]
        elif values.ndim == 3:
            values = values[..., :3] @ _LUMA
            values = values if kind.kind == "f" else np.round(values)
        return values.astype(kind, copy=False)

    def _use_times(self, times_s: NDArray[np.float64], tick_s: float = 0.0) -> None:
        """Times the frames by their own stamps, which were rounded to `tick_s`."""
        if len(times_s) < 2 or not np.ptp(times_s):
            return
        times_s = times_s - times_s[0]
        even_s = np.linspace(0, times_s[-1], len(times_s))
        if times_s[-1] > 0 and abs(times_s - even_s).max() <= 1.01 * tick_s:
            stated = self._stated_fps
            if not stated or abs((len(times_s) - 1) / stated - times_s[-1]) > 1.01 * tick_s:
                self._stated_fps = 1 / float(even_s[1])
        elif (np.diff(times_s) > 0).all():
            self._times_s = times_s
            self._use_numbers(frame_numbers(times_s))
            self._stated_fps = self.number(len(times_s) - 1) / float(times_s[-1])
        else:
            self.warnings.append(
                f"The timestamps of {self.path.name} do not always increase, so its frames are "
                "taken to be evenly spaced."
            )

    def _use_numbers(self, numbers: NDArray[np.int64], first: int = 0, step: int = 1) -> None:
        """Names the gaps as the file counts: from `first`, by `step`."""
        self._numbers = numbers
        gaps = np.flatnonzero(np.diff(numbers) > 1)
        if len(gaps):
            ends = first + step * np.column_stack([numbers[gaps] + 1, numbers[gaps + 1] - 1])
            named = [f"{a}" if a == b else f"{a} to {b}" for a, b in ends[:_NAMED_GAPS].tolist()]
            more = f", and {len(gaps) - len(named)} more gaps" if len(gaps) > len(named) else ""
            self.warnings.append(
                f"{self.path.name} lacks {numbers[-1] + 1 - len(numbers)} of its frames: "
                f"{', '.join(named)}{more}. They count as lost, and the rest keep their times."
            )

    def _cut_short(self, present: int, promised: int | None) -> None:
        whole = f" of the {promised} that its header states" if promised else ", and part of more"
        self.warnings.append(f"{self.path.name} is cut short: it holds {present} frames{whole}.")

    @contextmanager
    def _reading(self, what: str) -> Iterator[None]:
        """Each library and each codec in it has exceptions of its own."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            cause = f"{what} cannot be decoded ({error})"
            remedy = "If it was cut short, copy it again. Otherwise convert it to AVI or TIFF"
            raise unreadable(self.path, cause, remedy) from error


def read_array(file: Any, offset: int, shape: tuple[int, ...], dtype: Any) -> NDArray[Any]:
    """Reads rather than maps, as a mapped file counts as memory in use."""
    values = np.empty(shape, dtype)
    file.seek(offset)
    if file.readinto(values) != values.nbytes:
        raise EOFError("the file ends inside it")
    return values
