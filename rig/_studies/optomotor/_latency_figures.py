"""The figures of the optomotor report."""

from typing import Any

import numpy as np

from analysis import _stats
from analysis.omr import LEAKY, PARAMETERS, RAMPS, AnalysisSettings, LatencyFit, OmrResult, binned
from rig._report import COLOURS, GREY, Report
from rig._studies.optomotor._model_style import NAMES, PAPER_MODELS, draw_latency_map, line

_ERRORS = "Points are mean ± s.e.m. over fish, or over trials where there is one fish."
_ACCEL = "Acceleration (mm/s²)"
_SYMBOLS = {"alpha": "α (s)", "beta": "β (s)", "gamma": "γ (s/mm)"}
_MOST_FISH = 150
_MOST_BINS = 12


def latency_curve(report: Report, result: OmrResult, settings: AnalysisSettings) -> None:
    steady = _of_kind(result, "constant")
    if steady["mean_latency_s"].count() < 2:
        return
    caption = f"Latency at constant speed (the paper's Fig. 1C). {_ERRORS}"
    axes = report.figure("latency", caption, height_in=3.2, n=_n(result), main=True)
    speeds = np.linspace(steady["v0_mm_s"].min(), steady["v0_mm_s"].max(), 120)
    labels = {"xlabel": "Speed (mm/s)", "ylabel": "Latency (s)"}
    _data(axes, steady, "v0_mm_s", "mean_latency_s", "latency_sem_s")
    axes.plot(speeds, LatencyFit()(speeds), "--", color=COLOURS[1], label="the paper's population")
    # A few fish can give a band so wide that the data would be lost in it.
    axes.set(**labels, ylim=(0, 1.25 * axes.get_ylim()[1]))
    if result.population:
        fit, band = (
            result.population.fit(speeds),
            result.population.band(speeds, settings.confidence),
        )
        axes.fill_between(speeds, *band, color=COLOURS[0], alpha=0.3, linewidth=0)
        interval = f"with its {100 * settings.confidence:g}% interval"
        axes.plot(speeds, fit, color=COLOURS[0], label=f"fit, {interval}", zorder=3)
        report.curve("latency", speeds, fit, *band, **labels, caption=f"L(v), {interval}.")
    if own := report.result["likelihood_fit"]:
        axes.plot(speeds, LatencyFit(**own)(speeds), color=COLOURS[2], label="fit by likelihood")
    fits = result.fish[list(PARAMETERS)].dropna().to_numpy()[:_MOST_FISH]
    for index, fit in enumerate(fits if len(result.fish) > 1 else ()):
        faint = {"color": GREY, "linewidth": 0.5, "alpha": max(0.2, len(fits) ** -0.3), "zorder": 0}
        axes.plot(speeds, LatencyFit(*fit)(speeds), **faint, label=None if index else "each fish")
    axes.legend(loc="upper right")


def fish_parameters(report: Report, result: OmrResult) -> None:
    fitted = result.fish.dropna(subset="alpha")
    if len(fitted) < 2 or not result.population:
        return
    fitted = fitted.head(_MOST_FISH)
    caption = "Each fish's parameters with their intervals, in rank order. Line: the population."
    for axes, name in zip(
        report.figure("fish", caption, 1, 3, height_in=2.6, n=_n(result)), PARAMETERS, strict=True
    ):
        ranked, ranks = fitted.sort_values(name), np.arange(1, len(fitted) + 1)
        axes.vlines(ranks, ranked[f"{name}_low"], ranked[f"{name}_high"], color=GREY, linewidth=0.6)
        axes.plot(ranks, ranked[name], ".", color="black")
        axes.axhline(getattr(result.population.fit, name), color=COLOURS[0])
        axes.set(xlabel="Fish", ylabel=_SYMBOLS[name])
        axes.locator_params(axis="x", integer=True)
        if name == "gamma":
            axes.set_yscale("log")
        elif name == "beta":
            axes.set_yscale("symlog", linthresh=1)
            axes.set_ylim(bottom=0)


