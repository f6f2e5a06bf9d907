"""The two experiments through the real command and the real drivers."""

import csv

import numpy as np

from rig import open_session
from tests.hardware.standins.rigs import (
    film_section,
    fish_beside,
    ni_section,
    stage_sections,
    video_frames,
    write_rig,
)
from tests.runs import fishrig

RATE_HZ = 15_625  # The most that the board's converter allows on 16 channels.


def _assignments(settings):
    return [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]


def omr_on_real_frames(data, folder, trials):
    """The summary, and each labelled bout's first frame beside the one found for it, or NaN.

    The last result counts the other bouts that were found.
    """
    frames = video_frames(data / "tail" / "bonzeb_omr.mkv")
    with (data / "tail" / "bonzeb_omr_bouts.csv").open(encoding="utf-8") as file:
        labels = np.array(list(csv.reader(file))[1:], int)
    rig = write_rig(
        folder,
        camera=film_section(folder, frames, fps=60),
        projector={"driver": "sim"},
        tail={"line_px": [99, 84, 102, 152]},
        video={"mode": "lossless"},
    )
    settings = _assignments({"rest_s": 0.5, "still_s": 0.1, "timeout_s": 1, "settle_s": 10})
    run = ["run", "omr", "--rig", rig, "--headless", "--seed", 1, "--out", folder / "session"]
    summary = fishrig(*run, "--trials", trials, *settings).json
    session = open_session(folder / "session")

    # The emulator has already shown some frames by the start. The recording says how many.
    first = video_frames(next(session.path.glob("*.mkv")))[0]
    offset = next(n for n, pixels in enumerate(frames) if np.array_equal(pixels, first))
    tail = session.array("tail")
    found = offset + np.interp(
        [b["start_s"] for b in summary["bouts"]], tail["time_s"], tail["frame"]
    )
    laps = np.arange(2 + len(tail) // len(frames))[:, None, None] * len(frames)
    bouts = (labels + laps).reshape(-1, 2)
    inside = (found >= bouts[:, :1] - 6) & (found <= bouts[:, 1:])
    whole = (bouts[:, 0] > offset + 6) & (bouts[:, 1] < offset + len(tail))
    pairs = [
        (start, found[row][0] if row.any() else np.nan)
        for start, row in zip(bouts[whole, 0], inside[whole], strict=True)
    ]
    first_in_its_label = (inside & (inside.cumsum(axis=1) == 1)).any(axis=0)
    # On a busy computer the emulator pauses its film, and a bout that it pauses in is truly two.
    paused = offset + tail["frame"][:-1][np.diff(tail["time_s"]) > 3 / 60]
    since_pause = found - paused[:, None]
    resumed = inside.any(axis=0) & ((since_pause >= 0) & (since_pause <= 3)).any(axis=0)
    return summary, np.array(pairs), int(np.sum(~first_in_its_label & ~resumed))


def looming_through(controller, folder, trials, settings=None, **cells):
    """The run's summary. `cells` are planted, 16 in all."""
    environment = fish_beside(controller, folder, RATE_HZ, **cells)
    with controller:
        daq = ni_section(16, rate_hz=RATE_HZ, buffer_s=60, timeout_s=10)
        rig = write_rig(folder, daq=daq, **stage_sections(controller))
        run = ["run", "looming", "--rig", rig, "--headless", "--out", folder / "session"]
        options = ["--trials", trials, *_assignments(settings or {})]
        return fishrig(*run, *options, env=environment).json
