"""Replays one source of a batch, and notes what the page shows of it."""

import base64
import gc
import io
import json
import math
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis import InputError
from rig._drawing import draw_curve, draw_picture, grey_levels, main_curve
from rig._engine import Loop, describe_parts, summarise
from rig._files import dumps
from rig._replay._planning import plan_replay
from rig._replay._request import Request
from rig._session import Session, open_session
from rig._stations import RecordedFrames, find_video, frame_wanted, sketch_of

Card = dict[str, Any]

_PICTURE_PX = 220
_CURVE_PX = (720, 110)


@dataclass(frozen=True)
class Task:
    request: Request
    folder: Path
    note: Path  # The card is kept here once the session is complete.
    fingerprint: str


def finished_card(task: Task) -> Card | None:
    """What an earlier run left, if it had the same source and options and its session stands."""
    try:
        card: Card = json.loads(task.note.read_bytes())
        complete = open_session(task.folder).status == "complete"
        return card if complete and card["fingerprint"] == task.fingerprint else None
    except (OSError, ValueError, LookupError, TypeError, InputError):
        return None


def replay_one(task: Task) -> Card:
    """A worker is a process of its own already, so the loop runs in it."""
    outcome = Loop(plan_replay(task.request, speed=math.inf, out=task.folder)).run()
    gc.unfreeze()  # The loop froze all that it found, and more sources follow.
    if outcome.status == "interrupted":
        raise KeyboardInterrupt
    if outcome.bad_input or not task.folder.exists():
        raise InputError(outcome.message)
    session = open_session(task.folder)
    summary = summarise(session)
    card = {
        "fingerprint": task.fingerprint,
        "summary": summary,
        "facts": {"Length": f"{session.duration_s:.1f} s"} | describe_parts(session, summary),
        "picture": _picture(session),
    }
    if curve := main_curve(session):
        image = draw_curve(curve, 0, session.duration_s, _CURVE_PX)
        low, high = curve.limits
        card |= {"curve": _inline(image, "png"), "legend": f"{curve.name}, {low:.3g} to {high:.3g}"}
    if outcome.status == "complete":
        task.note.write_text(dumps(card), encoding="utf-8")
    return card


def _picture(session: Session) -> str | None:
    time_s = session.duration_s / 2
    video = find_video(session, "camera")
    picture = None if video else sketch_of(session, "camera", time_s)
    if video and (wanted := frame_wanted(session, "camera", video, time_s)):
        with closing(RecordedFrames()) as frames:
            try:
                picture = frames.picture(wanted)
            except InputError:
                return None
    if picture is None:
        return None
    height, width = picture.pixels.shape
    scale = _PICTURE_PX / max(height, width)
    size_px = max(round(2 * scale * width), 1), max(round(2 * scale * height), 1)
    return _inline(draw_picture(picture, size_px, grey_levels([picture.pixels])), "jpeg")


def _inline(image: Any, kind: str) -> str:
    image.save(file := io.BytesIO(), kind)
    return f"data:image/{kind};base64,{base64.b64encode(file.getvalue()).decode()}"
