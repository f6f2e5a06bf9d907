"""The findings, JSON and tables of `analyze optic-flow`."""

import math
from dataclasses import asdict
from functools import partial
from typing import Any

import pandas as pd

from analysis import InputError, _stats
from analysis.optic_flow import (
    Measures,
    NetworkSettings,
    fit_network,
    injection_measures,
    means,
    over_flies,
    rotation_measures,
    with_transfer,
)
from rig._analyze import pool_animals, report_drift
from rig._report import Report
from rig._studies.optic_flow import _figures as figures
from rig._studies.optic_flow._inputs import OpticFlowAnalysis

_LABELS = {
    "filled_in": "Share filled in behind a patch",
    "response_mv": "Response to rotation (mV r.m.s.)",
    "linear_r2_intact": "R² of a line across cells, intact",
    "linear_r2_blanked": "R² of a line across cells, with patches",
    "input_resistance_mohm": "Input resistance (MΩ)",
    "attenuation": "Attenuation, end to end",
    "linear_r2": "R² of a straight decay",
}
_ROTATION = ["speed_deg_s", "axis_deg", "blank"]


def write(report: Report, parts: list[pd.DataFrame], settings: OpticFlowAnalysis) -> None:
    inputs = [
        (table, part, bool(table) and not settings.merge_flies)
        for part in parts
        for table in part["table"].unique()
    ]
    rows = pool_animals(inputs, report.warn, "fly", "flies")
    if len(parts) > 1 and (unnamed := rows.loc[~rows["named"], "fly"].nunique()) > 1:
        report.warn(
            f"{unnamed} sessions name no animal, and each counts as a fly of its own. Give "
            "sessions of one fly the same ID in their notebooks."
        )
    turned, injected = (
        rows[rows["speed_deg_s"].notna()],
        with_transfer(rows.dropna(subset="current_na")),
    )
    if turned.empty and injected.empty:
        raise InputError("Every current_na is 0. Give trials with a current or a rotation.")
    report.result = {"measures": {}, "profiles": [], "transfer": [], "network": None}
    tables = []
    if len(turned):
        tables.append(_measure(report, turned, rotation_measures))
        _rotations(report, turned, settings)
    if len(injected):
        tables.append(_measure(report, injected, partial(injection_measures, cells=settings.cells)))
        _injections(report, injected, settings)
    flies = pd.concat(tables, axis=1).rename_axis("fly")
    design = {name: rows[name].dropna() for name in (*_ROTATION, "cell", "injected")}
    report.measures(flies, {name: _LABELS[name] for name in _LABELS if name in flies}, design)
    report.result["flies"] = flies.reset_index().to_dict("records")
    report.section("Flies")
    report.table("flies", "Each fly's measures.", flies.reset_index())
    _drift(report, pd.concat([turned, injected]))


def _measure(report: Report, rows: pd.DataFrame, measures: Measures) -> pd.DataFrame:
    each, found = over_flies(rows, measures)
    for name in (name for name in _LABELS if name in found and math.isfinite(found[name].value)):
        mean, flies = found[name], int(each[name].count())
        # R² piles up below 1, where Student's t would not hold.
        low, high = (math.nan,) * 2 if name.startswith("linear_r2") else map(float, mean.interval())
        trials = rows["trial"].nunique() if len(each) == 1 and low < high else None
        report.result["measures"][name] = {
            "mean": float(mean.value),
            "ci": [low, high],
            "flies": flies,
        }
        interval = f"95% interval {low:.3g} to {high:.3g}, " * (low < high)
        basis = _stats.basis(flies, "fly", trials)
        report.finding(f"{_LABELS[name]}: {mean.value:.3g} ({interval}{basis}).")
    return each


def _rotations(report: Report, rows: pd.DataFrame, settings: OpticFlowAnalysis) -> None:
    profiles = means(rows, [*_ROTATION, "cell"], "potential_mv")
    report.result["profiles"] = profiles.to_dict("records")
    if "filled_in" not in report.result["measures"]:
        report.warn(
            "Filling in is not measured. It needs a recorded cell under a patch, and the same "
            "rotation without one. Check field_deg or azimuths_deg."
        )
    elif not settings.azimuths_deg and not report.simulated:
        report.warn(
            f"The cells' fields are taken to tile {settings.field_deg:g}° evenly, which decides "
            "the cells that a patch covers. Give azimuths_deg if you have mapped them."
        )
    report.section(
        "Rotations",
        "The share filled in is the response of the cells under a patch, over their response to "
        "the same rotation without it. Cells with no input but their own would give 0. A field "
        "wider than the patch also raises it, so compare with flies whose junctions are blocked.",
    )
    figures.filling(report, rows, profiles)
    figures.tuning(report, rows, profiles)
    report.table("profiles", "The mean potential in mV, with its 95% interval.", profiles)


def _injections(report: Report, rows: pd.DataFrame, settings: OpticFlowAnalysis) -> None:
    transfer = means(rows, ["injected", "cell"], "transfer_mohm").astype({"injected": int})
    report.result["transfer"] = transfer.to_dict("records")
    for cell, own in transfer.groupby("injected"):
        largest = own["cell"].iloc[own["mean"].abs().argmax()]
        if cell in own["cell"].to_numpy() and largest != cell:
            report.warn(
                f"Current into VS{cell} moves VS{largest} more than VS{cell} itself. Check "
                "injected_cell, the channels' names and the bridge balance."
            )
    report.result["network"] = _network(report, settings)
    report.section(
        "Injected current",
        "A transfer resistance is a cell's change of potential for each nA into the injected cell. "
        "The attenuation is the last cell's over the first's, on the line fitted against the "
        "number of cells between. An unbalanced bridge adds to the input resistance.",
    )
    figures.decay(report, rows, transfer)
    report.table("transfer", "Transfer resistances in MΩ, with their 95% intervals.", transfer)


def _network(report: Report, settings: OpticFlowAnalysis) -> dict[str, Any] | None:
    names = ("input_resistance_mohm", "attenuation")
    if not all(name in report.result["measures"] for name in names):
        return None
    found = {name: report.result["measures"][name]["mean"] for name in names}
    try:
        network = fit_network(NetworkSettings(cells=settings.cells, **found))
    except ValueError:
        report.warn("No stable network of `model vs` has this input resistance and attenuation.")
        return None
    report.finding(
        f"In the network of `model vs`, those means need gap junctions of {network.gap_us:.3g} µS "
        f"and an inverse junction of {network.inverse_us:.3g} µS."
    )
    return asdict(network)


def _drift(report: Report, rows: pd.DataFrame) -> None:
    keys = [*_ROTATION, "current_na", "injected"]
    squares = rows.assign(
        size_mv=rows["potential_mv"] ** 2, session=rows["trial"].str.split("/").str[0]
    )
    trials = squares.groupby(["fly", "session", "trial", "order", *keys], dropna=False)[
        "size_mv"
    ].mean()
    report_drift(
        report,
        trials.pow(0.5).reset_index(),
        {"size_mv": "Response (mV r.m.s.)"},
        order="order",
        conditions=["session", *keys],
    )
