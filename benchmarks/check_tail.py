"""Bouts found in the real recordings under other rigs' conditions, and in simulation.

A recording passes with exactly its labelled bouts, onsets within 3 frames and at most 1% of
frames untracked. Arguments choose sections: command, recordings, limits, empty, simulated.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from analysis import InputError
from analysis.tail import TailFollower, calibrate_tail, detect_bouts
from benchmarks._parts import chosen_names
from hardware._cameras._sim import SimCameraSettings
from hardware._scene import Scene
from hardware._videos import open_video
from rig._contracts._clock import VirtualClock
from tests.analysis.tail import footage as f
from tests.conftest import DATA
from tests.runs import fishrig
from tests.videos import write_video


def encoded(clip, suffix, codec, pix_fmt, tint=None, **options):
    frames = clip.frames if tint is None else (clip.frames[..., None] * tint).astype(np.uint8)
    with tempfile.TemporaryDirectory() as folder:
        path = write_video(Path(folder) / f"v.{suffix}", frames, 60, codec, pix_fmt, **options)
        with open_video(path) as reader:
            return replace(clip, frames=np.array([pixels for _, pixels in reader.frames()]))


def h264(clip, crf, **options):
    return encoded(clip, "mp4", "libx264", "yuv420p", crf=str(crf), preset="veryfast", **options)


def still(clip):
    return f.noisy(f.resting(clip, 200), 2)


BASIC = {
    "as it is": lambda c: c,
    "inverted": f.inverted,
    "turned 90°": lambda c: f.warped(c, 90),
    "scaled by 2": lambda c: f.warped(c, scale=2),
}
CONDITIONS = {
    **BASIC,
    "mirrored": f.mirrored,
    "turned 37°": lambda c: f.warped(c, 37),
    **{
        f"turned {d}°, black corners": lambda c, d=d: f.warped(c, d, border=cv2.BORDER_CONSTANT)
        for d in (8, 30, 45, 120, 205, 290)
    },
    "inverted, turned 45°, black corners": lambda c: f.warped(
        f.inverted(c), 45, border=cv2.BORDER_CONSTANT
    ),
    "scaled by 0.5": lambda c: f.warped(c, scale=0.5),
    "scaled by 3": lambda c: f.warped(c, scale=3),
    "inverted, turned 130°, scaled by 0.5": lambda c: f.warped(f.inverted(c), 130, 0.5),
    "in a cluttered 640x480 dish": f.cluttered,
    "head out of view": lambda c: f.cropped(c, 0.05),
    "16-bit": f.deep,
    "10-bit on an offset": lambda c: f.deep(c, 4, 2000),
    "15% of the contrast": lambda c: f.noisy(c.shaded(c.frames * np.float32(0.15)), 1),
    "noise of 8 levels": lambda c: f.noisy(c, 8),
    "noise of 16 levels": lambda c: f.noisy(c, 16),
    "long exposure": lambda c: f.blurred(c, 0.3),
    "flicker": f.flickering,
    "H.264, CRF 23, colour": lambda c: h264(c, 23, tint=np.float32([1.0, 0.6, 0.3])),
    "H.264, CRF 30": lambda c: h264(c, 30),
    "Motion JPEG": lambda c: encoded(c, "avi", "mjpeg", "yuvj420p", qmin="8", qmax="8"),
    "starting in mid-bout": f.from_mid_bout,
    "dark for the first 60%": lambda c: f.after_darkness(c, len(c.frames) * 3 // 2),
    **{f"at {r} x the rate": lambda c, r=r: replace(c, fps=c.fps * r) for r in (0.5, 2, 3.5)},
    "line 25% too long": lambda c: f.redrawn(c, 0, 1.25),
    "line 40% too short": lambda c: f.redrawn(c, 0.1, 0.7),
    "line askew": lambda c: f.redrawn(c, -0.1, 1, 0.08),
    "line from the head": lambda c: f.redrawn(c, -0.4, 1),
    "line reversed": lambda c: f.redrawn(c, 1, 0),
    "swimming, thin band in rows": lambda c: f.banded(c, 0, 4, 40),
    "swimming, thin band in columns": lambda c: f.banded(c, 1, 4, 40),
    "still, flicker": lambda c: f.flickering(still(c)),
    **{
        f"still, {width} px band of {levels:+} in {lines}": (
            lambda c, band=(axis, width, levels): f.banded(still(c), *band)
        )
        for axis, lines in enumerate(("rows", "columns"))
        for width, levels in ((3, 80), (12, 60), (4, -50))
    },
    **{
        f"still, 60 px grating at {d}°": lambda c, d=d: f.striped(still(c), d, 60)
        for d in (0, 45, 90)
    },
}
LIMITS = {
    "H.264, CRF 38": lambda c: h264(c, 38),
    "still, saturating band in rows": lambda c: f.banded(still(c), 0, 30, 100),
    "still, saturating band in columns": lambda c: f.banded(still(c), 1, 30, 100),
    "still, 60 px grating at 10°": lambda c: f.striped(still(c), 10, 60),
    "still, 16 px grating at 45°": lambda c: f.striped(still(c), 45, 16),
}


def in_memory(clip, line_px):
    try:
        calibration = calibrate_tail(clip.sample(), line_px)
    except InputError:
        return ["the line is refused"]
    if calibration is None:
        return ["no larva found"]
    angles_rad, bouts = f.analyse(clip, calibration)
    lit = clip.frames.max(axis=(1, 2)) > 4
    return f.shortfalls(clip, [bout.start_s for bout in bouts], np.isnan(angles_rad[lit]).sum())


def by_command(clip, line_px):
    line = ["--tail", ",".join(f"{value:.0f}" for value in line_px)] if line_px else []
    with tempfile.TemporaryDirectory() as folder:
        video = write_video(Path(folder) / "video.avi", clip.frames, clip.fps, "rawvideo")
        found = fishrig("replay", video, "--headless", *line, "--out", Path(folder) / "out").json
    starts_s = [bout["start_s"] for bout in found["bouts"]]
    return f.shortfalls(clip, starts_s, found["frames_untracked"])


def matrix(conditions, check=in_memory):
    results = []
    for label, change in conditions.items():
        notes = []
        for name in f.LINES_PX:
            clip = change(f.recording(DATA, name))
            for line_px in (clip.line_px, None)[: 1 if label.startswith("line") else 2]:
                results.append(missed := check(clip, line_px))
                how = "with" if line_px else "without"
                notes += [f"{name} {how} a line: {', '.join(missed)}"] if missed else []
        print(f"  {label:40}{'; '.join(notes) or 'pass'}", flush=True)
    print(f"  {results.count([])} of {len(results)} pass")


def empty():
    for kind in ("blank", "noise", "texture", "grating", "dust", "edge", "clutter"):
        found = sum(bool(calibrate_tail(f.empty_scene(kind, seed))) for seed in range(6))
        print(f"  {kind:10}a larva is seen in {found} of 6", flush=True)


def simulated(duration_s=40):
    for fps in (100, 200, 350, 700):
        settings = SimCameraSettings(fps=fps, larva={"spontaneous_hz": 4, "heading_deg": fps / 2})
        camera = settings.create(VirtualClock(), Scene(seed=fps))
        camera.open()
        tracker = TailFollower(calibrate_tail(camera.sample()))
        camera.start()
        times_s = np.arange(duration_s * fps) / fps
        angles_rad = [tracker.track(camera.read(1.0).pixels, at_s).angle_rad for at_s in times_s]
        true_s = np.array([bout.start_s for bout in camera.larva.bouts])
        bouts = detect_bouts(times_s, angles_rad)[1]
        errors_ms = 1000 * (np.array([bout.start_s for bout in bouts])[:, None] - true_s)
        hits = np.abs(errors_ms) <= 10
        delays_ms = 1000 * (np.array([bout.crossing_s for bout in bouts])[:, None] - true_s)[hits]
        print(
            f"  {fps} frames/s: {hits.any(axis=0).sum()} of {len(true_s)} bouts within 10 ms, "
            f"{(~hits.any(axis=1)).sum()} false; worst onset {np.abs(errors_ms[hits]).max():.1f} "
            f"ms out; crossing a median {np.median(delays_ms):.1f} ms after the first movement",
            flush=True,
        )


SECTIONS = {
    "command": lambda: matrix(BASIC, by_command),
    "recordings": lambda: matrix(CONDITIONS),
    "limits": lambda: matrix(LIMITS),
    "empty": empty,
    "simulated": simulated,
}

if __name__ == "__main__":
    cv2.setNumThreads(1)
    for section in chosen_names(SECTIONS):
        print(section)
        if DATA.is_dir() or section in ("empty", "simulated"):
            SECTIONS[section]()
        else:
            print("  skipped: the real recordings are absent")
