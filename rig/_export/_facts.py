"""Facts about a session, in the forms that other formats require."""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from analysis import InputError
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


def shown_stimuli(session: Session) -> list[dict[str, Any]]:
    """Each stimulus that reached the screen, from its first displayed frame to the next one's."""
    if "display" not in session.streams or not len(display := session.array("display")):
        return []
    commands, first = np.unique(display["command"], return_index=True)
    starts_s = display["time_s"][first].tolist()
    asked = {record.get("command"): record for record in session.log("stimuli")}
    spans = zip(commands.tolist(), starts_s, [*starts_s[1:], session.duration_s], strict=True)
    return [
        {"start_s": start_s, "end_s": max(start_s, end_s)}
        | {key: asked[command].get(key) for key in ("command", "trial", "type", "fields")}
        for command, start_s, end_s in spans
        if command in asked
    ]
