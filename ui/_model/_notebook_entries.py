"""A session's trials and happenings, as the notebook lists them."""

from collections.abc import Sequence

from rig._contracts import is_censored, is_voided
from rig._session import Session, describe_correction
from ui._model._form_fields import as_text, name_and_unit
from ui._model._trial_results import Trial

_LISTED = 500


def trial_result(trial: Trial, keys: Sequence[str], *, under_way: bool) -> str:
    """Its fault or its early end if it had one, and otherwise the first of `keys` that it has."""
    if is_censored(trial):
        return "censored"
    if is_voided(trial):
        return "fault"
    if trial["status"] != "complete":
        return "running" if under_way and trial["end_s"] is None else str(trial["status"])
    for key in keys[:1]:
        if isinstance(trial.get(key), int | float):
            return f"{trial[key]:.3g} {name_and_unit(key)[1]}".replace(" °", "°")
    return str(trial.get("outcome") or "done").replace("_", " ")


def trial_condition(trial: Trial, keys: Sequence[str]) -> str:
    """The factors' values alone, as in `10 mm/s, 0 mm/s²`."""
    values = (f"{as_text(trial[k])} {name_and_unit(k)[1]}".strip() for k in trial if k in keys)
    return ", ".join(values).replace(" °", "°")


def happenings(session: Session) -> list[tuple[float, str]]:
    """Notes, marks, live changes, pauses and faults, by time. Notes are never left out."""
    found = []
    for event in session.log("events"):
        kind = event["type"]
        if kind in ("warning", "fault", "held"):
            found.append((event["time_s"], f"{kind.capitalize()}: {event.get('message')}"))
        elif kind == "change":
            value = as_text(event.get("value")) or "automatic"
            found.append((event["time_s"], f"Set {event.get('key')} to {value}"))
        elif kind in ("paused", "resumed"):
            found.append((event["time_s"], kind.capitalize()))
    found = found[-_LISTED:]
    for note in session.log("annotations"):
        marked = f"Trial {note.get('trial')} marked {'bad' if note.get('excluded') else 'good'}"
        texts = {"note": str(note.get("text")), "correction": describe_correction(note)}
        found.append((note["time_s"], texts.get(note["type"], marked)))
    return sorted(found, key=lambda happening: happening[0])
