"""Things that go wrong in front of the camera, put on a clip at a random time and size."""

from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from analysis import InputError
from analysis.tail import BoutDetector, MishapLog, TailFollower, calibrate_tail
from tests.analysis.tail import footage as f


class Mishap(NamedTuple):
    clip: f.Clip  # With only the onsets that can still be seen.
    about: str
    kept: np.ndarray | None = None  # The numbers of the frames that arrive, if some are lost.


def _tail(clip):
    base, tip = complex(*clip.line_px[:2]), complex(*clip.line_px[2:])
    return base, tip - base


def _when(clip, random):
    return int(random.uniform(0.05, 0.95) * len(clip.frames))


def moved(clip, shares, shift_px, turn_deg):
    """Each frame moved by its share of a shift, and of a turn about the tail's base."""
    frames, size = clip.frames.copy(), clip.frames.shape[:0:-1]
    for index in np.flatnonzero(shares):
        matrix = cv2.getRotationMatrix2D(clip.line_px[:2], -turn_deg * shares[index], 1)
        matrix[:, 2] += shares[index] * np.array([shift_px.real, shift_px.imag])
        frames[index] = cv2.warpAffine(frames[index], matrix, size, borderMode=cv2.BORDER_REPLICATE)
    return replace(clip, frames=frames)


def _sliding(clip, random, frames):
    first, reach = _when(clip, random), _tail(clip)[1]
    shift_px = abs(reach) * random.uniform(0.03, 0.35) * np.exp(2j * np.pi * random.random())
    turn_deg = random.uniform(-20, 20) * (random.random() < 0.5)
    shares = np.clip((np.arange(len(clip.frames)) - first + 1) / frames, 0, 1)
    about = f"{shift_px:.0f} px and {turn_deg:.0f}° from frame {first}, in {frames}"
    return Mishap(moved(clip, shares, shift_px, turn_deg), about)


def slip(clip, random):
    return _sliding(clip, random, int(random.choice([1, 1, 2, 4])))


def drift(clip, random):
    return _sliding(clip, random, int(random.uniform(0.2, 1) * len(clip.frames)))


def light(clip, random):
    """A step or a fade, to as little as 15%, or to 160%, which saturates the ground."""
    first, frames = _when(clip, random), int(random.choice([1, 1, 5, 60]))
    factor = np.exp(random.uniform(np.log(0.15), np.log(1.6)))
    shares = np.clip((np.arange(len(clip.frames)) - first + 1) / frames, 0, 1)
    gains = factor ** (shares if random.random() < 0.6 else 1 - shares)
    about = f"x {gains[0]:.2f} to x {gains[-1]:.2f} from frame {first}, in {frames}"
    return Mishap(clip.shaded(clip.frames * gains[:, None, None].astype(np.float32)), about)


def bubble(clip, random):
    """A ring, a ring with a bright middle or a dark speck, that drifts across the larva."""
    base, reach = _tail(clip)
    kind = random.choice(["ring", "lens", "speck"])
    radius_px = abs(reach) * random.uniform(0.03, 0.07 if kind == "speck" else 0.14)
    along, middle = random.uniform(-0.5, 1.0), _when(clip, random)
    heading = 1j * np.exp(1j * random.uniform(-1, 1)) * random.choice([-1, 1])
    velocity_px = reach * heading * np.exp(random.uniform(np.log(0.3), np.log(3))) / clip.fps
    darkness, rim_px = random.uniform(0.3, 0.8), abs(reach) * random.uniform(0.01, 0.025)
    frames, ground = clip.frames.copy(), np.median(clip.frames[0])
    y, x = np.indices(frames.shape[1:], np.float32)
    for index, frame in enumerate(frames):
        centre = base + along * reach + (index - middle) * velocity_px
        half = radius_px + 3 * rim_px + 2
        box = tuple(
            slice(max(int(at - half), 0), max(int(at + half) + 1, 0))
            for at in (centre.imag, centre.real)
        )
        outside_px = np.hypot(x[box] - centre.real, y[box] - centre.imag) - radius_px
        inner, levels = np.clip(0.5 - outside_px, 0, 1), frame[box]
        if kind == "lens":
            levels = levels + inner * (1.05 * ground - levels)
        shade = inner if kind == "speck" else np.exp(-((outside_px / rim_px) ** 2))
        frame[box] = np.clip(levels * (1 - darkness * shade), 0, 255)
    about = (
        f"{kind} of {radius_px:.1f} px at {along:.2f} of the tail in frame {middle}, "
        f"{abs(velocity_px):.2f} px a frame"
    )
    return Mishap(replace(clip, frames=frames), about)


