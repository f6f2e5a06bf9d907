"""Reading a Zaber device's replies and warning flags."""

import re
from typing import NamedTuple

REPLY = re.compile(
    r"@(\d\d) (\d) (\d\d) (OK|RJ) (IDLE|BUSY) ([A-Z]{2}|--) ([ -9;-~]+?)(?::(\w\w))?"
)
HOME_AGAIN = "Check that nothing blocks it, then home it"
FAULTS = {
    "FS": f"stalled and stopped. {HOME_AGAIN}",
    "WS": f"stalled and recovered. {HOME_AGAIN}",
    "WM": "was pushed out of place while at rest. Check the sphere, then home it",
    "FE": f"met a limit sensor where none was expected. {HOME_AGAIN}",
    "WL": f"met a limit sensor where none was expected. {HOME_AGAIN}",
    "FQ": "cannot read its encoder. Clean it, then home it",
    "WR": "lost its reference position, as after a power cut. Check its power, then home it",
    "FD": "disabled its motor driver. Let it cool, then switch it off and on",
    "FH": "is held by its emergency stop. Release it, then switch it off and on",
    "FV": "has the wrong supply voltage. Check its power supply",
    "FZ": "has no motor connected. Check the cable to the stage",
}
CLEARED_BY_HOMING = {"FS", "WS", "WM", "FE", "WL", "FQ", "FB", "FP", "WR", "WH"}


class Reply(NamedTuple):
    message_id: int
    accepted: bool
    busy: bool
    warning: str
    data: str


def checksum(body: str) -> str:
    """Of all between a message's first character and its colon."""
    return f"{-sum(body.encode('latin-1')) & 0xFF:02X}"


def parse_reply(line: str, *, checked: bool = False) -> Reply | None:
    """None if the line is not an intact reply.

    If `checked`, it must have a checksum: a reply that is cut short can still look whole.
    """
    match = REPLY.fullmatch(line)
    if not match or ((match[8] or checked) and (match[8] or "").upper() != checksum(line[1:-3])):
        return None
    return Reply(int(match[3]), match[4] == "OK", match[5] == "BUSY", match[6], match[7])
