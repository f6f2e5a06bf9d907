"""The fish of a tectum report as replicates: their measures, and drift over repetitions."""

import numpy as np
import pandas as pd

from analysis.tectum import SETS, Population, mean_present
from rig._analyze import report_drift
from rig._report import Report
from rig._studies.tectum._figure_style import TITLES
from rig._studies.tectum._fish import Fish


def report_replicates(report: Report, fish: list[Fish], population: Population) -> None:
    chosen = population.fish[population.fish["rule"] == population.settings.rule]
    neurons = population.neurons.groupby("fish", sort=False)["responsive"]
    frame, labels = pd.DataFrame({"responsive_fraction": neurons.mean()}), {}
    for name in SETS:
        own = chosen[chosen["set"] == name].set_index("fish")
        shown = population.neurons.groupby("fish")[f"mi_{name}_bits"].count() > 0
        for key, values, label in (
            (f"mean_mi_{name}_bits", own["mean_mi_bits"], "information (bits)"),
            (f"informative_fraction_{name}", own["neurons"] / neurons.sum(), "share informative"),
            (f"bias_{name}", own["bias"], "bias"),
        ):
            frame[key], labels[key] = values.where(shown), f"{TITLES[name]}, {label}"
    if any(one.extraction for one in fish):
        labels["responsive_fraction"] = "Share responsive"
    report.measures(frame, labels)

    rows = [
        (one.responses.fish, stimulus, repetition, response)
        for one in fish
        for means in [mean_present(one.responses.values[one.responses.responsive], 0)]
        for (stimulus, repetition), response in np.ndenumerate(means.reshape(8, -1))
    ]
    report_drift(
        report,
        pd.DataFrame(rows, columns=["fish", "stimulus", "trial", "response"]).dropna(),
        {"response": "Mean response"},
        conditions=["stimulus"],
        note="Bleaching is a usual cause. A table's repetitions count in the order of its rows.",
    )
