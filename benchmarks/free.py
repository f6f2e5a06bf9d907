"""Free fish: stills, identities, bouts, speed beside Stytra, wells, a plate's speed, and memory.

Times are the CPU time of one thread.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from functools import partial
from pathlib import Path

import cv2
import numpy as np

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from analysis._free import poses_of  # noqa: E402
from benchmarks._lengthen import lengthen  # noqa: E402
from benchmarks.beside_stytra import peer_python  # noqa: E402
from rig import analyze  # noqa: E402
from tests.analysis.free.altered import altered, emptied, labelled, score  # noqa: E402
from tests.analysis.free.paths import detected, errors, swum  # noqa: E402
from tests.analysis.free.plates import any_photograph, verdict  # noqa: E402
from tests.analysis.free.shoal import cut_outs, shoal  # noqa: E402
from tests.conftest import DATA  # noqa: E402
from tests.free import Film, larvae, score_contacts, tracker_for  # noqa: E402
from tests.runs import simulate  # noqa: E402

_REPORT = """
import sys, rig
rig.analyze("swim", sys.argv[1], sys.argv[1] + "-report")
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def timed(tracker, frames):
    """Each frame's time, with the tails, and how far each head is from the truth."""
    times_s, off_px = [], []
    for time_s, pixels, heads, _ in frames:
        began = time.thread_time()
        tracker.track(pixels, time_s)
        found, _ = tracker.heads_and_headings()
        poses_of(tracker, len(found), 6)
        times_s.append(time.thread_time() - began)
        off_px.append(abs(found - heads))
    return np.array(times_s[5:]), np.array(off_px)


def stills(options):
    for name in "stills_dish", "stills_well", "stills_dark_field":
        own, rng = list(labelled(DATA / "free" / name)), np.random.default_rng(1)
        for kind, shown in (
            ("as they are", own),
            ("altered", (altered(*still, rng) for still in own)),
            ("every second one, emptied", (emptied(*still) for still in own[1::2])),
        ):
            print(f"{name}, {kind}:", "{} right, {} untracked, {} wrong".format(*score(shown)))


def identities(options):
    films = {
        f"Larvae, {fps} frames/s": partial(larvae, seconds=120, fps=fps) for fps in (100, 30, 10)
    }
    if (path := DATA / "free/group_14.mkv").exists():
        covers = cut_outs(path, 14)
        for fps, opaque in (30, False), (20, True):
            name = f"Cut-outs, {'opaque' if opaque else 'clear'}, {fps} frames/s"
            films[name] = partial(shoal, covers, seconds=15, fps=fps, opaque=opaque)
    for name, film in films.items():
        n = sum((score_contacts(film(seed)) for seed in options.seeds), Counter())
        print(
            f"{name}: {n['spoiled']} of {n['contacts']} contacts ended in a swap; {n['marked']} of "
            f"{n['swaps']} changes of fish were marked. Of the rows, {n['on'] / n['rows']:.2%} "
            f"were on a head, {n['unsure'] / n['rows']:.2%} marked, and {n['astray']} astray",
            flush=True,
        )


def bouts(options):
    heads, headings, truth = swum(options.seeds[0], 200)
    print("95th percentiles of the errors of start (ms), distance (%), turn (°) and speed (%)")
    for fps in 10, 30, 100, 1000:
        for faults in {}, {"jitter_px": 0.4}, {"repeated": 0.2}, {"dropped": 0.2}, {"lost": 0.2}:
            found, _ = detected(heads, headings, fps, **faults)
            off = np.percentile(abs(errors(found, truth)), 95, axis=1) * [1000, 100, 1, 100]
            print(f"{fps} frames/s {faults}: {len(found)} of 200 bouts;", *off.round(1))


def stytra(options):
    film = Film(well_mm=54, px_per_mm=1024 / (54 * 1.15 * 1.1), fps=100)
    frames = list(film.frames(4))
    times_s, off_px = timed(tracker_for([film.first] * 3), frames)
    ours_s, far_px = times_s.mean(), 2 * film.settings.px_per_mm
    print(f"{film.first.shape}: {1e3 * ours_s:.3f} ms, {(~(off_px < far_px)).sum()} lost")
    tried = [{"bg_downsample": n, "fish_area": [100, 2400], "tail_length": 50.0} for n in (1, 2, 4)]
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "frames.npy", [frame[1] for frame in frames])
        python = options.python or peer_python(ROOT / ".venv-stytra")
        peer = Path(__file__).with_name("_stytra_fish_peer.py")
        replies = json.loads(subprocess.check_output([python, peer, path, json.dumps(tried)]))
    for reply in replies:
        off_px = abs(np.array(reply["heads_px"]) @ [1, 1j] - [frame[2][0] for frame in frames])
        theirs_s = np.median(reply["times_s"])  # A median leaves out its compiling.
        print(
            f"Stytra, downsampled {reply['settings']['bg_downsample']}x: {1e3 * theirs_s:.2f} ms, "
            f"{theirs_s / ours_s:.1f}x ours, {(~(off_px < far_px)).sum()} of {len(frames)} lost"
        )


