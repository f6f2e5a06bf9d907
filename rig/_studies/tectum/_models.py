"""The Bayesian models' part of the tectum report."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from analysis import _stats
from analysis.tectum import AXES, Estimate, Models, Population
from rig._report import GREY, Report
from rig._studies.tectum._figure_style import ACROSS, ALONG, COLOUR, TITLES, size

_REGRESSIONS = {
    "paper": "the paper's model, whose interval is too narrow",
    "by_subtype": "each subtype counted once",
}


def _as_json(models: Models) -> dict[str, Any]:
    def without(fit: Any, *arrays: str) -> dict[str, Any]:
        return {key: value for key, value in asdict(fit).items() if key not in arrays}

    arrays = ("axes_um", "mean_bits", "sd_bits", "profiles_bits")
    return {
        "multinomial": {key: without(fit) for key, fit in models.distributions.items()},
        "map": {key: without(fit, *arrays) for key, fit in models.maps.items()},
        "regression": {key: without(fit, "fish_lines") for key, fit in models.regressions.items()},
    }


def _intervals(axes: Any, places: Any, estimates: list[Estimate], colour: str) -> None:
    axes.vlines(places, *np.transpose([each.hdi for each in estimates]), color=colour)
    axes.plot(places, [each.mean for each in estimates], "o", color=colour)


def _distributions(report: Report, n: str, fits: dict[str, Models]) -> None:
    groups = list(dict.fromkeys(key for models in fits.values() for key in models.distributions))
    caption = (
        "The population's probability of a neuron in each bin, with 95% intervals, for local "
        "(green) and whole-field motion (blue)."
    )
    panels = report.panels("multinomial", caption, len(groups), 5, height_in=2.0, n=n, sharey=True)
    for axes, group in zip(panels, groups, strict=True):
        for s, (name, models) in enumerate(fits.items()):
            if fit := models.distributions.get(group):
                bins = np.arange(len(fit.bins)) + 0.85 + 0.3 * s
                _intervals(axes, bins, list(fit.bins), COLOUR[name])
        axes.set_title("All neurons" if group == "all" else f"Subtype {group}")
    panels[0].figure.supxlabel("Bin, anterior to posterior", size=7)
    panels[0].figure.supylabel("Probability", size=7)


def _maps(report: Report, population: Population, fits: dict[str, Models]) -> None:
    caption = (
        "The Gaussian process's mean information, averaged over fish; and its mean along each "
        "axis, with its 95% interval over fish. One fish has that of its posterior, which "
        "describes it alone."
    )
    if len({one for models in fits.values() for one in models.maps}) > 1 and (
        not population.settings.common_space
    ):
        report.warn(
            "The information maps are averaged over fish at each fish's own coordinates. If those "
            "are registered, set common_space = true; if not, use --coordinates or --template."
        )
    surfaces, profiles = report.figure("information-map", caption, 2, 2, n=size(population))
    placed = KDTree(population.responsive[AXES].dropna())
    tables = []
    for axes, (name, models) in zip(surfaces, fits.items(), strict=True):
        axes.set(title=TITLES[name], xlabel=ALONG, ylabel=ACROSS, aspect="equal")
        if not (maps := list(models.maps.values())):
            continue
        grid = np.stack(np.meshgrid(*maps[0].axes_um, indexing="ij"), -1)
        near = placed.query(grid)[0] <= 0.05 * np.ptp(grid, axis=(0, 1)).max()
        mean = np.where(near, np.mean([fit.mean_bits for fit in maps], axis=0), np.nan)
        mesh = axes.pcolormesh(*maps[0].axes_um, mean.T, rasterized=True)
        axes.invert_yaxis()
        axes.figure.colorbar(mesh, ax=axes, label="Information (bits)", shrink=0.8)
        for d, (panel, text) in enumerate(zip(profiles, (ALONG, ACROSS), strict=True)):
            draws = np.mean([fit.profiles_bits[d] for fit in maps], axis=0)
            x, band = maps[0].axes_um[d], np.quantile(draws, [0.025, 0.975], axis=0)
            if len(maps) > 1:
                each = [fit.profiles_bits[d].mean(axis=0) for fit in maps]
                band = np.array(_stats.mean_of(each).interval())
            panel.fill_between(x, *band, color=COLOUR[name], alpha=0.25, lw=0)
            panel.plot(x, draws.mean(axis=0), color=COLOUR[name], label=TITLES[name])
            panel.set(xlabel=text, ylabel="Information (bits)")
        for one, fit in models.maps.items():
            columns = dict(zip(AXES, grid[near].T, strict=True))
            columns |= {"mi_bits": fit.mean_bits[near], "sd_bits": fit.sd_bits[near]}
            tables.append(pd.DataFrame({"fish": one, "set": name, **columns}))
    profiles[1].sharey(profiles[0])
    profiles[0].legend()
    report.table("information-map", "Each fish's map.", pd.concat(tables))


def _one_map(report: Report, population: Population, fits: dict[str, Models]) -> None:
    """The fish that has most of the maps, and then most neurons."""
    count = population.responsive["fish"].value_counts()
    one = max(count.index, key=lambda name: sum(name in models.maps for models in fits.values()))
    caption = (
        f"The Gaussian process of {one} along each axis, over its neurons. Dark bands are 95% "
        "credible intervals of the mean, and light ones the neurons' s.d. about it. Right: the "
        "means together."
    )
    n = f"1 fish, {count[one]:,} responsive neurons"
    panels = report.figure("information-profiles", caption, 2, 3, height_in=2.4, n=n)
    for s, (name, models) in enumerate(fits.items()):
        rows = population.members(name)
        rows = rows[rows["fish"] == one]
        for d, (row, text) in enumerate(zip(panels, (ALONG, ACROSS), strict=True)):
            for axes in (row[s], row[2]):
                axes.set(xlabel=text, ylabel="Information (bits)")
            row[s].set_title(TITLES[name])
            if fit := models.maps.get(one):
                x, draws, colour = fit.axes_um[d], fit.profiles_bits[d], COLOUR[name]
                mean, sd = draws.mean(axis=0), fit.parameters["sigma_bits"].mean
                row[s].plot(
                    rows[AXES[d]], rows[f"mi_{name}_bits"], ".", c=GREY, ms=2, rasterized=True
                )
                row[s].fill_between(x, mean - sd, mean + sd, color=colour, alpha=0.12, lw=0)
                for axes in (row[s], row[2]):
                    band = np.quantile(draws, [0.025, 0.975], axis=0)
                    axes.fill_between(x, *band, color=colour, alpha=0.35, lw=0)
                    axes.plot(x, mean, color=colour)


def _regressions(report: Report, n: str, fits: dict[str, Models]) -> None:
    fitted = {name: models for name, models in fits.items() if models.regressions}
    caption = (
        "Information against bias, with a point for each subtype of each fish and a line for each "
        "fish; and the slopes, with 95% intervals."
    )
    panels = report.figure("regression", caption, len(fitted), 2, height_in=3.2, n=n, squeeze=False)
    for (left, right), (name, models) in zip(panels, fitted.items(), strict=True):
        points, paper = models.points, models.regressions["paper"]
        left.plot(points["fish_bias"], points["mean_mi_bits"], ".", color=COLOUR[name])
        x = np.linspace(points["fish_bias"].min(), points["fish_bias"].max(), 20)
        for draws in paper.fish_lines.values():
            lines = draws[:, :1] + draws[:, 1:] * x
            band = np.quantile(lines, [0.025, 0.975], axis=0)
            left.fill_between(x, *band, color=GREY, alpha=0.08, lw=0)
            left.plot(x, lines.mean(axis=0), color=GREY, lw=0.7)
        left.set(title=TITLES[name], xlabel="Bias (+1 is anterior)", ylabel="Information (bits)")
        names = [*(one[:16] for one in paper.fish_slope_bits), "All, paper", "All, by subtype"]
        count = len(paper.fish_slope_bits)
        _intervals(right, range(count), list(paper.fish_slope_bits.values()), GREY)
        overall = [fit.slope_bits for fit in models.regressions.values()]
        _intervals(right, [count, count + 1], overall, COLOUR[name])
        right.axhline(0, color="black", lw=0.8, ls=":")
        right.set_xticks(range(len(names)), names, rotation=45, ha="right")
        right.set_ylabel("Slope (bits per unit of bias)")
    points = pd.concat([models.points for models in fitted.values()])
    report.table(
        "regression", "The regression's points, with the multinomial model's bias.", points
    )


def report_models(report: Report, population: Population, fits: dict[str, Models]) -> None:
    report.result["bayes"] = {name: _as_json(models) for name, models in fits.items()}
    report.section(
        "Bayesian models",
        "The paper's regression takes each fish's subtypes as independent and their biases as "
        "exact. The biases here come from one pooled fit, whose errors all fish share, so that "
        "interval is too narrow. The regression by subtype allows for this: rely on it. The "
        "multinomial model does not allow for fish whose gradients differ, so take the bias and "
        "its interval from the findings above.",
    )
    rows = []
    for name, models in fits.items():
        title = TITLES[name]
        for what in models.skipped:
            report.warn(f"{title}: too few data for {what}.")
        for model, group, check in models.diagnostics():
            rows.append({"set": name, "model": model, "fitted_to": group, **asdict(check)})
            if not check.converged:
                report.warn(
                    f"{title}: the {model} ({group}) did not converge: R-hat {check.r_hat:.2f}, "
                    f"{check.divergences} divergences. Raise bayes.warmup and bayes.draws."
                )
        for key, fit in models.regressions.items():
            low, high = fit.slope_bits.hdi
            report.finding(
                f"{title}, information on bias, {_REGRESSIONS[key]}: slope "
                f"{fit.slope_bits.mean:+.2f} bits (95% HDI {low:+.2f} to {high:+.2f}), "
                f"R-hat {fit.diagnostics.r_hat:.3f}."
            )
    if any(models.distributions for models in fits.values()):
        _distributions(report, size(population), fits)
    if any(models.maps for models in fits.values()):
        _one_map(report, population, fits)
        _maps(report, population, fits)
    if any(models.regressions for models in fits.values()):
        _regressions(report, size(population), fits)
    if rows:
        report.table("convergence", "The worst parameter of each fit.", pd.DataFrame(rows))
