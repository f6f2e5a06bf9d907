"""The looming report's account of speed, of the spheres' images and of sample size."""

from dataclasses import replace
from typing import Any

import numpy as np

from analysis.focus import (
    CONTRAST,
    Population,
    baseline_intervals_s,
    electric_image,
    sample_size,
)
from analysis.spikes import coefficient_of_variation
from rig._report import COLOURS, GREY, Report
from rig._studies.focus._looming_style import (
    DISTANCE,
    Results,
    banded,
    frame,
    legend,
    level,
    look,
    size,
)

_PUBLISHED_CM = 1.37


def report_speed(report: Report, population: Population, results: Results) -> None:
    report.section("Speed")
    report.result["over_speeds"] = _over_speeds(report, results)
    if len({result.condition.speed_cm_s for result in results}) > 1:
        _draw_speed(report, population, results)
    keys = ("speed_cm_s", "baseline_rate_hz", "peak_rate_hz", "slope_hz_cm", "slope_hz_s")
    rows = [{"condition": r.condition.label} | {k: r.summary()[k] for k in keys} for r in results]
    report.table("speed", "A slope is positive where the rate rises toward the fish.", frame(rows))


def _over_speeds(report: Report, results: Results) -> list[dict[str, Any]]:
    """The paper's summary: the mean and s.d. of focal points that differ in speed alone."""
    series: dict[Any, Results] = {}
    for result in results:
        if result.status == "ok":
            series.setdefault(replace(result.condition, speed_cm_s=1.0), []).append(result)
    rows = []
    for condition, own in ((c, own) for c, own in series.items() if len(own) > 1):
        name = condition.label.replace(" 1 cm/s", "", 1)
        row: dict[str, Any] = {
            "condition": name,
            "speeds_cm_s": [r.condition.speed_cm_s for r in own],
        }
        for key in ("focal_point", "focal_point_by_distance"):
            found = np.array([result.summary()[f"{key}_cm"] for result in own], float)
            row |= {f"{key}_cm": float(found.mean()), f"{key}_sd_cm": float(found.std(ddof=1))}
        rows.append(row)
        report.finding(
            f"{name.capitalize()}, mean over {len(own)} speeds: {row['focal_point_cm']:.2f} cm, "
            f"with an s.d. of {row['focal_point_sd_cm']:.2f} between speeds, which is not its "
            "uncertainty."
        )
    return rows


def _draw_speed(report: Report, population: Population, results: Results) -> None:
    rates, peaks, slopes = report.figure(
        "speed",
        f"The rate and its peak, with {level(population)} intervals, and the slope of the best "
        "line through it around the focal point.",
        columns=3,
        height_in=2.8 + 0.2 * (len(results) // 4),
        n=size(results),
    )
    for result in results:
        style, speed_cm_s, reach = look(results, result), result.condition.speed_cm_s, result.reach
        banded(rates, result.distance_cm, result.rate_hz, reach["rate_hz"], **style)
        fill = style["color"] if result.condition.direction == "looming" else "white"
        dot = {"color": style["color"], "markerfacecolor": fill, "markersize": 4, "marker": "o"}
        reach_hz = reach["rate_hz"][np.nan_to_num(result.rate_hz).argmax()]
        peaks.errorbar(speed_cm_s, result.peak_rate_hz, reach_hz, **dot)
        slopes.plot(speed_cm_s, result.slope_hz_cm * speed_cm_s, **dot)
    rates.set(xlabel=DISTANCE, ylabel="Rate (Hz)")
    fastest = max(result.condition.speed_cm_s for result in results)
    for axes, label in ((peaks, "Peak rate (Hz)"), (slopes, "Slope (Hz/s)")):
        axes.update_datalim([(0, 0)])
        axes.set(xlabel="Speed (cm/s); hollow: receding", ylabel=label, xlim=(0, 1.1 * fastest))
    peaks.set_ylim(rates.get_ylim())
    legend(rates)


def report_planning(report: Report, population: Population, results: Results) -> None:
    report.section("Stimulus and sample size")
    located = [r.focal_point.distance_cm for r in results if r.status == "ok"]
    at_cm = next(filter(None, located), _PUBLISHED_CM)
    diameters_cm = sorted({0.64, 1.21, *(result.condition.diameter_cm for result in results)})
    small, large = (electric_image(at_cm, d, "brass") for d in (diameters_cm[0], diameters_cm[-1]))
    axes = report.figure(
        "electric-image",
        f"The electric image, χ·a³/(x + a)³. At {at_cm:.2f} cm (dashed), the smallest sphere's is "
        f"{small / large:.1%} of the largest's.",
    )
    images = {"distance_cm": np.round(np.arange(0.25, 2.26, 0.01), 2)}
    for colour, diameter_cm in zip(COLOURS, diameters_cm, strict=False):
        for material, dashes in zip(CONTRAST, ("-", ":"), strict=True):
            image = electric_image(images["distance_cm"], diameter_cm, material)
            images[f"{material}_{diameter_cm:g}_cm"] = image
            label = f"{diameter_cm:g} cm {material}"
            axes.plot(images["distance_cm"], image, dashes, color=colour, label=label)
    axes.axvline(at_cm, color=GREY, linestyle="--")
    axes.set(xlabel=DISTANCE, ylabel="Relative intensity")
    axes.legend()
    report.table("electric_image", "The same curves.", frame(images))

    rows = []
    for result, keys in zip(results, report.result["conditions"], strict=True):
        isi_s = baseline_intervals_s(population.pooled(result.condition), population.settings)
        cv = coefficient_of_variation(isi_s) if len(isi_s) >= 20 else None
        keys["trials_needed"] = None if cv is None else sample_size(result.baseline_rate_hz * cv)
        rows.append(
            {"condition": result.condition.label, "baseline_rate_hz": result.baseline_rate_hz}
            | {"cv": cv, "trials_needed": keys["trials_needed"], "trials": result.trials}
        )
    report.table(
        "sample_size",
        "Trials for a rate within ±5 Hz at 99% confidence, (2.58·σ/5)², where σ is the baseline "
        f"rate times the CV of its intervals. The published cells need {sample_size()}.",
        frame(rows),
    )
