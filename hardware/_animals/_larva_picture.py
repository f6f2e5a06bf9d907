"""Draws the simulated larva as a camera would see it, fast enough to outrun the tracker."""

import math
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from hardware._animals import _larva_anatomy as anatomy
from hardware._animals._larva_bout import Floats
from hardware._animals._larva_eye_picture import EyePicture
from hardware._animals._larva_mishaps import AS_MOUNTED, Mount

Image = NDArray[np.uint8]
Singles = NDArray[np.float32]
Box = tuple[int, int, int, int]  # Top, bottom, left, right; the ends are excluded.

_PIECES = 32
JOINTS = np.linspace(0.0, 1.0, _PIECES + 1)  # Where `moving` wants the tail's direction.
_TEXELS_PER_PX = 4
_BACKDROPS = 24
_NOISE_VALUES = 1 << 16
_REFERENCE_LEVEL = 180.0  # The grey level at which the noise has its stated size.


class LarvaPicture:
    """Noisy frames. Each is valid until the next is drawn.

    A whole frame of new noise would cost more than the rest of the loop together. So the
    backdrop is one of 24 noisy frames drawn in advance, and only a box round the tail gets new
    shot noise each time, every row from its own random place in a table.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        length_px: float,
        heading_deg: float,
        noise_levels: float,
        resting_rad: Floats,
        random: np.random.Generator,
        mount: Mount = AS_MOUNTED,
    ) -> None:
        height, width = shape
        forward = np.exp(-1j * math.radians(heading_deg))
        base = complex(width - 1, height - 1) / 2 + (anatomy.TAIL - 0.5) * length_px * forward
        pixels = np.arange(width) + 1j * np.arange(height)[:, None]
        dish = (pixels - base) / forward / length_px  # It stays where it is when the larva slips.
        base, forward = base + mount.shift_px, forward * np.exp(1j * mount.turn_rad)
        tip = base - anatomy.TAIL * length_px * forward
        self.tail_px = (base.real, base.imag, tip.real, tip.imag)
        self._base, self._backward = base, -forward
        self._piece_px = anatomy.TAIL * length_px / _PIECES

        place = (pixels - base) / forward / length_px
        blur = max(0.9 / length_px, 0.002)
        light = 255.0 * mount.light * anatomy.dish_brightness(dish.real, dish.imag, random)
        head = np.abs(place - 0.16) < 0.22
        light[head] *= anatomy.head_transmission(place.real[head], place.imag[head], blur, random)
        self._light = light.astype(np.float32)

        self._reach_px = (anatomy.tail_half_width(JOINTS) + 3 * blur) * length_px
        across = math.ceil(self._reach_px[0] * _TEXELS_PER_PX)
        along = np.linspace(0.0, 1.0, round(anatomy.TAIL * length_px * _TEXELS_PER_PX))[:, None]
        aside = np.arange(-across, across + 1) / (_TEXELS_PER_PX * length_px)
        self._skin = anatomy.tail_opacity(along, aside, blur, random).astype(np.float32)

        self._noise = random.standard_normal(_NOISE_VALUES + width, np.float32)
        self._noise *= noise_levels / math.sqrt(_REFERENCE_LEVEL)
        self.eyes = EyePicture(light, place, blur, self._noise)
        self._state = random.integers(1, 1 << 62, 1, np.uint64)
        self._shade = np.zeros(shape, np.float32)
        top, bottom, left, right = self._cast_shade(resting_rad)
        rest = self._light * (1.0 - self._shade)
        self._shade[:] = 0.0
        margin = round(0.03 * length_px)
        self._rest_box = (
            max(top - margin, 0),
            min(bottom + margin, height),
            max(left - margin, 0),
            min(right + margin, width),
        )
        self._rest, self._rest_spread = rest, np.sqrt(rest)
        self._backdrops = [np.empty(shape, np.uint8) for _ in range(_BACKDROPS)]
        for backdrop in self._backdrops:
            self._expose(backdrop, rest, self._rest_spread, (0, height, 0, width))
        self._order = np.cumsum(random.integers(1, _BACKDROPS, 4099)).tolist()
        self._drawn = 0
        self._scratch = np.empty(shape, np.uint8)
        self._lit, self._lit_spread = np.empty_like(rest), np.empty_like(rest)

    def resting(self) -> Image:
        frame = self._backdrop()
        _expose(frame, self._rest, self._rest_spread, self._noise, self._state, *self._rest_box)
        return frame

    def moving(self, directions_rad: Floats) -> Image:
        """The mean of several poses, shaped (poses, JOINTS), which blurs a fast tail."""
        np.copyto(self._scratch, self._backdrop())
        new, old = self._cast_shade(directions_rad), self._rest_box
        box = min(new[0], old[0]), max(new[1], old[1]), min(new[2], old[2]), max(new[3], old[3])
        _illuminate(self._lit, self._lit_spread, self._light, self._shade, *box)
        self._expose(self._scratch, self._lit, self._lit_spread, box)
        return self._scratch

    def _backdrop(self) -> Image:
        self._drawn += 1
        return self._backdrops[int(self._order[self._drawn % len(self._order)]) % _BACKDROPS]

    def _expose(self, frame: Image, mean: Singles, spread: Singles, box: Box) -> None:
        _expose(frame, mean, spread, self._noise, self._state, *box)

    def _cast_shade(self, directions_rad: Floats) -> Box:
        tangents = self._backward * np.exp(1j * directions_rad)
        return _cast_shade(
            self._shade, self._skin, self._base, tangents, self._piece_px, self._reach_px
        )


@numba.njit(cache=True, fastmath=True, nogil=True)
def _expose(
    frame: Image,
    mean: Singles,
    spread: Singles,
    noise: Singles,
    state: NDArray[np.uint64],
    top: int,
    bottom: int,
    left: int,
    right: int,
) -> None:
    for y in range(top, bottom):
        # Knuth's 64-bit linear congruential generator, whose top bits are the good ones.
        state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
        z = noise[np.int64(state[0] >> np.uint64(48)) :]
        out, m, s = frame[y, left:right], mean[y, left:right], spread[y, left:right]
        for x in range(len(out)):
            level: Any = np.int32(m[x] + s[x] * z[x] + np.float32(0.5))
            out[x] = min(max(level, 0), 255)


@numba.njit(cache=True, fastmath=True, nogil=True)
def _illuminate(
    lit: Singles,
    spread: Singles,
    light: Singles,
    shade: Singles,
    top: int,
    bottom: int,
    left: int,
    right: int,
) -> None:
    """Lights a box through the tail's shade, and clears the shade for the next frame."""
    for y in range(top, bottom):
        out, root = lit[y, left:right], spread[y, left:right]
        full, dark = light[y, left:right], shade[y, left:right]
        for x in range(len(out)):
            out[x] = full[x] * max(np.float32(1.0) - dark[x], np.float32(0.0))
            root[x] = np.sqrt(out[x])
            dark[x] = 0.0


