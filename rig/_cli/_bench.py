"""`bench`."""

from typing import Annotated, Any

import typer

from rig._cli._describe import describe_delays
from rig._cli._output import JsonFlag, emit, say

_GOOD_P99_MS = 1.0


def register(app: typer.Typer) -> None:
    app.command()(bench)


def bench(
    seconds: Annotated[float, typer.Option(help="How long the loop runs.")] = 10.0,
    fps: Annotated[float, typer.Option(metavar="HZ", help="The camera's frame rate.")] = 200.0,
    video: Annotated[str, typer.Option(metavar="off|lossy|lossless", help="Also encode.")] = "off",
    as_json: JsonFlag = False,
) -> None:
    """Time the closed loop on this computer, with a simulated 640x480 camera."""
    from rig._setup.bench import time_loop

    say(f"Timing the loop for {seconds:g} s, then a bare hand-off between two processes.")
    result = time_loop(seconds, fps, video)
    frames, dropped = result["frames"], result["frames_dropped"]
    lines = [
        f"Frames    {frames:,} simulated, at {fps:g} a second: {dropped:,} dropped",
        f"Loop      {describe_delays(result['loop_latency_ms'])}, from frame to stimulus command",
        f"Hand-off  {describe_delays(result['handoff_ms'])}, with no work done",
        _verdict(result),
    ]
    emit(result, as_json, "\n".join(lines))


def _verdict(result: dict[str, Any]) -> str:
    if result["frames_dropped"]:
        return "This computer lost frames. Close other programs, or lower the frame rate."
    if lost := result["video_frames_dropped"]:
        return f"Tracking kept up, but the video lacks {lost:,} frames. Film fewer pixels."
    if result["loop_latency_ms"]["p99"] < _GOOD_P99_MS:
        return "This computer keeps up."
    return (
        f"No frame was lost, but over 1% took {_GOOD_P99_MS:g} ms or more. Close other programs, "
        "and turn off power saving."
    )
