"""The figures of the spike-train report."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from analysis import _stats
from analysis.spikes import Description, ExponentialFit, KsTest, Times
from rig._report import COLOURS, GREY, Report

_MOST_POINTS = 600
_MOST_CONDITIONS = 6
_MOST_CLIPS = 200


def panels(
    report: Report, name: str, caption: str, cells: Mapping[str, Description], main: bool = False
) -> Iterator[tuple[Any, Description]]:
    """A titled panel for each cell."""
    if not cells:
        return
    columns = 2 if len(cells) == 4 else 3
    spikes = sum(cell.statistics.spikes for cell in cells.values())
    n = f"{_stats.counted(len(cells), 'cell')}, {_stats.counted(spikes, 'spike')}"
    grid = report.panels(name, caption, len(cells), columns, height_in=2.7, n=n, main=main)
    for axes, (cell, description) in zip(grid, cells.items(), strict=True):
        axes.set_title(cell if len(cell) <= 36 else "…" + cell[-35:])
        yield axes, description


def histogram(isis_s: Times, bin_s: float) -> tuple[Times, Times]:
    """Edges, and the density (1/s) between them."""
    count = math.floor(np.ptp(isis_s) / bin_s + 1e-6) + 1
    edges_s = isis_s.min() + bin_s * np.arange(count + 1)
    return edges_s, np.histogram(isis_s, edges_s)[0] / (len(isis_s) * bin_s)


def fit_columns(fits: tuple[ExponentialFit, ExponentialFit] | None) -> dict[str, Any]:
    keys = ("tau_s", "fast_tau_s", "slow_tau_s", "fast_weight", "bic_gain_of_two")
    if fits is None:
        return dict.fromkeys(keys)
    one, two = fits
    values = (one.taus_s[0], *two.taus_s, two.weights[0], one.bic - two.bic)
    return dict(zip(keys, values, strict=True))


def draw_intervals(
    axes: Any, isis_s: Times, bin_s: float, fits: tuple[ExponentialFit, ExponentialFit] | None
) -> None:
    edges_s, density = histogram(isis_s, bin_s)
    floor, end_s = 0.5 / (len(isis_s) * bin_s), float(np.quantile(isis_s, 0.995)) + bin_s
    label = f"{1e3 * bin_s:.3g} ms bins"
    axes.stairs(density, 1e3 * edges_s, fill=True, color="#cccccc", label=label)
    for fit, label in zip(fits or (), ("one exponential", "two"), strict=False):
        time_s = fit.dead_time_s + max(end_s - fit.dead_time_s, 0) * np.linspace(0, 1, 200) ** 2
        axes.plot(1e3 * time_s, fit.density(time_s) * fit.intervals / len(isis_s), label=label)
    axes.set(xlabel="ISI (ms)", ylabel="Density (1/s)", yscale="log")
    axes.set(xlim=(0, 1e3 * end_s), ylim=(floor, 3 * density.max()))
    axes.legend(loc="upper right")


def draw_ks_curves(axes: Any, tests: Sequence[KsTest]) -> None:
    ends, band = np.array([0.0, 1.0]), np.median([ks.band for ks in tests] or [0])
    axes.fill_between(ends, ends - band, ends + band, color="#dddddd", linewidth=0)
    axes.plot(ends, ends, color=GREY, linewidth=0.6)
    for ks in tests:
        shown = np.unique(
            np.linspace(0, len(ks.z) - 1, _MOST_POINTS // len(tests) + 50).astype(int)
        )
        axes.plot(ks.expected[shown], ks.z[shown], c=COLOURS[0], lw=1.0 if len(tests) < 4 else 0.5)
    axes.set(xlabel="Uniform quantile", ylabel="Rescaled ISI, 1 − exp(−τ)", xlim=ends, ylim=ends)


def draw_ks(axes: Any, cell: Description) -> None:
    ks = cell.ks
    draw_ks_curves(axes, [ks])
    p_value = "p < 1e-16" if ks.p_value < 1e-16 else f"p = {ks.p_value:.2g}"
    if cell.corrected_p_value > 0 and cell.corrected_p_value != ks.p_value:
        p_value += f"\ncorrected {cell.corrected_p_value:.2g}"
    axes.text(0.04, 0.97, f"D = {ks.statistic:.3f}\n{p_value}", va="top")


def draw_correlations(axes: Any, before: Times, after: Times, band: Times) -> None:
    lags = np.arange(1, len(before) + 1)
    axes.fill_between(lags, -band, band, color="#dddddd", linewidth=0)
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.plot(lags, before, "o-", label="as recorded")
    axes.plot(lags, after, "s--", markerfacecolor="none", label="rescaled")
    axes.locator_params(axis="x", integer=True)
    axes.margins(y=0.25)
    axes.set(xlabel="Lag", ylabel="Serial correlation")
    axes.legend(loc="upper right", ncols=2)


def draw_mean_correlations(
    axes: Any, cells: Sequence[Description], confidence: float = 0.95
) -> None:
    """With bands over cells, or for a lone cell the grey band of independent intervals."""
    before = _stats.mean_of([cell.correlations for cell in cells])
    after = _stats.mean_of([cell.rescaled_correlations for cell in cells])
    band = cells[0].correlation_band * (1 if len(cells) == 1 else np.nan)
    for mean, colour in zip((before, after), COLOURS, strict=False):
        low, high = np.clip(mean.interval(confidence), -1, 1)
        axes.fill_between(
            np.arange(len(band)) + 1, low, high, color=colour, alpha=0.18, linewidth=0
        )
    draw_correlations(axes, before.value, after.value, band)


def draw_rates(axes: Any, cell: Description, bin_s: float) -> None:
    for condition, rate_hz in list(cell.rates_hz.items())[:_MOST_CONDITIONS]:
        shown = np.arange(0, len(rate_hz), max(1, len(rate_hz) // _MOST_POINTS))
        axes.plot((shown + 0.5) * bin_s, rate_hz[shown], label=condition[:60])
    axes.set(xlabel="Time in the trial (s)", ylabel="Rate (Hz)")
    axes.set_ylim(0, 1.3 * axes.get_ylim()[1])
    axes.legend(loc="upper left")


def draw_population(report: Report, cells: Mapping[str, Description]) -> None:
    caption = (
        "CV and burst fraction against rate: each cell (black), up to 200 clips of 6 s (grey), and "
        "the mean over cells with its 95% intervals (orange). A Poisson train has a CV of 1."
    )
    n = _stats.counted(len(cells), "cell")
    panels = report.figure("population", caption, 1, 2, n=n, main=True)
    found = [cell.statistics for cell in cells.values()]
    clips = [clip for cell in cells.values() for clip in cell.clips]
    clips = [clips[i] for i in np.random.default_rng(0).permutation(len(clips))[:_MOST_CLIPS]]
    panels[0].axhline(1, color=GREY, linewidth=0.6)
    for axes, key, label in zip(
        panels, ("cv", "burst_fraction"), ("CV of the ISIs", "Burst fraction"), strict=True
    ):
        for own, colour, size in ((clips, "0.75", 2), (found, "black", 3.5)):
            points = np.array([(one.rate_hz, getattr(one, key)) for one in own]).reshape(-1, 2)
            axes.plot(*points.T, "o", color=colour, markersize=size, clip_on=not own)
        axes.update_datalim([(0, 0)])
        axes.set(xlabel="Rate (Hz)", ylabel=label, xlim=(0, None), ylim=(0, None))
        if len(found) > 1:
            mean = _stats.mean_of(points)
            reach = mean.interval()[1] - mean.value
            axes.errorbar(*mean.value, reach[1], reach[0], "o", color=COLOURS[1])
