"""The figures of `model vs`."""

from typing import Any

import numpy as np

from analysis.optic_flow import (
    CURVES,
    fit_network,
    inhibited,
    inhibited_series,
    nonlinearity,
    passive,
    passive_series,
    rotation_inputs_na,
    scaled,
    triangular_filter,
    uncoupled,
)
from rig._report import COLOURS, GREY, Report
from rig._studies.optic_flow._model_settings import VsSettings

_EQUATIONS = dict(zip(CURVES, ("Eq. 3", "Eq. 4", "Eq. 7", "Eq. 8"), strict=True))


def _decay(report: Report, settings: VsSettings, numbers: Any) -> None:
    import pandas as pd

    transfer, passive = np.array(report.result["transfer_mv"]), report.result["passive_chain"]
    caption = "The steady response to current in the first cell, and in each cell in turn."
    left, right = report.figure("decay", caption, 1, 2, main=True, sharey=True)
    left.plot(numbers, transfer[0], "o-", label="VS network")
    if passive:
        left.plot(numbers, passive["decay_mv"], "s-", label="Uniform passive chain")
    if leaky := report.result["leaky_network"]:
        left.plot(
            numbers, leaky["decay_mv"], "^-", label=f"Leaky, {settings.electrotonic_length:g} λ"
        )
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
    *panels, errors = report.figure("filling", caption, 1, 3, main=True)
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


def illustrate(report: Report, settings: VsSettings) -> None:
    numbers = np.arange(1, settings.cells + 1)
    report.section(
        "The network",
        "Equal input resistance and linear decay leave the end-to-end attenuation free, and the "
        "supplement's text gives no value. The default, 0.2, is a choice: `analyze optic-flow` "
        "measures it from injected currents.",
    )
    _decay(report, settings, numbers)
    report.section("The cable equations")
    _cable(report, settings)
    report.section("Filling in")
    _filling(report, settings, numbers)
