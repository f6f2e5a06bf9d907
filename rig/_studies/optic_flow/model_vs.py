"""`model vs`."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from analysis import InputError
from analysis.optic_flow import (
    CURVES,
    Network,
    electrotonic_length,
    fill_in,
    fit_network,
    linear_r2,
    network_of_length,
    nonlinearity,
    passive_chain,
    rotation_inputs_na,
    silence_patterns,
    uncoupled,
)
from rig._analyze import Model
from rig._report import Report
from rig._studies.optic_flow._model_figures import illustrate
from rig._studies.optic_flow._model_settings import VsSettings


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
    leaky = _leaky(report, settings, network, first["silenced"])
    report.result = {
        "electrotonic_length": electrotonic_length(network),
        "leaky_network": leaky,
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


def _leaky(
    report: Report, settings: VsSettings, network: Network, silenced: int
) -> dict[str, Any] | None:
    """A network with the length that Eq. 4 was fitted with, beside the one asked for."""
    length = settings.electrotonic_length
    if not network.inner_leak_us:
        report.finding(
            "The inner cells have no leak, so the straight decay and the 0% off the line are built "
            "in, and are no test of the network."
        )
    try:
        leaky = network_of_length(settings, length)
    except InputError:
        report.warn(f"No network of {settings.cells} coupled cells is {length:g} λ long.")
        return None
    decay = settings.current_na * leaky.resistance_mohm()[0]
    inputs = rotation_inputs_na(settings.cells, settings.current_na)
    filling = fill_in(leaky, inputs, silence_patterns(settings.cells, silenced))
    report.finding(
        f"A length of {length:g} λ in Eq. 4 needs an inner leak of {leaky.inner_leak_us:.3g} µS. "
        f"With that, and the last cell at 0 mV, the decay has R² = {linear_r2(decay):.3f} and a "
        f"silenced terminal is {filling.interpolation_error:.1%} off the line."
    )
    found = {"conductances": asdict(leaky), "decay_mv": decay, "linear_r2": linear_r2(decay)}
    return found | {"filling": asdict(filling)}


MODEL = Model(
    title="The fly's VS network",
    help="Fit the network of VS cells, and show how it fills in missing optic flow.",
    settings=VsSettings,
    predict=_predict,
    illustrate=illustrate,
    shortcuts={"--cells": "cells"},
)
