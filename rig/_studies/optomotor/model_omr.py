"""`fishrig model omr`."""

import math
from pathlib import Path

import numpy as np
from pydantic import Field

from analysis import InputError
from analysis.omr import (
    ALPHA_S,
    BETA_S,
    GAMMA_S_MM,
    MODELS,
    EdgeCounter,
    LatencyFit,
    ModelSettings,
    Prediction,
    SpeedProfile,
    predict,
)
from rig._analyze import Model
from rig._files.tables import Column, read_table, refuse_rows
from rig._report import Report
from rig._studies.optomotor._model_style import NAMES, describe_counter, draw_latency_map, line


class Parameters(ModelSettings):
    v0_mm_s: float | None = Field(None, ge=0, le=10_000)
    """The grating's first speed. Unset: 10, or 0 if it accelerates."""
    accel_mm_s2: float = Field(0.0, ge=-10_000, le=10_000)
    """Its acceleration. A trial that slows to rest ends there."""
    profile: Path | None = None
    """In place of those two, a table of time_s and speed_mm_s. The trial ends at its last row."""
    alpha: float = Field(ALPHA_S, ge=0.001, le=1000)
    """α of L(v) = α + β·exp(−γv), in s."""
    beta: float = Field(BETA_S, ge=0, le=10_000)
    """β, in s."""
    gamma: float = Field(GAMMA_S_MM, ge=0, le=100)
    """γ, in s/mm."""
    period_mm: float = Field(10.0, gt=0, le=1000)
    """The grating's period, in the edge-counting model."""
    detector_rad: float = Field(EdgeCounter.detector_rad, gt=0, le=3)
    """The angular size of one of that model's detectors."""
    dwell_s: float = Field(EdgeCounter.dwell_s, ge=0, le=100)
    """How long an edge must lie on a detector to be counted."""
    edge_threshold: float = Field(EdgeCounter.threshold, gt=0)
    """The count that starts a bout."""


def _profile(given: Parameters) -> SpeedProfile:
    if given.profile is None:
        v0_mm_s = 10.0 * (given.accel_mm_s2 <= 0) if given.v0_mm_s is None else given.v0_mm_s
        return SpeedProfile.ramp(v0_mm_s, given.accel_mm_s2, given.timeout_s, given.step_s)
    if given.v0_mm_s is not None or given.accel_mm_s2:
        raise InputError("Give either --profile, or --v0 and --accel.")
    columns = [Column("time_s", minimum=0, maximum=3600), Column("speed_mm_s", minimum=0)]
    table = read_table(given.profile, columns)
    refuse_rows(table, table["time_s"].diff() < 0, "time_s", "is before the row above. Sort them.")
    return SpeedProfile.through(table["time_s"], table["speed_mm_s"], given.step_s)


def _predictions(profile: SpeedProfile, given: Parameters) -> dict[str, Prediction]:
    curve = LatencyFit(given.alpha, given.beta, given.gamma)
    return {m: predict(m, profile, curve, given.leak_per_s, given.compensate_leak) for m in MODELS}


def _counter(given: Parameters) -> EdgeCounter:
    return EdgeCounter(
        given.detector_rad, given.dwell_s, given.edge_threshold, given.screen_distance_mm
    )


def _predict(report: Report, given: Parameters) -> None:
    profile = _profile(given)
    speeds = profile.speed_mm_s
    report.finding(
        f"A grating that goes from {speeds[0]:.4g} to {speeds[-1]:.4g} mm/s in a trial of up to "
        f"{profile.time_s[-1]:.4g} s:"
    )
    for model, prediction in _predictions(profile, given).items():
        mean_s, failures = prediction.mean_latency_s, prediction.failure_fraction
        report.result[model] = {"mean_latency_s": mean_s, "failure_fraction": failures}
        said = f"mean latency {mean_s:.3f} s, {failures:.1%} of trials without response"
        report.finding(f"{NAMES[model]}: {'no response' if math.isnan(mean_s) else said}")
    steady_s = _counter(given).latency_s(speeds[0], given.period_mm)
    report.result["edge_counter"] = {"mean_latency_s": None if np.ptp(speeds) else steady_s}


def _illustrate(report: Report, given: Parameters) -> None:
    import pandas as pd

    profile = _profile(given)
    predictions = _predictions(profile, given)
    settled = [
        p.time_s[np.argmax(p.responded >= 0.99 * p.responded[-1])] for p in predictions.values()
    ]
    time_s = np.linspace(0, min(1.1 * max(settled), profile.time_s[-1]) or profile.time_s[-1], 301)
    table = pd.DataFrame(
        {"time_s": time_s, "speed_mm_s": np.interp(time_s, profile.time_s, profile.speed_mm_s)}
        | {m: np.interp(time_s, p.time_s, p.responded) for m, p in predictions.items()}
    )

    report.section("Distribution of latencies")
    caption = "The grating, and when each model responds. The noise-free ones do so at one time."
    speed, density, cumulative = report.figure("latencies", caption, 1, 3, sharex=True)
    speed.plot(time_s, table["speed_mm_s"], color="black")
    speed.set(
        xlabel="Time (s)", ylabel="Speed (mm/s)", ylim=(0, 1.1 * table["speed_mm_s"].max() or 1)
    )
    for model, prediction in predictions.items():
        cumulative.plot(time_s, table[model], **line(model))
        if model == "poisson" or "noisy" in model:
            density.plot(time_s, np.gradient(table[model], time_s), **line(model))
        elif prediction.failure_fraction < 1:
            density.axvline(prediction.mean_latency_s, **line(model))
    density.set(xlabel="Latency (s)", ylabel="Probability density (1/s)", ylim=(0, None))
    cumulative.set(xlabel="Latency (s)", ylabel="Fraction that has responded")
    cumulative.legend(loc="lower right")
    report.table("responded", "The fraction of trials with a response by each time.", table)

    counter = _counter(given)
    report.section("The retina as an edge counter", f"With {describe_counter(counter)}.")
    speeds, periods = np.arange(1.0, 41.0), 0.5 * 2 ** (np.arange(29) / 4)
    latencies = np.ma.masked_invalid(counter.latency_s(speeds, periods[:, np.newaxis]))
    axes = report.figure("edge_counter", "Latency at constant speed. White: no edge is counted.")
    # Latency grows without bound at the rim of the white, which would take up all the colours.
    limits = np.percentile(latencies.compressed(), [0, 98]) if latencies.count() else (1, 10)
    mesh = draw_latency_map(axes, speeds, periods, latencies, limits)
    axes.figure.colorbar(mesh, label="Latency (s)", extend="max")


MODEL = Model(
    title="Optomotor response: model predictions",
    help="Latency to swim under the Poisson and integrator models.",
    settings=Parameters,
    predict=_predict,
    illustrate=_illustrate,
    shortcuts={"--v0": "v0_mm_s", "--accel": "accel_mm_s2", "--profile": "profile"},
)
