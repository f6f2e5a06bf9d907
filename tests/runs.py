"""Ways for tests to run the engine."""

import json
import math
import subprocess
import sys
import time
from pathlib import Path

from rig import open_session
from rig._cli import main
from rig._contracts._protocol_file import load_protocol
from rig._contracts._rig_file import load_rig, split_overrides
from rig._engine._loop import Loop
from rig._engine._planning import plan_run
from rig._replay._planning import plan_replay
from rig._replay._request import Request

FISHRIG = [str(Path(sys.executable).with_name("fishrig"))]


def plan(protocol, out, settings=None, *, rig="sim", speed=math.inf, seed=1, trials=None):
    """`settings` maps dotted keys to values, as --set does."""
    for_rig, for_protocol = split_overrides(settings or {})
    loaded = load_protocol(protocol, for_protocol), load_rig(rig, for_rig)
    return plan_run(*loaded, speed=speed, seed=seed, trials=trials, out=out)


def finish(planned):
    """Runs a plan in this process. Returns the session, and the loop for its devices' truth."""
    loop = Loop(planned)
    outcome = loop.run()
    faults = (
        [e for e in open_session(planned.folder).log("events") if "traceback" in e]
        if (loop.context.recorder.begun)
        else []
    )
    assert outcome.status == "complete", (outcome, *(fault["traceback"] for fault in faults))
    return open_session(planned.folder), loop


def simulate(protocol, out, settings=None, **options):
    return finish(plan(protocol, out, settings, **options))[0]


def replay(source, out, **request):
    return finish(plan_replay(Request(source, **request), speed=math.inf, out=out))[0]


def fishrig(*arguments, expect=0, **options):
    """Runs the real command with --json. The parsed output is `.json` of the result."""
    command = [*FISHRIG, *map(str, arguments), "--json"]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", **options)
    assert done.returncode == expect, done.stderr
    done.json = json.loads(done.stdout)
    return done


def fishrig_here(capsys, *arguments):
    """Runs the command with --json in this process. Returns its exit status and parsed output."""
    try:
        main([*map(str, arguments), "--json"])
    except SystemExit as ended:
        return ended.code, json.loads(capsys.readouterr().out)
    raise AssertionError("The command gave no exit status.")


def timetable(loop, commands):
    """A function of the time, which gives the loop those of `commands` that are due by then.

    `commands` maps session times to the operator's commands, or to functions of the loop.
    """
    waiting = sorted(commands.items())

    def send(time_s):
        while waiting and time_s >= waiting[0][0]:
            command = waiting.pop(0)[1]
            command(loop) if callable(command) else loop.inbox.put((None, command))

    return send


def wait_for(condition, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return result