def wells(options):
    verdicts = Counter()
    for seed in range(1000, 1000 + options.plates):
        kind, view = any_photograph(seed)
        verdicts[verdict(kind, **view)] += 1
    print(dict(verdicts))


def plate(options):
    for fps in 100, 30:
        film = Film(rows=8, columns=12, well_mm=7.8, px_per_mm=18.56, fps=fps)
        rows = 2048 - film.first.shape[0]

        def square(pixels, rows=rows):
            return cv2.copyMakeBorder(pixels, 0, rows, 0, 0, cv2.BORDER_REPLICATE)

        tracker = tracker_for([square(film.first)], wells="auto")
        frames = ((t, square(pixels), *truth) for t, pixels, *truth in film.frames(1.5))
        times_s, off_px = timed(tracker, frames)
        print(
            f"96 wells, {square(film.first).shape}, {fps} frames/s: mean "
            f"{1e3 * times_s.mean():.1f} ms, median {1e3 * np.median(times_s):.1f} ms, "
            f"{(off_px < 0.6 * 18.56).mean():.1%} within 0.6 mm",
            flush=True,
        )


def bias(options):
    """The wells are wide, so that their walls turn no fish."""
    free = {"rows": 2, "columns": 3, "well_mm": 60, "px_per_mm": 5, "fps": 20}
    for planted_deg in 20, -20:
        settings = {"camera.free": free | {"turn_bias_deg": planted_deg}, "fish.wells": "auto"}
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "s"
            session = simulate("light-dark", path, settings | {"duration_s": 15}, trials=2)
            found = analyze("swim", session.path, Path(folder) / "report").result["means"]
        print(f"{planted_deg}° planted:", found["turn_deg"], flush=True)


def day(options):
    """Linux only."""
    free = {"rows": 2, "columns": 3, "well_mm": 10, "px_per_mm": 6, "fps": options.fps}
    settings = {"camera.free": free, "fish.wells": "auto", "projector.refresh_hz": 10}
    settings["blocks"] = [{"repeats": 12, "level": [1, 0], "duration_s": 3600}]
    sizes_mb, done = [], threading.Event()

    def watch():
        while not done.wait(0.5):
            status = Path("/proc/self/status").read_text()
            sizes_mb.append(int(status.split("RssAnon:")[1].split()[0]) / 1024)

    with tempfile.TemporaryDirectory() as folder:
        threading.Thread(target=watch, daemon=True).start()
        session = simulate("light-dark", Path(folder) / "day", settings)
        done.set()
        quarters = [f"{np.median(part):.1f}" for part in np.array_split(sizes_mb, 4)]
        print(
            f"{session.duration_s / 3600:.1f} h, {len(session.array('fish')):,} rows; MB:",
            *quarters,
        )


def report(options):
    """`analyze swim` on an hour and on a day of 96 wells, each in its own process. Linux only."""
    free = {"rows": 8, "columns": 12, "well_mm": 7.5, "px_per_mm": 6, "fps": 10}
    settings = {"camera.free": free, "fish.wells": "auto", "fish.midline": False}
    settings |= {"projector.refresh_hz": 10, "blocks": [{"level": [1, 0], "duration_s": 30}]}
    with tempfile.TemporaryDirectory() as folder:
        short = simulate("light-dark", Path(folder) / "plate", settings)
        for hours in 1, 24:
            path = lengthen(short.path, 3600 * hours)
            size_gb = sum(file.stat().st_size for file in path.iterdir()) / 1e9
            began = os.times()
            told = subprocess.check_output([sys.executable, "-c", _REPORT, path], text=True)
            print(
                f"{hours} h, {size_gb:.1f} GB: {int(told) / 1024:.0f} MB at most, "
                f"{sum(os.times()[2:4]) - sum(began[2:4]):.0f} s",
                flush=True,
            )


def main():
    parts = {
        part.__name__: part
        for part in (stills, identities, bouts, stytra, wells, plate, bias, day, report)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[*parts], help=", ".join(parts))
    parser.add_argument("--python", help="One that has Stytra 0.8.34. By default it is installed.")
    parser.add_argument("--seeds", type=int, nargs="+", default=range(1001, 1015))
    parser.add_argument("--fps", type=float, default=0.1, help="Of the day.")
    parser.add_argument("--plates", type=int, default=42, help="How many to find wells in.")
    options = parser.parse_args()
    cv2.setNumThreads(1)
    for name in options.parts:
        parts[name](options)


if __name__ == "__main__":
    main()
