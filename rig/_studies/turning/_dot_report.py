"""The findings, figures and JSON of `analyze dots`."""

import math
from typing import Any

import numpy as np
import pandas as pd

from analysis._stats import counted, jackknife
from analysis._turning import Integrator, fit_integrator
from rig._analyze import draw_tuning, means_by, report_drift
from rig._report import COLOURS, Report
from rig._studies.turning._slope import report_slope

_MEASURES = {
    "with_fraction": "Share of bouts with the motion",
    "interbout_s": "Interbout interval (s)",
}
_MIN_BOUTS = 100
_BLOCKS = 8
_SHOWN_BIN_S = 1.0


def report_dots(
    report: Report, trials: pd.DataFrame, bouts: list[pd.DataFrame], bin_s: float
) -> None:
    begun = [rows[rows["time_s"] >= 0] for rows in bouts]
    trials = trials.assign(
        with_fraction=[(rows["with_deg"] > 0).mean() for rows in begun],
        interbout_s=[rows["time_s"].diff().mean() for rows in begun],
    )
    conditions = means_by(trials, ["coherence"], [*_MEASURES], report.confidence)
    report.result["conditions"] = conditions.to_dict("records")
    each = trials.groupby("fish")[["interbout_s"]].mean()
    what = "From no coherence to full, the share of bouts with the motion changes by {}"
    each["slope"] = report_slope(report, trials, "coherence", "with_fraction", what)
    n = counted(len(each), "fish")
    report.section("Coherence", "At no coherence, the trial's nominal side stands for the motion.")
    caption = "Means with their intervals (black), each larva (grey), and every bout's turn."
    *panels, turns = report.figure("coherence", caption, 1, 3, n=n, main=True)
    for axes, (name, label) in zip(panels, _MEASURES.items(), strict=True):
        draw_tuning(report, axes, trials, "coherence", name, ("Coherence", label))
    for coherence, own in trials.groupby("coherence"):
        angles_deg = np.concatenate([begun[index]["with_deg"] for index in own.index])
        turns.hist(angles_deg, np.arange(-90, 91, 6), histtype="step", label=f"{coherence:g}")
    turns.set(xlabel="Turn with the motion (°)", ylabel="Bouts")
    turns.legend(title="Coherence")
    report.table("conditions", "Means over larvae.", conditions)
    report.table("trials", "Each usable trial.", trials)
    labels = {"slope": "Rise of the share with coherence", "interbout_s": _MEASURES["interbout_s"]}
    report.measures(each, labels, {"coherence": trials["coherence"].unique()})
    slope = report.result["slope"]
    if slope and slope["ci"][0] > 0 and sum(map(len, begun)) >= _MIN_BOUTS:
        _report_model(report, trials, bouts, bin_s)
    else:
        report.finding(
            f"No integrator is fitted: that needs a rise with coherence, and {_MIN_BOUTS} bouts."
        )
    report_drift(report, trials, _MEASURES, conditions=["coherence"])


def _counts(trials: pd.DataFrame, bouts: list[pd.DataFrame], edges_s: Any) -> Any:
    """(trials, 3, bins): bouts with and against the motion, and the time free to start one.

    A larva is not free during a bout, nor for the shortest pause seen after any.
    """
    pauses_s = np.concatenate(
        [rows["time_s"].to_numpy()[1:] - rows["end_s"][:-1] for rows in bouts]
    )
    pause_s = max(np.percentile(pauses_s, 1), 0) if len(pauses_s) else 0.0
    counts = []
    for rows, length_s in zip(
        bouts, trials["motion_end_s"] - trials["motion_start_s"], strict=True
    ):
        start_s, end_s, with_deg = rows.to_numpy().T
        within_s = np.minimum(edges_s, length_s)
        busy_s = np.clip(within_s[:, None], start_s, end_s + pause_s).sum(axis=1)
        ways = [np.histogram(start_s[way], edges_s)[0] for way in (with_deg > 0, with_deg <= 0)]
        counts.append([*ways, np.maximum(np.diff(within_s - busy_s), 0)])
    return np.array(counts)


def _report_model(
    report: Report, trials: pd.DataFrame, bouts: list[pd.DataFrame], bin_s: float
) -> None:
    edges_s = np.arange(0, trials["motion_s"].max() + bin_s / 2, bin_s)
    counts, times_s = _counts(trials, bouts, edges_s), edges_s[:-1] + bin_s / 2
    levels, level_of = np.unique(trials["coherence"], return_inverse=True)
    grid = np.repeat(levels, len(times_s)), np.tile(times_s, len(levels))

    def pooled(chosen: Any) -> Any:
        return np.stack([counts[chosen & (level_of == k)].sum(0) for k in range(len(levels))], 1)

    whole = pooled(np.ones(len(trials), bool))
    model = fit_integrator(*grid, whole.reshape(3, -1))
    by_fish = trials["fish"].nunique() >= 3
    parts = pd.factorize(trials["fish"])[0] if by_fish else np.arange(len(trials)) % _BLOCKS
    others = [fit_integrator(*grid, pooled(parts != k).reshape(3, -1), model) for k in set(parts)]
    logs = jackknife(math.log(model.tau_s), np.log([other.tau_s for other in others]))
    low, high = np.exp(np.clip(logs.interval(report.confidence), -20, 20))
    report.result["integrator"] = model._asdict() | {"tau_ci_s": [low, high]}
    rests_on = f"over {len(others)} fish" if by_fish else "over trials, so for these larvae alone"
    report.finding(
        f"The integrator's τ is {model.tau_s:.2g} s ({low:.2g} to {high:.2g}, {rests_on})."
    )
    if not high < 10 * low:
        report.warn("The data hardly constrain the integrator's τ. Record more trials.")
    report.section(
        "The leaky integrator",
        "τ·dx/dt = coherence − x + noise. Beyond a bound, bouts come at another rate and mostly "
        "turn to the side of x. It is fitted to all bouts together, by Poisson likelihood.",
    )
    _draw_model(report, model, levels, times_s, whole, counted(trials["fish"].nunique(), "fish"))
    report.table("integrator", "Noise and bound are in coherence.", pd.DataFrame([model._asdict()]))


def _draw_model(
    report: Report, model: Integrator, levels: Any, times_s: Any, whole: Any, n: str
) -> None:
    caption = "After the onset of motion: data (points) and the integrator (lines)."
    shares, rates = report.figure("integrator", caption, 1, 2, n=n, main=True)
    bins = (times_s // _SHOWN_BIN_S).astype(int)
    middles_s = np.bincount(bins, times_s)[np.unique(bins)] / np.bincount(bins)[np.unique(bins)]
    for k, level in enumerate(levels):
        colour = COLOURS[k % len(COLOURS)]
        data = pd.DataFrame(whole[:, k].T).groupby(bins).sum()
        agreeing_hz, against_hz = model.rates_hz(np.full(len(times_s), level), times_s)
        shares.plot(middles_s, data[0] / (data[0] + data[1]), "o", color=colour, label=f"{level:g}")
        shares.plot(times_s, agreeing_hz / (agreeing_hz + against_hz), color=colour)
        rates.plot(middles_s, (data[0] + data[1]) / data[2], "o", color=colour)
        rates.plot(times_s, agreeing_hz + against_hz, color=colour)
    shares.set(xlabel="Time from onset (s)", ylabel=_MEASURES["with_fraction"])
    rates.set(xlabel="Time from onset (s)", ylabel="Bout rate while free (Hz)")
    shares.legend(title="Coherence", ncols=len(levels), loc="lower center", bbox_to_anchor=(0.5, 1))
