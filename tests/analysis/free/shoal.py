"""Real juveniles, cut out of a film, and bent and moved without pause along known paths."""

import cv2
import numpy as np

from hardware._videos import open_video
from tests.free import tracker_for

_RADIUS_PX, _LENGTH_PX, _MARGIN_PX = 125, 40, 30


def cut_outs(path, count):
    """The share of the light that each of the straightest lone fish stops. Heads are at 10, 8."""
    with open_video(path) as video:
        sample = video.sample(11)
        tracker, water, best = tracker_for(sample, count), np.max(sample, axis=0), {}
        for _, (time_s, pixels) in zip(range(60), video.frames(), strict=False):
            tracker.track(pixels, time_s)
            for fish in np.flatnonzero(tracker.seen):
                line, others = tracker.lines_px[fish, :17], np.delete(tracker.lines_px, fish, 0)
                way = (line[10] - line[0]) / abs(line[10] - line[0])
                bend = abs(np.angle(np.diff(line) / way)).max()
                at = line[0] + way * (np.arange(-10, 46) + 1j * np.arange(-8, 9)[:, None])
                if (
                    bend < best.get(fish, [0.3])[0]
                    and np.nanmin(abs(others[..., None] - line)) > 14
                ):
                    light = cv2.remap(pixels / water, at.real.astype("f4"), at.imag.astype("f4"), 1)
                    if light.min() > 0:
                        best[fish] = bend, 1 - light / np.median(light[[0, -1]])
    covers = np.array([cover for _, cover in best.values()], np.float32)
    return covers * (covers > 0.04)


def shoal(covers, seed, seconds, fps, opaque=False, count=5):
    """Frames as those of a `Film`. The fish swim at about 2.5 body lengths a second."""
    random, side = np.random.default_rng(seed), 2 * (_RADIUS_PX + _MARGIN_PX)
    covers, centre = covers[random.permutation(len(covers))[:count]], side / 2 * (1 + 1j)
    grid = np.arange(side) + 1j * np.arange(side)[:, None]
    wall = np.exp(-(((abs(grid - centre) - _RADIUS_PX - 6) / 3) ** 2))
    light = (185 - 15 * grid.real / side - 60 * wall).astype("f4")
    grains = random.normal(0, 3, (7, side, side)).astype("f4")
    heads = centre + _RADIUS_PX / 2 * np.exp(2j * np.pi * np.arange(count) / count)
    headings, beats = random.uniform(-3, 3, (2, count))
    wander, pace, steps = np.zeros(count), np.ones(count), max(1, round(120 / fps))
    step_s = 1 / fps / steps
    for number in range(round(seconds * fps)):
        for kicks in random.normal(0, step_s**0.5, (steps, 2, count)):
            wander += 7 * kicks[0] - 4 * wander * step_s
            pace = np.clip(pace + 0.9 * kicks[1] + 2 * (1 - pace) * step_s, 0.1, 2.5)
            outward = np.angle(np.exp(1j * headings) / (heads - centre))
            near = np.clip((abs(heads - centre) - _RADIUS_PX + 40) / 30, 0, 2)
            turn = wander + 7 * pace * near * np.sign(outward) * (abs(outward) < 1.8)
            headings, beats = headings + turn * step_s, beats + 45 * pace * step_s
            heads = heads + 2.5 * _LENGTH_PX * pace * step_s * np.exp(1j * headings)
        cover = np.zeros((side, side), np.float32)
        for n, head in enumerate(heads):
            part = tuple(slice(max(int(v) - 48, 0), int(v) + 49) for v in (head.imag, head.real))
            back = (head - grid[part]) * np.exp(-1j * headings[n])
            along = np.maximum(back.real - 6, 0) / 33
            aside = back.imag + np.clip(1.5 * turn[n], -12, 12) * along**2
            aside -= 3.5 * min(pace[n], 1.3) * along**1.5 * np.sin(beats[n] - 5 * along)
            own = cv2.remap(covers[n], (back.real + 10).astype("f4"), (aside + 8).astype("f4"), 1)
            cover[part] = np.maximum(cover[part], own) if opaque else own + cover[part] * (1 - own)
        pixels = (light * (1 - cover) + grains[number % 7]).clip(0, 255).astype(np.uint8)
        yield number / fps, pixels, heads, headings