def distributions(report: Report, result: OmrResult, settings: AnalysisSettings) -> None:
    keys = ["fish", "above_mm_s", "up_to_mm_s"]
    tested = binned(result.trials, settings).dropna(subset="latency_s")
    tested = tested.merge(result.exponential_tests, on=keys)
    tested["mean_latency_s"] = tested.groupby(keys)["latency_s"].transform("mean")
    groups = list(tested.groupby(keys[1:]))[:_MOST_BINS]
    caption = (
        "Latencies in each speed bin, each divided by its own fish's mean there, beside what "
        "exponential latencies would give (Fig. 1D)."
    )
    panels = report.panels(
        "distributions", caption, len(groups), 3, height_in=2.1, n=_n(result), sharey=True
    )
    ratio = np.linspace(0, 4, 161)
    for axes, ((above, up_to), own) in zip(panels, groups, strict=True):
        scaled = np.sort(own["latency_s"] / own["mean_latency_s"])
        share = np.searchsorted(scaled, ratio, "right") / len(scaled)
        axes.step(ratio, share, where="post", color="black", label="data")
        # An exponential latency over the mean of its own n is n times a Beta(1, n − 1) variable.
        n = own["responses"].to_numpy()[:, np.newaxis]
        expected = 1 - (np.maximum(1 - ratio / n, 0) ** (n - 1)).mean(axis=0)
        axes.plot(ratio, expected, "--", color=COLOURS[0], label="exponential")
        axes.set(
            title=f"Over {above:g} to {up_to:g} mm/s, {len(own)} trials", xlabel="Latency / mean"
        )
    for axes in panels[::3]:
        axes.set_ylabel("Cumulative fraction")
    panels[0].legend(loc="lower right")


def durations(report: Report, result: OmrResult) -> None:
    kinds = [k for k in ("constant", *RAMPS) if _of_kind(result, k)["bout_duration_s"].count() > 1]
    caption = f"Bout duration by condition (Fig. 1E to G). {_ERRORS}"
    panels = report.figure(
        "bout_duration", caption, 1, len(kinds), n=_n(result), sharey=True, squeeze=False
    )[0]
    for axes, kind in zip(panels, kinds, strict=True):
        x, label = ("v0_mm_s", "Speed (mm/s)") if kind == "constant" else ("accel_mm_s2", _ACCEL)
        _data(axes, _of_kind(result, kind), x, "bout_duration_s", "bout_duration_sem_s")
        axes.set(title=kind.capitalize(), xlabel=label)
    panels[0].set(ylabel="Bout duration (s)", ylim=(0, 1.2 * panels[0].get_ylim()[1]))


def predictions(report: Report, result: OmrResult) -> None:
    kinds = [kind for kind in RAMPS if _of_kind(result, kind)["mean_latency_s"].count() > 1]
    if not kinds:
        return
    caption = (
        "Top: each grating's speed, marked at the mean latency (Fig. 3A, B). Bottom: the models' "
        f"predictions from L(v) alone (Fig. 3C, D). {_ERRORS}"
    )
    panels = report.figure(
        "predictions", caption, 2, len(kinds), n=_n(result), main=True, squeeze=False
    )
    for (above, below), kind in zip(panels.T, kinds, strict=True):
        own = _of_kind(result, kind)
        shown_s = np.nan_to_num(1.25 * own["mean_latency_s"].max()) or own["limit_s"].max()
        for row in own.itertuples():
            ends_s = np.array([0, min(shown_s, row.limit_s)])
            above.plot(ends_s, row.v0_mm_s + row.accel_mm_s2 * ends_s, color=GREY, linewidth=0.5)
        speeds = own["v0_mm_s"] + own["accel_mm_s2"] * own["mean_latency_s"]
        above.errorbar(
            own["mean_latency_s"],
            speeds,
            xerr=own["latency_sem_s"],
            fmt="ko",
            ms=2.2,
            linewidth=0.6,
        )
        above.set(title=kind.capitalize(), xlabel="Time (s)", ylabel="Speed (mm/s)")
        _data(below, own, "accel_mm_s2", "mean_latency_s", "latency_sem_s")
        scores = {
            m: f", R² = {r2:.2f}" if np.isfinite(r2) else "" for m, r2 in result.r2[kind].items()
        }
        _models(below, own, "latency_s", scores)
        low, high = below.get_ylim()
        below.set(xlabel=_ACCEL, ylabel="Latency (s)", ylim=(low, high + 0.45 * (high - low)))
        below.legend(loc="upper right")


