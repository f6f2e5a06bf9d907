"""`replay`, of one source or of many."""

import glob
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from analysis import InputError
from rig._cli._analyze import DecimalOption, EncodingOption, SheetOption
from rig._cli._launch import launch
from rig._cli._output import JsonFlag, SetOption, emit, say
from rig._cli._progress import progress_shown
from rig._cli._run import Headless, Speed, is_headless, speed_of

if TYPE_CHECKING:
    from rig._replay import Request


def register(app: typer.Typer) -> None:
    app.command()(replay)


def replay(
    source: Annotated[
        list[Path],
        typer.Argument(
            metavar="SOURCE...",
            help="Sessions, videos, folders of images, tracking from other programs or voltage "
            "files. Several, or a folder of them, make a session each and a page to check them by.",
        ),
    ],
    headless: Headless = False,
    speed: Speed = None,
    fps: Annotated[
        float | None, typer.Option(metavar="HZ", help="The video's true frame rate.")
    ] = None,
    tail: Annotated[
        str | None, typer.Option(metavar="X0,Y0,X1,Y1", help="The tail's base and tip, in pixels.")
    ] = None,
    track: Annotated[
        str | None,
        typer.Option(metavar="NAME,...", help="The trackers to run: built-in ones, or .py files."),
    ] = None,
    fish: Annotated[
        int | None, typer.Option(metavar="N", help="Free fish: how many in the dish or each well.")
    ] = None,
    wells: Annotated[
        str | None, typer.Option(metavar="auto|ROWSxCOLUMNS", help="Free fish: a plate's wells.")
    ] = None,
    channel: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The voltage channel, or the angle, points or animal."),
    ] = None,
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="Arrays and bare samples: the sample rate.")
    ] = None,
    dtype: Annotated[
        str | None, typer.Option(metavar="TYPE", help="Bare samples: their type, such as int16.")
    ] = None,
    channels: Annotated[
        int | None, typer.Option(metavar="N", help="Bare samples: the channels in the file.")
    ] = None,
    gain: Annotated[
        float | None, typer.Option(metavar="V", help="Arrays and bare samples: the volts in a 1.")
    ] = None,
    header_bytes: Annotated[
        int, typer.Option(metavar="N", help="Bare samples: bytes to pass over first.")
    ] = 0,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    decimal: DecimalOption = None,
    assignments: SetOption = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The new session's folder, or that of all the sessions."),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, help="Processes for many sources. By default one a core.")
    ] = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Send the sources to this Dask scheduler.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Run recordings through the online pipeline, each into a new session."""
    from hardware._recordings import SampleFormat
    from rig._config import parse_assignments, validate
    from rig._files.tables import TableFormat
    from rig._replay import Request, is_one_source, plan_replay
    from rig._replay.batches import find_sources

    overrides = parse_assignments(assignments or ())
    overrides |= {} if tail is None else {"tail.line_px": _line(tail)}
    trackers = tuple(filter(None, map(str.strip, (track or "").split(","))))
    if free := {
        k: v for k, v in {"fish.count": fish, "fish.wells": wells}.items() if v is not None
    }:
        if trackers and "fish" not in trackers:
            raise InputError("--fish and --wells are for free fish. Add fish to --track.")
        overrides, trackers = overrides | free, trackers or ("fish",)
    given = {"rate_hz": rate, "dtype": dtype, "channels": channels, "gain_v": gain}
    samples = validate(SampleFormat, given | {"header_bytes": header_bytes}, "The options")
    tables = TableFormat(encoding, sheet, decimal)
    first = source[0]
    request = Request(first, fps, channel, overrides, trackers, samples, tables)
    pattern = not first.exists() and glob.escape(str(first)) != str(first)
    holds_many = first.is_dir() and not is_one_source(first)
    if (
        len(source) > 1
        or cluster
        or pattern
        or (holds_many and find_sources(source, out) != [first.resolve()])
    ):
        if speed not in (None, "max"):
            raise InputError("--speed does not apply to several sources. Leave it out.")
        _replay_many(source, request, out, jobs, cluster, as_json)
        return
    headless = is_headless(headless)
    plan = plan_replay(request, speed=speed_of(speed or ("max" if headless else "1")), out=out)
    launch(plan, headless=headless, as_json=as_json)


def _replay_many(
    paths: list[Path],
    request: "Request",
    out: Path | None,
    jobs: int | None,
    cluster: str | None,
    as_json: bool,
) -> None:
    from rig._batch import Work, default_jobs
    from rig._replay.batches import find_sources, replay_all

    sources = find_sources(paths, out)
    try:
        with progress_shown("Replaying") as progress:
            batch = replay_all(
                sources, request, out, Work(jobs or default_jobs(), cluster, progress)
            )
    except KeyboardInterrupt:
        say("Interrupted. The same command carries on from here.")
        emit({"status": "interrupted"}, as_json, "")
        raise typer.Exit(130) from None
    rows = batch.rows
    if reused := sum(row["reused"] for row in rows):
        say(f"{reused} of {len(rows)} sources were already finished and were not replayed again.")
    for row in rows:
        for warning in row["warnings"]:
            say(f"Warning: {row['name']}: {warning}")
    failed = [row for row in rows if row["error"]]
    for row in failed:
        say(f"Error: {row['name']}: {row['error']}")
    result = {"out": str(batch.folder), "report": str(batch.page), "sessions": rows}
    text = f"{len(rows) - len(failed)} of {len(rows)} sources were replayed. See {batch.page}"
    emit(result, as_json, text)
    if failed:
        raise typer.Exit(1 if any(row["status"] == "fault" for row in failed) else 2)


def _line(text: str) -> list[float]:
    try:
        x0, y0, x1, y1 = map(float, text.split(","))
    except ValueError:
        raise InputError(
            f"--tail takes four numbers, base then tip, as in 99,84,102,152, not '{text}'."
        ) from None
    return [x0, y0, x1, y1]