def without_larva(clip):
    """Every frame with the ground beside the larva drawn across it."""
    reach = _tail(clip)[1]
    rows = abs(reach.imag) > abs(reach.real)
    frames = clip.frames if rows else clip.frames.swapaxes(1, 2)
    beside = frames[:, :, : frames.shape[2] // 6]
    empty = np.pad(beside, ((0, 0), (0, 0), (0, frames.shape[2] - beside.shape[2])), "symmetric")
    return empty if rows else empty.swapaxes(1, 2)


def leaving(clip, random):
    """The larva darts forward for three frames, and is gone."""
    first = max(_when(clip, random), len(clip.frames) // 4)
    shares = np.zeros(len(clip.frames))
    shares[first : first + 3] = np.arange(1, 4)
    frames = moved(clip, shares, -0.5 * _tail(clip)[1], random.uniform(-30, 30)).frames
    frames[first + 3 :] = without_larva(clip)[first + 3 :]
    return Mishap(replace(clip, frames=frames, onsets=clip.onsets[clip.onsets < first]), f"{first}")


def lost_frames(clip, random):
    """One frame in 500, and a gap of 0.2 s."""
    first = _when(clip, random)
    arrives = random.random(len(clip.frames)) > 1 / 500
    arrives[first : first + round(0.2 * clip.fps)] = False
    return Mishap(clip, f"from frame {first}", np.flatnonzero(arrives))


KINDS = slip, drift, light, bubble, leaving


def with_room(clip, margin_px=30):
    """With its edges extended, so that a larva that slips stays in view."""
    return f.warped(clip, size=tuple(side + 2 * margin_px for side in clip.frames.shape[:0:-1]))


class Followed(NamedTuple):
    starts: np.ndarray  # Of bouts, in frames.
    crossings: np.ndarray
    ends: np.ndarray
    angles_rad: np.ndarray
    doubts: np.ndarray
    mishaps: list


def follow(clip, calibration, kept=None, settings=None):
    """What the loop makes of a clip."""
    follower, detector = TailFollower(calibration), BoutDetector(settings)
    log, bouts, mishaps = MishapLog(follower), [], []
    angles_rad, doubts = np.full(len(clip.frames), np.nan), np.zeros(len(clip.frames), int)
    for number in range(len(clip.frames)) if kept is None else kept.tolist():
        time_s = number / clip.fps
        sample = follower.track(clip.frames[number], time_s)
        angles_rad[number], doubts[number] = sample.angle_rad, follower.doubt
        bouts.append(detector.update(time_s, sample.angle_rad, sample.joints_rad.tolist()))
        if follower.stirred:
            mishaps += log.note(time_s, 1 / clip.fps)
    times_s = np.reshape([bout[:3] for bout in [*bouts, detector.finish()] if bout], (-1, 3))
    return Followed(*times_s.T * clip.fps, angles_rad, doubts, mishaps)


def outcome(mishap, with_line):
    """`right`: exactly the labelled bouts, within 3 frames. `marked`: every error lies within
    0.15 s of an untracked frame, and there is a warning. `refused`, or else `silent`."""
    clip = mishap.clip
    try:
        calibration = calibrate_tail(clip.sample(), clip.line_px if with_line else None)
    except InputError:
        calibration = None
    if calibration is None:
        return "refused"
    found = follow(clip, calibration)
    hits = np.abs(found.starts[:, None] - clip.onsets) <= 3
    errors = np.r_[found.starts[~hits.any(axis=1)], clip.onsets[~hits.any(axis=0)]]
    if not len(errors) and len(found.starts) == len(clip.onsets):
        return "right"
    near = np.abs(errors[:, None] - np.flatnonzero(found.doubts)) <= 0.15 * clip.fps
    return "marked" if found.mishaps and near.any(axis=1).all() else "silent"


def false_bouts(found, whole):
    """How many bouts start outside those of the `whole` recording, or are a second in one."""
    inside = (found.starts[:, None] >= whole.starts - 3) & (found.starts[:, None] <= whole.ends)
    return len(found.starts) - inside.any(axis=0).sum()