@numba.njit(cache=True, fastmath=True, nogil=True)
def _cast_shade(
    shade: Singles,
    skin: Singles,
    base: complex,
    tangents: NDArray[np.complex128],
    piece_px: float,
    reach_px: Floats,
) -> Box:
    """Adds the tail's opacity, averaged over poses, and returns the box that it touched.

    A pixel belongs to the piece between whose two end normals it lies, so none is shaded twice.
    """
    height, width = shade.shape
    poses, pieces = tangents.shape[0], tangents.shape[1] - 1
    rows_per_piece, middle = (skin.shape[0] - 1) / pieces, skin.shape[1] // 2
    top, bottom, left, right = height, 0, width, 0
    for pose in range(poses):
        end = base
        for i in range(pieces):
            t0, t1, reach = tangents[pose, i], tangents[pose, i + 1], reach_px[i]
            chord = (t0 + t1) / abs(t0 + t1)
            start, end = end, end + piece_px * chord
            wide = reach * max(abs(t0.imag), abs(t1.imag)) + 0.5
            tall = reach * max(abs(t0.real), abs(t1.real)) + 0.5
            x0 = max(math.ceil(min(start.real, end.real) - wide), 0)
            x1 = min(math.ceil(max(start.real, end.real) + wide), width)
            y0 = max(math.ceil(min(start.imag, end.imag) - tall), 0)
            y1 = min(math.ceil(max(start.imag, end.imag) + tall), height)
            top, bottom, left, right = min(top, y0), max(bottom, y1), min(left, x0), max(right, x1)
            for y in range(y0, y1):
                for x in range(x0, x1):
                    past = (x - start.real) * t0.real + (y - start.imag) * t0.imag
                    short = (end.real - x) * t1.real + (end.imag - y) * t1.imag
                    aside = (y - start.imag) * chord.real - (x - start.real) * chord.imag
                    if past >= 0 and short > 0 and abs(aside) < reach:
                        row = int((i + past / (past + short)) * rows_per_piece + 0.5)
                        column = int(middle + aside * _TEXELS_PER_PX + 0.5)
                        shade[y, x] += skin[row, column] / poses
    return top, bottom, left, right
