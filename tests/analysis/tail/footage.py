"""The real recordings, the ways in which another rig's would differ, and scenes with no larva."""

from dataclasses import dataclass, replace
from functools import cache

import cv2
import numpy as np

from analysis.tail import BoutDetector, TailFollower
from hardware._cameras._sim import SimCameraSettings
from hardware._scene import Scene
from hardware._videos import open_video
from rig._contracts._clock import VirtualClock

LINES_PX = {"bonzeb_omr": (99, 84, 102, 152), "stytra_larva": (100, 34, 10, 38)}
HARD_LINE_PX = 81, 64, 84, 130  # Of `struggles` and its altered copies.


@dataclass(frozen=True)
class Clip:
    frames: np.ndarray  # (frames, height, width)
    fps: float
    line_px: tuple
    onsets: np.ndarray  # The first frame of each bout.

    def sample(self):
        return list(self.frames[:: max(len(self.frames) // 11, 1)][:11])

    def shaded(self, levels):
        return replace(self, frames=np.clip(np.round(levels), 0, 255).astype(np.uint8))


def analyse(clip, calibration):
    """The angles (rad) and bouts that default settings give."""
    follower, detector = TailFollower(calibration), BoutDetector()
    angles_rad, bouts = [], []
    for number, frame in enumerate(clip.frames):
        sample = follower.track(frame, number / clip.fps)
        angles_rad.append(sample.angle_rad)
        bouts.append(detector.update(number / clip.fps, sample.angle_rad))
    return np.array(angles_rad), list(filter(None, [*bouts, detector.finish()]))


def shortfalls(clip, starts_s, untracked):
    """How a result misses: exactly the labelled bouts, within 3 frames, and 99% tracked."""
    found = []
    if len(starts_s) != len(clip.onsets):
        found.append(f"{len(starts_s)} bouts of {len(clip.onsets)}")
    elif (error := np.abs(np.multiply(starts_s, clip.fps) - clip.onsets).max(initial=0)) > 3:
        found.append(f"an onset {error:.1f} frames out")
    if untracked > 0.01 * len(clip.frames):
        found.append(f"{untracked} of {len(clip.frames)} frames untracked")
    return found


@cache
def recording(data, name):
    folder = data / ("tail" if name in LINES_PX else "tail_hard")
    with open_video(folder / f"{name}.mkv") as reader:
        frames = np.array([pixels for _, pixels in reader.frames()])
    labels = folder / f"{name if name in LINES_PX else 'struggles'}_bouts.csv"
    onsets = np.loadtxt(labels, delimiter=",", skiprows=1, usecols=0)
    return Clip(frames, reader.fps, LINES_PX.get(name, HARD_LINE_PX), onsets)


def simulated(duration_s, larva=None, **camera):
    """A busy simulated larva, and its ten segments' true directions (rad) in mid-exposure.

    The line and the truth cover nine tenths of the tail, since the very tip fades out of sight.
    """
    settings = SimCameraSettings(larva={"spontaneous_hz": 3, **(larva or {})}, **camera)
    device = settings.create(VirtualClock(), Scene())
    half_exposure_s = device.open().details["exposure_ms"] / 2000
    device.start()
    frames, directions_rad = [], []
    for _ in range(round(duration_s * settings.fps)):
        frame = device.read(1.0)
        frames.append(frame.pixels.copy())
        joints_rad = device.larva.joint_angles_rad(frame.time_s - half_exposure_s, 100)
        pieces = np.exp(1j * joints_rad.cumsum()[:90]).reshape(10, 9)
        directions_rad.append(np.unwrap(np.angle(pieces.sum(axis=1))))
    starts_s = np.array([bout.start_s for bout in device.larva.bouts])
    clip = Clip(np.array(frames), settings.fps, device.tail_px, starts_s * settings.fps)
    return redrawn(clip, 0, 0.9), np.array(directions_rad)


def redrawn(clip, start, end, aside=0.0):
    """With the line between two fractions of the tail, and askew by a fraction at both ends."""
    base, tip = complex(*clip.line_px[:2]), complex(*clip.line_px[2:])
    ends = base + (tip - base) * np.array([start + 1j * aside, end - 1j * aside])
    inside = np.clip(np.c_[ends.real, ends.imag], 0, clip.frames.shape[:0:-1])
    return replace(clip, line_px=tuple(inside.ravel()))


def inverted(clip):
    return replace(clip, frames=255 - clip.frames)


def mirrored(clip):
    x0, y0, x1, y1 = clip.line_px
    right = clip.frames.shape[2] - 1
    return replace(clip, frames=clip.frames[:, :, ::-1], line_px=(right - x0, y0, right - x1, y1))


def from_mid_bout(clip):
    first = int(clip.onsets[0]) + 8
    return replace(clip, frames=clip.frames[first:], onsets=np.maximum(clip.onsets - first, 0))


def after_darkness(clip, count):
    dark = np.random.default_rng(0).integers(0, 4, (count, *clip.frames.shape[1:]), np.uint8)
    return replace(clip, frames=np.concatenate([dark, clip.frames]), onsets=clip.onsets + count)


def blurred(clip, share):
    """Each frame with a share of the next, as in a long exposure."""
    return clip.shaded((1 - share) * clip.frames[:-1] + share * clip.frames[1:])


def deep(clip, gain=257, offset=0):
    return replace(clip, frames=clip.frames.astype(np.uint16) * gain + offset)


def warped(clip, degrees=0, scale=1.0, size=None, border=cv2.BORDER_REPLICATE):
    """Turned and scaled about the centre, on a canvas that holds it all unless `size` is given."""
    height, width = clip.frames.shape[1:]
    matrix = cv2.getRotationMatrix2D(((width - 1) / 2, (height - 1) / 2), degrees, scale)
    size = size or tuple(round(side) for side in np.abs(matrix[:, :2]) @ (width, height))
    matrix[:, 2] += (np.array(size) - (width, height)) / 2
    frames = clip.frames
    if scale < 1:
        frames = [cv2.GaussianBlur(frame, (0, 0), 0.3 / scale) for frame in frames]
    frames = np.array([cv2.warpAffine(frame, matrix, size, borderMode=border) for frame in frames])
    ends = np.reshape(clip.line_px, (2, 2)) @ matrix[:, :2].T + matrix[:, 2]
    return replace(clip, frames=frames, line_px=tuple(ends.ravel()))


def filling(clip, size=(640, 480)):
    """As large as fits into a camera's frame of this width and height."""
    return warped(clip, 0, min(np.divide(size, clip.frames.shape[:0:-1])), size)


def cropped(clip, ahead):
    """Cut across the larva, `ahead` tail lengths in front of the base. The tail points down."""
    x0, y0, x1, y1 = clip.line_px
    if x0 - x1 > abs(y1 - y0):
        return cropped(warped(clip, 90), ahead)
    top = round(y0 - ahead * (y1 - y0))
    return replace(clip, frames=clip.frames[:, top:], line_px=(x0, y0 - top, x1, y1 - top))


def resting(clip, count):
    """The frame before the last bout, over and over."""
    still = clip.frames[int(clip.onsets[-1]) - 4]
    return replace(clip, frames=np.repeat(still[None], count, axis=0), onsets=np.zeros(0))


def noisy(clip, levels, seed=0):
    noise = np.random.default_rng(seed).standard_normal(clip.frames.shape, np.float32)
    return clip.shaded(clip.frames + levels * noise)


def flickering(clip):
    gains = np.random.default_rng(1).uniform(0.45, 1.1, (len(clip.frames), 1, 1))
    return clip.shaded(clip.frames * gains.astype(np.float32))


def banded(clip, axis, width_px, levels, soft=False):
    """With a scanning laser's band across every frame, along the rows (0) or the columns (1)."""
    size = clip.frames.shape[1 + axis]
    centres = np.arange(len(clip.frames))[:, None] * 7.3 % size
    distance = np.abs(np.arange(size) - centres) / (width_px / 2)
    band = levels * (0.5 ** (distance**2) if soft else distance < 1).astype(np.float32)
    return clip.shaded(clip.frames + np.expand_dims(band, 2 - axis))


def grating(shape, count, degrees, period_px, square=True):
    """From 0 to 1, drifting."""
    y, x = np.indices(shape, np.float32)
    across = x * np.cos(np.radians(degrees)) + y * np.sin(np.radians(degrees))
    wave = np.sin(2 * np.pi / period_px * (across - 1.3 * np.arange(count)[:, None, None]))
    return np.clip(0.5 + wave * (period_px / 12 if square else 0.5), 0, 1).astype(np.float32)


def striped(clip, degrees, period_px, square=True):
    bars = grating(clip.frames.shape[1:], len(clip.frames), degrees, period_px, square)
    return clip.shaded(clip.frames * (1 - 0.3 * bars))


def clutter(shape, seed):
    """What a dish lets through, from 0 to 1: its rim, scratches, fibres, bubbles and dust."""
    random = np.random.default_rng(seed)
    height, width = shape
    light = np.full(shape, 255, np.uint8)

    def place():
        return int(random.integers(width)), int(random.integers(height))

    def shade():
        return int(random.integers(40, 200))

    cv2.circle(light, (width // 2, height // 2), int(0.55 * height), 60, 9, cv2.LINE_AA)
    for _ in range(4):
        cv2.line(light, place(), place(), shade(), int(random.integers(1, 4)), cv2.LINE_AA)
        cv2.circle(light, place(), int(random.integers(6, 30)), shade(), 2, cv2.LINE_AA)
        turns = random.uniform(0, 7) + np.cumsum(random.normal(0, 0.12, 25))
        fibre = place() + np.cumsum(4 * np.c_[np.cos(turns), np.sin(turns)], axis=0)
        cv2.polylines(light, [fibre.astype(np.int32)], False, shade(), 2, cv2.LINE_AA)
    for _ in range(40):
        cv2.circle(light, place(), int(random.integers(1, 6)), shade(), -1, cv2.LINE_AA)
    return cv2.GaussianBlur(light, (0, 0), 1.0).astype(np.float32) / 255


def cluttered(clip, seed=0, shape=(480, 640)):
    """Off centre in a large and dirty dish, which is clean only where the recording lies."""
    height, width = clip.frames.shape[1:]
    top, left = shape[0] // 4, shape[1] // 2
    ground = np.median(clip.frames[0]) * clutter(shape, seed)
    frames = np.repeat(ground.astype(np.uint8)[None], len(clip.frames), axis=0)
    frames[:, top : top + height, left : left + width] = clip.frames
    return replace(clip, frames=frames, line_px=tuple(np.add(clip.line_px, [left, top] * 2)))


def empty_scene(kind, seed=0, shape=(200, 260), count=11):
    """Frames with no larva in them."""
    random = np.random.default_rng(seed)
    y, x = np.indices(shape)
    specks = cv2.GaussianBlur((random.random(shape) < 0.002).astype(np.float32), (0, 0), 2.0)
    levels = {
        "blank": lambda: np.full(shape, 128.0),
        "noise": lambda: random.normal(128, 30, (count, *shape)),
        "texture": lambda: 128 + 150 * cv2.GaussianBlur(random.normal(size=shape), (0, 0), 2.5),
        "grating": lambda: 60 + 140 * grating(shape, count, 37 * seed, 14 + 11 * (seed % 7)),
        "dust": lambda: 200 - 3000 * specks,
        "edge": lambda: 140 + 60 * np.tanh((x - 130 + (0.1 * seed - 0.3) * (y - 100)) / 1.5),
        "clutter": lambda: 200 * clutter(shape, seed),
    }[kind]()
    noise = random.normal(0, 0 if kind == "blank" else 2, (count, *shape))
    return np.clip(levels + noise, 0, 255).astype(np.uint8)
