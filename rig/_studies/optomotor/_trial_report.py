"""What the optomotor report says of the trials themselves: censoring, delay, drift and measures."""

from collections import Counter
from typing import TYPE_CHECKING

from analysis.omr import FAST_MM_S, SLOW_MM_S, OmrResult
from rig._analyze import report_drift
from rig._report import Report
from rig._studies.optomotor._inputs import Part

if TYPE_CHECKING:
    import pandas as pd

_MEASURES = {
    "mean_latency_s": "Mean latency (s)",
    "slow_latency_s": f"Latency up to {SLOW_MM_S:g} mm/s (s)",
    "fast_latency_s": f"Latency from {FAST_MM_S:g} mm/s (s)",
    "failure_fraction": "Share with no response",
    "bout_duration_s": "Bout duration (s)",
}
_CONDITION = ["v0_mm_s", "accel_mm_s2", "period_mm", "contrast"]
_HEAVY_CENSORING = 0.5
_LEAST_SORTED = 12


def report_trials(report: Report, result: OmrResult, parts: list[Part]) -> None:
    trials, fish = result.trials, result.fish.set_index("fish")
    _censoring(report, trials, sum((part.causes for part in parts), Counter()))
    # A measure that repeats the chief one would only weaken the correction.
    same = [n for n in list(_MEASURES)[1:3] if fish[n].equals(fish["mean_latency_s"])]
    columns = [name + end for name in _MEASURES for end in ("", "_se", "_n")]
    report.measures(
        fish[["trials", *columns]],
        {name: label for name, label in _MEASURES.items() if name not in same},
        {name: trials[name].dropna() for name in _CONDITION},
    )
    _drift(report, trials)
    report.section("Trials")
    report.table("conditions", "Each condition, observed and predicted.", result.conditions)
    caption = (
        "The trials that were used. A censored one counts with the latency expected_s and the "
        "weight response_chance."
    )
    report.table("trials", caption, trials)


def _drift(report: Report, trials: "pd.DataFrame") -> None:
    numbered = trials["trial"].notna().all()
    order = trials["trial"] if numbered else _order_of_rows(trials)
    if order is None:
        report.warn(
            "The rows are sorted by latency, so drift is not checked. Add a column `trial`."
        )
        return
    likely = trials["response_chance"] >= 0.5
    report_drift(
        report,
        trials.assign(
            trial=order,
            latency_s=trials["expected_s"].where(likely),
            failure_fraction=1 - trials["response_chance"],
        ),
        {"latency_s": "Latency", "failure_fraction": _MEASURES["failure_fraction"]},
        conditions=_CONDITION,
        relative=["latency_s"],
        note="" if numbered else "With no column `trial`, the order is that of the rows.",
    )


def _order_of_rows(trials: "pd.DataFrame") -> "pd.Series | None":
    """Where a fish's rows are sorted by condition, each condition's span the whole session."""
    cell = trials.groupby(["fish", *_CONDITION], dropna=False).ngroup()
    steps = trials["latency_s"].dropna().groupby(cell).diff().dropna()
    steps = steps[steps != 0]
    if len(steps) >= _LEAST_SORTED and abs((steps > 0).mean() - 0.5) == 0.5:
        return None
    of_fish, of_cell = cell.groupby(trials["fish"]), cell.groupby(cell)
    runs = (cell != of_fish.shift()).groupby(trials["fish"]).transform("sum")
    within = (of_cell.cumcount() + 0.5) / of_cell.transform("size")
    return within.where(runs == of_fish.transform("nunique"), of_fish.cumcount())


def report_display_delay(report: Report, trials: "pd.DataFrame") -> None:
    delays_ms, taken = 1000 * trials["display_delay_s"], trials["delay_taken_off"]
    if taken.any():
        report.finding(
            f"The display's delay, {delays_ms[taken].median():.0f} ms at the median, is taken off "
            f"the latencies of {taken.sum()} of {len(trials)} trials."
        )
    if len(offered := delays_ms[~taken].dropna()):
        report.finding(
            f"The latencies of {len(offered)} trials include a measured delay of the display, of "
            f"{offered.median():.0f} ms. Set display_delay=measured to take it off."
        )


def _censoring(report: Report, trials: "pd.DataFrame", causes: Counter[str]) -> None:
    count = int(trials["censored"].sum())
    report.result["censored"] = {"trials": count, "causes": dict(causes)}
    if not count:
        return
    why = ", ".join(f"{cause} in {n}" for cause, n in causes.most_common()) or "no cause is given"
    report.warn(
        f"{count} of {len(trials)} trials were cut short before any response ({why}). Each counts "
        "as censored: the means and L(v) allow for the response that might still have come."
        + " So many were cut that the long latencies are largely inferred."
        * (count > _HEAVY_CENSORING * len(trials))
        + " If the tail is lost because it starts to beat, latencies read long: check the video."
        * ("tail lost" in causes)
    )
