"""`model vs`."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np
from pydantic import Field

from analysis.optic_flow import (
    CURVES,
    NetworkSettings,
    fill_in,
    fit_network,
    inhibited,
    inhibited_series,
    linear_r2,
    nonlinearity,
    passive,
    passive_chain,
    passive_series,
    rotation_inputs_na,
    scaled,
    silence_patterns,
    triangular_filter,
    uncoupled,
)
from rig._analyze import Model
from rig._report import COLOURS, GREY, Report

_EQUATIONS = dict(zip(CURVES, ("Eq. 3", "Eq. 4", "Eq. 7", "Eq. 8"), strict=True))


class VsSettings(NetworkSettings):
    current_na: float = Field(0.5, ge=1e-6, le=1e3)
    """The injected current, and the largest input from a rotation."""
    electrotonic_length: float = Field(2.3, ge=0.01, le=20)
    """Of the cable in Eqs. 3 to 8, in length constants."""


def _predict(report: Report, settings: VsSettings) -> None:
    network, cells = fit_network(settings), settings.cells
    resistance = network.resistance_mohm()
    transfer, own = settings.current_na * resistance, np.diag(resistance)
    r2, passive = linear_r2(transfer[0]), None
    report.finding(
        f"Gap junctions of {network.gap_us:.4g} µS, an inverse junction of "
        f"{network.inverse_us:.4g} µS, and leaks of {network.end_leak_us:.4g} µS at the ends and "
        f"{network.inner_leak_us:.4g} µS within give {own.min():.4g} to {own.max():.4g} MΩ. "
        f"G is positive definite (least eigenvalue {network.slowest_mode_us():.3g} µS)."
    )
    sentence = (
        f"{settings.current_na:g} nA into VS1 gives {transfer[0, 0]:.3g} mV, falling to "
        f"{transfer[0, -1]:.3g} mV at VS{cells}, with R² = {r2:.4f} for a straight line."
    )
    if settings.attenuation >= 1e-9:
        chain = passive_chain(cells, settings.input_resistance_mohm, settings.attenuation)
        decay = settings.current_na * chain.resistance_mohm()[0]
        passive = {"decay_mv": decay, "linear_r2": linear_r2(decay), "conductances": asdict(chain)}
        sentence += f" A passive chain with the same attenuation has R² = {linear_r2(decay):.4f}."
    else:
        report.warn("No passive chain reaches zero or changes sign, so none is compared.")
    report.finding(sentence)

    inputs = rotation_inputs_na(cells, settings.current_na)
    filling: list[dict[str, Any]] = []
    for count in sorted({math.ceil(cells * tenths / 10) for tenths in range(1, 6)} - {cells - 1}):
        silent = silence_patterns(cells, count)
        coupled, alone = (asdict(fill_in(n, inputs, silent)) for n in (network, uncoupled(network)))
        filling.append({"silenced": count, "coupled": coupled, "uncoupled": alone})
    first = filling[0]
    report.finding(
        f"With {first['silenced']} of {cells} inputs silenced, a silenced terminal is "
        f"{first['coupled']['error']:.0%} off its intact response (uncoupled: "
        f"{first['uncoupled']['error']:.0%}) and {first['coupled']['interpolation_error']:.0%} off "
        "the line between its neighbours "
        f"(uncoupled: {first['uncoupled']['interpolation_error']:.0%})."
    )
    report.result = {
        "input_resistance_mohm": own,
        "transfer_mv": transfer,
        "conductances": asdict(network),
        "conductance_matrix_us": network.conductance_us(),
        "least_eigenvalue_us": network.slowest_mode_us(),
        "linear_r2": r2,
        "passive_chain": passive,
        "nonlinearity": {
            name: nonlinearity(curve, settings.electrotonic_length)
            for name, curve in CURVES.items()
        },
        "filling": filling,
    }


def _decay(report: Report, settings: VsSettings, numbers: Any) -> None:
    import pandas as pd

    transfer, passive = np.array(report.result["transfer_mv"]), report.result["passive_chain"]
    caption = "The steady response to current in the first cell, and in each cell in turn."
    left, right = report.figure("decay", caption, 1, 2, sharey=True)
    left.plot(numbers, transfer[0], "o-", label="VS network")
    if passive:
        left.plot(numbers, passive["decay_mv"], "s-", label="Uniform passive chain")
    left.set(xlabel="VS cell", ylabel="Potential (mV)", title="Current into VS1")
    left.legend()
    middle = settings.cells // 2 - 1
    triangle = triangular_filter(settings.cells, settings.attenuation)[middle]
    right.plot(numbers, transfer.T, color=GREY, lw=0.7)
    right.plot(numbers, transfer[middle], "o", label=f"Current into VS{middle + 1}")
    right.plot(numbers, triangle * transfer[middle, middle], label="Triangular filter")
    right.set(xlabel="VS cell", title="Current into each cell")
    right.legend()
    names = [f"VS{number}" for number in numbers]
    for name, caption, matrix in (
        ("transfer_mv", "The potential of each cell, for current into each.", transfer),
        ("conductance_us", "The matrix G.", report.result["conductance_matrix_us"]),
    ):
        table = pd.DataFrame(matrix, pd.Index(names, name="cell"), names)
        report.table(name, caption, table.reset_index())


def _cable(report: Report, settings: VsSettings) -> None:
    caption = (
        "Decay along a cable, scaled to 0..1; its Taylor series to second order; and the area "
        "between the scaled decay and a straight line. Eqs. 4 and 8 coincide once scaled."
    )
    curves, series, areas = report.figure("cable", caption, 1, 3)
    length, lengths = settings.electrotonic_length, np.linspace(0.05, 8, 80)
    x = np.linspace(0, length, 100)
    for (name, curve), dashes in zip(CURVES.items(), ("-", "-", "--", "--"), strict=True):
        text = f"{name.replace('_', ', ').capitalize()} ({_EQUATIONS[name]})"
        curves.plot(x, scaled(curve(x, length)), dashes, label=text)
        areas.plot(lengths, [nonlinearity(curve, each) for each in lengths], dashes)
    curves.set(xlabel="Distance X (λ)", ylabel="Scaled potential")
    curves.legend()
    series.plot(x, passive(x, length), x, inhibited(x, length))
    series.plot(x, passive_series(x, 2), ":", color=COLOURS[0], label="Eq. 5")
    series.plot(x, inhibited_series(x, length, 2), ":", color=COLOURS[1], label="Eq. 6")
    series.set(xlabel="Distance X (λ)", ylabel="Potential", ylim=(-1.1, 1.1))
    series.legend()
    areas.axvline(length, color=GREY, lw=0.8)
    areas.set(xlabel="Length Xc (λ)", ylabel="Departure from a line")


def _filling(report: Report, settings: VsSettings, numbers: Any) -> None:
    import pandas as pd

    network, table = fit_network(settings), pd.json_normalize(report.result["filling"], sep="_")
    caption = (
        "Responses to a rotation about VS1's azimuth, with the inputs marked in grey silenced; "
        "dotted lines are the intact responses. Right: the error over all axes and patterns."
    )
    *panels, errors = report.figure("filling", caption, 1, 3)
    current = rotation_inputs_na(settings.cells, settings.current_na)[0]
    inner = (numbers > 1) & (numbers < settings.cells)
    patterns = (numbers == settings.cells * 7 // 10, inner & (numbers % 3 != 1))
    for axes, silent in zip(panels, patterns, strict=True):
        for number in numbers[silent]:
            axes.axvspan(number - 0.5, number + 0.5, color="0.92", lw=0)
        for each, text, colour in (
            (network, "Coupled terminals", COLOURS[0]),
            (uncoupled(network), "Uncoupled (dendrites)", COLOURS[1]),
        ):
            intact = each.potentials_mv(current)
            peak = np.abs(intact).max()
            axes.plot(numbers, intact / peak, ":", color=colour)
            axes.plot(
                numbers, each.potentials_mv(current * ~silent) / peak, "o-", c=colour, label=text
            )
        axes.set(xlabel="VS cell", ylabel="Share of the intact peak")
    errors.legend(*panels[0].get_legend_handles_labels(), loc="lower right")
    errors.plot(table["silenced"], table[["coupled_error", "uncoupled_error"]], "o-")
    errors.set(xlabel="Inputs silenced", ylabel="Error at silenced cells", ylim=(0, 1.1))
    errors.set_xticks(table["silenced"])
    report.table(
        "filling", "Errors as shares of the response, and each profile's linearity.", table
    )


def _illustrate(report: Report, settings: VsSettings) -> None:
    numbers = np.arange(1, settings.cells + 1)
    report.section(
        "The network",
        "Equal input resistance and linear decay leave the end-to-end attenuation free. Its "
        "default, 0.2, is that of a sealed cable with the VS network's measured length of 2.3 λ.",
    )
    _decay(report, settings, numbers)
    report.section("The cable equations")
    _cable(report, settings)
    report.section("Filling in")
    _filling(report, settings, numbers)


MODEL = Model(
    title="The fly's VS network",
    help="Fit the network of VS cells, and show how it fills in missing optic flow.",
    settings=VsSettings,
    predict=_predict,
    illustrate=_illustrate,
    shortcuts={"--cells": "cells"},
)
