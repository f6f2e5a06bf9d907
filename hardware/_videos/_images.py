"""A folder of numbered images, in numerical order."""

import math
from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from hardware._file_kinds import kind_of
from hardware._stated_times import frame_numbers
from hardware._videos._image_order import counter_in, may_count_down, series_name, times_in
from hardware._videos._stack import Stack
from hardware._videos._tiff import page_axes, page_pixels
from hardware._videos._video import unreadable

_TIFF = (".tif", ".tiff")
_SUFFIXES = (*_TIFF, ".png", ".jpg", ".jpeg", ".bmp", ".pgm", ".ppm", ".webp", ".jp2")
_ONE_RECORDING = "Put each recording's images in a folder of their own"


def images_in(folder: Path) -> list[Path]:
    """Hidden files are left out, such as those that macOS adds on other systems' disks."""
    return [
        path
        for path in folder.iterdir()
        if path.suffix.lower() in _SUFFIXES and not path.name.startswith(".")
    ]


def is_still(path: Path) -> bool:
    """Whether this is a file of one picture."""
    kind = kind_of(path)
    if kind != "tiff":
        return kind == "picture" and path.suffix.lower() in _SUFFIXES
    import tifffile

    try:
        with tifffile.TiffFile(path) as tiff:
            pages = tiff.pages
            if pages.is_multipage and not pages[1].keyframe.is_reduced:
                return False
            # A camera may write the whole recording's OME description into each of its files.
            return bool(tiff.is_ome) or math.prod(page_axes(tiff).values()) == 1
    except Exception:  # Reading it as a stack says what is wrong.
        return False


def picture_pixels(source: Path | IO[bytes]) -> NDArray[Any]:
    from PIL import Image, ImageOps

    with Image.open(source) as image:
        ImageOps.exif_transpose(image, in_place=True)
        deep = image.mode.startswith(("I", "F"))
        return np.array(image if deep else image.convert("L"))


class ImageFolder(Stack):
    """`path` is the folder, or any one of its images."""

    def _open(self) -> int:
        named = None if self.path.is_dir() else self.path
        files = self._series(named)
        self.codec = f"{files[0].suffix.lower()[1:]} images"
        self._files = files
        if len(files) > 1:
            self._order()
            if named:
                self.warnings.append(
                    f"{named.name} is one of {len(files)} numbered images. All are read, from "
                    f"{self._files[0].name} to {self._files[-1].name}."
                )
        if kind_of(files[0]) == "tiff" and not is_still(files[0]):
            cause = f"{files[0].name} in it is a whole stack"
            raise unreadable(
                self.path, cause, "Give the stacks themselves, which make a session each"
            )
        return len(files)

    def _series(self, named: Path | None) -> list[Path]:
        """The images whose names differ only in their numbers."""
        groups = defaultdict(list)
        for path in images_in(named.parent if named else self.path):
            groups[_pattern(path)].append(path)
        if named:
            series = groups.get(_pattern(named), [named])
            return [named] if _are_unrelated(series) else series
        if not groups:
            raise unreadable(self.path, "it is a folder without images", "Give a video file")
        files, *others = sorted(groups.values(), key=len, reverse=True)
        examples = ", ".join(sorted(min(group).name for group in others)[:3])
        if others and len(others[0]) > len(files) / 4:
            cause = f"its images are not one numbered series ({min(files).name}, {examples})"
            raise unreadable(self.path, cause, "Give the first image of the series that you mean")
        if others:
            self.warnings.append(
                f"Images in {self.path.name} that are named unlike {min(files).name} are left "
                f"out, such as {examples}."
            )
        return files

    def _order(self) -> None:
        stems = [path.stem for path in self._files]
        counter = counter_in(stems)
        if counter is None and (times := times_in(stems)):
            self._files = [path for _, path in sorted(zip(times, self._files, strict=True))]
            self._use_numbers(frame_numbers(np.sort(times)))
            return
        if counter is None:
            one, other = sorted(self._files)[:2]
            cause = f"no number in the names counts the images ({one.name}, {other.name}, ...)"
            raise unreadable(self.path, cause, _ONE_RECORDING)
        self._files = [path for _, path in sorted(zip(counter, self._files, strict=True))]
        first = min(counter)
        self._doubt_direction(stems, counter)
        offsets = np.array(sorted(value - first for value in counter), float)
        steps = np.diff(offsets)
        step = int(steps.min())
        if (steps % step).any() or np.mean(steps == step) < 0.5:
            self.warnings.append(
                f"The numbers of the images in {self.path.name} rise unevenly, so they give only "
                "the order. The frames are taken to be evenly spaced, with none lost."
            )
            return
        if step > 1:
            self.warnings.append(
                f"The images in {self.path.name} are numbered in steps of {step}. The frame rate "
                "is taken to be that of the images, not of their numbers."
            )
        self._use_numbers((offsets // step).astype(np.int64), first, step)

    def _doubt_direction(self, stems: list[str], counter: list[int]) -> None:
        """Names alone cannot tell a hyphen from a minus. Most hyphenated series start at 1."""
        first, last = self._files[0], self._files[-1]
        if max(counter) < 0:
            read = "a minus, as from a camera that counts up to its trigger"
        elif may_count_down(stems, counter) and (
            min(counter) > 1 or _saved_in_reverse(self._files)
        ):
            read = "a hyphen, though it may be a minus"
        else:
            return
        self.warnings.append(
            f"The dash before the images' numbers is read as {read}, so the film runs from "
            f"{first.name} to {last.name}. If that is backwards, rename them: a_-1 has a minus, "
            "and a_1 has none."
        )

    def _name(self, place: int) -> str:
        return f"image {self._files[place].name}"

    def _read(self, place: int) -> NDArray[Any]:
        path = self._files[place]
        if path.suffix.lower() not in _TIFF:
            return picture_pixels(path)
        import tifffile

        with tifffile.TiffFile(path) as tiff:
            return page_pixels(tiff.pages.first)


def _saved_in_reverse(files: list[Path]) -> bool:
    """Whether, by their times on the disk, nearly all were written from the last to the first."""
    steps = np.diff([file.stat().st_mtime_ns for file in files[:: len(files) // 16 + 1]])
    return bool((steps < 0).sum() > 4 * (steps > 0).sum())


def _are_unrelated(files: list[Path]) -> bool:
    """Numbered pictures of many sizes are a collection of stills, and not one film."""
    from PIL import Image

    sizes: Counter[tuple[int, int]] = Counter()
    for file in files[:64]:
        with suppress(OSError, ValueError), Image.open(file) as image:
            sizes[image.size] += 1
    return len(sizes) > 2 and max(sizes.values()) < 0.75 * sizes.total()


def _pattern(path: Path) -> tuple[str, ...]:
    return (*series_name(path.stem), path.suffix.lower())
