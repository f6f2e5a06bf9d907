"""Times `fishrig replay` beside a bare PyAV decode to grey, each as a whole command.

python benchmarks/replay.py CLIP [--frames 30000] [--memory]

CLIP is timed as it is, and then as a long 640x480 H.264 video made by looping it.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from fractions import Fraction
from itertools import count, islice, product
from pathlib import Path

import av
import cv2
import psutil

from hardware._videos import open_video

BARE = """
import sys, av
for frame in av.open(sys.argv[1]).decode(video=0):
    frame.to_ndarray(format="gray")
"""
FISHRIG = str(Path(sys.executable).with_name("fishrig"))
FPS = 200


def looped(clip: Path, out: Path, frames: int, size_px: tuple[int, int]) -> Path:
    """The clip is encoded once, and its packets are repeated."""
    once, (width, height) = out.with_name(f"once-{out.name}.mp4"), size_px
    with open_video(clip) as video, av.open(once, "w") as container:
        stream = container.add_stream("libx264", FPS, {"crf": "18", "preset": "veryfast"})
        stream.width, stream.height = size_px
        for _, pixels in video.frames():
            side = (width - height) // 2
            square = cv2.resize(pixels, (height, height))
            padded = cv2.copyMakeBorder(square, 0, 0, side, side, cv2.BORDER_REPLICATE)
            container.mux(stream.encode(av.VideoFrame.from_ndarray(padded, "gray")))
        container.mux(stream.encode())
    with av.open(once) as source, av.open(out, "w") as container:
        stream = container.add_stream_from_template(source.streams.video[0])
        ticks = 1 / (FPS * source.streams.video[0].time_base)
        packets = [
            (bytes(p), p.pts // ticks, p.dts // ticks, p.is_keyframe)
            for p in source.demux(video=0)
            if p.size
        ]
        loops = ((start, *packet) for start in count(0, len(packets)) for packet in packets)
        for start, content, shown, decoded, is_key in islice(loops, frames):
            packet = av.Packet(content)
            packet.stream, packet.time_base, packet.is_keyframe = stream, Fraction(1, FPS), is_key
            packet.pts, packet.dts = start + shown, start + decoded
            container.mux(packet)
    return out


def measure(*command: object) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds, and the most memory (MB) that it held."""
    start_s, cpu_s, held = time.perf_counter(), 0.0, []
    process = psutil.Popen([*map(str, command)], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    while process.poll() is None:
        with suppress(psutil.Error):
            cpu_s = sum(process.cpu_times()[:4])
            held.append(process.memory_info().rss / 1e6)
        time.sleep(0.01)
    if process.returncode:
        raise SystemExit(process.stderr.read().decode())
    return time.perf_counter() - start_s, cpu_s, max(held)


def replay(video: Path, scratch: Path) -> tuple[float, float, float]:
    return measure(FISHRIG, "replay", video, "--headless", "--out", tempfile.mkdtemp(dir=scratch))


def compare(name: str, video: Path, scratch: Path, repeats: int) -> None:
    runs = [
        (measure(sys.executable, "-c", BARE, video), replay(video, scratch)) for _ in range(repeats)
    ]
    for index, clock in enumerate(("wall", "CPU")):
        bare_s, ours_s = (min(run[side][index] for run in runs) for side in (0, 1))
        times = f"decode {bare_s:.2f} s, replay {ours_s:.2f} s"
        print(f"{name}, {clock}: {times}, {ours_s / bare_s:.2f} times")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip", type=Path)
    parser.add_argument("--frames", type=int, default=30_000)
    parser.add_argument("--memory", action="store_true", help="at that length and ten times it")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        replay(options.clip, scratch)  # Compiles the tracker, if this is its first use.
        if options.memory:
            for kind, frames in product(("mkv", "mp4"), (options.frames, 10 * options.frames)):
                video = looped(options.clip, scratch / f"{frames}.{kind}", frames, (200, 200))
                print(f"{frames:,} frames in {kind}: at most {replay(video, scratch)[2]:.0f} MB")
            return
        compare(options.clip.name, options.clip, scratch, 3)
        video = looped(options.clip, scratch / "long.mp4", options.frames, (640, 480))
        compare(f"{options.frames:,} frames", video, scratch, 1)


if __name__ == "__main__":
    main()
