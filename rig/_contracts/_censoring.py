"""Applies a trial's gaps to its result."""

from collections.abc import Iterable, Mapping
from typing import Any

from rig._contracts._experiment import Experiment
from rig._contracts._find_experiment import experiment_of
from rig._contracts._find_trackers import default_trackers, placed_trackers
from rig._contracts._gaps import Gap
from rig._contracts._recorded_gaps import gap_of, gaps_by_trial, is_retimed, retimed_gaps
from rig._session import Session


def censored(
    experiment: type[Experiment],
    result: Mapping[str, Any],
    gaps: Iterable[Gap],
    trackers: Mapping[str, str],
) -> dict[str, Any]:
    """`trackers` gives each one's device. A gap in what is merely recorded costs nothing."""
    if not (gaps := sorted(gaps, key=lambda gap: gap.from_s)):
        return dict(result)
    needed = {*experiment.needs}
    needed |= default_trackers(needed).keys()
    needed |= {trackers[name] for name in needed & trackers.keys()}
    result = {key: value for key, value in result.items() if key != "censored_s"}
    if not (felt := [gap for gap in gaps if gap.source in needed]):
        return result | {"censored_s": None}
    changes = experiment.censor(result, felt)
    return result if changes is None else result | {"censored_s": None} | changes


def censored_trials(session: Session) -> list[dict[str, Any]]:
    """Its trials, censored also for the gaps that the run did not charge them with: one that
    outlasted its trial, and all those of a session recorded without censoring."""
    trials = session.trials
    faults = [event for event in session.log("events") if event["type"] == "fault"]
    if not faults:
        return trials
    logged: dict[Any, list[Gap]] = {}
    voided, uncharged = set(), set()
    for event in faults:
        if (gap := gap_of(event)) is None:
            voided.add(event.get("trial"))
            continue
        if "from_s" not in event:
            uncharged.add(event.get("trial"))
        if not is_retimed(event):
            logged.setdefault(event.get("trial"), []).append(gap)
    timed = [gap for event in faults if "from_s" in event and (gap := gap_of(event))]
    met = gaps_by_trial(trials, [*timed, *retimed_gaps(session)])
    experiment, placed = experiment_of(session), placed_trackers(session)
    if experiment is None:  # A user's file is not run to learn what it needs.
        needs = (*session.manifest["devices"], *placed)
        experiment = type("Unknown", (Experiment,), {"needs": needs})

    def charge(trial: dict[str, Any]) -> dict[str, Any]:
        number = trial["trial"]
        known = logged.get(number, [])
        starts = {gap[:3] for gap in known}
        more = [gap for gap in met.get(number, ()) if gap[:3] not in starts]
        if number in voided or not (more or number in uncharged):
            return trial
        causes = list(dict.fromkeys([*trial["faults"], *(gap.cause for gap in more)]))
        marked = trial | {"faults": causes, "censored_s": None}
        result = censored(experiment, marked, [*known, *more], placed)
        if result.get("latency_s") is None and "latency_corrected_s" in result:
            result["latency_corrected_s"] = None
        return result

    return [charge(trial) for trial in trials]
