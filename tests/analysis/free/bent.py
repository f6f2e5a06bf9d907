"""One drawn larva whose tail is an arc, so that its midline and its tail's angle are known."""

import cv2
import numpy as np

ALONG = np.linspace(0, 0.93, 120)  # In body lengths, from between the eyes.


def bent(length_px, heading_rad, curl_rad, tip_shade=0.15):
    """The picture and the midline. The body turns by `curl_rad`, clockwise, behind the bladder."""
    angles = heading_rad + curl_rad * np.clip((ALONG - 0.25) / 0.68, 0, 1)
    head, side = 1.2 * length_px * (1 + 1j), int(2.4 * length_px)
    line = head - length_px * ALONG[1] * (np.cumsum(np.exp(1j * angles)) - np.exp(1j * angles[0]))
    radii = np.interp(ALONG, [0, 0.2, 0.35, 0.93], [0.065, 0.055, 0.028, 0.01])
    shades = np.interp(ALONG, [0, 0.25, 0.45, 0.93], [0.45, 0.5, 2 * tip_shade, tip_shade])
    eyes = [
        (head + way * 0.048j * length_px * np.exp(1j * heading_rad), 0.036, 0.9) for way in (-1, 1)
    ]
    cover = np.zeros((4 * side, 4 * side), np.float32)
    for point, radius, shade in [*zip(line[::-1], radii[::-1], shades[::-1], strict=True), *eyes]:
        at, size = 64 * point + 24 + 24j, int(64 * radius * length_px)
        cv2.circle(cover, (int(at.real), int(at.imag)), size, float(shade), -1, 8, 4)
    cover = cv2.GaussianBlur(
        cv2.resize(cover, (side, side), None, 0, 0, cv2.INTER_AREA), (0, 0), 0.6
    )
    noise = np.random.default_rng(0).normal(0, 1.5, cover.shape)
    return (190 * (1 - cover) + noise).astype(np.uint8), line