def failures(report: Report, result: OmrResult) -> None:
    own = _of_kind(result, "decelerating")
    if len(own) > 1:
        axes = report.figure(
            "failures", f"Slowing gratings that got no response (Fig. 3F). {_ERRORS}", n=_n(result)
        )
        _data(axes, own, "accel_mm_s2", "failure_fraction", "failure_sem")
        _models(axes, own, "failure_fraction", {})
        axes.set(xlabel=_ACCEL, ylabel="Fraction without response")
        axes.legend()


def leak_sweep(report: Report, result: OmrResult) -> None:
    if result.leak_sweep["leak_per_s"].nunique() < 2:
        return
    groups = list(result.leak_sweep.groupby("kind"))
    caption = "R² of the integrators as their leak grows (Fig. 3G). Below 0 the mean does better."
    panels = report.figure("leak_sweep", caption, 1, len(groups), n=_n(result), squeeze=False)[0]
    for axes, (kind, own) in zip(panels, groups, strict=True):
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.plot(
            own["leak_per_s"], np.full(len(own), result.r2[kind]["poisson"]), **line("poisson")
        )
        for model in LEAKY:
            axes.plot(own["leak_per_s"], own[f"{model}_r2"], marker="o", **line(model))
        axes.set(title=kind.capitalize(), xlabel="Leak (1/s)", ylabel="R²")
    panels[0].legend()


def contrasts(report: Report, result: OmrResult) -> None:
    table: Any = result.contrasts
    speeds = [own for _, own in table.groupby("v0_mm_s") if own["mean_latency_s"].count() > 1]
    if not speeds:
        return
    shown = speeds[:: -(-len(speeds) // len(COLOURS))]
    caption = (
        f"Latency by contrast{', at some of the speeds' * (len(shown) < len(speeds))}. {_ERRORS}"
    )
    axes = report.figure("contrast", caption, n=_n(result), main=True)
    for own in shown:
        label = f"{own['v0_mm_s'].iloc[0]:g} mm/s"
        axes.errorbar(
            own["contrast"], own["mean_latency_s"], own["latency_sem_s"], fmt="o-", label=label
        )
    axes.set(xlabel="Contrast", ylabel="Latency (s)", ylim=(0, None))
    axes.legend()


def periods(report: Report, result: OmrResult) -> None:
    titles = {"mean_latency_s": "Data", "edge_counter_latency_s": "Edge counter"}
    columns = [column for column in titles if column in result.periods]
    n = f"{result.periods['fish'].max()} fish, {result.periods['trials'].sum()} trials"
    caption = "Latency by speed and period (Fig. 4B, C). White: no data."
    panels = report.figure("periods", caption, 1, len(columns), n=n, main=True, squeeze=False)[0]
    values = result.periods[columns].to_numpy()
    shown = values[np.isfinite(values) & (values > 0)]
    limits = (shown.min(), 1.01 * shown.max()) if len(shown) else (1, 10)
    for axes, column in zip(panels, columns, strict=True):
        grid = result.periods.pivot(index="period_mm", columns="v0_mm_s", values=column)
        mesh = draw_latency_map(axes, grid.columns, grid.index, grid.to_numpy(), limits)
        axes.set_title(titles[column])
    panels[0].figure.colorbar(mesh, ax=panels, label="Latency (s)")


def _n(result: OmrResult) -> str:
    return f"{_stats.counted(len(result.fish), 'fish')}, {len(result.trials)} trials"


def _of_kind(result: OmrResult, kind: str) -> Any:
    return result.conditions[result.conditions["kind"] == kind]


def _data(axes: Any, table: Any, x: str, y: str, error: str) -> None:
    axes.errorbar(
        table[x], table[y], table[error], fmt="ko", ms=2.2, linewidth=0.6, label="data", zorder=4
    )


def _models(axes: Any, table: Any, quantity: str, notes: dict[str, str]) -> None:
    """A line for each model and first speed."""
    for model in PAPER_MODELS:
        style = line(model) | {"label": NAMES[model] + notes.get(model, "")}
        for _, own in table.groupby("v0_mm_s"):
            marker = "_" if len(own) == 1 else ""
            axes.plot(own["accel_mm_s2"], own[f"{model}_{quantity}"], marker=marker, ms=14, **style)
            style["label"] = None
