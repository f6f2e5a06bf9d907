"""Pictures of plates with the standard footprint, through lenses and under lights of many kinds."""

import cv2
import numpy as np

from analysis import InputError
from analysis._free import FishSettings, find_wells

# Rows, columns, pitch and width in mm, and whether the wells are square.
PLATES = (
    (2, 3, 39.12, 34.8, False),
    (3, 4, 26.0, 22.1, False),
    (4, 6, 19.3, 15.6, False),
    (6, 8, 13.08, 11.0, False),
    (8, 12, 9.0, 6.4, False),
    (8, 12, 9.0, 8.0, True),
    (4, 6, 18.0, 17.0, True),
)
_HALF_MM = 127.76 / 2, 85.48 / 2


def photograph(kind, look="clear", turn_deg=0, tilt=0j, barrel=0, zoom=1, shift=0j, dim=0, seed=0):
    """The pixels, and the wells' centres (rows, columns) and mean radius in them.

    `tilt` and `barrel` are the shares by which the picture's edge is displaced. At a `zoom` of 1
    the plate just fits. `shift` is in half pictures, and `dim` is the light lost in a corner.
    """
    rows, columns, pitch, width, square = kind
    random, (high, wide) = np.random.default_rng(seed), (600, 800)
    turn, middle = np.exp(1j * np.radians(turn_deg)), complex(wide - 1, high - 1) / 2
    across = _HALF_MM[0] * abs(turn.real) + _HALF_MM[1] * abs(turn.imag)
    down = _HALF_MM[0] * abs(turn.imag) + _HALF_MM[1] * abs(turn.real)
    half_mm = 1.04 * max(across, down * wide / high) / zoom

    def to_mm(px):
        z = (px - middle) / (wide / 2)
        z = z * (1 + barrel * abs(z) ** 2)
        return (z / (1 + (z * np.conj(tilt)).real) - shift) * half_mm / turn

    def beyond_wall(mm):
        place = (mm - first) / pitch
        off = place - place.real.round().clip(0, columns - 1)
        off = pitch * (off - 1j * place.imag.round().clip(0, rows - 1))
        return (np.maximum(abs(off.real), abs(off.imag)) if square else abs(off)) - width / 2

    def line(away_mm):
        return np.exp(-((away_mm / 0.25) ** 2))

    first = -pitch * complex(columns - 1, rows - 1) / 2
    y, x = np.mgrid[:high, :wide].astype(np.float32)
    mm = to_mm(x + 1j * y).astype(np.complex64)
    # The rim is nearer the lens than the floor is.
    floor, rim = beyond_wall(mm), beyond_wall(to_mm(middle) + (mm - to_mm(middle)) / 1.012) - 0.3
    skirt = np.maximum(abs(mm.real) - _HALF_MM[0], abs(mm.imag) - _HALF_MM[1])
    marks = np.maximum.reduce([line(floor), 0.5 * line(rim), line(skirt), 0.6 * line(skirt + 1.6)])
    light = {
        "clear": lambda: 190 - 90 * marks,
        "faint": lambda: 150 - 25 * marks,
        "black": lambda: np.where(skirt > 0, 200, 115 - 85 * np.tanh(floor / 0.2)),
        "dark field": lambda: 20 + 150 * marks,
    }[look]().astype(np.float32)
    true_mm = first + pitch * (np.arange(columns) + 1j * np.arange(rows)[:, None])

    def to_px(wanted_mm):
        px = np.full(wanted_mm.shape, middle)
        for _ in range(80):
            px = px + 0.5 * (wanted_mm - to_mm(px)) * turn * wide / 2 / half_mm
        return px

    centres = to_px(true_mm)
    within = width / 2 - 0.25 * (look != "black")  # A wall that shows as a line has a thickness.
    radius = np.mean([abs(to_px(true_mm + way * within) - centres) for way in (1, 1j, -1, -1j)])
    for centre in centres.ravel():
        head = centre + 0.6 * radius * np.exp(2j * np.pi * random.random())
        tail = head + 3 * wide / 2 / half_mm * np.exp(2j * np.pi * random.random())
        ends = [(int(z.real), int(z.imag)) for z in (head, tail)]
        cv2.line(light, *ends, 160 if look == "dark field" else 60, 2)
    corner = complex(wide, high) * (0.5 + 0.15 * np.exp(2j * np.pi * random.random()))
    away = abs(x + 1j * y - corner)
    light = cv2.GaussianBlur(light, (0, 0), 0.7) * (1 - dim * (away / away.max()) ** 2)
    return (light + random.normal(0, 2.5, light.shape)).clip(0, 255).astype("u1"), centres, radius


def any_photograph(seed):
    random = np.random.default_rng(seed)
    cut = seed % 3 == 2
    return PLATES[seed % len(PLATES)], {
        "look": str(random.choice(["clear", "faint", "black", "dark field"])),
        "turn_deg": random.uniform(-3, 3) if random.random() < 0.6 else random.uniform(-30, 30),
        "tilt": random.uniform(0, 0.1) * np.exp(2j * np.pi * random.random()),
        "barrel": random.uniform(-0.04, 0.1),
        "zoom": random.uniform(1.1, 1.5) if cut else random.uniform(0.7, 1),
        "shift": complex(*random.uniform(-0.15, 0.15, 2)) if cut else 0j,
        "dim": random.uniform(0, 0.8),
        "seed": seed,
    }


def verdict(kind, **view):
    """`right`, `refused` or what is wrong. Wells may be left out only where the picture cuts the
    plate, and only if that is said."""
    pixels, centres, radius = photograph(kind, **view)
    try:
        plate = find_wells(pixels, FishSettings(wells="auto"))
    except InputError:
        return "refused"
    off = abs(plate.centres_px[:, None] - centres.ravel())
    if off.min(axis=1).max() > 0.06 * plate.pitch_px:
        return f"{plate.rows}x{plate.columns}, {off.min(axis=1).max() / plate.pitch_px:.2f} off"
    if plate.square != kind[4] or abs(plate.radius_px / radius - 1) > 0.08:
        return f"square={plate.square}, {plate.radius_px / radius:.2f} times as wide"
    left_out = np.delete(centres, off.argmin(axis=1))
    x, y = left_out.real, left_out.imag
    inside = np.minimum.reduce([x, y, pixels.shape[1] - x, pixels.shape[0] - y])
    if (inside > 0).any() and not plate.partial:
        return f"{plate.rows}x{plate.columns} in silence"
    whole = len(left_out) == 0 and (off.argmin(axis=1) == np.arange(centres.size)).all()
    return "right" if whole or (len(left_out) and inside.min() < radius) else "wells are missing"
