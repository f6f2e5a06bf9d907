"""`queue`: protocols one after another, unattended."""

import contextlib
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from analysis import InputError
from rig._cli._launch import run_headless
from rig._cli._output import JsonFlag, SetOption, emit, say
from rig._cli._run import Headless, Speed, is_headless, speed_of
from rig._engine import Outcome, catching, interrupted_by

if TYPE_CHECKING:
    from rig._engine import Queue


def register(app: typer.Typer) -> None:
    app.command()(queue)


def queue(
    source: Annotated[
        Path, typer.Argument(help="A queue's file; or the folder of one that stopped, to resume.")
    ],
    rig: Annotated[str | None, typer.Option(help="A rig's name or file; by default, sim.")] = None,
    headless: Headless = False,
    speed: Speed = None,
    seed: Annotated[int | None, typer.Option(help="The first step's; each adds one.")] = None,
    assignments: SetOption = None,
    animal: Annotated[str | None, typer.Option(metavar="ID", help="The animal's name.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The queue's new folder.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Run protocols in order, with waits, for one animal."""
    from rig._config import parse_assignments
    from rig._engine import Queue, read_queue

    rate = speed_of(speed or "1")
    if not source.is_dir():
        opened = Queue.begin(
            source.stem,
            read_queue(source),
            rig or "sim",
            parse_assignments(assignments or ()),
            animal={"id": animal} if animal else {},
            speed=rate,
            seed=seed,
            out=out,
        )
    elif rig or assignments or animal or out or seed is not None:
        raise InputError(
            "A queue resumes with its own rig, settings, animal and folder. Leave out --rig, "
            "--set, --animal, --seed and --out."
        )
    else:
        opened = Queue(source, rate)
    with contextlib.closing(opened):
        if opened.done:
            raise InputError(f"The queue {opened.folder} has nothing left to run.")
        if is_headless(headless):
            outcome = _run_steps(opened)
        else:
            from rig._cli._window import open_window

            outcome = open_window(None, leave=as_json, queue=opened) or Outcome("stopped")
    if outcome.status == "fault":
        say(f"Error: {outcome.message}")
    summary = opened.summary(outcome)
    emit(summary, as_json, _describe(summary, left=not opened.done))
    raise typer.Exit(outcome.exit_code)


def _run_steps(opened: "Queue") -> Outcome:
    from hardware._system import ENDING_SIGNALS, stay_awake

    stay_awake()
    caught: list[int] = []
    with catching(ENDING_SIGNALS, caught):
        while not opened.done:
            steps, index, wait_s = opened.record.steps, opened.position, opened.wait_s
            later = f", in {wait_s:g} s" * (wait_s > 0)
            say(f"Step {index + 1} of {len(steps)}: {steps[index].name}{later}")
            starts_at = time.monotonic() + wait_s
            while not caught and time.monotonic() < starts_at:
                time.sleep(0.05)
            if caught:
                return interrupted_by(caught[-1])
            try:
                outcome = run_headless(opened.plan(), caught)
            except InputError as error:
                return Outcome("fault", str(error), bad_input=True)
            if outcome.status != "complete":
                return outcome
    return Outcome("complete")


def _describe(summary: dict[str, Any], *, left: bool) -> str:
    lines = [
        f"Queue     {summary['queue']}" + "  (SIMULATED)" * summary["simulated"],
        f"Status    {': '.join(filter(None, (summary['status'], summary['message'])))}",
    ]
    for number, step in enumerate(summary["steps"], 1):
        counts = f", {step['trials_complete']} trials complete" * bool(step["sessions"])
        counts += f", {step['trials_cut_short']} cut short" * bool(step["trials_cut_short"])
        lines.append(f"Step {number:<4} {step['protocol']}: {step['state']}{counts}")
    return "\n".join(lines + [f'To go on: fishrig queue "{summary["queue"]}"'] * left)
