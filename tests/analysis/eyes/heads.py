"""Pictures of heads whose eyes are at known angles."""

import functools

import av
import cv2
import numpy as np

# In the first frame of eyes/saccades.avi: each eye's centre, and a radius that just holds it.
CLOSE_UP_EYES = ((410.0, 169.5), (403.0, 377.5))
CLOSE_UP_RADIUS_PX, CLOSE_UP_EYE_PX = 103.0, 190.0


@functools.cache
def video(path):
    with av.open(str(path)) as container:
        return np.array([frame.to_ndarray(format="gray") for frame in container.decode(video=0)])


def shrunk(frame, scale):
    return cv2.resize(frame, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)


def turned(frame, angle_deg, centre=None):
    """Clockwise."""
    height, width = frame.shape
    matrix = cv2.getRotationMatrix2D(centre or (width / 2, height / 2), -angle_deg, 1.0)
    return cv2.warpAffine(frame, matrix, (width, height), borderMode=cv2.BORDER_REPLICATE)


def real_eyes_turned(data, length_px, count=60, noise=2.0):
    """The close-up with each eye turned in place, then made smaller; and the turns, first 0."""
    random = np.random.default_rng(length_px)
    with av.open(str(data / "eyes/saccades.avi")) as container:
        still = next(container.decode(video=0)).to_ndarray(format="gray").astype(np.float32)
    rows, columns = np.indices(still.shape)
    discs = [
        np.clip((CLOSE_UP_RADIUS_PX - np.hypot(columns - x, rows - y)) / 3, 0, 1).astype("f4")
        for x, y in CLOSE_UP_EYES
    ]
    steps = np.arange(count)[:, None]
    turns_deg = 20 * np.sin(2 * np.pi * steps / count * [2, -3])
    frames = []
    for angles_deg in turns_deg:
        frame = still
        for centre, disc, angle_deg in zip(CLOSE_UP_EYES, discs, angles_deg, strict=True):
            frame = frame + disc * (turned(still, angle_deg, centre) - frame)
        frame = shrunk(frame, length_px / CLOSE_UP_EYE_PX)
        frames.append(np.clip(frame + random.normal(0, noise, frame.shape), 0, 255).round())
    return np.array(frames, np.uint8), turns_deg


def drawn(left_deg=10.0, right_deg=-10.0, heading_deg=0.0, length_px=30, shift=0j, size=240):
    """A head with a trunk and a dark swim bladder. Angles are clockwise in the image."""
    place = np.arange(size) + 1j * np.arange(size)[:, None] - (size / 2) * (1 + 1j) - shift
    place = place * np.exp(-1j * np.radians(heading_deg)) / length_px

    def oval(centre, long, short, angle_deg=0.0):
        z = (place - centre) * np.exp(-1j * np.radians(angle_deg))
        depth_px = (1 - np.hypot(z.real / long, z.imag / short)) * short * length_px
        return 0.5 + 0.5 * np.tanh(depth_px / 0.8)

    light = 200 * (1 - 0.3 * oval(-2.6, 3.3, 0.6)) * (1 - 0.9 * oval(-2.1, 0.6, 0.35))
    for centre, angle_deg in (-0.56j, left_deg), (0.56j, right_deg):
        light *= 1 - 0.85 * oval(centre, 0.5, 0.33, angle_deg)
    noise = np.random.default_rng(0).normal(0, 2, light.shape)
    return np.clip(light + noise, 0, 255).astype(np.uint8)
