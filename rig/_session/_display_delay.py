"""Gives each trial the delay from its stimulus's logged time to its light, where that is known."""

import statistics
from collections.abc import Iterable
from typing import Any

Record = dict[str, Any]


def add_display_delays(trials: Iterable[Record], events: Iterable[Record]) -> None:
    """A trial's own delay is that of the first stimulus whose logged time is in its result.

    One that the photodiode did not time takes the session's median, or else the calibration's.
    """
    timed_s: dict[float, float] = {}
    calibrated_s = None
    for event in events:
        if isinstance(delay_s := event.get("delay_s"), float):
            if event["type"] == "light" and isinstance(event.get("shown_s"), float):
                timed_s[event["shown_s"]] = delay_s
            elif event["type"] == "display_delay":
                calibrated_s = delay_s
    usual_s = statistics.median(timed_s.values()) if timed_s else calibrated_s
    if usual_s is None:
        return
    for trial in trials:
        # A trial may start or end on any frame, which says nothing of its stimulus.
        own_s = [
            value
            for key, value in trial.items()
            if key not in ("start_s", "end_s") and isinstance(value, float) and value in timed_s
        ]
        delay_s = trial["display_delay_s"] = timed_s[min(own_s)] if own_s else usual_s
        trial["display_delay_from"] = "photodiode" if timed_s else "calibration"
        if "latency_s" in trial:
            known = isinstance(trial["latency_s"], int | float)
            trial["latency_corrected_s"] = trial["latency_s"] - delay_s if known else None
