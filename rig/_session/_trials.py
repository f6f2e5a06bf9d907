"""A session's trials, pieced together from its events and annotations."""

from collections.abc import Iterable, Sequence
from typing import Any

from rig._session._display_delay import add_display_delays

Record = dict[str, Any]


def collect_trials(events: Sequence[Record], annotations: Iterable[Record]) -> list[Record]:
    """One flat record for each trial that began. One that never ended is `interrupted`."""
    trials: dict[int, Record] = {}
    voided = set()
    for event in events:
        number = event.get("trial")
        if number is None:
            continue
        if event["type"] == "trial_start":
            trials[number] = {
                "trial": number,
                **_mapping(event, "factors"),
                **_mapping(event, "result"),
                "start_s": event["time_s"],
                "end_s": None,
                "status": "interrupted",
                "faults": [],
                "excluded": False,
            }
        elif trial := trials.get(number):
            if event["type"] == "trial_end":
                trial.update(_mapping(event, "result"))
                trial.update(end_s=event["time_s"], status=event.get("status"))
            elif event["type"] == "fault":
                if event.get("cause") not in trial["faults"]:
                    trial["faults"].append(event.get("cause"))
                if "from_s" not in event:  # It is no gap, so no censoring makes up for it.
                    voided.add(number)
    for number in voided:
        trials[number].pop("censored_s", None)
    for note in annotations:
        if note["type"] == "exclude" and note.get("trial") in trials:
            trials[note["trial"]]["excluded"] = bool(note.get("excluded"))
    add_display_delays(trials.values(), events)
    return list(trials.values())


RESERVED = frozenset({"trial", "start_s", "end_s", "status", "faults", "excluded"})


def _mapping(event: Record, key: str) -> Record:
    value = event.get(key)
    return {k: v for k, v in value.items() if k not in RESERVED} if isinstance(value, dict) else {}
