"""Facts about a session, in the forms that other formats require."""

import bisect
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

from analysis import InputError
from rig._files import JsonLines
from rig._session import Session

_AGE = re.compile(r"(\d+(?:\.\d+)?) *(dpf|d|days?|w|weeks?|months?|y|years?)?(?: old)?")


def started(session: Session) -> datetime:
    """When the session's clock read zero. Stytra gives no time zone, so it is taken as local."""
    with suppress(LookupError, TypeError, ValueError, OverflowError, OSError):
        origin = session.manifest["stytra"]
        began = datetime.fromisoformat(origin["metadata"]["general"]["t_protocol_start"])
        return began.astimezone() + timedelta(seconds=origin["first_frame_s"])
    try:
        created = datetime.fromisoformat(session.manifest["created"])
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"{session.path} does not say when it was created. Restore session.json from a copy."
        ) from None
    return created if created.tzinfo else created.astimezone()


def iso_age(age: Any) -> str | None:
    """An ISO 8601 duration from "6 dpf", "2 years" or "P6D". A bare number is in days."""
    said = str(age).strip()
    if re.fullmatch(r"P[\d.]+[DWMY](/(P[\d.]+[DWMY])?)?", said):
        return said
    if span := re.fullmatch(r"(\d+) *(?:-|–|to) *(\d+)(.*)", said):
        ends = [iso_age(number + span[3]) for number in (span[1], span[2])]
        return f"{ends[0]}/{ends[1]}" if all(ends) else None
    match = _AGE.fullmatch(said.lower())
    return f"P{match[1]}{(match[2] or 'd')[0].upper()}" if match else None


def asked_stimuli(session: Session) -> Iterator[dict[str, Any]]:
    """One at a time, as a closed loop asks for a new one at every frame."""
    return JsonLines(session.path / "stimuli.jsonl").each()


def shown_stimuli(session: Session) -> Iterator[dict[str, Any]]:
    """Each stimulus that reached the screen, from its first displayed frame to the next one's."""
    if "display" not in session.streams:
        return
    display, last_s = session.array("display"), session.duration_s
    commands, times_s = display["command"], display["time_s"]
    for asked in asked_stimuli(session):
        if not isinstance(command := asked.get("command"), int):
            continue
        first = bisect.bisect_left(commands, command)
        if first < (stop := bisect.bisect(commands, command, first)):
            start_s = float(times_s[first])
            end_s = float(times_s[stop]) if stop < len(display) else last_s
            own = {key: asked.get(key) for key in ("command", "trial", "type", "fields")}
            yield {"start_s": start_s, "end_s": max(start_s, end_s)} | own
