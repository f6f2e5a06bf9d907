"""What is done for a loop that died without ending its run."""

import contextlib

from analysis import InputError
from hardware._outputs import OutputBank
from hardware._scene import Scene
from rig._contracts import Plan, RealClock
from rig._engine._outcome import Outcome
from rig._files import append_line
from rig._session import open_session
from rig._stations import OutputsStation


def rescue(plan: Plan, message: str) -> Outcome:
    """Stops the stage, zeroes the outputs and records the cause. The projector ends itself."""
    session = None
    with contextlib.suppress(InputError):
        session = open_session(plan.folder)
    for device in ("positioner", "daq") if plan.mode != "replay" else ():
        settings = getattr(plan.rig, device)
        unused = session is not None and device not in session.manifest["devices"]
        if settings is None or settings.simulated or unused:
            continue
        try:
            with contextlib.closing(settings.create(RealClock(), Scene())) as opened:
                opened.open()
        except Exception as error:
            message += f" The {device} could not be made safe, so check it now: {error}"
    if OutputsStation in plan.stations:
        message += " Outputs may have been on for longer, or more often, than their log says."
        try:
            with contextlib.closing(OutputBank(plan.rig.outputs, RealClock())) as outputs:
                outputs.open()
        except Exception as error:
            message += f" The outputs could not all be set to zero, so check them now: {error}"
    with contextlib.suppress(InputError):
        if session and not session.finished:
            unfinished = [trial["trial"] for trial in session.trials if trial["end_s"] is None]
            when = {"time_s": session.duration_s, "trial": next(iter(unfinished), None)}
            events = session.path / "events.jsonl"
            append_line(events, {"type": "fault", **when, "cause": "process", "message": message})
            append_line(events, {"type": "end", **when, "status": "fault", "message": message})
    return Outcome("fault", message)
