"""Reading GRBL's reports. They have no checksum, so their form is held to strictly."""

import re
from typing import NamedTuple

BANNER = re.compile(r"Grbl\w* (\d[!-~]*)")
_NUMBER = r"-?\d{1,7}\.\d{3,4}"
_NUMBERS = rf"{_NUMBER}(?:,{_NUMBER})*"
_STATUS = re.compile(
    r"<(?P<state>Idle|Run|Hold|Jog|Alarm|Door|Check|Home|Sleep|Tool)(?::\d+)?"
    rf"\|(?P<space>[MW])Pos:(?P<position>{_NUMBERS})"
    rf"(?:\|WCO:(?P<offset>{_NUMBERS})|\|(?!WCO:)[ -;=?-{{}}~]*)*>"
)
_SETTING = re.compile(r"\$(\d{1,4})=(-?\d{1,9}(?:\.\d{1,6})?)(?: ?\(.*\))?")


class Status(NamedTuple):
    """Lengths are in the unit that $13 selects."""

    state: str
    position: float
    in_work_space: bool  # The machine position is then `position` plus the last work offset.
    work_offset: float | None  # Only some reports carry it.


def parse_status(line: str, axis: int) -> Status | None:
    """None unless the line is a whole status report that covers that axis, from 0."""
    if not (match := _STATUS.fullmatch(line)):
        return None
    position = match["position"].split(",")
    offset = match["offset"].split(",") if match["offset"] else None
    if len(position) <= axis or (offset and len(offset) != len(position)):
        return None
    work_offset = float(offset[axis]) if offset else None
    return Status(match["state"], float(position[axis]), match["space"] == "W", work_offset)


def parse_setting(line: str) -> tuple[int, float] | None:
    """The number and value in a line of `$$`."""
    match = _SETTING.fullmatch(line)
    return (int(match[1]), float(match[2])) if match else None
