"""What the operator is told of a session's events."""

from collections.abc import Mapping
from typing import Any


def is_news(event: Mapping[str, Any]) -> bool:
    """A fault that ends the run is told of by its ending, and repeats by one warning then."""
    told_otherwise = "traceback" in event or event.get("repeat")
    return event["type"] in ("warning", "fault", "held") and not told_otherwise
